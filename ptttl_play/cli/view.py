"""Draw one frame of the terminal player: a title, a time bar, a piano roll and a legend."""

from __future__ import annotations

from functools import lru_cache
from itertools import groupby
from math import floor
from typing import NamedTuple

from rich.console import Console, Group
from rich.text import Text

from ..model.drums import KICKS, KIT, kit_key
from ..model.song import bars_of
from ..player.player import Player
from ..timeline.excerpt import section_at
from ..timeline.timeline import TimedNote, Timeline, format_minutes, notes_between
from .messages import safe_for_terminal

_COLOURS = ("cyan", "magenta", "green", "yellow", "blue", "red")
_LABEL_COLUMNS = 4  # at the left of the piano roll, for names such as C4
_TRACKS_IN_LEGEND = 10  # one for each digit key
_LONGEST_NAME = 16  # of a track or a section
_KEYS = ("space pause", "arrows seek", "1-9 mute", "+/- speed", "</> volume", "n next", "q quit")
_SECTION_KEYS = "[/] section"
_DRUM_LABELS = ("hats", "drum", "kick")  # of the rows for all cymbals, most drums, and kicks
_FEWEST_PITCH_ROWS = 6  # with less room than this, the drums get a single row


class _Symbols(NamedTuple):
    """The characters that the frame is drawn with."""

    note: str
    note_end: str
    drum: str
    cursor: str
    bar_line: str
    played: str
    unplayed: str


_UNICODE = _Symbols(
    note="█", note_end="▌", drum="•", cursor="│", bar_line="┊", played="━", unplayed="─"
)
_ASCII = _Symbols(
    note="#", note_end="=", drum="x", cursor="|", bar_line=":", played="=", unplayed="-"
)


class _Cell(NamedTuple):
    character: str
    style: str


def draw_frame(
    console: Console,
    player: Player,
    *,
    first_track: int,
    subtitle: str,
    notices: list[str],
    messages: list[str],
) -> Group:
    """Return the lines that show the player's song, cut to the size of the console.

    The legend lists ten tracks, from the index `first_track` on. At the bottom go as many of the
    `messages` as fit whole, and then all the `notices`. The piano roll gets the rows that are left.
    """
    timeline, position, muted = player.timeline, player.position, player.muted
    assert timeline
    width, height = console.size

    def safe(text: str) -> str:
        return safe_for_terminal(text, console.encoding)

    title = safe(timeline.song.name) or "(no name)"
    place = safe(_place(timeline, position))
    top = [
        Text.assemble((title, "bold"), "  ", (safe(subtitle), "dim"), "  ", place),
        _time_bar(console, position, timeline.duration, _status(player)),
    ]
    keys = (*_KEYS, _SECTION_KEYS) if timeline.song.sections else _KEYS
    bottom = [
        *_packed(_legend(console, timeline, first_track, muted), width),
        *_packed([Text(key, "dim") for key in keys], width),
    ]
    notice_lines = [line for notice in notices for line in _wrapped(notice, console)]
    room = height - len(top) - len(bottom) - len(notice_lines)
    bottom += _as_many_as_fit([_wrapped(each, console) for each in messages[:height]], room)
    bottom += notice_lines
    rows = height - len(top) - len(bottom)
    piano_roll = _PianoRoll(console, timeline, position, rows).lines(muted) if rows > 0 else []
    lines = [*top, *piano_roll, *bottom][:height]
    for line in lines:
        line.truncate(width, overflow="crop")
    return Group(*lines)


def _packed(items: list[Text], width: int) -> list[Text]:
    """Put items side by side, in as many lines as it takes."""
    lines = [Text.assemble(items[0])]
    for item in items[1:]:
        if lines[-1].cell_len + len("  ") + item.cell_len <= width:
            lines[-1].append("  ").append(item)
        else:
            lines.append(Text.assemble(item))
    return lines


def _wrapped(message: str, console: Console) -> list[Text]:
    """Wrap a message's lines, except a song's own line and its caret, which are indented by 4."""
    lines: list[Text] = []
    for line in message.split("\n"):
        text = Text(safe_for_terminal(line, console.encoding))
        lines += [text] if line.startswith("    ") else text.wrap(console, console.width)
    return lines


