"""Model the player in a plain, slow way, for tests/transport/test_against_a_model.py.

The model is written from docs/api.md, and shares no code with the product. The real player works a
whole plan out in advance. The model knows only the present, and moves from one moment at which
something changes to the next, like a tape machine. Read `Model` first.

A `position` is in seconds into the song as written. All other seconds are lengths of playing time.
"""

from copy import copy
from math import inf, log2
from typing import NamedTuple

from .songs import name_of

TINY = 1e-7  # times or levels that differ by less count as equal
ORDER = ["end", "loop", "section", "bar", "beat", "note"]  # of events at one instant
OPEN = log2(24_000)  # where a sweep of the low-pass begins or ends, in octaves


class Tune(NamedTuple):
    """A song at a steady tempo.

    Each track is a name (or None) and its notes. A note is its length in beats and its MIDI number,
    or None for a rest. A track named "drums" is a drum track. A section is a name and its beat,
    and each of `stays` is the beats at which a loop starts and ends. `meter` and `pickup` are in
    beats, which are quarter notes. Each of `changes` is a beat and the two numbers of a signature.
    """

    name: str
    bpm: int
    meter: int
    stays: tuple
    loops: int
    tracks: tuple
    sections: tuple = ()
    pickup: float = 0
    changes: tuple = ()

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

    def loop_end_after(self, position):
        """Return where the next loop ends, or else the song."""
        ends = (end * self.beat_seconds for _, end in self.stays)
        return next((end for end in ends if end > position + TINY), self.length)

    def lines(self, kind):
        """Return the position of each "bar" or "beat", up to a bar beyond the song's end."""
        found = []
        signatures = [(self.pickup - self.meter, self.meter, 4), *self.changes]
        ends = [*(beat for beat, _, _ in self.changes), self.length / self.beat_seconds + 9]
        for (start, upper, lower), end in zip(signatures, ends, strict=True):
            beat_eighths = 3 if (upper, lower) in ((6, 8), (9, 8), (12, 8)) else 2
            for eighth in range(round((end - start) * 2)):
                in_bar = eighth % (upper * 8 // lower)
                if in_bar == 0 or (kind == "beat" and in_bar % beat_eighths == 0):
                    found.append(start + eighth / 2)
        return [beat * self.beat_seconds for beat in found if beat >= 0]

    def lead(self, position, at):
        """Return how long before a boundary this song comes in, if it is entered at `position`."""
        if not self.pickup or at not in ("bar", "beat"):
            return 0
        return next(line for line in self.lines(at) if line > position - TINY) - position

    def section_at(self, position):
        """Return the name of the section that a position is in, or None."""
        begun = [name for name, beat in self.sections if beat * self.beat_seconds < position + TINY]
        return begun[-1] if begun else None

    def position_of(self, place):
        """Return the position of a section's name or of a number, or raise a ValueError."""
        if place in dict(self.sections):
            return dict(self.sections)[place] * self.beat_seconds
        if isinstance(place, str) or place >= self.length:
            raise ValueError(place)
        return place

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


def text_of(tune):
    """Return a tune as PTTTL, without its sections and its changes of meter."""
    lines = [f"//@ meter {tune.meter}", f"//@ pickup {tune.pickup}"]
    lines += [f"//@ stay {start} {end}" for start, end in tune.stays]
    for number, (name, _) in enumerate(tune.tracks, 1):
        if name:
            wave = " wave=drums" if name == "drums" else ""
            lines.append(f"//@ track {number} name={name}{wave}")
    tracks = [
        ",".join(f"{4 / beats:g}{name_of(note) if note else 'p'}" for beats, note in notes)
        for _, notes in tune.tracks
    ]
    return "\n".join([*lines, f"{tune.name}:b={tune.bpm},l={tune.loops}:{'|'.join(tracks)}"])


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

    def after(self, seconds):
        """Return the value that it will have."""
        if seconds >= self.left or not self.left:
            return self.goal
        return self.value + (self.goal - self.value) * seconds / self.left

    def distance_in(self, seconds):
        """As a speed, return how far it carries a song in some seconds."""
        ramp = min(seconds, self.left)
        return ramp * (self.value + self.after(ramp)) / 2 + (seconds - ramp) * self.goal

    def seconds_for(self, distance):
        """As a speed, return how long it takes to carry a song some distance."""
        if not self.left or distance <= 0:
            return distance / self.value
        low, high = 0.0, distance / min(self.value, self.goal)
        for _ in range(50):
            middle = (low + high) / 2
            low, high = (middle, high) if self.distance_in(middle) < distance else (low, middle)
        return high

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
        loops: For each loop, the repeats that are left, or -1 for forever.
        repeats: The repeats that have begun.
        delay: The seconds until the song starts.
        entered_at: The position at which the latest start, seek or loop landed.
    """

    def __init__(self, tune, loops, position, fade_seconds, delay):
        self.tune = tune
        self.loops = dict.fromkeys(tune.stays, loops)
        self.delay = delay
        self.repeats = 0
        self.elapsed = 0.0
        self.fade_in = Fade(0.0)
        self.fade_out = Fade()
        self.fade_in.go(1.0, fade_seconds, delay)
        self.move_to(position)

    def move_to(self, position):
        """Move to a position, or to the song's end if that is sooner."""
        self.position = self.entered_at = min(position, self.tune.length)
        self.has_just_looped = False
        if self.position > self.tune.length - TINY:  # any earlier loop that ends here is behind us
            self.loop_if_due()

    def loop_if_due(self):
        """Go back to a loop's start, if the song is at its end and it has repeats left."""
        for (start, end), left in self.loops.items():
            if left and abs(self.position - end * self.tune.beat_seconds) < TINY:
                self.position = self.entered_at = start * self.tune.beat_seconds
                self.loops = {**self.loops, (start, end): max(left - 1, -1)}
                self.repeats += 1
                self.has_just_looped = True
                return

    def fade_away(self, seconds, delay=0.0):
        """Fade out, unless a fade that is running ends sooner."""
        if delay + seconds < self.fade_out.silent_in:
            self.fade_out.advance(delay)
            self.fade_out.go(0.0, seconds, delay)

    def distance_to_line(self, kind, least):
        """Return the song time to the first bar or beat that is over `least` away, or None."""
        lines = self.tune.lines(kind)
        ahead = copy(self)
        distance, runs_with_none = 0, 0
        while runs_with_none < 2:
            loops = (end * self.tune.beat_seconds for (_, end), left in ahead.loops.items() if left)
            end = next((end for end in loops if end > ahead.position + TINY), self.tune.length)
            for line in lines:
                to_line = distance + line - ahead.position
                if ahead.position - TINY < line < end + TINY and to_line > least + TINY:
                    return to_line
            distance += end - ahead.position
            runs_with_none += distance > least + TINY
            ahead.position = end
            ahead.loop_if_due()
            if ahead.position == end:
                break
        return None

    @property
    def over(self):
        """Whether the song has reached its end or faded out."""
        return self.position > self.tune.length - TINY or self.fade_out.silent_in < TINY

    def seconds_to_go(self, speed):
        """Return the seconds until the song begins, loops or ends."""
        end = self.tune.loop_end_after(self.position)
        to_the_end = self.delay or speed.seconds_for(end - self.position)
        return min(to_the_end, self.fade_out.silent_in)

    def advance(self, seconds, speed):
        """Let time pass, for no longer than `seconds_to_go`."""
        self.fade_in.advance(seconds)
        self.fade_out.advance(seconds)
        if self.delay:
            self.delay = self.delay - seconds if self.delay - seconds > TINY else 0.0
            return
        end = self.tune.loop_end_after(self.position)
        self.position += speed.distance_in(seconds)
        self.elapsed += seconds
        self.has_just_looped = False
        if self.position > end - TINY:
            self.loop_if_due()


class Waiting(NamedTuple):
    """A song that waits, in the queue or as a transition."""

    tune: Tune
    loops: int
    at: str = "end"
    fade_seconds: float = 0.0
    keep_position: bool = False
    start: float = 0.0


class WaitingJump(NamedTuple):
    position: float
    at: str


class WaitingStinger(NamedTuple):
    tune: Tune
    at: str
    duck: float


class Model:
    """What a `Player` should do. Its controls are the player's, with fades in seconds.

    Attributes:
        tunes: Every song that may be played.
        deck: The song that is playing or paused, or None.
        outgoing: The decks of earlier songs that are still fading out.
        next_transition: The transition that waits, or None.
        next_jump: The jump that waits, or None.
        next_stinger: The stinger that waits, or None.
        stinger_deck: The stinger that is playing, or None.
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
        self.speed = Fade()
        self.transpose = Fade(0)
        self.lowpass = Fade(OPEN)
        self.next_jump = None
        self._drop_stingers()
        self.volume = Fade()
        self._reset_tracks()

    # The controls

    def load(self, tune):
        """Silence everything, and make `tune` the song to play."""
        self.loaded = tune
        self.idle_position = 0.0
        self.deck = self.next_transition = self.next_jump = None
        self.outgoing = []
        self.queued = []
        self.paused = False
        self._drop_stingers()
        self._reset_tracks()

    def play(self, loops, start, fade_seconds, delay):
        """Start the song after `delay`, the gap that the player leaves within a playback."""
        self._finish_fades_if_idle()
        tune = self.tune
        self.deck = Deck(tune, tune.loops if loops is None else loops, start, fade_seconds, delay)
        self.outgoing = []
        self.next_transition = self.next_jump = None
        self.paused = False
        self._settle()

    def queue(self, tune, loops, replace):
        """Add a song to the queue, or replace the queue with it."""
        song = Waiting(tune, tune.loops if loops is None else loops)
        self.queued = [song] if replace else [*self.queued, song]

    def transition(self, tune, at, fade_seconds, loops, keep_position, start, delay):
        """Change song at a boundary. If there is no deck, play it after `delay`."""
        start = tune.position_of(start)
        if not self.deck:
            self.loaded = tune
            self.play(loops, start, fade_seconds, delay)
            return
        if loops is None:
            loops = -1 if -1 in self.deck.loops.values() else tune.loops
        self.next_transition = Waiting(tune, loops, at, fade_seconds, keep_position, start)
        self._settle(on_boundary=at == "now")

    def jump(self, place, at):
        """Move the current song at a boundary, if there is one."""
        coming = self.next_transition
        if coming and place in dict(coming.tune.sections):
            start = coming.tune.position_of(place)
            self.next_transition = coming._replace(start=start, keep_position=False)
            self.next_jump = None
            return
        position = self.tune.position_of(place)
        if self.deck:
            self.next_jump = WaitingJump(position, at)
            if at == "now":
                self._make_jump(self.deck.loops, self.deck.repeats)

    def stinger(self, tune, at, duck):
        """Play a tune over the music at a boundary, or now if there is no deck."""
        self._finish_fades_if_idle()
        self.next_stinger = WaitingStinger(tune, at, duck)
        if at == "now" or not self.deck:
            self._start_stinger()

    def pause(self, notes_ring):
        """Pause, if there is a song, a stinger, or the ring of their last notes to pause."""
        self.paused = bool(self.deck or self.stinger_deck or notes_ring)

    def resume(self):
        """End any pause."""
        self.paused = False

    def seek(self, position):
        """Move the current song, if there is one."""
        if self.deck:
            self.next_jump = None
            self.deck.move_to(position)
            self._settle()

    def stop(self):
        """End the song, and drop all that wait or are fading out."""
        self.outgoing = []
        self.queued = []
        self.next_transition = None
        self.paused = False
        self._drop_stingers()
        if self.deck:
            self._end()

    def fadeout(self, seconds):
        """Fade every song out, and drop all that wait. In a pause, stop."""
        if self.paused or not seconds:
            self.stop()
            return
        self.queued = []
        self.next_transition = self.next_stinger = None
        for deck in [*self.outgoing, *filter(None, [self.stinger_deck])]:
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

    @property
    def cutoff_hz(self):
        """Where the low-pass stands, or None if it is open."""
        return 2**self.lowpass.value if self.lowpass.value < OPEN else None

    def sounding(self):
        """Return the song's name, the track, the pitch and the level of each held note."""
        if self.paused:
            return []
        found = []
        for deck in [*self._decks(), *filter(None, [self.stinger_deck])]:
            for track, start, end, number, drum in deck.tune.notes():
                level = self.volume.value * deck.fade_in.value * deck.fade_out.value
                if deck is not self.stinger_deck:
                    for fade in (self.ducking, *self._track_fades(deck.tune, track)):
                        level *= fade.value
                was_missed = drum and start < deck.entered_at - TINY
                if start <= deck.position < end and level > TINY and not was_missed:
                    found.append((deck.tune.name, track, self._pitch(number, drum, 0), level))
        return sorted(found, key=lambda note: (*note[:2], round(note[2], 7), note[3]))

    # Time

    def advance(self, seconds):
        """Let time pass, and return the events: kind, position, number and track."""
        if self.paused:
            return []
        while seconds > TINY:
            seconds -= self._advance_to_the_next_change(seconds)
        events, self.events = self.events, []
        return events

    def _advance_to_the_next_change(self, seconds):
        """Let time pass until something starts or ends, or for `seconds`. Return how long."""
        decks = [(deck, self.speed) for deck in self._decks()]
        if self.stinger_deck:
            decks.append((self.stinger_deck, Fade()))
        waiting = self.next_transition, self.next_jump, self.next_stinger
        to_boundaries = [self._seconds_to_boundary(each) for each in waiting]
        step = min(seconds, *to_boundaries, *(deck.seconds_to_go(speed) for deck, speed in decks))
        transition_is_due, jump_is_due, stinger_is_due = (to < step + TINY for to in to_boundaries)
        repeats_before = self.deck and (self.deck.loops, self.deck.repeats)
        if self.deck and not self.deck.delay:
            self._announce(self.deck, step)
        for deck, speed in decks:
            deck.advance(step, speed)
        for fade in (*self._fades(), self.ducking):
            fade.advance(step)
        if self.stinger_deck and self.stinger_deck.over:
            self._end_stinger()
        if stinger_is_due:
            self._start_stinger()
        if jump_is_due and not transition_is_due:
            self._make_jump(*repeats_before)
        self._settle(on_boundary=transition_is_due)
        return step

    def _decks(self):
        return [*self.outgoing, self.deck] if self.deck else list(self.outgoing)

    def _announce(self, deck, seconds):
        """Add the events that `deck` has in the next `seconds` to `events`."""
        tune = deck.tune
        here = deck.position
        found = [(here, "loop", deck.repeats, None)] if deck.has_just_looped else []
        for kind in ("bar", "beat"):
            found += [(line, kind, number, None) for number, line in enumerate(tune.lines(kind))]
        for number, (_, beat) in enumerate(tune.sections):
            found.append((beat * tune.beat_seconds, "section", number, None))
        for track, start, end, number, drum in tune.notes():
            if deck.has_just_looped and start < here < end - TINY and not drum:
                start = here  # a note that is held across the loop's start is taken up again
            fades = self._track_fades(tune, track)
            silent_in = min(0 if fade.silent else fade.silent_in for fade in fades)
            starts_in = self.speed.seconds_for(start - here)
            if starts_in + TINY < silent_in:
                found.append((start, "note", round(self._pitch(number, drum, starts_in)), track))
        found.sort(key=lambda event: (round(event[0], 6), ORDER.index(event[1])))
        self.events += [
            (kind, position, number, track)
            for position, kind, number, track in found
            if here - TINY < position < here + self.speed.distance_in(seconds) - TINY
        ]

    def _seconds_to_boundary(self, waiting):
        """Return the seconds until a transition, jump or stinger that waits is due, or infinity."""
        if not waiting or self.deck.delay:
            return inf
        tune, position = self.deck.tune, self.deck.position
        at = waiting.at
        if isinstance(waiting, WaitingStinger):  # the speed does not apply to its lead
            lead_seconds = waiting.tune.lead(0, at)
            lead = self.speed.distance_in(lead_seconds)
        elif isinstance(waiting, WaitingJump):
            lead = tune.lead(waiting.position, at)
        else:
            lead = 0 if waiting.keep_position else waiting.tune.lead(waiting.start, at)
        if lead > TINY or (tune.pickup and at in ("bar", "beat")):
            distance = self.deck.distance_to_line(at, least=lead)
            if distance is None:
                at = "loop"
            elif isinstance(waiting, WaitingStinger):
                return self.speed.seconds_for(distance) - lead_seconds
            else:
                return self.speed.seconds_for(distance - lead)
        places = (
            [start * tune.beat_seconds for _, start in tune.sections] if at == "section" else []
        )
        places += tune.lines(at) if at in ("bar", "beat") else []
        boundary = min([inf, *(place for place in places if place > position + TINY)])
        return self.speed.seconds_for(min(boundary, tune.loop_end_after(position)) - position)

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
                position = (
                    _position_of_same_beat(old, song.tune) if song.keep_position else song.start
                )
                self.deck = Deck(song.tune, song.loops, position, song.fade_seconds, old.delay)
                self.paused = paused
                if song.fade_seconds:
                    old.fade_away(song.fade_seconds, old.delay)
                    self.outgoing.append(old)
        self.outgoing = [deck for deck in self.outgoing if not deck.over]

    def _end(self):
        deck = self.deck
        self.deck = self.next_jump = None
        self.paused = False
        self._start_stinger()
        self.loaded = deck.tune
        self.idle_position = deck.position
        self.events.append(("end", deck.position, deck.repeats, None))

    def _make_jump(self, loops, repeats):
        self.deck.loops, self.deck.repeats = loops, repeats
        self.deck.move_to(self.next_jump.position)
        self.next_jump = None
        self._start_stinger()

    # Stingers

    def _start_stinger(self):
        """Start the stinger that waits, if there is one."""
        if self.next_stinger:
            self._end_stinger()
            tune, _, self.duck = self.next_stinger
            self.next_stinger = None
            self.stinger_deck = Deck(tune, 0, 0, 0, 0)
            if self.duck < 1:
                self.ducking.go(self.duck, 0.02)

    def _end_stinger(self):
        if self.stinger_deck and self.duck < 1:
            self.ducking.go(1.0, 0.1)
        self.stinger_deck = None

    def _drop_stingers(self):
        self.stinger_deck = self.next_stinger = None
        self.ducking = Fade()

    # Tracks

    def _reset_tracks(self):
        self.track_volumes = {}
        self.mutes = {}
        self.soloed = set()
        self.solos = {(tune, n): Fade() for tune in self.tunes for n in range(len(tune.tracks))}

    def _fades(self):
        tracks = (*self.track_volumes.values(), *self.mutes.values(), *self.solos.values())
        return [self.volume, self.speed, self.transpose, self.lowpass, *tracks]

    def _finish_fades_if_idle(self):
        if not (self.deck or self.stinger_deck):
            for fade in self._fades():
                fade.go(fade.goal, 0)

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

    def _pitch(self, number, drum, seconds_from_now):
        return number if drum else number + self.transpose.after(seconds_from_now)


def _position_of_same_beat(old, tune):
    """Return where in `tune` the deck `old` has got to, or the loop's start if either is over."""
    beats = max(0, old.position / old.tune.beat_seconds - old.tune.pickup + tune.pickup)
    old_goes_on = old.position < old.tune.length - TINY
    new_is_long_enough = beats * tune.beat_seconds < tune.length - TINY
    return (beats if old_goes_on and new_is_long_enough else tune.stays[0][0]) * tune.beat_seconds
