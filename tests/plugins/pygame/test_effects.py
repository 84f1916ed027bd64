import numpy as np
import pygame
import pytest

from ptttl_play import DeviceError, render, schedule
from ptttl_pygame import SoundBank, effects, load_sound, load_stems
from support.needs import until
from support.sound import cents, pitch, rms, sharpest_bend, trimmed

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
    with pytest.raises(TypeError, match="loops must be a whole number or None, not 'theme'"):
        capture.music("x::c").play("theme")


BEAT = "beat:d=4,b=240,wave=drums:c2,d2,c2,c#3"
LOOPS = [
    BEAT,
    "//@ loop 1\nx:d=4,b=240,release=900,pan=0.5:c,e,g|2c3,g3",
    "//@ loop 2\nx:d=4,b=240:8c+e+g,8p,p,c+f+a,b=120,d+g+b|echo=0.4,1c3",
]


@pytest.mark.parametrize("song", LOOPS, ids=["drums", "intro", "chords and echo"])
def test_a_looping_sound_is_a_late_round_of_the_song(capture, song):
    timeline = schedule(song)
    frames = round((timeline.duration - timeline.loop_start) * 44100)
    first = round(timeline.loop_start * 44100) + 9 * frames
    expected = render(schedule(song, loops=11), channels=2)[first : first + frames]
    for sound in (load_sound(song, loop=True), SoundBank({"a": song}, loop=True)["a"]):
        assert abs(samples(sound) - expected).max() < 1 / 32767
    assert len(samples(load_sound(song))) > frames


def test_a_loop_that_is_no_whole_number_of_frames_has_no_click_at_its_seam(capture):
    song = "//@ loop 0.5\nx:d=4,b=137,wave=sine,release=2000:8c3,e4,g4"
    sound = samples(load_sound(song, loop=True))[:, 0]
    assert len(sound) == round(2 * 60 / 137 * 44100)
    seam = np.concatenate([sound[-50:], sound[:50]])
    assert abs(seam).max() > 0.01 and sharpest_bend(seam) < 1.5 * sharpest_bend(sound)


@pytest.mark.parametrize("bpm", [20, 97, 120, 431])
@pytest.mark.parametrize("note", ["a2", "c3", "f#4", "b6", "c3v", "c3>e3~,e3>c3", "attack=300,e3"])
def test_a_held_note_is_steady_across_its_seam(capture, note, bpm):
    hum = f"hum:d=2,b={bpm},s=c,sustain=1,wave=sine:{note}"
    sound = samples(load_sound(hum, loop=True))[:, 0]
    twice = np.tile(sound, 2)
    # The magnitude of the analytic signal is a sine's level at every frame.
    spectrum = np.fft.rfft(twice)
    level = abs(np.fft.ifft(spectrum, len(twice)))
    assert 20 * np.log10(level.max() / level.min()) < 0.5


def test_a_hum_stays_within_half_a_cycle_of_its_pitch_and_takes_the_first_stay(capture):
    song = "//@ stay 0 4\nhum:d=1,b=120,s=c,sustain=1,wave=sine:c3,g3"
    sound = samples(load_sound(song, loop=True))[:, 0]
    assert len(sound) == 88200 and abs(pitch(sound, 44100) - 130.813) <= 0.25


def test_looping_stems_stay_together_in_the_mixer(mixer):
    mixer.start()
    song = "x:d=8,b=277:c,e,g,4c6|release=400,4c3|wave=drums,kick,hat,crash"
    for stem in load_stems(song, loop=True):
        stem.play(-1)
    mixer.run(8)
    loop = samples(load_sound(song, loop=True))
    assert abs(mixer.samples()[: 14 * len(loop)] - np.tile(loop, (14, 1))).max() <= 3 / 32767


@pytest.mark.parametrize(
    ("song", "words"), [("x:b=9000:%0.01c", "too short"), ("x:b=1:[1c]16", "one hour")]
)
def test_a_loop_that_cannot_be_a_sound_is_refused(capture, song, words):
    with pytest.raises(ValueError, match=words):
        load_sound(song, loop=True)


@pytest.mark.parametrize(("size", "channels"), [(-16, 2), (8, 2), (16, 4), (32, 2), (-16, 1)])
def test_one_playing_has_its_own_volume_pan_and_pitch(mixer, size, channels):
    mixer.start(22050, size, channels)
    bank = SoundBank({"step": BEEP}, wave="sine", pan=1)
    bank["step"].set_volume(0.8)
    before = bank["step"].get_raw(), bank["step"].get_volume()
    bank.play("step", volume=0.5, pan=-0.7, transpose=12)
    mixer.run(0.5)
    changed = mixer.samples()
    bank.play("step")
    mixer.run(0.5)
    plain = mixer.samples()[len(changed) :] - changed[-1]
    changed = changed - changed[-1]
    levels = [rms(side) / rms(plain[:, min(1, channels - 1)]) for side in changed.T[:2]]
    assert levels == pytest.approx([0.5, 0.15][:channels], abs=0.04)
    assert cents(pitch(changed[:5000, 0], 22050), 880) < 2
    assert cents(pitch(plain[:5000].sum(axis=1), 22050), 440) < 2
    assert (bank["step"].get_raw(), bank["step"].get_volume()) == before


@pytest.mark.parametrize("option", [{"volume": np.nan}, {"pan": np.nan}, {"transpose": 500}])
def test_a_playing_out_of_range_is_refused_even_in_silence(monkeypatch, option):
    monkeypatch.setenv("SDL_AUDIODRIVER", "none-such")
    with pytest.raises(ValueError, match=f"{next(iter(option))} must be"):
        SoundBank({"a": BEEP}, allow_silence=True).play("a", **option)


@pytest.mark.parametrize("typo", ["jump:d=4,o=5,b=400:c,x", "jump d=4,o=5,b=400:c,e"])
def test_a_typo_in_one_song_does_not_rename_the_other(tmp_path, monkeypatch, typo):
    monkeypatch.setenv("SDL_AUDIODRIVER", "no-device")
    (tmp_path / "all.txt").write_text(f"coin:d=4,o=5,b=400:c\n{typo}\n")
    bank = SoundBank(tmp_path, allow_silence=True)
    assert "coin" in bank and len(bank.errors + bank.warnings) == 1


def test_a_banks_list_of_waves_must_fit_only_its_widest_effect(monkeypatch):
    monkeypatch.setenv("SDL_AUDIODRIVER", "no-device")
    songs = {"one": "x::c", "two": "x::c|e"}
    assert len(SoundBank(songs, allow_silence=True, wave=["sine", "noise"])) == 2
    with pytest.raises(ValueError, match="wave has 3 items"):
        SoundBank(songs, allow_silence=True, wave=["sine"] * 3)
