"""Drive a `Playback` from a background thread, by calling its `step` until it is over."""

from __future__ import annotations

import atexit
import threading
from time import monotonic

from .playback import STOP_TIMEOUT_SECONDS, Playback
from .state import State


class PlaybackThread:
    """The daemon thread of one playback. If the program exits first, the playback is stopped."""

    def __init__(self, playback: Playback) -> None:
        self._playback = playback
        self._thread = threading.Thread(target=self._run, name="ptttl-play", daemon=True)

    def start(self) -> None:
        """Start the thread, and arrange for `finish` to be called at the program's exit."""
        self._thread.start()
        atexit.register(self.finish)

    def wait(self, timeout: float | None) -> bool:
        """Block until the playback is over, and return False if `timeout` seconds pass first."""
        if threading.current_thread() is self._thread:
            raise RuntimeError(
                "a callback cannot wait for the music to end, as it would hold the music up: "
                'use on("end", ...) instead'
            )
        began = monotonic()
        if not self._playback.over.wait(timeout):
            return False
        # The thread may still be in a slow callback, so do not wait for it without a limit.
        join_seconds = STOP_TIMEOUT_SECONDS if timeout is None else timeout - (monotonic() - began)
        self._thread.join(join_seconds)
        return True

    def finish(self) -> None:
        """Stop and close the playback. Unless called from a callback, wait for silence first."""
        playback = self._playback
        try:
            with playback.lock:
                if not playback.over.is_set():
                    playback.change(State.stop)
            if threading.current_thread() is not self._thread:
                # Longer than the playback's own deadline, so that normally it closes itself.
                self.wait(playback.output.linger + 2 * STOP_TIMEOUT_SECONDS)
        except Exception as error:
            playback.close(error)
        finally:
            playback.close()

    def _run(self) -> None:
        playback = self._playback
        sleep_seconds = 0.0
        try:
            while not playback.over.is_set():
                playback.step_wanted.wait(sleep_seconds)
                playback.step_wanted.clear()
                sleep_seconds = playback.step()
        except BaseException as error:  # `wait` fails if a sink's `feed` returns a bad time
            playback.close(error)
        atexit.unregister(self.finish)
