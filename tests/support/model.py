"""A plain, slow model of the player, written from docs/api.md. It shares no code with the product.

The real player works a whole plan out in advance. This one only knows the present, and moves from
one happening to the next like a tape machine.
"""

from math import floor, inf
from typing import NamedTuple

TINY = 1e-7
ORDER = ["end", "loop", "bar", "beat", "note"]  # of events at one instant


class Tune(NamedTuple):
    """A song. Each track is a name (or None) and its notes: (beats, MIDI number or None)."""

    name: str
    bpm: int
    meter: int
    loop_beat: int
    loops: int
    tracks: tuple

    @property
    def beat(self):
        return 60 / self.bpm

    @property
    def length(self):
        return max(sum(beats for beats, _ in notes) for _, notes in self.tracks) * self.beat

    def __repr__(self):
        return f"<{self.name}>"

    def key(self, track):
        return self.tracks[track][0] or track

    def notes(self):
        """Yield the track, start, end and number of each note, and whether it is a drum."""
        for track, (name, notes) in enumerate(self.tracks):
            start = 0
            for beats, number in notes:
                if number:
                    end = start + beats
                    yield track, start * self.beat, end * self.beat, number, name == "drums"
                start += beats


class Fade:
    def __init__(self, value=1.0):
        self.value = self.goal = value
        self.length = self.left = self.wait = 0.0

    def go(self, goal, seconds, wait=0.0):
        self.goal, self.length, self.left, self.wait = goal, seconds, seconds, wait
        if not seconds:
            self.value = goal

    def ask(self, goal, seconds):
        """Asking again for the fade that is running leaves it alone."""
        if goal != self.goal or (self.left and seconds != self.length):
            self.go(goal, seconds)

    def advance(self, seconds):
        seconds, self.wait = max(seconds - self.wait, 0), max(self.wait - seconds, 0)
        if seconds >= self.left - TINY and not self.wait:
            self.go(self.goal, 0)
        elif seconds:
            self.value += (self.goal - self.value) * seconds / self.left
            self.left -= seconds

    @property
    def silent(self):
        return self.value == self.goal == 0

    @property
    def silent_in(self):
        return inf if self.goal else self.wait + self.left


class Deck:
    """One song that is sounding."""

    def __init__(self, tune, loops, position, fade_seconds, wait):
        self.tune, self.loops, self.wait = tune, loops, wait
        self.repeats, self.elapsed = 0, 0.0
        self.fade_in, self.fade_out = Fade(0.0), Fade()
        self.fade_in.go(1.0, fade_seconds, wait)
        self.move_to(position)

    def move_to(self, position):
        self.position = self.entered_at = min(position, self.tune.length)
        self.has_just_looped = False
        self.loop_if_due()

    def loop_if_due(self):
        if self.position > self.tune.length - TINY and self.loops:
            self.position = self.entered_at = self.tune.loop_beat * self.tune.beat
            self.loops -= self.loops > 0
            self.repeats += 1
            self.has_just_looped = True

    def fade_away(self, seconds, wait=0.0):
        if wait + seconds < self.fade_out.silent_in:
            self.fade_out.advance(wait)
            self.fade_out.go(0.0, seconds, wait)

    @property
    def over(self):
        return self.position > self.tune.length - TINY or self.fade_out.silent_in < TINY

    def seconds_to_go(self, speed):
        """Until it begins, loops or ends."""
        to_the_end = self.wait or (self.tune.length - self.position) / speed
        return min(to_the_end, self.fade_out.silent_in)

    def advance(self, seconds, speed):
        self.fade_in.advance(seconds)
        self.fade_out.advance(seconds)
        if self.wait:
            self.wait = self.wait - seconds if self.wait - seconds > TINY else 0.0
            return
        self.position += seconds * speed
        self.elapsed += seconds
        self.has_just_looped = False
        self.loop_if_due()


class Waiting(NamedTuple):
    tune: Tune
    loops: int
    at: str = "end"
    fade_seconds: float = 0.0
    keep_position: bool = False


