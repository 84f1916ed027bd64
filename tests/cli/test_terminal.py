"""The terminal player and --watch, in a real terminal."""

import os
import re
import shlex
import sys

import pytest

from support.needs import COMMAND, until
from support.terminal import Terminal

pytestmark = pytest.mark.portability

SLOW = "[bold]Slow:d=4,o=4,b=60:" + "c,e,g,e," * 30 + "c|" + "1c3," * 30 + "c3"
# The shell works the 2 out, so that the command line itself does not count as its answer.
REPORT = "echo status $?; stty -a | grep -q -- -icanon || echo terminal is $((1+1))sane"
FG = f"clear; fg; {REPORT}"


class Shell(Terminal):
    def start(self, *arguments, before="", program=COMMAND):
        command = shlex.join([*program, *arguments])
        self.press(f"clear; {before} {command}; {REPORT}", "Enter")

    def ended(self, status):
        self.shows(f"status {status}\nterminal is 2sane")
        assert self.tmux("display", "-p", "#{alternate_on}#{cursor_flag}") == b"01\n"


@pytest.fixture
def terminal(tmp_path, monkeypatch):
    monkeypatch.delenv("NO_COLOR", raising=False)
    monkeypatch.setenv("PYTHONIOENCODING", "utf-8")
    (tmp_path / "slow.ptttl").write_text(SLOW)
    terminal = Shell(tmp_path)
    yield terminal
    terminal.close()


def test_every_key(terminal):
    terminal.start("slow.ptttl", "Second:b=1:1c")
    terminal.shows(r"\[bold\]Slow  1/2  pygame")
    terminal.shows("█")
    assert "\x1b[35m" in terminal.screen("-e")
    terminal.press("Space")
    at = int(terminal.shows(r"0:(\d\d) / 2:01  paused")[1])
    for key, seconds in (("Up", 30), ("Right", 35), ("Left", 30), ("Down", 0)):
        terminal.press(key)
        terminal.shows("{}:{:02} / 2:01".format(*divmod(at + seconds, 60)))
    for key, pattern in (
        ("2", r"2 \(muted\)"),
        ("2", r"\n1  2 *\n"),
        ("+", "x1.09"),
        ("-", "paused\n"),
        ("<", "volume 90%"),
        (">", "paused\n"),
        ("]", "the song has no sections"),
        ("Space", "2:01\n"),
        ("n", "Second  2/2"),
    ):
        terminal.press(key)
        terminal.shows(pattern)
    terminal.press("q")
    terminal.ended(0)


def test_a_plain_narrow_terminal_with_the_song_piped_in(terminal):
    terminal.start(before="cat slow.ptttl | NO_COLOR=1 PYTHONIOENCODING=ascii")
    terminal.shows("2222")
    assert terminal.screen().isascii() and not re.search(r"\x1b\[3[0-7]m", terminal.screen("-e"))
    terminal.tmux("resize-window", "-x", "24", "-y", "7")
    terminal.press("Space")
    terminal.shows(r"^\[bold\]Slow.*\n.*paused\n(.*\n)+space pause.*\n(.*\n)*.*q quit")
    terminal.tmux("resize-window", "-x", "90", "-y", "24")
    terminal.press("q")
    terminal.ended(0)


def test_ctrl_z_and_ctrl_c_give_the_terminal_back(terminal):
    terminal.start("slow.ptttl")
    terminal.shows("space pause")
    terminal.press("C-z")
    terminal.ended(148)
    terminal.press(FG, "Enter")
    terminal.shows("space pause")
    terminal.press("C-c")
    terminal.ended(130)


def test_the_display_and_the_keys_come_back_after_bg_and_fg(terminal):
    terminal.start("slow.ptttl")
    terminal.shows("space pause")
    terminal.press("C-z")
    terminal.ended(148)
    terminal.press("clear; bg; sleep 1; jobs -r; echo slept $((1))s", "Enter")
    terminal.shows(r"Running(.*\n)+slept 1s")
    assert terminal.tmux("display", "-p", "#{alternate_on}") == b"0\n"
    terminal.press(FG, "Enter")
    terminal.shows("space pause")
    terminal.press("Space")
    terminal.shows("2:01  paused")
    terminal.press("q")
    terminal.ended(0)


