"""Every public function and method takes numpy's scalars, and refuses a wrong type at the call.

The calls come from the public surface itself, so a new function or parameter is tried too, and
fails here until `GOOD` has a value for it.
"""

import inspect
import io
from contextlib import ExitStack
from dataclasses import is_dataclass
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pygame
import pytest

import ptttl_play as pp
from ptttl_pygame import Music, SoundBank
from support import public_api
from support.midi import Port
from support.needs import until
from support.stepping import Bench, NoThread

pytestmark = pytest.mark.portability

SONG = "//@ track 1 name=lead\nx:d=4,o=5,b=400:cc1=0>9,c>d,ev,g,c|c4,p"
TIMELINE = pp.schedule(SONG)
PLAN = pp.Plan.once(TIMELINE)
VOICE = PLAN.voices(0, 0.1)[0]
NOTE = pp.Note(60, 1920)

# A good value for each parameter, by its name. Each number is one that float32 holds exactly.
GOOD = {
    **dict.fromkeys(["source", "sources", "text", "song"], SONG),
    **dict.fromkeys(["volume", "duck", "pan", "share", "sustain", "gate", "echo"], 0.5),
    **dict.fromkeys(["start", "time", "seconds", "pos", "section", "beats", "clock"], 0.125),
    **dict.fromkeys(["speed", "transpose", "semitones", "pitch_variation", "echo_beats"], 1.25),
    **dict.fromkeys(["fade_ms", "hz", "attack", "decay", "release", "cutoff", "detune"], 40.5),
    **dict.fromkeys(["arpeggio_rate", "vibrato_delay", "end", "latency"], 2.5),
    **dict.fromkeys(["timeout", "early_seconds", "wait"], 0.0),
    **dict.fromkeys(["loops", "track", "tracks", "channels", "channel", "program", "bank"], 1),
    **dict.fromkeys(["velocity", "per_beat", "first", "frame", "frames", "tick", "ticks"], 24),
    "seed": 7,
    **dict.fromkeys(["strict", "extended", "trim", "replace", "keep_position", "loop"], False),
    **dict.fromkeys(["dialect", "underscore"], "auto"),
    **dict.fromkeys(["name", "message", "namehint"], "x"),
    **dict.fromkeys(["callback", "on_warning", "progress"], id),
    **dict.fromkeys(["plan", "previous"], PLAN),
    **dict.fromkeys(["filename", "virtual", "follow", "midi_api", "track_port"], None),
    **dict.fromkeys(["amplitudes", "samples", "arpeggio"], (0.0, 1.0, 0.5)),
    "allow_silence": True,
    "at": "beat",
    "kind": "beat",
    "setting": "pan",
    "wave": "sine",
    "device": "flipper",
    "sample_rate": 8000,
    "event_type": pygame.USEREVENT,
    "timeline": TIMELINE,
    "note": TIMELINE.song.tracks[0].notes[0],
    "notes": ((0, NOTE),),
    "rows": ((0.5, 1, 60, 0.5), (0, 2.5, "a3")),
    "bpm": 90.5,
    "meter": 3.5,
    "meters": (pp.Meter(0, 6, 8),),
    "messages": (pp.MidiMessage(0, b"\xd0\x40"),),
    "voices": TIMELINE.song.tracks,
    "instrument": pp.Instrument(),
    "controllers": (pp.ControllerChange(0, 74, 20),),
    "curves": pp.Curves(),
    "function": abs,
}
# Where a name means something else, by the end of the function's own name.
OTHER = {
    "transposed": {"semitones": 2},
    "effect": {"kind": "coin"},
    "excerpt": {"end": 0.25},
    "dumps": {"dialect": "rtttl"},
    "schedule": {"tracks": (1,)},
    "Synth.render": {"song": TIMELINE},
    "SoundBank": {"source": {"x": SONG}},
    "get_metadata": {"filename": SONG},
    "sink midi": {"clock": True, "port": 1},
    "save": {"sink": "json"},
}
# What `**options` takes.
MORE = {
    "from_notes": {"wave": "sine", "pan": 0.5, "transpose": 2, "octave": 3, "cc74": 24},
    "SoundBank": {"volume": 0.5, "pan": 0.5, "speed": 1.25, "transpose": 1.25, "wave": "sine"},
    "SoundBank.play": {"loops": 1, "maxtime": 24, "fade_ms": 24},
    "sink mid": {"channel": 1, "program": 1, "velocity": 24, "pan": 0.5, "bend_range": 2},
    "sink midi": {"channel": (1, 2), "track_volume": 0.5, "bend_range": 2},
}
# An open file is whatever can be written to, a bank's name is any key of its dict, and the
# decorator's mistakes show when its module is imported.
UNCHECKED = {"file", "function"} | {
    f"SoundBank.{method} name" for method in ("play", "stop", "fadeout", "get_busy")
}
# We call these in other people's sinks. Ours do nothing.
HOOKS = ("FileSink.write", "LiveSink.prepare", "Output.follow", "located", "stand_by")


