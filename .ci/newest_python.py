"""Prints the path of the newest Python that Pulseward admits, among those of pyenv and on the PATH."""

import os
import re
import shutil
import subprocess
import tomllib
from pathlib import Path

from packaging.specifiers import SpecifierSet
from packaging.version import Version

DESCRIBE = "import ensurepip, platform, sys; print(platform.python_version().rstrip('+'), sys.executable)"


def candidates():
    folders = [Path(folder) for folder in os.get_exec_path()]
    if shutil.which("pyenv"):
        root = subprocess.check_output(["pyenv", "root"], text=True).strip()
        folders += Path(root).glob("versions/*/bin")
    return [path for folder in folders for path in folder.glob("python3.*") if re.fullmatch(r"python3\.\d+", path.name)]


def working():
    """Each one's path by its version. That leaves out pyenv's inactive shims, and any that cannot make a venv."""
    found = {}
    for path in candidates():
        result = subprocess.run([path, "-c", DESCRIBE], capture_output=True, text=True, check=False)
        if result.returncode == 0:
            version, executable = result.stdout.strip().split(" ", 1)
            found[Version(version)] = executable
    return found


project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]
pythons = working()
print(pythons[max(SpecifierSet(project["requires-python"]).filter(pythons))])
