"""Work out which port each track of a MIDI file is for. Each port has sixteen channels."""

from __future__ import annotations

from . import smf


def ports_of_tracks(events: list[smf.Event], meta_events: list[smf.Event]) -> dict[int, int]:
    """Return the port of each of the file's tracks, leaving out those that are for port 0.

    The ports that have notes are numbered from 0. A track that names any other, or none, is for
    the first, as it may hold the set-up for that.
    """
    named = {
        event.track: event.data[1]
        for event in reversed(meta_events)
        if event.data[0] == smf.PORT and len(event.data) > 1
    }
    if not any(named.values()):
        return {}
    tracks_with_notes = {event.track for event in events if event.is_note_on}
    used = sorted({named.get(track, 0) for track in tracks_with_notes})
    return {track: used.index(port) for track, port in named.items() if port in used[1:]}
