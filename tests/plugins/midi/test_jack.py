"""Through real rtmidi and a real JACK server, to a recorder and to FluidSynth."""

import random
import signal
import subprocess
import sys
import time
import wave

import numpy as np
import pytest

from ptttl_play import DeviceError, Player, play, render, schedule
from support.jack import FONT, RATE, need_fluidsynth
from support.midi import assert_silent, busiest_second, controls, notes
from support.needs import COMMAND, run, until
from support.songs import name_of
from support.sound import cents, frequency_track, hertz, pitch, rms, vibrato

HELD = "x:d=1,b=4:a2v6-20|e4"
STEADY = 80  # the ocarina: nearly a sine


def ensemble(tracks):
    rng = random.Random(tracks)

    def note(track):
        vibrato = "v" * (track % 3 == 0)
        return f"{rng.choice([4, 8])}{name_of(30 + 4 * track + rng.randrange(4))}{vibrato}"

    lines = [",".join(note(track) for _ in range(8)) for track in range(tracks)]
    # Rests give all tracks one length, or the command would warn.
    quarters = [sum(each[0] == "4" for each in line.split(",")) for line in lines]
    padded = (
        line + ",8p" * (max(quarters) - own) for line, own in zip(lines, quarters, strict=True)
    )
    return f"x:b=130:{'|'.join(padded)}"