def test_a_job_that_began_in_the_background_gets_the_display_after_fg(terminal):
    terminal.press(shlex.join([*COMMAND, "slow.ptttl", "x::c,,d"]) + " &", "Enter")
    terminal.shows("warning")
    terminal.press("sleep 1; " + FG, "Enter")
    terminal.shows("space pause")
    terminal.press("q")
    terminal.ended(0)


INTERRUPT_AS_THE_CURSOR_CHANGES = """
import signal, sys
from rich.console import Console
from ptttl_play.cli import main, progress

number, when_shown = int(sys.argv.pop(1)), sys.argv.pop(1) == "shown"
show_cursor = Console.show_cursor

def show_and_interrupt(console, show):
    if show and when_shown:
        signal.raise_signal(number)
    show_cursor(console, show)
    if not show and not when_shown:
        signal.raise_signal(number)

Console.show_cursor = show_and_interrupt
progress._DELAY_SECONDS = -1
main()
"""


@pytest.mark.parametrize(("number", "when"), [(2, "hidden"), (15, "hidden"), (2, "shown")])
@pytest.mark.parametrize(
    "arguments", [["slow.ptttl"], ["x::c", "-o", "x.wav"]], ids=["play", "bar"]
)
def test_a_signal_at_the_worst_moment_restores_the_terminal(
    terminal, tmp_path, arguments, number, when
):
    (tmp_path / "run.py").write_text(INTERRUPT_AS_THE_CURSOR_CHANGES)
    terminal.start(str(number), when, *arguments, program=[sys.executable, "run.py"])
    if when == "shown" and "-o" not in arguments:
        terminal.shows("space pause")
        terminal.press("q")
    terminal.ended(128 + number)


def test_verbose_shows_the_log_instead_of_the_display(terminal):
    terminal.start("--verbose", "slow.ptttl")
    terminal.shows("measured buffer")
    assert terminal.tmux("display", "-p", "#{alternate_on}") == b"0\n"
    terminal.press("C-c")
    terminal.ended(130)


def test_quiet_shows_nothing(terminal):
    terminal.start("-q", "x:b=600:c,,d")
    terminal.ended(0)
    assert terminal.screen().startswith("status 0")


