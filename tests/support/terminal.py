"""A real terminal with a shell in it, through tmux."""

import os
import re
import shutil
import subprocess

import pytest

from .needs import missing, until


class Terminal:
    def __init__(self, folder):
        if not shutil.which("tmux"):
            missing("needs tmux: apt-get install tmux")
        self._tmux = ["tmux", "-u", "-f", os.devnull, "-S", str(folder / "tmux")]
        self.tmux("new-session", "-d", "-x", "90", "-y", "24", "-c", str(folder), "bash --norc")

    def tmux(self, *arguments):
        return subprocess.run([*self._tmux, *arguments], capture_output=True, check=True).stdout

    def press(self, *keys):
        self.tmux("send-keys", *keys)

    def screen(self, *flags):
        return self.tmux("capture-pane", "-p", *flags).decode()

    def shows(self, pattern, seconds=30):
        try:
            return until(lambda: re.search(pattern, self.screen()), seconds)
        except AssertionError:
            pytest.fail(f"{pattern!r} never showed on\n{self.screen()}")

    def close(self):
        self.tmux("kill-server")
