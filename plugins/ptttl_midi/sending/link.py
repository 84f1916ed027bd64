"""Start the sender, pass requests to it, and collect its answers and its log.

The sender is a process where that is possible, and otherwise a thread. `Link` hides which.
"""

from __future__ import annotations

import logging
import os
import pickle
import subprocess
import sys
import threading
import weakref
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import IO, TypeVar

from ptttl_play import DeviceError, Leader

from .inbox import Inbox
from .requests import Answer, Connect, Greeting, Lateness, LateStep, Quit, Request, is_open_port

_log = logging.getLogger(__name__)

_Expected = TypeVar("_Expected")

_STOPPED = (
    "the MIDI sender stopped: was the port's driver or server shut down? "
    "--verbose, or Python's logging at level INFO, shows more"
)
# The process's arguments are our import path, so that it finds the same packages.
_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[1:]; "
    "from ptttl_midi.sending.process import main; main(is_log_on={is_log_on})"
)
_EXIT_TIMEOUT_SECONDS = 3


class _Mailbox:
    """Queues the sender's answers, and diverts its leader reports, late steps and log records."""

    def __init__(self) -> None:
        self.answers: SimpleQueue[Answer] = SimpleQueue()
        self.late_steps: deque[LateStep] = deque()
        self.on_leader_report: Callable[[Leader], None] | None = None

    def deliver(self, answer: Answer) -> None:
        match answer:
            case Leader():
                if callback := self.on_leader_report:
                    callback(answer)
            case Lateness():
                # Logged later, as this may be the sender's own thread, which logging would delay.
                self.late_steps += answer.steps
            case logging.LogRecord():
                logging.getLogger(answer.name).handle(answer)
            case _:
                self.answers.put(answer)


class Link:
    """The player's connection to one sender, which it starts with `greeting`.

    Attributes:
        mailbox: What the sender has said.
        close: Call this to end the sender. That also happens when the link is garbage-collected,
            and when the program exits.
    """

    def __init__(self, greeting: Greeting) -> None:
        self.mailbox = _Mailbox()
        self._sender: _Process | _Thread
        if reason := _why_no_process(greeting):
            _log.info("MIDI is sent from a thread, which the GIL can delay, because %s", reason)
            self._sender = _Thread(greeting, self.mailbox.deliver)
        else:
            self._sender = _Process(greeting, self.mailbox.deliver)
        self.close = weakref.finalize(self, self._sender.close)

    @property
    def is_closed(self) -> bool:
        """Whether `close` has been called."""
        return not self.close.alive

    @property
    def running(self) -> bool:
        """Whether the sender has neither been closed nor ended by itself."""
        return not self.is_closed and self._sender.thread.is_alive()

    def tell(self, request: Request) -> None:
        """Pass a request to the sender, without waiting for an answer."""
        self._sender.put(request)

    def answer(self, kind: type[_Expected]) -> _Expected:
        """Wait for the next answer, of type `kind`. If an error comes, close the link and raise."""
        try:
            answer = DeviceError(_STOPPED) if self.is_closed else self.mailbox.answers.get()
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

    def log_late_steps(self) -> None:
        """Log the steps that the sender has reported as late since the last call."""
        with suppress(IndexError):  # there are no more
            while True:
                _log_late_step(self.mailbox.late_steps.popleft())


def _log_late_step(step: LateStep) -> None:
    import mido  # the player's process needs it for nothing else

    names = [mido.Message.from_bytes(message).type for message in step.messages]
    what = f"{', '.join(names)} was sent" if names else "a bend or a sweep was left out, as it was"
    _log.info("at %.3f s, %s %.1f ms late", step.clock_seconds, what, step.late_seconds * 1000)


def _why_no_process(greeting: Greeting) -> str | None:
    """Return the reason why the sender has to be a thread, or None if it can be a process."""
    if isinstance(greeting, Connect):
        ports = (greeting.port, greeting.follow, *greeting.track_ports)
        if any(map(is_open_port, ports)):
            return "an open port cannot be passed to another process"
    # PyInstaller sets `frozen`. Nuitka sets `__compiled__`, and its executable looks like Python.
    if getattr(sys, "frozen", False) or hasattr(sys.modules.get("__main__"), "__compiled__"):
        return "this program is frozen or compiled"
    executable = sys.executable or ""
    is_named_python = os.path.basename(executable).lower().startswith(("python", "pypy"))
    if not is_named_python or not os.path.exists(executable):
        return "there is no Python executable to start"
    return None


class _Process:
    """A sender in a process of its own. `thread` reads its answers, and ends when it does."""

    def __init__(self, greeting: Greeting, deliver: Callable[[Answer], None]) -> None:
        is_log_on = _log.isEnabledFor(logging.INFO)
        self._process = subprocess.Popen(
            [sys.executable, "-c", _PROGRAM.format(is_log_on=is_log_on), *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            # ALSA and JACK print to stderr, and so does Python if the process crashes.
            stderr=subprocess.PIPE if is_log_on else subprocess.DEVNULL,
            env={**os.environ, "JACK_NO_START_SERVER": "1"},
            # Keep the terminal's Ctrl-C from the sender, which must survive to end the notes.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        assert self._process.stdin and self._process.stdout
        self._requests = self._process.stdin
        answers = self._process.stdout

        def read_answers() -> None:
            with answers, suppress(EOFError, pickle.UnpicklingError):
                while True:
                    deliver(pickle.load(answers))

        self.thread = _start_thread(read_answers, deliver)
        self._stderr_reader = None
        if self._process.stderr:
            self._stderr_reader = threading.Thread(
                target=_log_stderr, args=[self._process.stderr], name="ptttl-play log", daemon=True
            )
            self._stderr_reader.start()
        self.put(greeting)

    def put(self, request: Greeting | Request) -> None:
        with suppress(OSError, ValueError):  # the process has ended, and its last answer says why
            self._requests.write(pickle.dumps(request))
            self._requests.flush()

    def close(self) -> None:
        # Closing the pipe is not enough, as a forked copy of this process may hold it open.
        self.put(Quit())
        with suppress(OSError):
            self._requests.close()
        try:
            self._process.wait(_EXIT_TIMEOUT_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        _join(self.thread)
        if self._stderr_reader:
            _join(self._stderr_reader)
        if self._process.returncode:
            _log.info("the sending process ended with status %d", self._process.returncode)


def _log_stderr(pipe: IO[bytes]) -> None:
    with pipe:
        for line in pipe:
            _log.info("the sending process printed: %s", line.decode(errors="replace").rstrip())


class _Thread:
    """A sender in a thread of this process."""

    def __init__(self, greeting: Greeting, deliver: Callable[[Answer], None]) -> None:
        from .service import serve  # this imports mido, which is slow

        inbox: Inbox[Request] = Inbox()
        self.put = inbox.put
        self.thread = _start_thread(lambda: serve(greeting, inbox, deliver), deliver)

    def close(self) -> None:
        self.put(Quit())
        _join(self.thread)


def _start_thread(work: Callable[[], None], deliver: Callable[[Answer], None]) -> threading.Thread:
    """Run `work` in a thread. When it ends, deliver an error, so that `answer` cannot hang."""

    def run() -> None:
        try:
            work()
        finally:
            deliver(DeviceError(_STOPPED))

    thread = threading.Thread(target=run, name="ptttl-play MIDI", daemon=True)
    thread.start()
    return thread


def _join(thread: threading.Thread) -> None:
    # The garbage collector can close a link from any thread, even from the link's own.
    if threading.current_thread() is not thread:
        thread.join(_EXIT_TIMEOUT_SECONDS)
