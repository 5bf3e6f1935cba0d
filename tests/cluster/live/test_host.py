"""How Ray's processes sit on the machine."""

import fcntl
import os
import sys
import tempfile
from pathlib import Path

import psutil
import pytest

from cluster.nodes.runtime_folder import runtime_folder
from tests.cluster.live.runs import Run, write_config


@pytest.fixture
def short_folder():
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        yield Path(folder)


def test_under_uv_run_actors_work_at_normal_priority_with_sockets_in_the_runtime_folder(
    tmp_path, cameras, short_folder
):
    # Ray knows `uv run` by an ancestor's command line alone.
    (tmp_path / "uv").symlink_to(sys.executable)
    (tmp_path / "run").write_text("import subprocess, sys; sys.exit(subprocess.call(sys.argv[1:]))")
    config = write_config(tmp_path, cameras={"right": cameras["right"]})
    environment = {"RUNTIME_DIRECTORY": str(short_folder)}
    with Run(
        tmp_path, "run", config, prefix=["prlimit", "--nofile=500:", tmp_path / "uv", "run"], env=environment
    ) as run:
        run.until(lambda: run.shown)
        (camera,) = run.actors("CameraActor")
        assert len(set(camera.rlimit(psutil.RLIMIT_NOFILE))) == 1
        assert camera.nice() <= max(os.nice(0), 0)
        assert int(Path(f"/proc/{camera.pid}/oom_score_adj").read_text()) < 1000
        assert any(path.is_socket() for path in short_folder.rglob("raylet"))
        (command,) = run.process.children()
        assert len(run.actors("SubjectActor")) == 1
        command.terminate()
        assert run.end() == 0
    assert not list(short_folder.iterdir())


@pytest.mark.parametrize("offer", ["", "relative", "{short}/gone", "{short}/too-long-for-a-socket"])
def test_without_a_usable_runtime_folder_a_temporary_one_is_locked_against_its_cleaner(
    monkeypatch, short_folder, offer
):
    (short_folder / "too-long-for-a-socket").mkdir()
    monkeypatch.delenv("RUNTIME_DIRECTORY", raising=False)
    monkeypatch.setenv("XDG_RUNTIME_DIR", offer.format(short=short_folder))
    with runtime_folder() as folder:
        assert folder.parent in (Path(tempfile.gettempdir()), Path("/tmp"))
        cleaner = os.open(folder, os.O_RDONLY)
        with pytest.raises(BlockingIOError):
            fcntl.flock(cleaner, fcntl.LOCK_EX | fcntl.LOCK_NB)
        os.close(cleaner)
    assert not folder.exists()
