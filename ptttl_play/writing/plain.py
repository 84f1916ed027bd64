"""Write plain PTTTL, which other players read too.

The text must suit the format's two reference parsers (Erik Nyquist's, in Python and in C), so it
also avoids a few things that one of them gets wrong. Track settings survive as directives, which
those parsers take for comments.
"""

from __future__ import annotations

from dataclasses import replace

from ..model.echo import echo_beats_at_other_tempo
from ..model.pitch import letter_of, octave_of
from ..model.song import Note, Song
from ..model.ticks import TICKS_PER_BEAT
from .blocks import NoteText, format_blocks
from .directives import format_directives
from .fitting import FittedScore, RhythmGrid, fit, with_rests
from .lines import Line, Score
from .simplifying import simplified
from .spelling import (
    FALLBACK_LENGTH,
    FALLBACK_OCTAVE,
    Warn,
    format_unless_default,
    format_vibrato,
    most_common,
    writable_name,
)

_C_PARSER_TRACKS = 16  # the most that PTTTL's own C parser holds


def write_ptttl(score: Score, warn: Warn) -> str:
    """Return the text of a score as plain PTTTL."""
    if score.song.sections:
        warn("the names of sections are left out: only extended PTTTL (--extended) has them")
    score = simplified(score, warn)
    song = score.song
    grid = RhythmGrid()
    fitted = fit(score, grid, warn, may_add_lines=True)
    if len(fitted.lines) > _C_PARSER_TRACKS:
        warn(
            f"the text has {len(fitted.lines)} tracks, and PTTTL's own C parser holds "
            f"{_C_PARSER_TRACKS}: choose fewer with --track"
        )
    # `fit` may have changed the tempo. A bar keeps its length in seconds, so its ticks change.
    steps_in_bar = song.meter * fitted.bpm / song.bpm * TICKS_PER_BEAT / grid.step_ticks
    bar_ticks = max(1, round(steps_in_bar)) * grid.step_ticks
    lines = [with_rests(line.entries, fitted.ticks, grid, bar_ticks) for line in fitted.lines]

    notes = [entry.note for line in lines for entry in line]
    lengths = (grid.lengths[note.ticks].value for note in notes)
    default_length = most_common(lengths, default=FALLBACK_LENGTH)
    octaves = (octave_of(note.note) for note in notes if note.note is not None)
    # One reference parser takes `o=0` to mean that no octave is given.
    default_octave = max(1, most_common(octaves, default=FALLBACK_OCTAVE))
    default_vibrato = most_common((note.vibrato for note in notes if note.vibrato), default=None)

    def format_note(note: Note) -> str:
        length = grid.lengths[note.ticks]
        text = format_unless_default(length.value, default_length)
        if note.note is None:
            text += "p"
        else:
            text += letter_of(note.note)
            text += format_unless_default(octave_of(note.note), default_octave)
        return text + "." * length.dots + format_vibrato(note.vibrato, default_vibrato)

    directives = _plain_directives(song, fitted, bar_ticks, warn)
    name = writable_name(song.name, warn, followed_by=":\n")
    settings = f"d={default_length}, o={default_octave}, b={fitted.bpm}"
    if default_vibrato:
        settings += f", f={default_vibrato.rate}, v={default_vibrato.depth}"
    texts = [[NoteText(entry.tick, format_note(entry.note)) for entry in line] for line in lines]
    body = format_blocks(texts, bar_ticks, allow_empty_rows=False, headings={})
    return "\n".join([*directives, f"{name}:", f"{settings}:", "", body])


def _plain_directives(song: Song, fitted: FittedScore, bar_ticks: int, warn: Warn) -> list[str]:
    """Return the song's directives, adjusted to the fitted tempo and with no colon in them."""
    meter = song.meter if fitted.bpm == song.bpm else bar_ticks / TICKS_PER_BEAT
    fitted_song = replace(song, meter=meter, loop_tick=fitted.loop_tick)
    lines = [_with_echo_retimed(each.line, fitted.bpm / song.bpm) for each in fitted.lines]
    directives = list(format_directives(fitted_song, lines, warn))
    # One reference parser splits the song at every colon, even at one in a comment.
    if any(":" in directive for directive in directives):
        warn("a colon in a directive is written as '.', as one PTTTL parser splits at every colon")
    return [directive.replace(":", ".") for directive in directives]


def _with_echo_retimed(line: Line, tempo_ratio: float) -> Line:
    instrument = line.track.instrument
    if not instrument.echo or tempo_ratio == 1:
        return line
    instrument = replace(instrument, echo_beats=echo_beats_at_other_tempo(instrument, tempo_ratio))
    return line._replace(track=replace(line.track, instrument=instrument))