@pytest.mark.parametrize("tracks", [4, 20])
@pytest.mark.binding
def test_the_messages_match_the_timeline(rack, tracks):
    recorder, song = rack.recorder(), ensemble(tracks)
    done = run("--sink", "midi", song)
    assert (done.returncode, done.stderr) == (0, "")
    messages = recorder.messages()
    assert_silent(messages)
    heard, expected = notes(messages), schedule(song).notes
    errors = []
    for track in range(tracks):
        own = [note for note in heard if (note[3] - 30) // 4 == track]
        wanted = [note for note in expected if note.track == track]
        assert [note[3] for note in own] == [note.note for note in wanted]
        assert len({note[2] for note in own}) == 1
        errors += [a[1] - a[0] - b.duration for a, b in zip(own, wanted, strict=True)]
    assert np.median(np.abs(errors)) < 0.05  # the right lengths; the benchmark measures how well
    assert len({note[2] for note in heard} - {9}) == min(tracks, 15)
    # Against the song's time: JACK's own runs slow on a busy machine.
    pace = schedule(song).duration / (max(note[1] for note in heard) - heard[0][0])
    assert sum(map(len, messages)) / ((messages[-1].time - messages[0].time) * pace) < 0.7 * 3125
    assert busiest_second(messages) > 0.2


def test_fluidsynth_sounds_the_notes(rack):
    recorder = rack.synth()
    song = "x:d=4,o=5,b=90:c,e,g"
    assert run("--port", "FLUID", "--program", STEADY, song).returncode == 0
    for index, note in enumerate([72, 76, 79]):
        middle, _ = recorder.audio_between((index + 0.3) * 2 / 3, (index + 0.8) * 2 / 3)
        assert cents(pitch(middle, RATE), hertz(note)) < 15


@pytest.mark.parametrize(("note", "plain", "depth"), [(50, 88, 30), (69, 47, 20), (93, 55, 40)])
def test_fluidsynth_sounds_the_vibrato(rack, note, plain, depth):
    recorder = rack.synth()
    song = f"x:d=1,b=80:{name_of(note)}v6-{depth}|{name_of(plain)}"
    assert run("--port", "fluid", "--program", STEADY, song).returncode == 0
    heard, times = recorder.audio_between(0.25, 2.75)
    band = hertz(note) - 2 * depth, hertz(note) + 2 * depth
    centre, rate, swing = vibrato(heard, RATE, *band, times)
    assert (rate, swing) == pytest.approx((6, depth), rel=0.05)
    assert cents(centre, hertz(note)) < 25
    steady = frequency_track(heard, RATE, hertz(plain) * 0.95, hertz(plain) * 1.05)
    assert cents(np.median(steady), hertz(plain)) < 15 and steady.std() < hertz(plain) * 0.005


def decibels(ratio):
    return 20 * np.log10(ratio)


def test_fluidsynth_has_the_balance_of_our_own_synth(rack):
    settings = ["", *(f"volume={volume}," for volume in (1, 0.9, 0.5, 0.25))]
    tracks = (f"{setting}{'p,' * index}a" for index, setting in enumerate(settings))
    song = "x:d=4,o=5,b=60,wave=sine:" + "|".join(tracks)
    recorder = rack.synth()
    assert run("--port", "fluid", "--program", STEADY, song).returncode == 0
    ours = render(song, sample_rate=RATE)
    theirs = [rms(recorder.audio_between(second + 0.5, second + 0.9)[0]) for second in range(5)]
    wanted = [rms(ours[int((second + 0.5) * RATE) :][: RATE // 4]) for second in range(5)]
    errors = decibels(np.divide(theirs, theirs[0]) / np.divide(wanted, wanted[0]))
    assert np.abs(errors).max() < 1


def test_on_fluidsynth_a_held_note_follows_a_fade(rack):
    recorder = rack.synth()
    with play("x:d=1,o=5,b=4:a", "midi", port="fluid", program=STEADY) as player:
        until(lambda: player.position > 1)
        fade_start = player.position
        player.fadeout(6000)
        player.wait()
    time.sleep(0.5)
    full = rms(recorder.audio_between(0.5, 0.9)[0])
    for level in (0.8, 0.6, 0.4, 0.2, 0.1):
        middle = fade_start + 6 * (1 - level)
        heard = rms(recorder.audio_between(middle - 0.1, middle + 0.1)[0])
        assert abs(decibels(heard / full / level)) < 2
    assert rms(recorder.audio_between(fade_start + 6, fade_start + 6.5)[0]) < full / 30


def test_on_fluidsynth_a_slide_is_smooth_with_an_automatic_range(rack):
    recorder = rack.synth()
    options = ["--port", "fluid", "--program", STEADY, "--bend-range", "auto"]
    done = run(*options, "x:d=1,b=60:a4>a5")
    assert (done.returncode, done.stderr) == (0, "")
    for seconds in np.arange(0.5, 3.8, 0.25):
        heard, _ = recorder.audio_between(seconds - 0.03, seconds + 0.03)
        wanted = hertz(69 + 3 * seconds)
        assert cents(pitch(heard, RATE, wanted), wanted) < 40


@pytest.mark.posix
def test_fluidsynth_plays_the_exported_file(tmp_path):
    need_fluidsynth()
    song = "x:d=4,o=5,b=120:c,e,g,a|a3,p,d4,p"
    assert run("-o", tmp_path / "a.mid", "--program", STEADY, song).returncode == 0
    command = f"fluidsynth -ni -R0 -C0 -r {RATE} -F a.wav {FONT} a.mid"
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    with wave.open(str(tmp_path / "a.wav")) as file:
        heard = np.frombuffer(file.readframes(3 * RATE), "<i2")[::2].astype(float)
    for note in schedule(song).notes:
        middle = heard[int((note.start + 0.15) * RATE) :][: RATE // 4]
        assert cents(pitch(middle, RATE, note.frequency), note.frequency) < 15
        tone = np.exp(-2j * np.pi * pitch(middle, RATE, note.frequency) * np.arange(12000) / RATE)
        assert abs(np.mean(middle * tone)) > 0.2 * middle.std()


def assert_ends_silent(recorder):
    until(lambda: controls(recorder.messages(), 1)[-1:] == [(123, 0)])
    until(lambda: [value for cc, value in controls(recorder.messages(), 0) if cc == 6] == [4, 2])
    assert_silent(recorder.messages())


@pytest.mark.parametrize(
    ("name", "status"), [("INT", 130), ("TERM", 143), ("HUP", 129), ("KILL", -9)]
)
@pytest.mark.binding
def test_a_signal_leaves_no_note_on(rack, name, status):
    def as_in_a_terminal():
        for each in (signal.SIGINT, signal.SIGHUP):
            signal.signal(each, signal.SIG_DFL)

    recorder = rack.recorder()
    options = {"stderr": subprocess.PIPE, "preexec_fn": as_in_a_terminal}
    process = rack.start(*COMMAND, "--sink", "midi", HELD, **options)
    until(recorder.heard)
    process.send_signal(getattr(signal, f"SIG{name}"))
    assert (process.wait(30), process.stderr.read()) == (status, b"")
    assert_ends_silent(recorder)


@pytest.mark.parametrize("ending", ["pass", "1 / 0", "os._exit(0)", "player.stop(); input()"])
def test_however_the_program_ends(rack, ending):
    recorder = rack.recorder()
    code = f"import os, ptttl_play; player = ptttl_play.play({HELD!r}, 'midi'); input(); {ending}"
    process = rack.start(sys.executable, "-c", code, text=True)
    until(recorder.heard)
    print(file=process.stdin, flush=True)
    assert_ends_silent(recorder)


@pytest.mark.binding
def test_a_suspended_program_leaves_no_note_on(rack):
    recorder = rack.recorder()
    process = rack.start(*COMMAND, "--sink", "midi", HELD)
    until(recorder.heard)
    process.send_signal(signal.SIGSTOP)
    until(lambda: len(recorder.heard("note_off")) == 2)
    assert_silent(recorder.messages())
    process.send_signal(signal.SIGCONT)
    until(lambda: len(recorder.heard()) == 4)


@pytest.mark.binding
def test_pause_and_seek_silence_at_once(rack):
    recorder = rack.recorder()
    with play("x:d=1,b=4:a2v6-20,p|e4", "midi") as player:
        until(recorder.heard)
        player.pause()
        until(lambda: len(recorder.heard("note_off")) == 2)
        assert_silent(recorder.messages())
        player.resume()
        until(lambda: len(recorder.heard()) == 4)
        player.seek(61)
        until(lambda: len(recorder.heard("note_off")) == 4)
        assert_silent(recorder.messages())


@pytest.mark.parametrize("seed", range(3))
def test_random_calls_leave_no_note_on(rack, seed):
    recorder, rng, songs = rack.recorder(), random.Random(seed), [ensemble(n) for n in (2, 5, 18)]
    with Player("midi", clock=True, channel=1 if seed == 2 else None) as player:
        calls = [
            lambda: player.play(-1, rng.random()),
            lambda: player.seek(rng.uniform(0, 3)),
            lambda: player.transition(rng.choice(songs), rng.choice(["now", "beat"]), fade_ms=90),
            lambda: player.set_speed(rng.uniform(0.5, 3)),
            lambda: player.set_transpose(rng.randint(-40, 40)),
            lambda: rng.choice([player.mute, player.unmute])(rng.randrange(2), 30),
            lambda: player.fadeout(40),
            *(player.pause, player.resume, player.resume, player.stop),
        ]
        player.load(songs[1])
        for _ in range(200):
            rng.choice(calls)()
            time.sleep(rng.choice([0, 0.003, 0.04]))
    assert_silent(recorder.messages())
    assert len(recorder.heard()) > 50


@pytest.mark.parametrize("what", ["port", "server"])
@pytest.mark.binding
def test_a_port_that_vanishes(rack, what):
    recorder = rack.recorder()
    player = play(HELD, "midi")
    until(recorder.heard)
    recorder.audio() if what == "port" else rack.server.terminate()
    with pytest.raises(DeviceError, match="was lost"):
        player.wait(50)


@pytest.mark.binding
def test_ports_are_found_on_any_api_without_noise(rack, monkeypatch):
    monkeypatch.delenv("MIDO_BACKEND")
    first, second = rack.recorder("alpha"), rack.recorder("beta")
    listed = run("--list-ports")
    assert "alpha:in" in listed.stdout and "beta:in" in listed.stdout and not listed.stderr
    unsure = run("--sink", "midi", "--midi-api", "jack", "x:b=600:c")
    assert unsure.returncode == 1 and "2  beta:in" in unsure.stderr
    assert run("--midi-api", "jack", "--port", "2", "x:b=600:c").returncode == 0
    assert (len(first.heard()), len(second.heard())) == (0, 1)


@pytest.mark.binding
def test_a_virtual_port(rack):
    recorder = rack.recorder()
    with Player("midi", virtual="to-daw") as player:
        player.load("x:b=600:c,e")
        (port,) = [name for name in recorder.ask()["ports"] if name.endswith("to-daw")]
        rack.connect(port, "recorder:in")
        player.play()
        player.wait()
    assert [message.note for message in recorder.heard()] == [84, 88]


@pytest.mark.binding
def test_two_players_on_one_port_under_our_name(rack):
    recorder = rack.recorder()
    with play("x:b=1:1c4", "midi"), play("x:b=1:1e4", "midi", port=1):
        until(lambda: len(recorder.heard()) == 2)
        assert "ptttl-play:out" in recorder.ask()["ports"]
    assert sorted(note[2:] for note in notes(recorder.messages())) == [(0, 60), (1, 64)]


@pytest.mark.binding
def test_panic(rack):
    recorder = rack.recorder()
    assert run("--panic").stdout == "silenced recorder:in\n"
    messages = recorder.messages()
    assert len({(m.channel, m.note) for m in messages if m.type == "note_off"}) == 16 * 128
    assert all((123, 0) in controls(messages, channel) for channel in range(16))


@pytest.mark.parametrize("api", ["jack", "portmidi", "nonesuch"])
@pytest.mark.binding
def test_a_missing_device_gets_one_message(api):
    done = run("--midi-api", api, "--port", "no such synth", "x::c")
    assert done.returncode == 1 and done.stderr.count("error:") == 1
    assert done.stderr.startswith("ptttl-play: error:") and "Traceback" not in done.stderr


@pytest.mark.posix
@pytest.mark.binding
def test_with_no_server_the_advice_is_to_start_one(monkeypatch):
    monkeypatch.setenv("JACK_DEFAULT_SERVER", "ptttl-absent")
    done = run("--midi-api", "jack", "--virtual", "daw", "x::c")
    assert done.returncode == 1 and "start a JACK server" in done.stderr
    assert "JACK server not running" in run("--midi-api", "jack", "--list-ports").stderr
