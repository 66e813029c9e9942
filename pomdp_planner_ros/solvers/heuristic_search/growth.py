"""Arrays that grow."""

import numpy as np

from ...jit.record import Record

NONE = -1


def make_room(record: Record, names: tuple[str, ...], rows: int) -> bool:
    """Let the record's named arrays hold `rows`. Whether they had to grow."""
    if rows <= len(getattr(record, names[0])):
        return False
    for name in names:
        old = getattr(record, name)
        new = np.zeros((max(rows, 3 * len(old) // 2), *old.shape[1:]), old.dtype)
        new[: len(old)] = old
        setattr(record, name, new)
    return True


def megabytes(record: Record) -> float:
    return sum(one.nbytes for one in vars(record).values() if isinstance(one, np.ndarray)) / 1e6
