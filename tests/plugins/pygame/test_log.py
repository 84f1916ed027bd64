"""The log that tells why music stutters or is silent."""

import logging
import re

import numpy as np
import pygame
import pytest

from ptttl_pygame import Music, SoundBank, load_sound, mixer_calls
from ptttl_pygame.ring import Ring
from support.sound import trimmed

DRONE = "//@ track 1 wave=sine sustain=1\nx:d=1,b=1:a4"
# So many notes that the player's thread renders them, and not the call that starts the song.
LARGE = "x:d=4,b=240,o=4:" + "c,e,g,e," * 300 + "c"

LATE = r"late write at ([\d.]+) s of the playback: "
PUT_OFF = LATE + r"a change was put off by ([\d.]+) ms"
WAITED = LATE + r"a start or a jump waited for ([\d.]+) ms"
RAN_OUT = LATE + r"the music ran out, and went on ([\d.]+) ms late"
BURST = r"measured buffer: the mixer takes a burst of about (\d+) ms \((\d+) frames\) at a time"
LOST = r"the game took the music's channel at ([\d.]+) s of the playback: it was started again"
RING_CHANNEL = 256


@pytest.fixture(autouse=True)
def logging_on(caplog):
    caplog.set_level(logging.INFO, "ptttl_pygame")


@pytest.fixture
def music(mixer, caplog):
    """A player that has played a drone for half a second, with the log emptied."""
    music = mixer.music(DRONE)
    music.play()
    mixer.run(0.5)
    caplog.clear()
    return music


def figures(caplog, pattern):
    """Return the numbers in each line that matches."""
    matches = [re.fullmatch(pattern, line) for line in caplog.messages]
    return [tuple(map(float, match.groups())) for match in matches if match]


@pytest.mark.parametrize(
    ("size", "samples"), [(-16, "16-bit signed"), (8, "8-bit unsigned"), (32, "32-bit float")]
)
def test_the_games_mixer_is_described_once(mixer, caplog, size, samples):
    mixer.start(22050, size, 1)
    mixer.music(DRONE)
    load_sound("x::c")
    versions, owner, mixer_format = caplog.messages
    assert re.fullmatch(
        rf"pygame(-ce)? {pygame.version.ver}, SDL 2\.\d+\.\d+, SDL_mixer 2\.\d+\.\d+, "
        "audio driver disk",
        versions,
    )
    assert owner == "using the game's mixer, with the buffer that the game asked for"
    assert mixer_format == f"mixer format: 22050 Hz, {samples} samples, channels: 1"
    assert {record.levelno for record in caplog.records} == {logging.INFO}


def test_a_mixer_that_we_start(capture, caplog):
    load_sound("x::c")
    assert caplog.messages[1] == (
        "started the mixer, asking for pygame's default buffer "
        "(512 frames, unless mixer.pre_init set another)"
    )


def test_a_driver_that_cannot_be_asked_for_is_no_error(capture, caplog, monkeypatch):
    def missing(name):
        raise OSError(name)

    monkeypatch.delattr(pygame.mixer, "get_driver", raising=False)
    monkeypatch.setattr("ptttl_pygame.log.sdl_library", missing)
    load_sound("x::c")
    assert caplog.messages[0].endswith("audio driver unknown")


@pytest.mark.parametrize("period", [512, 2048])
def test_the_burst_is_logged_once_for_a_mixer(mixer, caplog, period):
    mixer.start(buffer=512, period=period)
    music = mixer.music("x:b=60:c")
    for _ in range(2):
        music.play()
        music.wait()
    [(ms, frames)] = figures(caplog, BURST)
    assert ms == pytest.approx(period / 44.1, abs=4) and frames == pytest.approx(period, abs=150)


def test_silence_is_logged_once_for_each_user_of_it(monkeypatch, caplog):
    monkeypatch.setenv("SDL_AUDIODRIVER", "none-such")
    with Music(allow_silence=True) as music:
        music.load(DRONE)
        music.play()
    SoundBank({"a": "x::c"}, allow_silence=True).play("a")
    line = r"no audio device \(.*none-such.*\): playback goes on in silence"
    assert len(figures(caplog, line)) == len(caplog.messages) == 2


