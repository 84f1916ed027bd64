"""The player's end of the sender, whether that is a process or a thread."""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import threading
import weakref
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, Protocol

from ptttl_play import DeviceError

_STOPPED = "the MIDI sender stopped: was the port's driver or server shut down?"
_START = "import sys; sys.path[:] = sys.argv[1:]; from ptttl_midi.sender import main; main()"


class _Carrier(Protocol):
    def put(self, request: tuple[Any, ...]) -> None: ...
    def get(self) -> Any: ...
    def running(self) -> bool: ...
    def close(self) -> None: ...


class Link:
    """`first` is ("open", port, virtual, api), ("list", api) or ("use", an open mido port)."""

    def __init__(self, *first: Any) -> None:
        # A frozen or embedded program has no Python to start.
        python = os.path.basename(sys.executable or "").lower().startswith(("python", "pypy"))
        apart = python and not getattr(sys, "frozen", False) and first[0] != "use"
        self._carrier: _Carrier = _Process(first) if apart else _Thread(first)
        self.close = weakref.finalize(self, self._carrier.close)
        try:
            self.greeting = self._answer()
        except BaseException:
            self.close()
            raise

    @property
    def running(self) -> bool:
        return self.close.alive and self._carrier.running()

    def tell(self, *request: Any) -> None:
        self._carrier.put(request)

    def ask(self, *request: Any) -> None:
        """Tell, and wait until it is done."""
        self.tell(*request)
        self._answer()

    def check(self) -> None:
        """Raise the error that has ended the sender, if one has."""
        if not self.running:
            self._answer()

    def _answer(self) -> Any:
        answer = self._carrier.get() if self.close.alive else DeviceError(_STOPPED)
        if isinstance(answer, DeviceError):
            self.close()
            raise answer
        return answer


class _Process:
    def __init__(self, first: tuple[Any, ...]) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # ALSA and JACK print there
            env={**os.environ, "JACK_NO_START_SERVER": "1"},
            # Out of reach of the terminal's Ctrl-C, so that it is still there to end the notes.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        assert self._process.stdin and self._process.stdout
        self._requests, self._answers = self._process.stdin, self._process.stdout
        self.put(first)

    def put(self, request: tuple[Any, ...] | None) -> None:
        with suppress(OSError, ValueError):  # it has ended, and its last answer says why
            self._requests.write(pickle.dumps(request))
            self._requests.flush()

    def get(self) -> Any:
        try:
            return pickle.load(self._answers)
        except (EOFError, pickle.UnpicklingError):
            return DeviceError(_STOPPED)

    def running(self) -> bool:
        return self._process.poll() is None

    def close(self) -> None:
        self.put(None)  # asked for, as a forked process may hold the pipe open
        with suppress(OSError):
            self._requests.close()
        try:
            self._process.wait(3)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._answers.close()


class _Thread:
    def __init__(self, first: tuple[Any, ...]) -> None:
        from .sender import Request, run

        self._requests: SimpleQueue[Request] = SimpleQueue()
        self._answers: SimpleQueue[Any] = SimpleQueue()
        self._thread = threading.Thread(
            target=self._run, args=(run, first), name="ptttl-play MIDI", daemon=True
        )
        self._thread.start()

    def put(self, request: tuple[Any, ...]) -> None:
        self._requests.put(request)

    def get(self) -> Any:
        return self._answers.get()

    def _run(self, run: Any, first: tuple[Any, ...]) -> None:
        try:
            run(self._requests, self._answers.put, first)
        finally:
            self._answers.put(DeviceError(_STOPPED))

    def running(self) -> bool:
        return self._thread.is_alive()

    def close(self) -> None:
        self._requests.put(None)
        if threading.current_thread() is not self._thread:
            self._thread.join(3)
