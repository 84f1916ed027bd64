"""The wheel, installed as a user would, for any Python that this machine has."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from .needs import ROOT, missing

NEWEST = "3.15"  # of Python
RIGS = Path(__file__).with_name("rigs")


def call(*command, **options):
    options = {"timeout": 1200, "stdin": subprocess.DEVNULL, **options}
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, (done.stdout + done.stderr)[-8000:]
    return done.stdout


def need(*programs, packages):
    if not all(map(shutil.which, programs)):
        missing(f"needs {', '.join(programs)}: apt-get install --no-install-recommends {packages}")


def python_of(version):
    """From the path, or from pyenv."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    found = [sys.executable, shutil.which(f"python{version}")]
    for python in filter(None, [*found, *pyenv.glob(f"versions/{version}.*/bin/python")]):
        said = subprocess.run([python, "--version"], capture_output=True, text=True).stdout
        if said.startswith(f"Python {version}."):
            return Path(python).resolve()  # the ALSA machine does not see a link's folder
    return missing(f"needs Python {version}, on the path or in pyenv")


def build_wheel(folder, source=ROOT):
    call(sys.executable, "-m", "pip", "wheel", "--no-deps", "-w", folder, source)
    return next(folder.glob("*.whl"))


def install(python, folder, *requirements):
    """A new environment, filled without a compiler. Returns the folder of its scripts."""
    call(python, "-m", "venv", folder)
    call(folder / "bin" / "pip", "install", "--only-binary", ":all:", *requirements)
    return folder / "bin"


def copy_of_the_tests(folder):
    """The tests with what they read, and no source beside them."""
    for name in ("tests", "docs", "examples"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("README.md", "CHANGELOG.md", "CONTRIBUTING.md", "pyproject.toml"):
        shutil.copy(ROOT / name, folder)
    return folder