def is_tried(name, thing):
    """Records only hold what they are given, except for Instrument, which users build."""
    is_record = inspect.isclass(thing) and (
        is_dataclass(thing) or issubclass(thing, tuple | Exception)
    )
    is_internal = name.startswith("Plan.volume.") or name.endswith(HOOKS)
    takes_arguments = bool(public_api.parameters(thing))
    return takes_arguments and not is_internal and (thing is pp.Instrument or not is_record)


CALLS = {name: thing for name, thing in public_api.everything().items() if is_tried(name, thing)}


def for_call(table, name):
    return next((values for end, values in table.items() if name.endswith(end)), {})


@pytest.fixture
def call(tmp_path, monkeypatch):
    """Return a function that makes a call by its name, and the good arguments for that."""
    monkeypatch.setattr(pp.Player, "_thread_type", NoThread)
    (tmp_path / "x.ptttl").write_text(SONG)
    stack, players = ExitStack(), []

    def playing(kind):
        player = stack.enter_context(kind(Bench()))
        player.load(SONG)
        player.on("beat", id)
        player.play(-1)
        players.append(player)
        return player

    owners = {
        "ptttl_play.ControllerChange": lambda: TIMELINE.song.tracks[0].controllers[0],
        "ptttl_play.Curves": lambda: pp.Curves(pan=((0, 0), (48, 1))),
        "ptttl_play.FileSink": lambda: public_api.exported()["sink json"](),
        "ptttl_play.KeySignature": lambda: pp.KeySignature(0, 3),
        "ptttl_play.LiveSink": Bench,
        "ptttl_play.Part": lambda: VOICE.part,
        "ptttl_play.Passage": lambda: next(VOICE.part.passages(0, 1)),
        "ptttl_play.Plan": lambda: PLAN,
        "ptttl_play.Player": lambda: playing(pp.Player),
        "ptttl_play.Song": lambda: TIMELINE.song,
        "ptttl_play.Timeline": lambda: TIMELINE,
        "ptttl_play.Track": lambda: TIMELINE.song.tracks[0],
        "ptttl_play.Voice": lambda: VOICE,
        "ptttl_play.Wave": lambda: pp.Wave,
        "ptttl_pygame.Music": lambda: playing(Music),
        "ptttl_pygame.SoundBank": lambda: SoundBank({"x": SONG}),
        "sink midi": lambda: public_api.exported()["sink midi"](Port()),
    }

    def make_call(name, arguments):
        thing = public_api.exported().get(name)
        if thing is None:
            owner_name, _, method = name.rpartition(".")
            owner = owners.get(owner_name, public_api.exported()[owner_name])()
            stack.callback(getattr(owner, "close", int))
            thing = getattr(owner, method)
        starred = [
            each.name
            for each in public_api.parameters(CALLS[name])
            if each.kind == each.VAR_POSITIONAL
        ]
        values = [arguments.pop(each) for each in starred]
        result = thing(*values, **arguments)
        if isinstance(result, pp.Player):
            stack.enter_context(result)
        return list(result) if inspect.isgenerator(result) else result

    def good_arguments(name):
        path = tmp_path / ("x.json" if name.endswith("save") else "x.ptttl")
        good = {
            **GOOD,
            "path": path,
            "file": io.BytesIO(),
            "sink": Bench(),
            **for_call(OTHER, name),
        }
        named = (
            each for each in public_api.parameters(CALLS[name]) if each.kind != each.VAR_KEYWORD
        )
        return {each.name: good[each.name] for each in named} | for_call(MORE, name)

    make_call.good_arguments, make_call.players = good_arguments, players
    with stack:
        yield make_call
    pygame.mixer.quit()


