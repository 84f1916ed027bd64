"""The sender's queue, in the ways that the standard ones fail."""

import signal
import threading
from concurrent.futures import Future
from itertools import chain, repeat

import pytest

from ptttl_midi.sending.inbox import Inbox

pytestmark = pytest.mark.portability


def unless_it_hangs(work):
    result = Future()
    threading.Thread(target=lambda: result.set_result(work()), daemon=True).start()
    return result.result(60)


def test_the_shortest_time_outs_end():
    """The sender asks for such a one when a request has come just before a note is due."""

    def wait_after_each_item():
        inbox, got = Inbox(), []
        for number in range(20_000):
            inbox.put(number)
            got += [inbox.get(0), inbox.get(number % 20 * 1e-7)]
        return got

    got = unless_it_hangs(wait_after_each_item)
    assert got[::2] == list(range(20_000)) and set(got[1::2]) == {None}


def test_each_item_wakes_the_reader_and_comes_in_order():
    there, back = Inbox(), Inbox()

    def echo():
        for _ in range(2000):
            back.put(there.get(600))

    def ask():
        for number in range(0, 2000, 2):
            there.put(number)
            there.put(number + 1)
            yield from (back.get(600), back.get(600))

    threading.Thread(target=echo, daemon=True).start()
    assert unless_it_hangs(lambda: list(ask())) == list(range(2000))
    assert there.empty() and back.empty()


@pytest.mark.posix
def test_a_signal_handler_may_put_wherever_it_interrupts():
    inbox, got = Inbox(), []
    before = signal.signal(signal.SIGALRM, lambda *_: inbox.put(len(got)))
    try:
        for _ in range(500):
            signal.setitimer(signal.ITIMER_REAL, 0.0002)
            # Beside other threads, Python 3.11 may not run the handler until this one lets go of
            # the GIL. So the later tries really wait.
            timeouts = chain(repeat(0, 2000), repeat(0.01, 3000))
            got.append(next(item for item in map(inbox.get, timeouts) if item is not None))
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)
    assert got == list(range(500))
