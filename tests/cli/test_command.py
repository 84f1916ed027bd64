import json
import os
import re
import subprocess
import wave

import numpy as np
import pytest

from ptttl_play import __version__, render, schedule
from ptttl_play.cli.keys import windows_keys
from support.needs import limited, python, run
from support.sound import cents, pitch, trimmed

pytestmark = pytest.mark.portability

SONG = "tune:d=4,o=4,b=240:av,p"
MANY = "one::c\ntwo::z\nThree Blind::e\nthree more::g\n"


def records(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


def test_json_from_an_argument_a_pipe_or_a_file(tmp_path):
    (tmp_path / "a.txt").write_text(SONG)
    note = {"track": 0, "start": 0, "duration": 0.25, "note": 69, "frequency": 440}
    expected = {"name": "tune", "dialect": "ptttl", "bpm": 240, "tracks": 1, "duration": 0.5}
    expected |= {"warnings": [], "notes": [{**note, "vibrato": {"rate": 7, "depth": 10}}]}
    for source in ([SONG], [], ["-"], [tmp_path / "a.txt"], [tmp_path]):
        assert records(run("--sink", "json", *source, input=SONG)) == [expected]


def test_notes_that_belong_to_no_song_are_a_warning(tmp_path):
    (tmp_path / "tune.py").write_text(f'tune = "{SONG},"\ntune += "8c,d"\n')
    done = run("--sink", "json", "tune.py", cwd=tmp_path)
    assert len(records(done)) == 1 and "tune.py:2:10: warning: these notes" in done.stderr
    checked = run("--check", "tune.py", cwd=tmp_path)
    assert checked.returncode == 0 and "1 song, 0 errors, 1 warning" in checked.stderr
    assert run("-q", "--sink", "json", "tune.py", cwd=tmp_path).stderr == ""


def test_options_reach_the_song():
    (found,) = records(run("--sink=json", "--speed", 2, "--transpose", -12, "--loops", 1, SONG))
    assert [(n["start"], n["note"]) for n in found["notes"]] == [(0, 57), (0.25, 57)]


def test_wildcards_are_expanded(tmp_path):
    for name in ("b[1]", "a"):
        (tmp_path / f"{name}.rtttl").write_text(f"{name}::c")
    done = run("--sink", "json", "*.rtttl", "b[1].*", "why?::c", cwd=tmp_path)
    assert [each["name"] for each in records(done)] == ["a", "b[1]", "b[1]", "why?"]


def test_chosen_tracks_sound_as_they_do_in_the_song(tmp_path, capture):
    song = "//@ track 3 name=bass\nx:b=240:c|e|g3"
    (found,) = records(run("--sink", "json", "--track", "bass,1", song))
    assert [(note["track"], note["note"]) for note in found["notes"]] == [(0, 60), (2, 55)]
    for name in ("a.wav", "a.mid", "a.ptttl"):
        assert run("--track", "bass", song, "-o", tmp_path / name).returncode == 0
    written = np.frombuffer((tmp_path / "a.wav").read_bytes()[44:], "<i2")
    assert np.array_equal(written, np.rint(render(song, track=2) * 32767))
    assert [n.note for name in ("a.mid", "a.ptttl") for n in schedule(tmp_path / name).notes] == [
        55
    ] * 2
    assert run("--track", 3, song).returncode == 0
    assert trimmed(capture.read())[:, 0] == pytest.approx(trimmed(written / 32767), abs=1e-4)


@pytest.mark.parametrize(
    ("typed", "keys"),
    [(b"\xe0M\0K", ["right", "left"]), (b"\xe0q", ["\ufffd", "q"]), (b"\xe0Q N", ["", " ", "n"])],
)
def test_keys_on_windows(typed, keys):
    assert windows_keys(typed) == keys


def test_it_plays_a_playlist_through_the_mixer_and_says_nothing(capture):
    done = run("-w", "sine", "a:b=240:a4", "b:b=240:e5")
    assert (done.returncode, done.stdout) == (0, "") and "ptttl" not in done.stderr
    heard = trimmed(capture.read())[:, 0]
    assert cents(pitch(heard[:10000], 44100), 440) < 2 > cents(pitch(heard[-10000:], 44100), 659.26)


def test_with_no_audio_device(tmp_path, monkeypatch):
    monkeypatch.setenv("SDL_AUDIODRIVER", "none-such")
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    done = run("--demo")
    assert done.returncode == 0 and "no audio device" in done.stderr
    with wave.open(done.stdout.strip()) as file:
        assert file.getnframes() > 10 * 44100
    named = run("--sink", "pygame", SONG)
    assert named.returncode == 1 and named.stderr.count("\n") == 1 and "-o song.wav" in named.stderr


@pytest.mark.parametrize(
    "flags", ["-w sine,noise -o", "--wave-type sine -w noise --output-filename", "-w sine,noise -f"]
)
def test_the_flags_of_other_tools(tmp_path, flags):
    assert run(*flags.split(), tmp_path / "a.wav", "x::c|e").returncode == 0
    written = np.frombuffer((tmp_path / "a.wav").read_bytes()[44:], "<i2")
    assert np.array_equal(written, np.rint(render("x::c|e", wave=["sine", "noise"]) * 32767))


def test_check_reports_everything(tmp_path):
    (tmp_path / "deep").mkdir()
    (tmp_path / "deep" / "bad.rtttl").write_text("x::c,0d,z")
    (tmp_path / "many.txt").write_text(MANY)
    (tmp_path / "page.txt").write_text("<html>")
    done = run("--check", ".", "gone.rtttl", cwd=tmp_path)
    assert done.returncode == 1 and not done.stdout
    for expected in (
        "bad.rtttl:1:6: error",
        "bad.rtttl:1:9: error",
        "many.txt:2:6",
        "HTML",
        "gone",
    ):
        assert expected in done.stderr
    assert run("--check", "x::c,,d").returncode == 0
    assert run("--check", "--strict", "x::c,,d").returncode == 1


def test_one_bad_song_does_not_cost_the_others():
    done = run("--sink", "json", input=MANY)
    assert done.returncode == 1 and "<stdin>:2:6: error" in done.stderr
    assert [each["name"] for each in records(done)] == ["one", "Three Blind", "three more"]


@pytest.mark.parametrize(
    ("choice", "name"), [("3", "Three Blind"), ("ONE", "one"), ("more", "three more")]
)
def test_picking_a_song(choice, name):
    done = run("--sink", "json", "--song", choice, input=MANY)
    assert (done.returncode, [each["name"] for each in records(done)]) == (0, [name])


def test_a_name_without_its_suffix_gets_a_suggestion(tmp_path):
    (tmp_path / "song.ptttl").write_text(SONG)
    assert "Did you mean 'song.ptttl'?" in run("song", cwd=tmp_path).stderr


def test_converting_never_overwrites_the_source(tmp_path):
    (source := tmp_path / "a.ptttl").write_text("x:d=4,b=90:c|e,g")
    os.link(source, tmp_path / "twin.ptttl")
    assert "never overwritten" in run(source, "-o", tmp_path / "twin.ptttl").stderr
    with source.open() as file:
        assert run("-o", source, stdin=file).returncode == 1
    assert source.read_text() == "x:d=4,b=90:c|e,g"
    assert run(source, "--track", 2, "-o", tmp_path / "a.rtttl").returncode == 0
    assert (tmp_path / "a.rtttl").read_text() == "x:d=4,o=4,b=90:e,g\n"


def test_a_name_stays_text():
    name = "\x1b[31m[bold]../x\x7f\x9b"
    assert records(run("--sink", "json", f"{name}::c"))[0]["name"] == name
    for arguments in (["--check", f"{name}::z"], ["--song", "9", f"{name}::c"]):
        said = run(*arguments).stderr
        assert "[bold]" in said and said.replace("\n", "").isprintable()


@pytest.mark.posix
def test_an_endless_pipe_is_refused_in_little_memory():
    cap = limited("RLIMIT_AS", 1 << 30)
    with subprocess.Popen(["yes", "c,d,"], stdout=subprocess.PIPE) as endless:
        done = run("--check", stdin=endless.stdout, preexec_fn=cap)
        endless.kill()
    assert done.returncode == 1 and "16 MiB" in done.stderr


@pytest.mark.posix
def test_a_closed_or_full_stdout():
    with open("/dev/full", "w") as full:
        done = run("--sink", "json", SONG, stdout=full)
    assert (done.returncode, done.stderr) == (1, "ptttl-play: error: No space left on device\n")
    reader, writer = os.pipe()
    os.close(reader)
    assert run("-o", "-", SONG, stdout=writer).stderr == ""
    os.close(writer)


def test_help_and_lists():
    assert run("--version").stdout == f"ptttl-play {__version__}\n"
    text = run("--help").stdout
    assert text.index("Sink midi:") < text.index("--port NAME") < text.index("Examples:")
    names = [line.split()[0] for line in run("--list-sinks").stdout.splitlines()]
    assert {"pygame", "sfx", "midi", "wav", "json"} <= set(names)


@pytest.mark.parametrize("flags", ["--check", "--sink json"])
def test_reading_loads_no_device_library(flags):
    done = python(
        "import sys; from ptttl_play.cli.command import run; assert run(sys.argv[1:]) == 0\n"
        "assert not {'numpy', 'rich', 'ptttl_pygame', 'ptttl_midi'} & set(sys.modules)",
        *flags.split(),
        SONG,
    )
    assert done.returncode == 0, done.stderr


def test_verbose_says_why_it_chose_the_dialect_and_the_sink(tmp_path):
    done = run("-v", SONG, "-o", tmp_path / "a.ptttl")
    (dialect,) = re.findall("song .*", done.stderr)
    assert dialect.startswith("song 'tune' is read as ptttl, because it has a vibrato")
    assert "the sink is ptttl, because" in done.stderr
    assert run(SONG, "-o", tmp_path / "a.ptttl").stderr == ""


def test_verbose_shows_the_mixer_and_keeps_the_log_off_stdout():
    done = run("--verbose", SONG)
    assert (done.returncode, done.stdout) == (0, "")
    assert all(word in done.stderr for word in ("dummy", "Hz", "buffer")), done.stderr


def test_verbose_shows_where_an_error_was_raised(tmp_path):
    done = run("-v", SONG, "-o", tmp_path / "no" / "a.wav")
    assert done.returncode == 1 and "Traceback" in done.stderr and "saving.py" in done.stderr
