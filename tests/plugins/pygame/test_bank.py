"""A SoundBank as the game's effects bus: its controls, its recordings, and its silence."""

import numpy as np
import pygame
import pytest

from ptttl_play import ParseError, render, save
from ptttl_pygame import SoundBank, load_sound, load_stems
from support.sound import cents, pitch, rms

pytestmark = pytest.mark.portability

HUM = "hum:d=1,b=30,wave=sine,sustain=1:a4"
WAYS = {
    "plain": lambda bank, name: bank.play(name),
    "volume": lambda bank, name: bank.play(name, volume=0.5),
    "pan": lambda bank, name: bank.play(name, pan=-0.5),
    "pitch": lambda bank, name: bank.play(name, pitch_variation=1, transpose=2),
    "its Sound": lambda bank, name: bank[name].play(),
}


@pytest.fixture
def bank(mixer, tmp_path):
    mixer.start()
    for suffix in ("wav", "ogg"):
        save(HUM, tmp_path / f"hum.{suffix}")
    sources = {"wav": tmp_path / "hum.wav", "ogg": str(tmp_path / "hum.ogg")}
    return SoundBank({"song": HUM, "sound": load_sound(HUM), **sources})


def heard(mixer, seconds=0.2):
    first = mixer.recorded_frames
    mixer.run(seconds)
    return mixer.samples()[first:]


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("name", ["song", "wav", "sound"])
def test_the_controls_reach_all_that_the_bank_plays(mixer, bank, name, way):
    WAYS[way](bank, name)
    full = rms(heard(mixer))
    assert full > 0.05 and bank.get_busy() and bank.get_busy(name) and not bank.get_busy("ogg")
    bank.set_volume(0.25)
    assert rms(heard(mixer)) / full == pytest.approx(0.25, abs=0.01) and bank.get_volume() == 0.25
    bank.pause()
    assert not heard(mixer).any() and bank.get_busy()
    bank.unpause()
    bank.stop("ogg")
    assert heard(mixer).any()
    bank.stop(name)
    assert not heard(mixer).any() and not bank.get_busy()
    WAYS[way](bank, name)
    assert rms(heard(mixer)) / full == pytest.approx(0.25, abs=0.01)
    bank.fadeout(5)
    pygame.time.wait(10)  # SDL times a fade by the real clock
    assert not heard(mixer).any() and not bank.get_busy()


def test_the_controls_reach_nothing_else(mixer, bank):
    other = SoundBank({"song": HUM})
    other.play("song")
    load_sound(HUM).play()
    before = rms(heard(mixer))
    bank.set_volume(0)
    bank.pause()
    bank.fadeout(0)
    bank.stop()
    assert rms(heard(mixer)) == pytest.approx(before, rel=0.01) and not bank.get_busy()


def test_an_effects_own_volume_is_kept_through_the_banks(mixer, bank):
    bank.play("song")
    full = rms(heard(mixer))
    bank.set_volume(0)
    bank["song"].set_volume(0.5)
    assert not heard(mixer).any()
    bank.set_volume(0.5)
    assert rms(heard(mixer)) / full == pytest.approx(0.25, abs=0.01)
    assert bank["song"].get_volume() == 0.5


def test_a_fade_out_ends_a_loop_that_is_still_fading_in(mixer, bank):
    bank.play("song", loops=-1, fade_ms=100_000)
    mixer.run(0.05)
    bank.fadeout(5)
    pygame.time.wait(10)
    mixer.run(0.05)
    assert not bank.get_busy()


def test_a_fade_out_frees_the_channel_of_a_paused_effect(bank):
    bank.play("song")
    bank.pause()
    bank.play("wav")
    bank.fadeout(60_000)
    assert (bank.get_busy("song"), bank.get_busy("wav")) == (False, True)


@pytest.mark.parametrize("stop", [SoundBank.stop, lambda bank: pygame.mixer.stop()])
def test_an_effect_that_was_stopped_in_a_pause_can_be_played_and_faded_again(bank, stop):
    bank.play("song")
    bank.pause()
    stop(bank)
    bank.play("song")
    bank.fadeout(60_000)
    assert bank.get_busy()


