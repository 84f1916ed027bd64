import io
from subprocess import CompletedProcess

import pytest

from ptttl_play.cli import command


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    """Run the command in this process, in `tmp_path`. That is much quicker than a new process."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO()))

    def run(*arguments):
        status = command.run(list(map(str, arguments)))
        return CompletedProcess(arguments, status, *capfd.readouterr())

    return run
