"""What the sender logs, from its own process or from a thread."""

import logging
import re
import time

import pytest

from ptttl_play import DeviceError, play
from support.midi import Port
from support.needs import ROOT, python, run

pytestmark = pytest.mark.portability

BACKEND = """
import os, sys, time
from support.midi import Port, get_devices

class Output(Port):
    def _send(self, message):
        if message.type == "note_on" and message.note == 60:
            {}
"""


@pytest.fixture
def at_middle_c(tmp_path, monkeypatch):
    """Install a MIDI back end whose port runs a statement when it is sent middle C."""
    monkeypatch.setenv("MIDO_BACKEND", "faulty")
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "tests"))
    monkeypatch.chdir(tmp_path)
    return lambda statement: (tmp_path / "faulty.py").write_text(BACKEND.format(statement))


def test_verbose_names_the_sink_the_port_and_the_channels(at_middle_c):
    at_middle_c("pass")
    log = run("-v", "--channel", "3,5", "x:o=4,b=900:c|e").stderr
    assert "the sink is midi, because one of its options was given" in log
    assert "sending to the MIDI port 'kept'" in log
    assert re.search("track 1 .*channel 3", log) and re.search("track 2 .*channel 5", log)


def test_verbose_shows_a_late_message(at_middle_c):
    at_middle_c("time.sleep(0.1)")
    done = run("-v", "--sink", "midi", "x:o=4,b=120:c|e")
    late_ms = re.findall(r"at 0\.000 s, note_on was sent (\S+) ms late", done.stderr)
    assert done.returncode == 0 and max(map(float, late_ms)) >= 90


@pytest.mark.parametrize(
    ("statement", "logged"),
    [
        ("1 / 0", r'(?s)faulty\.py", line \d+, in _send.*ZeroDivisionError'),
        (
            "print('last words', file=sys.stderr, flush=True); os._exit(7)",
            r"(?s)process printed: last words.*ended with status 7",
        ),
    ],
    ids=["an exception", "a crash"],
)
def test_only_verbose_shows_why_the_sending_process_failed(at_middle_c, statement, logged):
    at_middle_c(statement)
    verbose, plain = (run(*flags, "--sink", "midi", "x:o=4:c") for flags in (["-v"], []))
    assert verbose.returncode == plain.returncode == 1
    assert re.search(logged, verbose.stderr)
    assert plain.stderr.count("\n") == 1 and "MIDI" in plain.stderr


def test_a_program_sees_the_log_only_if_it_asks(at_middle_c):
    at_middle_c("time.sleep(0.05)")
    program = (
        "import logging, sys, ptttl_play; logging.basicConfig(level=sys.argv[1]);"
        "ptttl_play.play('x:o=4,b=600:c|e', 'midi').wait()"
    )
    assert python(program, "WARNING").stderr == ""
    assert "INFO:ptttl_midi.sending.service:sending to" in python(program, "INFO").stderr


def test_a_sending_thread_leaves_the_logging_of_late_messages_to_the_player(caplog):
    class SlowPort(Port):
        def _send(self, message):
            if message.type == "note_on":
                time.sleep(0.05)

    caplog.set_level(logging.INFO, "ptttl_midi")
    play("x:b=120:c|e", "midi", port=SlowPort()).wait()
    assert "sent from a thread" in caplog.text
    threads = {each.threadName for each in caplog.records if "ms late" in each.getMessage()}
    assert threads == {"ptttl-play"}


def test_the_traceback_of_a_failed_port_is_logged(caplog):
    class BrokenPort(Port):
        def _send(self, message):
            raise OSError("the driver gave up")

    caplog.set_level(logging.INFO, "ptttl_midi")
    with pytest.raises(DeviceError, match="the driver gave up"):
        play("x::c", "midi", port=BrokenPort()).wait()
    assert "in _send" in caplog.text
