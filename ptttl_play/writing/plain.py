"""Write plain PTTTL, which other players read too.

The text must suit the format's two reference parsers (Erik Nyquist's, in Python and in C), so it
also avoids a few things that one of them gets wrong. Track settings survive as directives, which
those parsers take for comments.
"""

from __future__ import annotations

from dataclasses import replace

from ..model.bars import BarMap, Meter
from ..model.echo import echo_beats_at_other_tempo
from ..model.note import Note
from ..model.pitch import letter_of, octave_of
from ..model.song import Song
from ..model.unchecked import unchecked_replace
from .blocks import NoteText, format_blocks
from .directives import format_directives, format_meters
from .fitting import FittedScore, RhythmGrid, fit, fitted_meters, with_rests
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
    meters = _writable_meters(song, fitted, grid, warn)
    bar_lines = BarMap(meters).bar_lines
    lines = [with_rests(line.entries, fitted.ticks, grid, bar_lines) for line in fitted.lines]
    meter_directives = format_meters(meters)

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

    directives = meter_directives.pop(0) + _plain_directives(song, fitted, warn)
    headings = {tick: "\n".join(each) for tick, each in meter_directives.items()}
    name = writable_name(song.name, warn, followed_by=":\n")
    settings = f"d={default_length}, o={default_octave}, b={fitted.bpm}"
    if default_vibrato:
        settings += f", f={default_vibrato.rate}, v={default_vibrato.depth}"
    texts = [[NoteText(entry.tick, format_note(entry.note)) for entry in line] for line in lines]
    body = format_blocks(texts, bar_lines, allow_empty_rows=False, headings=headings)
    return "\n".join([*directives, f"{name}:", f"{settings}:", "", body])


def _writable_meters(song: Song, fitted: FittedScore, grid: RhythmGrid, warn: Warn) -> list[Meter]:
    """Return the song's meters at the fitted tempo, or only the first if the others cannot stand.

    A meter changes between two blocks, and with no ties, each line must begin a note or rest there.
    """
    first, *changes = fitted_meters(song, fitted.bpm, grid.step_ticks)
    changes = [meter for meter in changes if meter.tick < fitted.ticks]
    bar_lines = BarMap([first, *changes]).bar_lines
    for line in fitted.lines if changes else ():
        starts = {entry.tick for entry in with_rests(line.entries, fitted.ticks, grid, bar_lines)}
        if any(meter.tick not in starts for meter in changes):
            warn("changes of meter are left out, as a note lasts across one: --extended keeps them")
            return [first]
    return [first, *changes]


def _plain_directives(song: Song, fitted: FittedScore, warn: Warn) -> list[str]:
    """Return the song's directives, adjusted to the fitted tempo and with no colon in them."""
    fitted_song = unchecked_replace(song, loop_tick=fitted.loop_tick)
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
    return line._replace(track=unchecked_replace(line.track, instrument=instrument))
