"""Model the player in a plain, slow way, for tests/transport/test_against_a_model.py.

The model is written from docs/api.md, and shares no code with the product. The real player works a
whole plan out in advance. The model knows only the present, and moves from one moment at which
something changes to the next, like a tape machine. Read `Model` first.

A `position` is in seconds into the song as written. All other seconds are lengths of playing time.
"""

from math import floor, inf
from typing import NamedTuple

TINY = 1e-7  # times or levels that differ by less count as equal
ORDER = ["end", "loop", "bar", "beat", "note"]  # of events at one instant


class Tune(NamedTuple):
    """A song at a steady tempo.

    Each track is a name (or None) and its notes. A note is its length in beats and its MIDI number,
    or None for a rest. A track named "drums" is a drum track.
    """

    name: str
    bpm: int
    meter: int
    loop_beat: int
    loops: int
    tracks: tuple

    @property
    def beat_seconds(self):
        """The length of a beat."""
        return 60 / self.bpm

    @property
    def length(self):
        """The length of the song, in seconds."""
        return max(sum(beats for beats, _ in notes) for _, notes in self.tracks) * self.beat_seconds

    def __repr__(self):
        return f"<{self.name}>"

    def key(self, track):
        """Return what a track goes by from song to song: its name, or else its index."""
        return self.tracks[track][0] or track

    def notes(self):
        """Yield the track, start, end and number of each note, and whether it is a drum."""
        for track, (name, notes) in enumerate(self.tracks):
            start = 0
            for beats, number in notes:
                if number:
                    end = start + beats
                    yield (
                        track,
                        start * self.beat_seconds,
                        end * self.beat_seconds,
                        number,
                        name == "drums",
                    )
                start += beats


class Fade:
    """A level that moves in a straight line from `value` to `goal`.

    Attributes:
        length: The seconds that the whole fade lasts.
        left: The seconds of it that remain.
        delay: The seconds until it begins to move.
    """

    def __init__(self, value=1.0):
        self.value = self.goal = value
        self.length = self.left = self.delay = 0.0

    def go(self, goal, seconds, delay=0.0):
        """Begin a new fade from the present value."""
        self.goal = goal
        self.length = self.left = seconds
        self.delay = delay
        if not seconds:
            self.value = goal

    def ask(self, goal, seconds):
        """Begin a new fade, unless that very fade is already running."""
        if goal != self.goal or (self.left and seconds != self.length):
            self.go(goal, seconds)

    def advance(self, seconds):
        """Let time pass. It goes to the delay first."""
        waited = min(seconds, self.delay)
        self.delay -= waited
        seconds -= waited
        if seconds >= self.left - TINY and not self.delay:
            self.go(self.goal, 0)
        elif seconds:
            self.value += (self.goal - self.value) * seconds / self.left
            self.left -= seconds

    @property
    def silent(self):
        """Whether the level is 0, and stays there."""
        return self.value == self.goal == 0

    @property
    def silent_in(self):
        """The seconds until the level is 0 for good, or infinity."""
        return inf if self.goal else self.delay + self.left


class Deck:
    """One song that is sounding, like a tape in its deck.

    Attributes:
        loops: The repeats that are left, or -1 for forever.
        repeats: The repeats that have begun.
        delay: The seconds until the song starts.
        entered_at: The position at which the latest start, seek or loop landed.
    """

    def __init__(self, tune, loops, position, fade_seconds, delay):
        self.tune = tune
        self.loops = loops
        self.delay = delay
        self.repeats = 0
        self.elapsed = 0.0
        self.fade_in = Fade(0.0)
        self.fade_out = Fade()
        self.fade_in.go(1.0, fade_seconds, delay)
        self.move_to(position)

    def move_to(self, position):
        """Jump to a position, or to the song's end if that is sooner."""
        self.position = self.entered_at = min(position, self.tune.length)
        self.has_just_looped = False
        self.loop_if_due()

    def loop_if_due(self):
        """Go back to the loop's start, if the song is at its end and has repeats left."""
        if self.position > self.tune.length - TINY and self.loops:
            self.position = self.entered_at = self.tune.loop_beat * self.tune.beat_seconds
            if self.loops > 0:
                self.loops -= 1
            self.repeats += 1
            self.has_just_looped = True

    def fade_away(self, seconds, delay=0.0):
        """Fade out, unless a fade that is running ends sooner."""
        if delay + seconds < self.fade_out.silent_in:
            self.fade_out.advance(delay)
            self.fade_out.go(0.0, seconds, delay)

    @property
    def over(self):
        """Whether the song has reached its end or faded out."""
        return self.position > self.tune.length - TINY or self.fade_out.silent_in < TINY

    def seconds_to_go(self, speed):
        """Return the seconds until the song begins, loops or ends."""
        to_the_end = self.delay or (self.tune.length - self.position) / speed
        return min(to_the_end, self.fade_out.silent_in)

    def advance(self, seconds, speed):
        """Let time pass, for no longer than `seconds_to_go`."""
        self.fade_in.advance(seconds)
        self.fade_out.advance(seconds)
        if self.delay:
            self.delay = self.delay - seconds if self.delay - seconds > TINY else 0.0
            return
        self.position += seconds * speed
        self.elapsed += seconds
        self.has_just_looped = False
        self.loop_if_due()


