"""Find the notes that go on sounding from one voice to the next, and must not be struck again.

There are two kinds. A transition may leave one song in the middle of a note, and enter the next in
the middle of the same note, as when `--watch` brings in a saved version. And a legato note may fall
on the key that a slide is holding, so that only the pitch bend tells the two apart.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator

from ptttl_play import Voice

from .bends import BentVoice, is_pitched
from .port_routes import RouteCache
from .steps import TOLERANCE_SECONDS, HandOver, Pitch, rounded_time


def hand_overs(
    voices: list[Voice], bent_voices: dict[Hashable, BentVoice], routes: RouteCache
) -> Iterator[HandOver]:
    """Yield a step for each of `voices` that takes a held MIDI key over from another."""
    ending = defaultdict[float, list[Voice]](list)
    for voice in voices:
        may_lead_into_a_slide = voice.legato and bool(bent_voices)  # or out of one
        if may_lead_into_a_slide or _is_cut_short(voice):
            ending[rounded_time(voice.end)].append(voice)

    for new in voices:
        for old in ending.get(rounded_time(new.start), ()):
            if not (_is_legato(old, new) or _is_split_by_a_transition(old, new)):
                continue
            old_bent, bent = bent_voices.get(old.key), bent_voices.get(new.key)
            old_pitch = old_bent.tail_pitch if old_bent else Pitch()
            pitch = bent.pitch(new.start) if bent else Pitch()
            semitones = _note_of(new) - _note_of(old)
            has_same_midi_key = semitones + pitch.key_offset == old_pitch.key_offset
            if has_same_midi_key and _sound_alike(old, new, routes):
                yield HandOver(new.start, old.key, new.key, new.part.key, semitones, pitch)


def _is_legato(old: Voice, new: Voice) -> bool:
    """Return whether one note of a track runs into the next. A repeated note does not."""
    is_repeat = _note_of(old) == _note_of(new) and not old.written.slide
    return old.legato and old.part.key == new.part.key and not is_repeat


def _is_cut_short(voice: Voice) -> bool:
    return voice.end + TOLERANCE_SECONDS < voice.full_end


def _is_split_by_a_transition(old: Voice, new: Voice) -> bool:
    starts_in_its_middle = new.full_start + TOLERANCE_SECONDS < new.start
    return (
        _is_cut_short(old) and starts_in_its_middle and old.part.timeline is not new.part.timeline
    )


def _note_of(voice: Voice) -> int:
    """Return a voice's note as it was scheduled. `set_transpose` moves both voices alike."""
    assert voice.written.note is not None
    return voice.written.note + round(voice.part.timeline.transpose)


def _sound_alike(old: Voice, new: Voice, routes: RouteCache) -> bool:
    """Return whether two voices are pitched notes with the same set-up and velocity."""
    return (
        all(is_pitched(voice, routes.route(voice)) for voice in (old, new))
        and routes.route(old).setup == routes.route(new).setup
        and routes.velocity(old) == routes.velocity(new)
    )