def _as_many_as_fit(messages: list[list[Text]], rows: int) -> list[Text]:
    """Return the lines of the first message, and of those after it that fit in so many rows."""
    lines: list[Text] = []
    for index, message in enumerate(messages):
        is_last = index + 1 == len(messages)
        if lines and len(lines) + len(message) > (rows if is_last else rows - 1):
            return [*lines, Text("... and more, which --check shows", "dim")]
        lines += message
    return lines


def _place(timeline: Timeline, position: float) -> str:
    """Return the bar, the beat and any section, as in `bar 9 beat 2  verse`. A pickup is bar 0."""
    song = timeline.song
    # Half a tick keeps a rounding error off the beat before, and the song's end off the bar after.
    tick = min(timeline.ticks(position) + 0.5, song.ticks - 0.5)
    bars = bars_of(song)
    bar = timeline._earlier_bars + bars.bar_lines.number_at(tick)
    place = f"bar {bar + 1} beat {bars.beat_in_bar(tick) + 1}"
    section = section_at(timeline, position)
    return place if section is None else f"{place}  {section[:_LONGEST_NAME]}"


def _status(player: Player) -> list[str]:
    """Return the words after the time, such as `paused` and `x1.09`."""
    words = []
    if player.paused:
        words.append("paused")
    if abs(player.speed - 1) > 0.001:
        words.append(f"x{player.speed:.2f}")
    if player.volume < 1:
        words.append(f"volume {player.volume:.0%}")
    if leader := player.leader:
        if leader.bpm:
            words.append(f"{leader.bpm:.0f} bpm")
        if leader.status != "running":
            words.append(leader.status)
    return words


def _time_bar(console: Console, position: float, duration: float, status: list[str]) -> Text:
    symbols = _symbols(console)
    caption = "  ".join([f" {format_minutes(position)} / {format_minutes(duration)}", *status])
    length = max(0, console.width - len(caption))
    played = round(length * position / duration)
    return Text.assemble(
        (symbols.played * played, "cyan"), (symbols.unplayed * (length - played), "dim"), caption
    )


def _legend(
    console: Console, timeline: Timeline, first_track: int, muted: frozenset[int]
) -> list[Text]:
    tracks = timeline.song.tracks
    end = min(first_track + _TRACKS_IN_LEGEND, len(tracks))
    legend = []
    if len(tracks) > _TRACKS_IN_LEGEND:
        legend.append(Text(f"tab: {first_track + 1}-{end} of {len(tracks)}", "dim"))
    for track in range(first_track, end):
        name = safe_for_terminal(tracks[track].name or "", console.encoding)
        label = f"{_digit(track)} {name[:_LONGEST_NAME]}".strip()
        if track in muted:
            label += " (muted)"
        legend.append(Text(label, _style(track, muted)))
    return legend


