"""Playing a playlist on a live sink, with or without the terminal player."""

from __future__ import annotations

import sys
from contextlib import ExitStack
from time import sleep
from typing import TYPE_CHECKING

from ..model.limits import SPEEDS
from ..player.player import Player
from ..sinks.live import LiveSink
from ..timeline.timeline import Timeline
from .keys import is_foreground
from .messages import Messages, is_terminal
from .playlist import Playlist
from .watch import Watcher

if TYPE_CHECKING:
    from .screen import Screen

_FRAME_SECONDS = 0.05
_SEEK_SECONDS = {"left": -5, "right": 5, "down": -30, "up": 30}
_SPEED_STEP = 2 ** (1 / 8)
_ABOUT_THE_LEADER = {
    "waiting": "waiting for the leader's Start",
    "unstarted": "the leader's clock runs: waiting for its Start, or for space to join on a beat",
    "silent": "the leader's clock has fallen silent: waiting for it to go on",
}


def play_all(
    sink: LiveSink,
    name: str,
    timelines: list[Timeline],
    playlist: Playlist,
    watcher: Watcher | None,
) -> None:
    messages = playlist.messages
    with ExitStack() as stack:
        player = stack.enter_context(Player(sink))
        screen = _open_screen(messages, f"{name} {sink.description}".strip(), stack)
        for number, timeline in enumerate(timelines, 1):
            player.load(timeline)
            player.play(-1 if watcher else playlist.given.loops)
            status = None
            while not player.wait(0 if screen else _FRAME_SECONDS):
                messages.sink_warnings(sink)
                if watcher and watcher.saved():
                    _swap(player, watcher, screen, messages)
                if (leader := player.leader) and leader.status != status:
                    _tell_of_leader(status := leader.status, screen, messages)
                if screen:
                    screen.draw(player, f"{number}/{len(timelines)}" * (len(timelines) > 1))
                    if not _take_keys(player, screen):
                        return


def _open_screen(messages: Messages, where: str, stack: ExitStack) -> Screen | None:
    if messages.quiet or not (
        is_terminal(sys.stdout) and is_terminal(sys.stderr) and is_foreground()
    ):
        return None
    from .screen import Screen  # which imports rich

    return stack.enter_context(Screen(messages, where)) if Screen.possible() else None


def _swap(player: Player, watcher: Watcher, screen: Screen | None, messages: Messages) -> None:
    if screen:
        screen.clear_messages()
    if timeline := watcher.reload():
        player.transition(timeline, "bar", loops=-1, keep_position=True)
    if not messages.quiet:
        messages.say(
            "saved: it comes in on the next bar" if timeline else "the last good version plays on"
        )


def _tell_of_leader(status: str, screen: Screen | None, messages: Messages) -> None:
    if screen:
        screen.notice = _ABOUT_THE_LEADER.get(status, "")
    elif status in _ABOUT_THE_LEADER and not messages.quiet:
        messages.say(_ABOUT_THE_LEADER[status].partition(", or for space")[0])


def _take_keys(player: Player, screen: Screen) -> bool:
    """False after q."""
    for key in screen.keys(_FRAME_SECONDS):
        if key == "q":
            return False
        try:
            screen.refusal = ""
            _press(key, player, screen)
        except ValueError as refusal:
            screen.refusal = str(refusal)
    return True


def _press(key: str, player: Player, screen: Screen) -> None:
    leader, timeline = player.leader, player.timeline
    tracks = len(timeline.instruments) if timeline else 0
    if key == " ":
        halted = leader.status != "running" if leader else player.paused
        (player.resume if halted else player.pause)()
    elif key in _SEEK_SECONDS:
        player.seek(player.position + _SEEK_SECONDS[key])
    elif key in ("+", "=", "-", "_"):
        speed = round(player.speed * _SPEED_STEP ** (1 if key in "+=" else -1), 12)
        player.set_speed(min(max(speed, SPEEDS[0]), SPEEDS[1]))
    elif key == "n":
        player.stop()
    elif key == "suspend":
        _suspend(player, screen)
    elif key == "\t":
        screen.first_track = screen.first_track + 10 if screen.first_track + 10 < tracks else 0
    elif (
        key in tuple("1234567890") and (track := screen.first_track + (int(key) - 1) % 10) < tracks
    ):
        (player.unmute if track in player.muted else player.mute)(track)


def _suspend(player: Player, screen: Screen) -> None:
    ours_to_pause = not (player.paused or player.leader)
    if ours_to_pause:
        player.pause()
        sleep(0.15)  # for the pause to be heard
    screen.suspend()
    if ours_to_pause:
        player.resume()