def test_a_volume_or_a_pan_out_of_range_counts_as_the_nearer_end(mixer, bank):
    def levels(**options):
        bank.stop()
        bank.play("song", **options)
        return [rms(side[:8000]) for side in heard(mixer).T]

    assert levels(volume=1.0000000000000002, pan=-1.3) == levels(pan=-1)
    assert levels(volume=-0.1) == [0, 0]
    bank.set_volume(7)
    assert bank.get_volume() == 1


@pytest.mark.parametrize("name", ["wav", "ogg", "sound"])
@pytest.mark.parametrize(("size", "channels"), [(-16, 2), (8, 1), (32, 2)])
def test_a_recording_keeps_its_pitch_in_a_new_mixer_and_can_be_transposed(
    mixer, bank, name, size, channels
):
    mixer.quit()
    mixer.start(22050, size, channels)
    for semitones, hertz in ((0, 440), (12, 880)):
        bank.stop()
        bank.play(name, transpose=semitones)
        sound = heard(mixer, 0.4)[:, 0]
        assert cents(pitch(sound - sound.mean(), 22050), hertz) < 2
        assert np.std(sound) == pytest.approx(rms(render(HUM)), rel=0.03)


def test_the_games_sound_is_copied_with_its_volume_and_gets_the_banks_options(mixer):
    mixer.start()
    (sound := load_sound(HUM)).set_volume(0.5)
    plain, changed = SoundBank({"a": sound}), SoundBank({"a": sound}, volume=0.5, pan=1)
    plain.set_volume(0)
    assert plain["a"].get_raw() == sound.get_raw()
    assert sound.get_volume() == plain["a"].get_volume() == 0.5
    left, right = pygame.sndarray.array(changed["a"]).T
    assert not left.any()
    assert right.max() / pygame.sndarray.array(sound).max() == pytest.approx(0.5, abs=0.01)


def test_a_folder_of_songs_and_recordings(capture, tmp_path):
    (folder := tmp_path / "effects" / "voices").mkdir(parents=True)
    for name in ("Hello.WAV", ".hidden.wav"):
        save("x::c", tmp_path / "a.wav")
        (tmp_path / "a.wav").rename(folder / name)
    bank = SoundBank(folder.parent)
    assert list(bank) == ["voices/Hello"] and not bank.errors
    (folder / "Hello.ptttl").write_text(HUM)
    (folder / "broken.ogg").write_text("no sound")
    bank = SoundBank(folder.parent)
    assert list(bank) == ["voices/Hello"] and bank["voices/Hello"].get_length() > 7
    assert ["broken.ogg" in str(each) for each in bank.errors] == [True]
    assert ["Hello.WAV" in str(each) for each in bank.warnings] == [True]


def test_a_recording_that_cannot_be_read_is_a_pygame_error_too(capture, tmp_path):
    (tmp_path / "broken.wav").write_bytes(b"RIFF")
    for name, kind in (("broken.wav", ParseError), ("gone.ogg", FileNotFoundError)):
        with pytest.raises(kind, match=name) as caught:
            SoundBank({"a": tmp_path / name})
        assert isinstance(caught.value, pygame.error)


def test_everything_works_with_no_device(monkeypatch, tmp_path):
    monkeypatch.setenv("SDL_AUDIODRIVER", "none-such")
    save(HUM, tmp_path / "hum.wav")
    sound = load_sound(HUM, allow_silence=True)
    bank = SoundBank({"a": HUM, "b": tmp_path / "hum.wav", "c": sound}, allow_silence=True)
    stems = load_stems("x:b=60,release=500:c|e", loop=True, allow_silence=True)
    assert [each.get_length() for each in (sound, bank["a"], *stems)] == [8, 8, 0.5, 0.5]
    for each in (sound, *bank.values(), *stems):
        each.set_volume(0.5)
        assert isinstance(each, pygame.mixer.Sound) and each.get_volume() == 0.5
        assert (each.play(-1), each.fadeout(9), each.stop()) == (None, None, None)
    bank.set_volume(0.5)
    assert [bank.play(name, 1, volume=0.5, pan=1) for name in bank] == [None] * 3
    assert (bank.pause(), bank.unpause(), bank.fadeout(9), bank.stop("a")) == (None,) * 4
    assert (bank.get_busy(), bank.get_volume(), pygame.mixer.get_init()) == (False, 0.5, None)
    with pytest.raises(KeyError, match="no sound is named 'd'"):
        bank.stop("d")
    with pytest.raises(FileNotFoundError):
        SoundBank({"a": "gone.wav"}, allow_silence=True)