def from_numpy(value):
    if isinstance(value, tuple) and type(value) is tuple:
        return tuple(map(from_numpy, value))
    kinds = {bool: np.bool_, int: np.int32, float: np.float32, str: np.str_}
    return kinds[type(value)](value) if type(value) in kinds and value != SONG else value


def holds_numpy(thing, seen):
    """Return whether a numpy scalar can be reached from one of our objects."""
    if isinstance(thing, np.generic):
        return True
    if id(thing) in seen:
        return False
    seen[id(thing)] = thing
    if isinstance(thing, dict):
        parts = [*thing, *thing.values()]
    elif isinstance(thing, tuple | list | frozenset):
        parts = thing
    else:
        is_ours = type(thing).__module__.startswith("ptttl_")
        parts = getattr(thing, "__dict__", {}).values() if is_ours else ()
    return any(holds_numpy(part, seen) for part in parts)


def wrong_values(good):
    if isinstance(good, bool):
        return ["yes", None, 0.5]
    return [object(), b"1", 1j] if isinstance(good, int | float) else [object(), 1j]


@pytest.mark.parametrize("name", CALLS)
def test_numpy_scalars_are_taken_and_wrong_types_are_refused(call, name):
    good = call.good_arguments(name)
    plain = call(name, call.good_arguments(name))
    result = call(name, {key: from_numpy(value) for key, value in good.items()})
    assert type(result) is type(plain) and not holds_numpy([result, call.players], {})
    if isinstance(plain, int | float | str | pp.Song | pp.Instrument | pp.Wave | pp.Track):
        assert result == plain

    for key, value in good.items():
        if key in UNCHECKED or f"{name.partition('.')[2]} {key}" in UNCHECKED:
            continue
        for wrong in wrong_values(value):
            call.players.clear()
            with pytest.raises(TypeError):
                call(name, {**call.good_arguments(name), key: wrong})
                pytest.fail(f"{key}={wrong!r} was accepted")
            assert all(player.playing for player in call.players)


def test_the_whole_surface_is_tried():
    assert {"ptttl_play.Player.set_speed", "ptttl_pygame.load_sound", "sink wav"} <= CALLS.keys()
    assert len(CALLS) > 110


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda music: music.set_volume("1"), "volume must be a number, not '1'"),
        (lambda music: music.on("beat", None), "callback must be a function, not None"),
        (lambda music: music.play(1.5), "loops must be a whole number or None, not 1.5"),
        (lambda music: music.set_speed(None), "speed must be a number, not None"),
        (lambda music: music.mute(0, fade_ms=np.ones(2)), "fade_ms must be a number, not array"),
        (lambda music: music.set_event("beat", "x"), "event_type must be a whole number or None"),
    ],
)
def test_the_error_names_the_argument_and_the_music_goes_on(attempt, message):
    with Music(Bench()) as music:
        music.load(SONG)
        music.play(-1)
        with pytest.raises(TypeError, match=message):
            attempt(music)
        assert music.playing


@pytest.mark.parametrize("two", [2, 2.0, Fraction(2), Decimal(2), np.uint8(2), np.array(2.0)])
def test_any_kind_of_number(two):
    timeline = pp.schedule(SONG, speed=two, loops=two)
    assert type(timeline.speed) is float and timeline.duration == pytest.approx(0.9)


def test_a_numpy_speed_with_a_beat_callback():
    beats = []
    with pp.play(SONG, loops=1) as player:
        player.on("beat", beats.append)
        player.set_speed(np.float32(1.25))
        assert player.wait(30) and len(beats) >= 1 and not player.playing


def test_none_turns_a_games_events_off(monkeypatch):
    posted = []
    monkeypatch.setattr(pygame.event, "post", posted.append)
    with Music(bench := Bench()) as music:
        music.load(SONG)
        music.set_event("beat", pygame.USEREVENT)
        music.set_endevent(pygame.USEREVENT + 1)
        for bad in (("beat", -1), ("beat", 1 << 20), ("bet", None)):
            with pytest.raises(ValueError, match="must be"):
                music.set_event(*bad)
        music.play()
        bench.time = 0.01
        until(lambda: posted)
        music.set_event("beat", None)
        music.set_endevent(None)
        bench.time = 10
        assert music.wait(30) and len(posted) == 1 and music.get_endevent() == pygame.NOEVENT
