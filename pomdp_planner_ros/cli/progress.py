"""Progress, on standard error."""

import contextlib
import sys
import threading
from collections.abc import Iterator
from typing import Any

from tqdm import tqdm

_NOTICE_SECONDS = 4.0


def bar(items: Any = None, **options: Any) -> Any:
    # In a log file every redraw is a new line, so there they are rare.
    interval = 0.2 if sys.stderr.isatty() else 10.0
    return tqdm(items, file=sys.stderr, mininterval=interval, maxinterval=60, **options)


@contextlib.contextmanager
def compile_notice() -> Iterator[None]:
    """Explains the wait, if setting up takes long and someone is watching."""
    text = "compiling; built-in code is compiled only once, in about half a minute"
    notice = threading.Timer(_NOTICE_SECONDS, lambda: print(text, file=sys.stderr))
    if sys.stderr.isatty():
        notice.start()
    try:
        yield
    finally:
        notice.cancel()
