"""Arrays that grow, and the hash that the graph's tables share."""

import numpy as np

from ...core.kernel import kernel
from ...core.record import Record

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


@kernel
def mixed(number: int) -> int:
    """The finaliser of SplitMix64, less its top bit."""
    bits = np.uint64(number)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(1))  # type: ignore[return-value]