def test_music_that_is_in_time_logs_nothing(mixer, music, caplog):
    for control in (
        lambda: music.set_volume(0.5),
        lambda: music.set_transpose(2),
        lambda: music.seek(3),
        lambda: mixer.stall(1.5),
        music.pause,
        music.unpause,
        pygame.mixer.pause,
        music.play,
        music.stop,
    ):
        control()
        mixer.run(0.3)
    assert caplog.messages == []


@pytest.mark.parametrize(
    "control",
    [lambda m: m.set_volume(0.5), lambda m: m.set_speed(2), lambda m: m.set_transpose(2)],
    ids=["volume", "speed", "pitch"],
)
def test_a_change_that_is_put_off(mixer, music, caplog, monkeypatch, control):
    read, stalls = Ring.read, [0.3]

    def read_then_stall(*arguments):
        result = read(*arguments)
        mixer.stall(stalls.pop() if stalls else 0)
        return result

    monkeypatch.setattr(Ring, "read", read_then_stall)
    control(music)
    mixer.run(0.5)
    [(at_seconds, late_ms)] = figures(caplog, PUT_OFF)
    assert at_seconds == pytest.approx(0.5, abs=0.1) and len(caplog.messages) == 1
    assert 280 < late_ms < 420  # a change of pitch also allows for its next try being slow


def test_a_start_that_waits(mixer, music, caplog):
    music.transition(LARGE, "now")
    mixer.stall(0.7)
    mixer.run(0.5)
    [(at_seconds, late_ms)] = figures(caplog, WAITED)
    assert at_seconds == pytest.approx(0.5, abs=0.1) and late_ms == pytest.approx(700, abs=20)


def test_running_out_is_logged_with_the_gap_that_is_heard(mixer, music, caplog):
    mixer.stall(4)
    mixer.run(0.5)
    [(at_seconds, late_ms)] = figures(caplog, RAN_OUT)
    silent_frames = np.flatnonzero(trimmed(mixer.samples()[:, 0]) == 0)
    assert at_seconds == pytest.approx(np.median(silent_frames) / 44100 - late_ms / 2000, abs=0.02)
    assert late_ms == pytest.approx(len(silent_frames) / 44.1, abs=15)


@pytest.mark.parametrize("takes", [False, True], ids=["stopped", "taken"])
def test_a_lost_channel(mixer, music, caplog, takes):
    channel = pygame.mixer.Channel(RING_CHANNEL)
    if takes:
        channel.play(pygame.mixer.Sound(buffer=bytes(4000)), loops=-1)
    else:
        channel.stop()
    mixer.run(0.5)
    [(at_seconds,)] = figures(caplog, LOST)
    assert 0.2 < at_seconds < 0.5 and channel.get_sound().get_length() == 60


def test_the_players_thread_logs_and_holds_no_lock_meanwhile(mixer, music, caplog, monkeypatch):
    held = []

    def note_locks(record):
        locks = mixer_calls.lock._is_owned(), music._lock._is_owned()
        held.append(any(locks) or music.sink._renderer.lock.locked())
        return True

    monkeypatch.setattr(caplog.handler, "filters", [note_locks])
    pygame.mixer.Channel(RING_CHANNEL).stop()
    mixer.stall(0.3)
    music.seek(1)  # the game's own call finds that the channel is lost
    assert caplog.messages == []
    mixer.run(0.5)
    mixer.stall(4)
    mixer.run(0.5)
    assert figures(caplog, LOST) and figures(caplog, RAN_OUT) and held and not any(held)


def test_with_logging_off_the_driver_is_not_even_asked_for(mixer, caplog, monkeypatch):
    caplog.set_level(logging.WARNING, "ptttl_pygame")
    monkeypatch.setattr("ptttl_pygame.log._audio_driver", pytest.fail)
    mixer.music(DRONE).play()
    mixer.stall(4)
    mixer.run(0.5)
    assert caplog.messages == []
