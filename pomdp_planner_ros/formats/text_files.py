"""Reads text as editors and spreadsheets save it, and writes it whole or not at all."""

import codecs
import gzip
import io
import os
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from ..core.errors import file_error

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LONGEST_LINE = 1_000_000
_PACKAGE = Path(__file__).parents[1]
_FORMER_FOLDERS = ((_PACKAGE.name, "maps"), (_PACKAGE.name, "scenes"))


def user_path(given: str | os.PathLike[str]) -> Path:
    """No shell expands the ~ in a parameter, or after the = of a flag."""
    path = Path(os.path.expanduser(given))
    # A stored setting may name one of our maps or scenes where an earlier release kept it.
    if path.parts[-3:-1] in _FORMER_FOLDERS and not os.path.lexists(path):
        return own_file("*", path.name) or path
    return path


def own_file(folder: str, name: str) -> Path | None:
    """A data file that comes with a robot or a problem, in a folder whose name fits `folder`."""
    places = (_PACKAGE.glob(f"{owner}/{folder}/") for owner in ("robots/*", "problems"))
    paths = (place / name for found in places for place in found)
    return next((path for path in paths if path.is_file()), None)


def _encoding_of(data: bytes) -> str:
    return next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")


def _require_regular(path: Path) -> None:
    if path.exists() and not (path.is_file() or path.is_dir()):  # a pipe would block
        raise file_error(path, "not a regular file")


def read_lines(path: Path) -> Iterator[str]:
    """Of a file of any size, which may be gzipped. Each but the last ends in a newline."""
    try:
        _require_regular(path)
        with path.open("rb") as file:
            data = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            with io.TextIOWrapper(data, _encoding_of(data.peek(4)), errors="replace") as text:
                while line := text.readline(_LONGEST_LINE):
                    if len(line) == _LONGEST_LINE:
                        raise file_error(path, f"a line has over {_LONGEST_LINE:,} characters")
                    yield line
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise file_error(path, f"cannot be read: {cause}") from None


def read_text(path: Path, kind: str, max_bytes: int) -> str:
    return decoded(read_bytes(path, kind, max_bytes))


def read_bytes(path: Path, kind: str, max_bytes: int) -> bytes:
    try:
        _require_regular(path)
        if path.stat().st_size > max_bytes:
            raise file_error(path, f"too large: the limit for {kind} is {max_bytes:,} bytes")
        return path.read_bytes()
    except OSError as error:
        raise file_error(path, f"cannot be read: {error.strerror}") from None


def decoded(data: bytes) -> str:
    # Bytes of a legacy code page are harmless in a comment; in a value they fail its check.
    return data.decode(_encoding_of(data), errors="replace")


def check_writable(path: Path) -> None:
    """Find out before a long run, not after it."""
    try:
        if path.exists() and not path.is_file():
            raise file_error(path, "cannot be written: it is not a regular file")
        path.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise file_error(path, f"cannot be written: {error.strerror}") from None


def write_text(path: Path, text: str) -> None:
    """Written aside first, so that a failure leaves an earlier file whole."""
    check_writable(path)
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with draft.open("w", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise file_error(path, f"cannot be written: {error.strerror}") from None
    finally:
        draft.unlink(missing_ok=True)
