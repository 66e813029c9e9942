"""Ctrl-C and SIGTERM.

Python raises an interrupt wherever it happens to be. If C++ called that place, as rclpy and Numba
do, it may come out as some other error, or not at all.
"""

import contextlib
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any

_RETRY_SECONDS = 0.01


@contextlib.contextmanager
def interruptible() -> Iterator[None]:
    """Either signal unwinds the block as a KeyboardInterrupt, wherever it lands."""
    heard: list[int] = []
    report = sys.unraisablehook
    retries: list[threading.Timer] = []

    def interrupt(number: int, _: Any) -> None:
        heard.append(number)
        raise KeyboardInterrupt

    def on_swallowed(event: Any) -> None:
        if not (heard and event.exc_type is KeyboardInterrupt):
            return report(event)
        again = (threading.get_ident(), heard[-1])
        retries.append(threading.Timer(_RETRY_SECONDS, signal.pthread_kill, again))
        return retries[-1].start()

    with _handled_by(interrupt):
        sys.unraisablehook = on_swallowed
        try:
            yield
        except Exception:
            if heard:
                raise KeyboardInterrupt from None
            raise
        finally:
            sys.unraisablehook = report
            for retry in retries:
                retry.cancel()


@contextlib.contextmanager
def noting_interrupts() -> Iterator[list[int]]:
    """Signals are only added to the list, for the block to end when it can."""
    heard: list[int] = []
    with _handled_by(lambda number, _: heard.append(number)):
        yield heard


@contextlib.contextmanager
def uninterrupted() -> Iterator[None]:
    """A signal takes its effect only after the block, which should be short."""
    heard: list[int] = []
    try:
        with noting_interrupts() as heard:
            yield
    finally:
        for number in heard:
            signal.raise_signal(number)


@contextlib.contextmanager
def _handled_by(handler: Callable[[int, Any], None]) -> Iterator[None]:
    """Leaves alone a signal that is ignored, as in a background job, or that C code handles."""
    with contextlib.ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if signal.getsignal(number) not in (signal.SIG_IGN, None):
                    stack.callback(signal.signal, number, signal.signal(number, handler))
        yield
