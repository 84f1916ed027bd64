"""Support for PyInstaller, which bundles ("freezes") a program with its dependencies.

PyInstaller calls `hook_dirs` through an entry point, and then runs `hook-ptttl_play.py`, which
lists the modules that it would otherwise leave out. Nothing here is used when a song plays.
"""

import os


def hook_dirs() -> list[str]:
    """Return the folders in which PyInstaller should look for hooks."""
    return [os.path.dirname(__file__)]