class Waiting(NamedTuple):
    """A song that waits, in the queue or as a transition."""

    tune: Tune
    loops: int
    at: str = "end"
    fade_seconds: float = 0.0
    keep_position: bool = False


class Model:
    """What a `Player` should do. Its controls are the player's, with fades in seconds.

    Attributes:
        tunes: Every song that may be played.
        deck: The song that is playing or paused, or None.
        outgoing: The decks of earlier songs that are still fading out.
        next_transition: The transition that waits, or None.
        queued: The queue.
        loaded: The song that `play` would play, while there is no deck.
        idle_position: The position that is reported while there is no deck.
        events: Those that the next `advance` will return.
    """

    def __init__(self, tunes):
        self.tunes = tunes
        self.loaded = self.deck = self.next_transition = None
        self.outgoing = []
        self.queued = []
        self.events = []
        self.paused = False
        self.idle_position = 0.0
        self.speed = 1.0
        self.transpose = 0
        self.volume = Fade()
        self._reset_tracks()

    # The controls

    def load(self, tune):
        """Silence everything, and make `tune` the song to play."""
        self.loaded = tune
        self.idle_position = 0.0
        self.deck = self.next_transition = None
        self.outgoing = []
        self.queued = []
        self.paused = False
        self._reset_tracks()

    def play(self, loops, start, fade_seconds, delay):
        """Start the song after `delay`, the gap that the player leaves within a playback."""
        if not self.deck:
            for fade in self._fades():
                fade.go(fade.goal, 0)
        tune = self.tune
        self.deck = Deck(tune, tune.loops if loops is None else loops, start, fade_seconds, delay)
        self.outgoing = []
        self.next_transition = None
        self.paused = False
        self._settle()

    def queue(self, tune, loops, replace):
        """Add a song to the queue, or replace the queue with it."""
        song = Waiting(tune, tune.loops if loops is None else loops)
        self.queued = [song] if replace else [*self.queued, song]

    def transition(self, tune, at, fade_seconds, loops, keep_position, delay):
        """Change song at a boundary. If there is no deck, play it after `delay`."""
        if not self.deck:
            self.loaded = tune
            self.play(loops, 0, fade_seconds, delay)
            return
        if loops is None:
            loops = -1 if self.deck.loops < 0 else tune.loops
        self.next_transition = Waiting(tune, loops, at, fade_seconds, keep_position)
        self._settle(on_boundary=at == "now")

    def pause(self):
        """Pause, if there is a song to pause."""
        self.paused = bool(self.deck)

    def resume(self):
        """End any pause."""
        self.paused = False

    def seek(self, position):
        """Move the current song, if there is one."""
        if self.deck:
            self.deck.move_to(position)
            self._settle()

    def stop(self):
        """End the song, and drop all that wait or are fading out."""
        self.outgoing = []
        self.queued = []
        self.next_transition = None
        if self.deck:
            self._end()

    def fadeout(self, seconds):
        """Fade every song out, and drop all that wait. In a pause, stop."""
        if self.paused or not seconds:
            self.stop()
            return
        self.queued = []
        self.next_transition = None
        for deck in self.outgoing:
            deck.fade_away(seconds)
        if self.deck:
            self.deck.fade_out.ask(0.0, seconds)

    def set_track_volume(self, track, volume, seconds):
        """Fade one track's volume."""
        self.track_volumes.setdefault(self._key(track), Fade()).ask(volume, seconds)

    def mute(self, track, muted, seconds):
        """Mute or unmute one track."""
        self.mutes.setdefault(self._key(track), Fade()).ask(0.0 if muted else 1.0, seconds)

    def solo(self, tracks, seconds):
        """Fade every track of every tune in or out. A tune with none of `tracks` keeps them all."""
        keys = {self._key(track) for track in tracks}
        for (tune, track), fade in self.solos.items():
            song_keys = {tune.key(index) for index in range(len(tune.tracks))}
            is_heard = tune.key(track) in keys or keys.isdisjoint(song_keys)
            goal = 1.0 if is_heard else 0.0
            if keys == self.soloed:
                fade.ask(goal, seconds)
            else:
                fade.go(goal, seconds)
        self.soloed = keys

    # What can be seen

    @property
    def tune(self):
        """The song that is heard, or that `play` would play."""
        return self.deck.tune if self.deck else self.loaded

    @property
    def position(self):
        """The seconds into the song as written."""
        return self.deck.position if self.deck else self.idle_position

    @property
    def muted(self):
        """The indexes of the current song's muted tracks."""
        keys = [self.tune.key(index) for index in range(len(self.tune.tracks))]
        return {i for i, key in enumerate(keys) if self.mutes.get(key, Fade()).goal == 0}

    def sounding(self):
        """Return the song's name, the track, the number and the level of each held note."""
        if self.paused:
            return []
        found = []
        for deck in self._decks():
            for track, start, end, number, drum in deck.tune.notes():
                level = self.volume.value * deck.fade_in.value * deck.fade_out.value
                for fade in self._track_fades(deck.tune, track):
                    level *= fade.value
                was_missed = drum and start < deck.entered_at - TINY
                if start <= deck.position < end and level > TINY and not was_missed:
                    found.append((deck.tune.name, track, self._pitch(number, drum), level))
        return sorted(found)

    # Time

    def advance(self, seconds):
        """Let time pass, and return the events: kind, position, number and track."""
        if self.paused:
            return []
        while seconds > TINY:
            decks = self._decks()
            to_boundary = self._seconds_to_boundary()
            step = min(seconds, to_boundary, *(deck.seconds_to_go(self.speed) for deck in decks))
            if self.deck and not self.deck.delay:
                self._announce(self.deck, step)
            for fade in self._fades():
                fade.advance(step)
            for deck in decks:
                deck.advance(step, self.speed)
            self._settle(on_boundary=to_boundary < step + TINY)
            seconds -= step
        events, self.events = self.events, []
        return events

    def _decks(self):
        return [*self.outgoing, self.deck] if self.deck else list(self.outgoing)

    def _announce(self, deck, seconds):
        """Add the events that `deck` has in the next `seconds` to `events`."""
        tune = deck.tune
        here = deck.position
        found = [(here, "loop", deck.repeats, None)] if deck.has_just_looped else []
        for beat in range(round(tune.length / tune.beat_seconds)):
            found.append((beat * tune.beat_seconds, "beat", beat, None))
            if beat % tune.meter == 0:
                found.append((beat * tune.beat_seconds, "bar", beat // tune.meter, None))
        for track, start, end, number, drum in tune.notes():
            if deck.has_just_looped and start < here < end - TINY and not drum:
                start = here  # a note that is held across the loop's start is taken up again
            fades = self._track_fades(tune, track)
            silent_in = min(0 if fade.silent else fade.silent_in for fade in fades)
            if (start - here) / self.speed + TINY < silent_in:
                found.append((start, "note", self._pitch(number, drum), track))
        found.sort(key=lambda event: (round(event[0], 6), ORDER.index(event[1])))
        self.events += [
            (kind, position, number, track)
            for position, kind, number, track in found
            if here - TINY < position < here + seconds * self.speed - TINY
        ]

    def _seconds_to_boundary(self):
        """Return the seconds until the waiting transition happens, or infinity."""
        if not self.next_transition or self.deck.delay:
            return inf
        tune, position = self.deck.tune, self.deck.position
        step = {
            "beat": tune.beat_seconds,
            "bar": tune.beat_seconds * tune.meter,
            "loop": tune.length,
        }
        boundary = (floor((position + TINY) / step[self.next_transition.at]) + 1) * step[
            self.next_transition.at
        ]
        return (min(boundary, tune.length) - position) / self.speed

    def _settle(self, on_boundary=False):
        """Hand over to the next song, if it is time."""
        while self.deck and (self.deck.over or on_boundary):
            old = self.deck
            paused = self.paused
            on_boundary = False
            song = self.next_transition or (self.queued.pop(0) if self.queued else None)
            self.next_transition = None
            self._end()
            if song:
                position = _position_of_same_beat(old, song.tune) if song.keep_position else 0
                self.deck = Deck(song.tune, song.loops, position, song.fade_seconds, old.delay)
                self.paused = paused
                if song.fade_seconds:
                    old.fade_away(song.fade_seconds, old.delay)
                    self.outgoing.append(old)
        self.outgoing = [deck for deck in self.outgoing if not deck.over]

    def _end(self):
        deck = self.deck
        self.deck = None
        self.paused = False
        self.loaded = deck.tune
        self.idle_position = deck.position
        self.events.append(("end", deck.position, deck.repeats, None))

    # Tracks

    def _reset_tracks(self):
        self.track_volumes = {}
        self.mutes = {}
        self.soloed = set()
        self.solos = {(tune, n): Fade() for tune in self.tunes for n in range(len(tune.tracks))}

    def _fades(self):
        tracks = (*self.track_volumes.values(), *self.mutes.values(), *self.solos.values())
        return [self.volume, *tracks]

    def _track_fades(self, tune, track):
        key = tune.key(track)
        own = [fades[key] for fades in (self.track_volumes, self.mutes) if key in fades]
        return [*own, self.solos[tune, track]]

    def _key(self, track):
        """Return the key of a track of the current song, or else of one that waits."""
        for tune in [
            self.tune,
            *(song.tune for song in [self.next_transition, *self.queued] if song),
        ]:
            for index, (name, _) in enumerate(tune.tracks):
                if track in (index, name):
                    return tune.key(index)
        raise ValueError(track)

    def _pitch(self, number, drum):
        return number if drum else number + self.transpose


def _position_of_same_beat(old, tune):
    """Return where in `tune` the deck `old` has got to, or the loop's start if either is over."""
    beats = old.position / old.tune.beat_seconds
    old_goes_on = old.position < old.tune.length - TINY
    new_is_long_enough = beats * tune.beat_seconds < tune.length - TINY
    return (beats if old_goes_on and new_is_long_enough else tune.loop_beat) * tune.beat_seconds