class Model:
    def __init__(self, tunes):
        self.tunes = tunes
        self.loaded = self.deck = self.coming = None
        self.outgoing, self.waiting, self.events = [], [], []
        self.paused, self.resting_position = False, 0.0
        self.speed, self.transpose, self.volume = 1.0, 0, Fade()
        self._reset_tracks()

    # The controls

    def load(self, tune):
        self.loaded, self.resting_position = tune, 0.0
        self.deck = self.coming = None
        self.outgoing, self.waiting, self.paused = [], [], False
        self._reset_tracks()

    def play(self, loops, start, fade_seconds, wait):
        """`wait` is the short gap that the player leaves if something was still sounding."""
        if not self.deck:
            for fade in self._fades():
                fade.go(fade.goal, 0)
        tune = self.tune
        self.deck = Deck(tune, tune.loops if loops is None else loops, start, fade_seconds, wait)
        self.outgoing, self.coming, self.paused = [], None, False
        self._settle()

    def queue(self, tune, loops, replace):
        song = Waiting(tune, tune.loops if loops is None else loops)
        self.waiting = [song] if replace else [*self.waiting, song]

    def transition(self, tune, at, fade_seconds, loops, keep_position, wait):
        if not self.deck:
            self.loaded = tune
            return self.play(loops, 0, fade_seconds, wait)
        if loops is None:
            loops = -1 if self.deck.loops < 0 else tune.loops
        self.coming = Waiting(tune, loops, at, fade_seconds, keep_position)
        return self._settle(on_boundary=at == "now")

    def pause(self):
        self.paused = bool(self.deck)

    def resume(self):
        self.paused = False

    def seek(self, position):
        if self.deck:
            self.deck.move_to(position)
            self._settle()

    def stop(self):
        self.outgoing, self.waiting, self.coming = [], [], None
        if self.deck:
            self._end()

    def fadeout(self, seconds):
        if self.paused or not seconds:
            return self.stop()
        self.waiting, self.coming = [], None
        for deck in self.outgoing:
            deck.fade_away(seconds)
        return self.deck and self.deck.fade_out.ask(0.0, seconds)

    def set_track_volume(self, track, volume, seconds):
        self.track_volumes.setdefault(self._key(track), Fade()).ask(volume, seconds)

    def mute(self, track, muted, seconds):
        self.mutes.setdefault(self._key(track), Fade()).ask(0.0 if muted else 1.0, seconds)

    def solo(self, tracks, seconds):
        keys = {self._key(track) for track in tracks}
        for (tune, track), fade in self.solos.items():
            song_keys = {tune.key(index) for index in range(len(tune.tracks))}
            goal = float(tune.key(track) in keys or not keys & song_keys)
            (fade.ask if keys == self.soloed else fade.go)(goal, seconds)
        self.soloed = keys

    # What can be seen

    @property
    def tune(self):
        return self.deck.tune if self.deck else self.loaded

    @property
    def position(self):
        return self.deck.position if self.deck else self.resting_position

    @property
    def muted(self):
        keys = [self.tune.key(index) for index in range(len(self.tune.tracks))]
        return {i for i, key in enumerate(keys) if self.mutes.get(key, Fade()).goal == 0}

    def sounding(self):
        """The song, track, number and level of each note that is held."""
        found = []
        for deck in [] if self.paused else filter(None, [*self.outgoing, self.deck]):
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
            decks = list(filter(None, [*self.outgoing, self.deck]))
            to_boundary = self._seconds_to_boundary()
            step = min(seconds, to_boundary, *(deck.seconds_to_go(self.speed) for deck in decks))
            if self.deck and not self.deck.wait:
                self._announce(self.deck, step)
            for fade in self._fades():
                fade.advance(step)
            for deck in decks:
                deck.advance(step, self.speed)
            self._settle(on_boundary=to_boundary < step + TINY)
            seconds -= step
        events, self.events = self.events, []
        return events

    def _announce(self, deck, seconds):
        tune, here = deck.tune, deck.position
        found = [(here, "loop", deck.repeats, None)] if deck.has_just_looped else []
        for beat in range(round(tune.length / tune.beat)):
            found.append((beat * tune.beat, "beat", beat, None))
            if beat % tune.meter == 0:
                found.append((beat * tune.beat, "bar", beat // tune.meter, None))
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
        if not self.coming or self.deck.wait:
            return inf
        tune, position = self.deck.tune, self.deck.position
        step = {"beat": tune.beat, "bar": tune.beat * tune.meter, "loop": tune.length}
        boundary = (floor((position + TINY) / step[self.coming.at]) + 1) * step[self.coming.at]
        return (min(boundary, tune.length) - position) / self.speed

    def _settle(self, on_boundary=False):
        """Hand over to the next song, if it is time."""
        while self.deck and (self.deck.over or on_boundary):
            old, paused, on_boundary = self.deck, self.paused, False
            song = self.coming or (self.waiting.pop(0) if self.waiting else None)
            self.coming = None
            self._end()
            if song:
                beats, position = old.position / old.tune.beat, 0
                if song.keep_position:
                    fits = old.position < old.tune.length - TINY
                    fits = fits and beats * song.tune.beat < song.tune.length - TINY
                    position = (beats if fits else song.tune.loop_beat) * song.tune.beat
                self.deck = Deck(song.tune, song.loops, position, song.fade_seconds, old.wait)
                self.paused = paused
                if song.fade_seconds:
                    old.fade_away(song.fade_seconds, old.wait)
                    self.outgoing.append(old)
        self.outgoing = [deck for deck in self.outgoing if not deck.over]

    def _end(self):
        deck, self.deck, self.paused = self.deck, None, False
        self.loaded, self.resting_position = deck.tune, deck.position
        self.events.append(("end", deck.position, deck.repeats, None))

    # Tracks

    def _reset_tracks(self):
        self.track_volumes, self.mutes, self.soloed = {}, {}, set()
        self.solos = {(tune, n): Fade() for tune in self.tunes for n in range(len(tune.tracks))}

    def _fades(self):
        tracks = (*self.track_volumes.values(), *self.mutes.values(), *self.solos.values())
        return [self.volume, *tracks]

    def _track_fades(self, tune, track):
        key = tune.key(track)
        own = [fades[key] for fades in (self.track_volumes, self.mutes) if key in fades]
        return [*own, self.solos[tune, track]]

    def _key(self, track):
        """A track of the current song, or else of one that waits."""
        for tune in [self.tune, *(song.tune for song in [self.coming, *self.waiting] if song)]:
            for index, (name, _) in enumerate(tune.tracks):
                if track in (index, name):
                    return tune.key(index)
        raise ValueError(track)

    def _pitch(self, number, drum):
        return number if drum else number + self.transpose