def test_watch_survives_a_good_a_bad_and_a_rename_save(terminal, tmp_path, rack):
    recorder, song = rack.recorder(), tmp_path / "live.ptttl"
    bars = "{0}:d=1,o={1},b=600:c,d,e,f,g".format
    song.write_text(bars("First", 3))
    terminal.press(f"export JACK_DEFAULT_SERVER={os.environ['JACK_DEFAULT_SERVER']}", "Enter")
    terminal.start("--watch", "--midi-api", "jack", "live.ptttl")
    terminal.shows("First  midi recorder")
    song.write_text(bars("Second", 4))
    terminal.shows("Second  midi")
    song.write_text("Third:d=1:c,z")
    terminal.shows(r"(?s)Second  midi.*live.ptttl:1:13: error.*last good version")
    (tmp_path / "swap").write_text(bars("Fourth", 5))
    (tmp_path / "swap").rename(song)
    terminal.shows("Fourth  midi")
    until(lambda: recorder.heard()[-1].note >= 72)
    assert "error" not in terminal.screen()
    terminal.press("q")
    terminal.ended(0)
    heard = [message.note for message in recorder.heard()]
    assert [note % 12 for note in heard] == ([0, 2, 4, 5, 7] * len(heard))[: len(heard)]
    assert list(dict.fromkeys(note // 12 - 1 for note in heard)) == [3, 4, 5]


def test_long_work_has_a_progress_bar(terminal):
    terminal.start("-o", "long.ogg", "--loops", "200", "slow.ptttl")
    terminal.shows(r"Writing .* \d+%")
    terminal.press("C-c")
    terminal.ended(130)
    assert "Writing" not in terminal.screen()


def test_watch_waits_for_a_fix_and_says_when_the_file_is_gone(terminal, tmp_path):
    (song := tmp_path / "live.ptttl").write_text("Broken::z")
    terminal.start("--watch", "live.ptttl")
    terminal.shows("waiting for live.ptttl to be put right")
    song.write_text("Mended::c")
    terminal.shows("Mended  pygame")
    song.unlink()
    terminal.shows("live.ptttl is gone")
    song.write_text("Back::c")
    terminal.shows("Back  pygame")
    terminal.press("q")
    terminal.ended(0)


def test_watch_shows_the_place_and_the_warnings_of_check(terminal, tmp_path):
    text = "x:d=1,b=1:\n//@ section intro\nc|c;\n//@ section verse\nd|{}".format
    (song := tmp_path / "live.ptttl").write_text(text("2d"))
    terminal.start("--watch", "live.ptttl", "--start", "verse")
    terminal.shows(r"(?s)bar 2 beat 1  verse.*track 2 is 2 beats shorter")
    song.write_text(text("4d"))
    terminal.shows("track 2 is 3 beats shorter")
    assert "2 beats shorter" not in terminal.screen()
    terminal.press("q")
    terminal.ended(0)


def test_the_brackets_move_between_sections(terminal):
    terminal.start("//@ order a b a\nx:d=1,o=4,b=10:\n//@ section a\nc;\n//@ section b\nd")
    terminal.shows(r"\[/\] section")
    terminal.press("Space")
    terminal.shows("paused")
    moves = [("]", "bar 2 beat 1  b"), ("]", "bar 3 beat 1  a"), ("]", "this is the last section")]
    for key, pattern in [*moves, ("Right", "0:53"), ("[", "0:48"), ("[", "bar 2 beat 1  b")]:
        terminal.press(key)
        terminal.shows(pattern)


def test_drums_have_a_strip_under_the_bass(terminal):
    terminal.start("x:d=4,b=1:1c2|wave=drums,%1kick+hat+snare")
    terminal.shows("█")
    terminal.press("Space", "Left")
    rows = terminal.shows(r"(?s)(.*)\nhats(.*?)\ndrum(.*?)\nkick(.*?)\n").groups()
    terminal.shows(r"(?s)█.*\nhats +•.*\ndrum +•.*\nkick +•")
    assert "•" not in rows[0] and "█" not in "".join(rows[1:])


def test_at_80_by_24_every_track_and_the_whole_of_an_error_are_shown(terminal, tmp_path):
    names = "".join(f"//@ track {n} name=instrument{n}\n" for n in range(1, 11))
    text = f"{names}x:d=1,o=4,b=240:{'c|' * 9}{{}}".format
    (song := tmp_path / "a_song_with_a_long_name.ptttl").write_text(text("c"))
    terminal.tmux("resize-window", "-x", "80", "-y", "24")
    terminal.start("--watch", song.name)
    terminal.shows("0 instrument10")
    song.write_text(text("c~,d," + "cm," * 9 + "c"))
    terminal.shows(r"(?s)goes from c4 to\s+d4.*write a slide: a5>a4.*and more.*last good version")
    song.write_text(text("d").replace("b=240", "b=241"))
    terminal.shows("comes in on the next bar")
    until(lambda: "next bar" not in terminal.screen())


def test_tracks_past_the_tenth_can_be_muted(terminal):
    terminal.start("//@ track 12 name=twelfth\nx:b=1:" + "1c|" * 11 + "1c")
    terminal.shows("tab: 1-10 of 12")
    terminal.press("Tab", "2")
    terminal.shows(r"tab: 11-12 of 12  1  2 twelfth \(muted\)")
    terminal.press("q")
    terminal.ended(0)


def test_following_shows_the_tempo_and_space_joins(terminal, rack):
    recorder, leader = rack.recorder(), rack.leader()
    terminal.press(f"export JACK_DEFAULT_SERVER={os.environ['JACK_DEFAULT_SERVER']}", "Enter")
    terminal.start("--follow", "drums", "slow.ptttl")
    terminal.shows("waiting for the leader's Start")
    print("pulses 100000 90 90 0", file=leader.process.stdin, flush=True)
    terminal.shows(r"(?s)(89|90|91) bpm.*space to join")
    terminal.press("Space")
    until(recorder.heard)
    terminal.press("Right")
    terminal.shows("cannot seek while following")
    terminal.press("q")
    terminal.ended(0)
    leader.process.terminate()
