"""Only the guard uses Ray's private parts."""

import ast

import pytest

from tests.support import ROOT

GUARD = "cluster/nodes/guard.py"
FOLDERS = ["cli", "cluster", "actors", "storage", "pulseward", "benchmarks"]
NOT_PUBLIC = {"experimental", "internal", "core", "dashboard", "autoscaler", "scripts", "serialization_addons"}


def private_uses(source):
    """The private names of Ray's that the source imports or passes, and the names of Ray's that it assigns to."""
    nodes, bound, used = list(ast.walk(ast.parse(source))), set(), []
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            for alias in node.names:
                name = f"{node.module}.{alias.name}" if isinstance(node, ast.ImportFrom) else alias.name
                if name.split(".")[0] == "ray":
                    bound.add(alias.asname or alias.name.split(".")[0])
                    used.append(name)
    replaced = []
    for node in nodes:
        if isinstance(node, ast.Attribute) and ast.unparse(node).split(".")[0].split("(")[0] in bound:
            used.append(node.attr)
            if isinstance(node.ctx, ast.Store):
                replaced.append(node.attr)
        elif isinstance(node, ast.keyword) and node.arg and bound:
            used.append(node.arg)
        elif isinstance(node, ast.Constant) and str(node.value).startswith("ray."):  # as for `import_module`
            used.append(node.value)
    return replaced + [name for name in used if any(map(is_private, name.split(".")))]


def is_private(name):
    return name in NOT_PUBLIC or (name.startswith("_") and not name.endswith("__"))


def test_no_module_but_the_guard_uses_rays_private_parts():
    paths = [path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")]
    assert [str(path.relative_to(ROOT)) for path in paths if private_uses(path.read_text())] == [GUARD]


@pytest.mark.parametrize(
    "source",
    [
        "import ray._private.worker",
        "from ray import _raylet",
        "from ray.experimental import internal_kv",
        "import ray as r; r.get_runtime_context()._worker",
        "import ray; ray.init(_system_config={})",
        "from ray import util; util.get_node_ip_address = str",
        "import_module('ray._private.node')",
    ],
)
def test_each_way_of_using_them_is_noticed(source):
    assert private_uses(source)
