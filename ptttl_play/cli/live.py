"""Play a playlist on a live sink. In a terminal also run the display and obey the keys."""

from __future__ import annotations

import sys
from contextlib import ExitStack
from time import sleep
from typing import TYPE_CHECKING

from ..model.limits import SPEEDS
from ..player.player import Player
from ..sinks.live import LiveSink
from ..timeline.timeline import Timeline
from .messages import Messages, is_terminal
from .playlist import Playlist
from .watch import Watcher

if TYPE_CHECKING:
    from .screen import Screen

_FRAME_SECONDS = 0.05
_PAUSE_TAKES_SECONDS = 0.15  # until a pause is heard
_SEEK_SECONDS = {"left": -5, "right": 5, "down": -30, "up": 30}
_SPEED_STEP = 2 ** (1 / 8)  # eight presses double the speed
_SPEED_FACTORS = {"+": _SPEED_STEP, "=": _SPEED_STEP, "-": 1 / _SPEED_STEP, "_": 1 / _SPEED_STEP}
_VOLUME_STEPS = {"<": -0.1, ",": -0.1, ">": 0.1, ".": 0.1}
_JUST_BEGUN_SECONDS = 1.5
_ROUNDING_SECONDS = 0.001
_MUTE_KEYS = tuple("1234567890")  # in the order of their tracks
_LEADER_NOTICES = {
    "waiting": "waiting for the leader's Start",
    "unstarted": "the leader's clock runs: waiting for its Start",
    "silent": "the leader's clock has fallen silent: waiting for it to go on",
}


def play_all(
    sink: LiveSink,
    sink_name: str,
    timelines: list[Timeline],
    playlist: Playlist,
    watcher: Watcher | None,
) -> None:
    """Play the songs one after another, and return when they are over or the user quits.

    With a `watcher`, the song loops for ever, and each saved version takes its place.
    """
    messages = playlist.messages
    with ExitStack() as stack:
        player = stack.enter_context(Player(sink))
        screen = _open_screen(messages, f"{sink_name} {sink.description}".strip(), stack)
        if screen and watcher:
            screen.song_warnings = list(map(str, timelines[0].song.warnings))
        for number, timeline in enumerate(timelines, 1):
            try:
                player.load(timeline)
                player.play(-1 if watcher else playlist.arguments.loops)
            except ValueError as error:  # such as an option for a track that this song lacks
                messages.song_error(timeline.song, error)
                continue
            place_in_playlist = f"{number}/{len(timelines)}" if len(timelines) > 1 else ""
            leader_status = saved = None
            # With a screen, it is the wait for keys that paces this loop.
            while not player.wait(0 if screen else _FRAME_SECONDS):
                messages.sink_warnings(sink)
                if watcher and watcher.was_saved():
                    saved = _play_saved_version(player, watcher, screen, messages)
                if screen and saved and player.timeline is saved:  # it has come in
                    screen.save_notice, saved = "", None
                leader = player.leader
                if leader and leader.status != leader_status:
                    leader_status = leader.status
                    _show_leader_status(leader_status, screen, messages)
                if screen:
                    screen.draw(player, place_in_playlist)
                    for key in screen.read_keys(_FRAME_SECONDS):
                        if key == "q":
                            return
                        _try_key(key, player, screen)


def _open_screen(messages: Messages, destination: str, stack: ExitStack) -> Screen | None:
    if not (messages.allows_display and is_terminal(sys.stdout) and is_terminal(sys.stderr)):
        return None
    from .screen import Screen  # this imports rich, which is slow

    return stack.enter_context(Screen(messages, destination)) if Screen.is_possible() else None


def _play_saved_version(
    player: Player, watcher: Watcher, screen: Screen | None, messages: Messages
) -> Timeline | None:
    """Read the file again. If it is good, bring it in at the next bar, and return it."""
    if screen:
        screen.clear_messages()
    if timeline := watcher.reload():
        player.transition(timeline, "bar", loops=-1, keep_position=True)
    notice = "saved: it comes in on the next bar" if timeline else "the last good version plays on"
    if screen:
        screen.save_notice = notice
    elif not messages.quiet:
        messages.say(notice)
    return timeline


def _show_leader_status(status: str, screen: Screen | None, messages: Messages) -> None:
    notice = _LEADER_NOTICES.get(status, "")
    if screen:
        if status == "unstarted":
            notice += ", or for space to join on a beat"
        screen.leader_notice = notice
    elif notice and not messages.quiet:
        messages.say(notice)


def _try_key(key: str, player: Player, screen: Screen) -> None:
    """Obey a key. If the player refuses, as it refuses to seek under a leader, show why."""
    screen.key_error = ""
    try:
        _obey_key(key, player, screen)
    except ValueError as error:
        screen.key_error = str(error)


def _obey_key(key: str, player: Player, screen: Screen) -> None:
    timeline = player.timeline
    track_count = len(timeline.instruments) if timeline else 0
    if key == " ":
        _pause_or_resume(player)
    elif key in _SEEK_SECONDS:
        player.seek(player.position + _SEEK_SECONDS[key])
    elif key in _SPEED_FACTORS:
        # Rounded, so that + and then - come back to exactly the same speed.
        speed = round(player.speed * _SPEED_FACTORS[key], 12)
        slowest, fastest = SPEEDS
        player.set_speed(min(max(speed, slowest), fastest))
    elif key in _VOLUME_STEPS:
        player.set_volume(min(max(round(player.volume + _VOLUME_STEPS[key], 2), 0), 1))
    elif key in ("[", "]") and timeline:
        player.seek(_section_start(timeline, player.position, is_next=key == "]"))
    elif key == "n":
        player.stop()
    elif key == "suspend":
        _suspend(player, screen)
    elif key == "\t":
        next_ten = screen.first_track + len(_MUTE_KEYS)
        screen.first_track = next_ten if next_ten < track_count else 0
    elif key in _MUTE_KEYS:
        track = screen.first_track + _MUTE_KEYS.index(key)
        if track in player.muted:
            player.unmute(track)
        elif track < track_count:
            player.mute(track)


def _section_start(timeline: Timeline, position: float, is_next: bool) -> float:
    """Return where the next or the previous section begins, or raise a ValueError.

    As on a CD player, "previous" is the current one again, unless that has only just begun.
    """
    starts = [timeline.seconds(section.tick) for section in timeline.song.sections]
    if not starts:
        raise ValueError("the song has no sections")
    if not is_next:
        return max((each for each in starts if each < position - _JUST_BEGUN_SECONDS), default=0)
    later = [each for each in starts if each > position + _ROUNDING_SECONDS]
    if not later:
        raise ValueError("this is the last section")
    return later[0]


def _pause_or_resume(player: Player) -> None:
    leader = player.leader
    is_halted = leader.status != "running" if leader else player.paused
    if is_halted:
        player.resume()
    else:
        player.pause()


def _suspend(player: Player, screen: Screen) -> None:
    """Pause the music for as long as Ctrl-Z has the process stopped."""
    can_pause = not player.paused and not player.leader
    if can_pause:
        player.pause()
        sleep(_PAUSE_TAKES_SECONDS)
    screen.suspend()
    if can_pause:
        player.resume()
