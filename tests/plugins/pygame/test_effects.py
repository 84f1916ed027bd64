import numpy as np
import pygame
import pytest

from ptttl_play import DeviceError, render, schedule
from ptttl_pygame import SoundBank, effects, load_sound, load_stems
from support.needs import until
from support.sound import cents, pitch, rms, trimmed

BEEP = "beep:b=240:a4"


def samples(sound):
    return pygame.sndarray.array(sound) / 32767


def test_a_sound_plays_as_it_is_rendered(capture):
    capture.start()
    sound = load_sound(BEEP)
    assert type(sound) is pygame.mixer.Sound
    sound.play()
    until(lambda: not pygame.mixer.get_busy())
    assert trimmed(capture.samples()) == pytest.approx(
        trimmed(render(BEEP, channels=2), 0.5 / 32767), abs=1 / 32767
    )


def test_options(capture):
    plain = samples(load_sound(BEEP, "sine"))
    changed = samples(load_sound(BEEP, "sine", volume=0.5, pan=1, speed=0.5, transpose=12))
    assert len(changed) == 2 * len(plain) and not changed[:, 0].any()
    assert cents(pitch(changed[:, 1], 44100), 880) < 1
    assert abs(changed).max() / abs(plain).max() == pytest.approx(0.5, abs=0.01)


def test_stems_are_equally_long_and_add_up(capture):
    song = "x:b=240:c,d,e|g4|p"
    stems = np.array([samples(stem) for stem in load_stems(song)])
    assert len(stems) == 3
    assert stems.sum(axis=0) == pytest.approx(samples(load_sound(song)), abs=2 / 32767)


def test_the_cache_is_used_and_bounded_and_shares_no_sound(capture, monkeypatch, tmp_path):
    renderings = []
    monkeypatch.setattr(effects, "render", lambda *a, **k: renderings.append(1) or render(*a, **k))
    path = tmp_path / "a.rtttl"
    path.write_text("cached:b=240:c")
    load_sound(path).set_volume(0)
    assert load_sound(path).get_volume() == 1 and len(renderings) == 1
    path.write_text("cached:b=120:c")
    assert load_sound(path).get_length() == 0.5
    for semitones in range(10):
        load_sound("long:b=20:1c", transpose=semitones)  # 2 MiB each
    load_sound(path)
    assert len(renderings) == 13


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ({"tracks": [0]}, {"tracks": [1]}),
        ({}, {"wave": "square"}),  # the song's first notes are square already, but not its last
        ({}, {"speed": 2}),
        ({}, {"transpose": 1}),
        ({}, {"volume": 0.5}),
        ({}, {"loops": 1}),
    ],
)
def test_the_cache_tells_apart_all_that_decides_the_samples(capture, one, other):
    song = "//@ track 1 wave=square\n//@ track 2 wave=square\nx:b=240:c,wave=sine,d|e,g"
    for options in (one, other):
        timeline = schedule(song, **options)
        expected = render(timeline, channels=2)
        assert samples(load_sound(timeline)) == pytest.approx(expected, abs=1 / 32767)


def test_a_bank_from_a_folder_a_collection_or_a_dict(capture, tmp_path):
    (tmp_path / "coin.rtttl").write_text(BEEP)
    (tmp_path / "broken.rtttl").write_text("x::z")
    (tmp_path / "more.txt").write_text("jump::c\nland::d\n// fall:d=8,o=4:c,d\n")
    bank = SoundBank(tmp_path)
    assert sorted(bank) == ["coin", "jump", "land"] and len(bank.errors) == 1
    assert [warning.line for warning in bank.warnings] == [3]
    assert list(SoundBank(tmp_path / "more.txt")) == ["jump", "land"]
    quiet = SoundBank({"a": BEEP}, volume=0.5)
    assert rms(samples(quiet["a"])) == pytest.approx(rms(samples(bank["coin"])) / 2, rel=0.01)
    with pytest.raises(KeyError, match=r"broken\.rtttl"):
        bank.play("broken")


def test_a_bank_leaves_out_the_second_sound_of_a_name(capture, tmp_path):
    (path := tmp_path / "effects.txt").write_text("jump:b=120:c\njump:b=60:d\n")
    bank = SoundBank(path)
    assert bank["jump"].get_length() == 0.5
    assert [error.message for error in bank.errors] == [
        "two sounds are named 'jump', so this one is left out: rename it"
    ]


def test_a_bank_names_an_unknown_option():
    with pytest.raises(TypeError, match=r"SoundBank has no option 'pitch': expected .*transpose"):
        SoundBank({"a": BEEP}, pitch=2)


@pytest.mark.posix
def test_a_dangling_link_is_one_of_a_banks_errors(capture, tmp_path):
    (tmp_path / "coin.rtttl").write_text(BEEP)
    (tmp_path / "jump.rtttl").symlink_to("gone")
    bank = SoundBank(tmp_path)
    assert list(bank) == ["coin"] and ["jump.rtttl" in str(e) for e in bank.errors] == [True]


def test_pitch_variation_and_a_new_mixer(capture):
    bank = SoundBank({"a": "a:b=20:a4"}, wave="sine")
    pygame.mixer.quit()
    capture.start(22050)
    found = set()
    for _ in range(30):
        channel = bank.play("a", pitch_variation=2)
        found.add(round(cents(pitch(samples(channel.get_sound())[:9000, 0], 22050), 440)))
        channel.stop()
    assert len(found) > 1 and max(found) <= 200


def test_with_no_device(monkeypatch):
    monkeypatch.setenv("SDL_AUDIODRIVER", "none-such")
    with pytest.raises(DeviceError):
        load_sound(BEEP)
    assert SoundBank({"a": BEEP}, allow_silence=True).play("a") is None


def test_a_banks_missing_folder_is_a_pygame_error_too(capture):
    with pytest.raises(FileNotFoundError) as caught:
        SoundBank("gone")
    assert isinstance(caught.value, pygame.error)


def test_a_song_in_place_of_the_loops_is_explained(capture):
    with pytest.raises(ValueError, match="loops must be a number of repeats, not 'theme'"):
        capture.music("x::c").play("theme")
