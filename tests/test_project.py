"""The shape of the project: its layers, its light imports, and its wheel."""

import ast
import os
import subprocess
import sys
import sysconfig
import zipfile
from graphlib import TopologicalSorter

import pytest

from tests.support import ROOT

LAYERS = ["cli", "cluster", "actors", "storage", "pulseward"]
ENGINE_LAYERS = [  # a line imports from itself and from the lines before it
    "errors records vitals settings motion batches text frame layout",
    "sources",
    "detectors",
    "tracking",
    "pulse breathing",
    "subjects alerts",
    "pipeline engine",
    "diagnostics evaluation export simulation",
    "__init__",
]


def imports_of(package):
    """Pairs of importing and imported module, as tuples of names. Lazy and typing-only imports count too."""
    for path in (ROOT / package).rglob("*.py"):
        importer = path.relative_to(ROOT).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from ((importer, tuple(alias.name.split("."))) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path} has a relative import"
                yield from ((importer, (*node.module.split("."), alias.name)) for alias in node.names)


@pytest.mark.parametrize("package", LAYERS)
def test_imports_point_down(package):
    banned = set(LAYERS[: LAYERS.index(package)]) | ({"ray", "sqlalchemy", "rich"} if package == "pulseward" else set())
    assert [(importer, imported) for importer, imported in imports_of(package) if imported[0] in banned] == []


def test_imports_inside_the_engine_point_down():
    level = {name: number for number, line in enumerate(ENGINE_LAYERS) for name in line.split()}
    inside = [(importer, imported) for importer, imported in imports_of("pulseward") if imported[0] == "pulseward"]
    assert [(importer, imported) for importer, imported in inside if level[imported[1]] > level[importer[1]]] == []


@pytest.mark.parametrize("package", LAYERS)
def test_no_modules_or_folders_import_each_other_in_a_circle(package):
    graph = TopologicalSorter()
    for importer, imported in imports_of(package):
        fork = next((depth for depth, name in enumerate(importer) if imported[depth : depth + 1] != (name,)), 0)
        if fork:  # the two siblings under which the modules lie
            graph.add(importer[: fork + 1], imported[: fork + 1])
    assert list(graph.static_order())  # raises CycleError, which lists the circle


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
