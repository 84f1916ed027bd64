"""The player's end of the sender, whether that is a process or a thread."""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import threading
import weakref
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import TypeVar

from ptttl_play import DeviceError, Leader

from .inbox import Inbox
from .requests import Answer, Connect, Greeting, Quit, Request, is_open_port

_Expected = TypeVar("_Expected")

_STOPPED = "the MIDI sender stopped: was the port's driver or server shut down?"
_START = (
    "import sys; sys.path[:] = sys.argv[1:]; from ptttl_midi.sending.process import main; main()"
)
_PATIENCE_SECONDS = 3


class _Mail:
    """What the sender says: answers, and reports on the leader, which come unasked."""

    def __init__(self) -> None:
        self.answers: SimpleQueue[Answer] = SimpleQueue()
        self.on_report: Callable[[Leader], None] | None = None

    def deliver(self, answer: Answer) -> None:
        if not isinstance(answer, Leader):
            self.answers.put(answer)
        elif on_report := self.on_report:
            on_report(answer)


class Link:
    def __init__(self, greeting: Greeting) -> None:
        self.mail = _Mail()
        lent = isinstance(greeting, Connect) and (
            is_open_port(greeting.port) or is_open_port(greeting.follow)
        )
        kind = _Process if _can_start_python() and not lent else _Thread
        self._carrier = kind(greeting, self.mail.deliver)
        self.close = weakref.finalize(self, self._carrier.close)

    @property
    def running(self) -> bool:
        return self.close.alive and self._carrier.thread.is_alive()

    def tell(self, request: Request) -> None:
        self._carrier.put(request)

    def answer(self, kind: type[_Expected]) -> _Expected:
        """Wait for the next answer. If that is an error, the link is closed and it is raised."""
        try:
            answer = self.mail.answers.get() if self.close.alive else DeviceError(_STOPPED)
            if isinstance(answer, DeviceError):
                raise answer
        except BaseException:
            self.close()
            raise
        assert isinstance(answer, kind)
        return answer

    def check(self) -> None:
        """Raise the error that has ended the sender, if one has."""
        if not self.running:
            self.answer(DeviceError)


def _can_start_python() -> bool:
    """A frozen or embedded program has none. Nuitka's `sys.executable` only looks like one."""
    if getattr(sys, "frozen", False) or hasattr(sys.modules.get("__main__"), "__compiled__"):
        return False
    executable = sys.executable or ""
    named_so = os.path.basename(executable).lower().startswith(("python", "pypy"))
    return named_so and os.path.exists(executable)


class _Process:
    def __init__(self, greeting: Greeting, deliver: Callable[[Answer], None]) -> None:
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
        self._requests, answers = self._process.stdin, self._process.stdout

        def listen() -> None:
            with answers, suppress(EOFError, pickle.UnpicklingError):
                while True:
                    deliver(pickle.load(answers))

        self.thread = _start(listen, deliver)
        self.put(greeting)

    def put(self, request: Greeting | Request) -> None:
        with suppress(OSError, ValueError):  # it has ended, and its last answer says why
            self._requests.write(pickle.dumps(request))
            self._requests.flush()

    def close(self) -> None:
        self.put(Quit())  # asked for, as a forked process may hold the pipe open
        with suppress(OSError):
            self._requests.close()
        try:
            self._process.wait(_PATIENCE_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        _join(self.thread)


class _Thread:
    def __init__(self, greeting: Greeting, deliver: Callable[[Answer], None]) -> None:
        from .service import serve

        inbox: Inbox[Request] = Inbox()
        self.put = inbox.put
        self.thread = _start(lambda: serve(greeting, inbox, deliver), deliver)

    def close(self) -> None:
        self.put(Quit())
        _join(self.thread)


def _start(work: Callable[[], None], deliver: Callable[[Answer], None]) -> threading.Thread:
    """A thread that lives as long as the sender, and leaves nobody waiting for an answer."""

    def run() -> None:
        try:
            work()
        finally:
            deliver(DeviceError(_STOPPED))

    thread = threading.Thread(target=run, name="ptttl-play MIDI", daemon=True)
    thread.start()
    return thread


def _join(thread: threading.Thread) -> None:
    if threading.current_thread() is not thread:
        thread.join(_PATIENCE_SECONDS)
