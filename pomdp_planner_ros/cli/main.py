"""The entry point. Exit status: 0 done, 1 ran and failed, 2 bad input."""

import atexit
import contextlib
import gc
import importlib
import json
import os
import sys
from collections.abc import Sequence

from ..core.errors import InputError, PlannerError
from ..core.interrupts import interruptible
from .arguments import make_parser
from .report import INTERRUPTED, Report


def main(arguments: Sequence[str] | None = None) -> int:
    atexit.register(gc.freeze)  # or Python spends its last moments collecting Numba's objects
    words = list(sys.argv[1:] if arguments is None else arguments)
    try:
        options = make_parser().parse_args(words)
        with interruptible(), contextlib.redirect_stdout(sys.stderr):
            # Imported late, so that --help does not wait for Numba.
            command = importlib.import_module(f".{options.command}_command", __package__)
            report = command.run(options)
    except PlannerError as error:
        print(f"error: {error}", file=sys.stderr)
        status = 2 if isinstance(error, InputError) else 1
        report = Report({"error": error.code.name, "message": error.message}, "", status)
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        report = Report({"error": "CANCELED", "message": "interrupted"}, "", INTERRUPTED)
    _print(json.dumps(report.data, allow_nan=False) if "--json" in words else report.text)
    return report.status


def _print(text: str) -> None:
    try:
        if text:
            print(text, flush=True)
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