class _PianoRoll:
    """A grid in which pitch goes up and time goes right. The cursor is a fifth of the way in.

    Drums have a strip of their own at the bottom.
    """

    def __init__(self, console: Console, timeline: Timeline, position: float, rows: int) -> None:
        self._timeline = timeline
        self._position = position
        self._symbols = _symbols(console)
        self._has_colour = not console.no_color and console.color_system is not None
        pitches, has_drums = _pitches_of(timeline)
        has_room = rows >= _FEWEST_PITCH_ROWS + len(_DRUM_LABELS)
        self._drum_labels = (_DRUM_LABELS if has_room else ("drum",)) if has_drums else ()
        self._rows = rows = rows - len(self._drum_labels)  # for pitches
        self._columns = max(1, console.width - _LABEL_COLUMNS)
        self._cursor_column = self._columns // 5

        # A column is a 32nd note, within limits that keep the scrolling easy to follow.
        beat_seconds = 60 / (timeline.song.bpm * timeline.speed)
        self._column_seconds = min(max(beat_seconds / 8, 0.03), 0.125)
        self._columns_scrolled = floor(position / self._column_seconds) - self._cursor_column

        # The song's pitch range is centred, and squeezed if it has more semitones than rows.
        lowest, highest = min(pitches, default=60), max(pitches, default=60)
        self._semitones_shown = max(highest - lowest, rows - 1, 1)
        spare_semitones = self._semitones_shown - (highest - lowest)
        self._top_pitch = highest + round(timeline.transpose) + spare_semitones // 2

    def lines(self, muted: frozenset[int]) -> list[Text]:
        """Return the rows, from the top."""
        background = self._background_row()
        grid = [list(background) for _ in range(self._rows)]
        strip = [list(background) for _ in self._drum_labels]
        start = self._columns_scrolled * self._column_seconds
        end = (self._columns_scrolled + self._columns) * self._column_seconds
        # The first track is drawn last, so that it lies on top.
        for track in reversed(range(len(self._timeline.song.tracks))):
            for note in notes_between(self._timeline, track, start, end):
                if note.instrument.drums:
                    self._draw_note(note, strip[min(self._drum_row(note), len(strip) - 1)], muted)
                elif grid:
                    self._draw_note(note, grid[self._row_of(note.note)], muted)
        pitches = range(self._top_pitch - self._semitones_shown, self._top_pitch + 1)
        labels = {
            self._row_of(pitch): f"C{pitch // 12 - 1}" for pitch in pitches if pitch % 12 == 0
        }
        lines = [_as_text(labels.get(row, ""), cells) for row, cells in enumerate(grid)]
        return [*lines, *map(_as_text, self._drum_labels, strip)]

    def _drum_row(self, note: TimedNote) -> int:
        """Return the index in `_DRUM_LABELS` of a drum's row."""
        key = kit_key(note.note, self._timeline.song.midi_mix)
        if key in KICKS:
            return _DRUM_LABELS.index("kick")
        return _DRUM_LABELS.index("hats" if KIT[key].metal else "drum")

    def _row_of(self, pitch: int) -> int:
        row = round((self._top_pitch - pitch) * (self._rows - 1) / self._semitones_shown)
        return min(max(row, 0), self._rows - 1)

    def _column_of(self, position: float) -> int:
        return round(position / self._column_seconds) - self._columns_scrolled

    def _background_row(self) -> list[_Cell]:
        """Return a row that has only the bar lines and the cursor."""
        song = self._timeline.song
        bar_lines = bars_of(song).bar_lines
        row = []
        previous_tick = self._middle_tick(-1)
        for column in range(self._columns):
            tick = self._middle_tick(column)
            starts_bar = bar_lines.tick_after(previous_tick) <= tick
            is_in_song = tick >= 0 and previous_tick < song.ticks
            row.append(_Cell(self._symbols.bar_line if starts_bar and is_in_song else " ", "dim"))
            previous_tick = tick
        row[self._cursor_column] = _Cell(self._symbols.cursor, "bold")
        return row

    def _middle_tick(self, column: int) -> float:
        return self._timeline.ticks((self._columns_scrolled + column + 0.5) * self._column_seconds)

    def _draw_note(self, note: TimedNote, row: list[_Cell], muted: frozenset[int]) -> None:
        note_end = note.start + note.duration
        first = self._column_of(note.start)
        last = max(first, self._column_of(note_end) - 1)
        style = _style(note.track, muted, is_sounding=note.start <= self._position < note_end)
        body = self._symbols.note
        if note.instrument.drums:  # its length means nothing
            last, body = first, self._symbols.drum
        if not self._has_colour:
            body = _digit(note.track)
        for column in range(max(first, 0), min(last + 1, self._columns)):
            is_tail = column == last and last != first
            row[column] = _Cell(self._symbols.note_end if is_tail else body, style)


@lru_cache(maxsize=1)  # it is needed for every frame
def _pitches_of(timeline: Timeline) -> tuple[set[int], bool]:
    """Return the written pitches of a song, and whether it has drums besides."""
    notes = {
        (note.note or 0, timeline.instrument_of(index, note).drums)
        for index, track in enumerate(timeline.song.tracks)
        for note in track.distinct
    }
    return {pitch for pitch, is_drum in notes if not is_drum}, any(drum for _, drum in notes)


def _as_text(label: str, cells: list[_Cell]) -> Text:
    line = Text.assemble((label.ljust(_LABEL_COLUMNS), "dim"))
    for style, run in groupby(cells, key=lambda cell: cell.style):
        line.append("".join(cell.character for cell in run), style)
    return line


def _symbols(console: Console) -> _Symbols:
    return _ASCII if console.options.ascii_only else _UNICODE


def _digit(track: int) -> str:
    """Return the key that mutes the track with this index: 1 for the first, 0 for the tenth."""
    return str((track + 1) % 10)


def _style(track: int, muted: frozenset[int], is_sounding: bool = False) -> str:
    if track in muted:
        return "dim"
    colour = _COLOURS[track % len(_COLOURS)]
    return f"bold bright_{colour}" if is_sounding else colour
