"""The shape of the project: its layers, its light imports, and its wheel."""

import ast
import os
import subprocess
import sys
import sysconfig
import zipfile

import pytest

from tests.support import ROOT

LAYERS = ["cli", "cluster", "actors", "storage", "pulseward"]


def imports_of(package):
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name.split(".")[0]) for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                yield path, node.module.split(".")[0]


@pytest.mark.parametrize("package", LAYERS)
def test_imports_point_down(package):
    banned = set(LAYERS[: LAYERS.index(package)]) | ({"ray", "sqlalchemy", "rich"} if package == "pulseward" else set())
    assert [(path, name) for path, name in imports_of(package) if name in banned] == []


@pytest.mark.parametrize(
    ("code", "heavy"),
    [
        ("from cli.main import build_app; build_app()", "numpy cv2 av ray sqlalchemy pydantic rich scipy"),
        (
            "import pulseward, pulseward.subjects.subject as s; s.SubjectGroup(pulseward.Settings())",
            "cv2 av scipy",
        ),
        ("import pulseward; [getattr(pulseward, name) for name in pulseward.__all__]", "scipy matplotlib pydantic"),
    ],
    ids=["help", "subject actor", "engine"],
)
def test_nothing_heavy_is_loaded_in_vain(code, heavy):
    loaded = subprocess.check_output([sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"], text=True)
    assert set(heavy.split()) & set(loaded.split()) == set()


def test_the_wheel_works_outside_the_checkout(tmp_path):
    subprocess.run([sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT], check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    # Without site, the editable install that points at the checkout is not seen.
    path = os.pathsep.join([str(tmp_path / "site"), sysconfig.get_path("purelib")])

    def python(*words):
        environment = {**os.environ, "PYTHONPATH": path}
        return subprocess.check_output([sys.executable, "-S", *words], cwd=tmp_path, env=environment, text=True)

    assert python("-m", "cli", "example", "minimal") == (ROOT / "configs" / "minimal.yaml").read_text()
    python("-c", "from storage.database import open_database; open_database('new.db', create=True)")
    python("-m", "cli", "report", "--help")
    assert python("-m", "cli", "sessions", "--db", "new.db", "--format", "json").split() in (["[]"], ["[", "]"])
    shipped = {path.relative_to(tmp_path / "site") for path in (tmp_path / "site").rglob("*")}
    sources = [path for layer in LAYERS for path in (ROOT / layer).rglob("*.*") if path.suffix != ".pyc"]
    assert {path.relative_to(ROOT) for path in sources} <= shipped
