"""Playing a playlist on a live sink, with or without the terminal player."""

from __future__ import annotations

import sys
from contextlib import ExitStack
from time import sleep
from typing import TYPE_CHECKING

from ..sinks.base import LiveSink
from ..timeline import SPEEDS, Timeline
from ..transport.player import Player
from .keys import is_foreground
from .messages import is_terminal
from .playlist import Playlist
from .watch import Watcher

if TYPE_CHECKING:
    from .screen import Screen

_FRAME = 0.05
_SEEKS = {"left": -5, "right": 5, "down": -30, "up": 30}
_SPEED_STEP = 2 ** (1 / 8)


def play_all(
    sink: LiveSink,
    name: str,
    timelines: list[Timeline],
    playlist: Playlist,
    watcher: Watcher | None,
) -> None:
    given, messages = playlist.given, playlist.messages
    with ExitStack() as stack:
        player, screen = stack.enter_context(Player(sink)), None
        if (
            not given.quiet
            and is_terminal(sys.stdout)
            and is_terminal(sys.stderr)
            and is_foreground()
        ):
            from .screen import Screen

            if Screen.possible():
                screen = stack.enter_context(Screen(messages, f"{name} {sink.description}".strip()))
        for number, timeline in enumerate(timelines[:1] if watcher else timelines, 1):
            player.load(timeline)
            player.play(-1 if watcher else given.loops)
            muted: set[int] = set()
            while not player.wait(0 if screen else _FRAME):
                messages.sink_warnings(sink)
                if watcher and watcher.saved():
                    _swap(player, watcher, screen, playlist)
                if screen:
                    screen.draw(player, muted, f"{number}/{len(timelines)}" * (len(timelines) > 1))
                    for key in screen.keys(_FRAME):
                        if key == "q":
                            return
                        _press(key, player, muted, screen)


def _swap(player: Player, watcher: Watcher, screen: Screen | None, playlist: Playlist) -> None:
    if screen:
        screen.clear_messages()
    if timeline := watcher.reload():
        player.transition(timeline, "bar", loops=-1, keep_position=True)
    if not playlist.given.quiet:
        news = (
            "saved: it comes in on the next bar" if timeline else "the last good version plays on"
        )
        playlist.messages.say(news)


def _press(key: str, player: Player, muted: set[int], screen: Screen) -> None:
    if key == " ":
        (player.resume if player.paused else player.pause)()
    elif key in _SEEKS:
        player.seek(player.position + _SEEKS[key])
    elif key in ("+", "=", "-", "_"):
        speed = round(player.speed * _SPEED_STEP ** (1 if key in "+=" else -1), 12)
        player.set_speed(min(max(speed, SPEEDS[0]), SPEEDS[1]))
    elif key == "n":
        player.stop()
    elif key == "suspend":
        paused = player.paused
        player.pause()
        sleep(0.15)  # for the pause to be heard
        screen.suspend()
        if not paused:
            player.resume()
    elif key in tuple("1234567890") and (timeline := player.timeline):
        track = (int(key) - 1) % 10
        if track < len(timeline.instruments):
            (player.unmute if track in muted else player.mute)(track)
            muted ^= {track}
