"""Keeps fitted arms on disk, under a digest of all that went into them."""

import contextlib
import hashlib
import os
import pickle
import tempfile
from collections.abc import Callable, Iterable

import numpy as np

from ..geometry.arm.spheres import Arm
from ..jit.kernel_cache import folder_for, source_digest


def cached_arm(inputs: Iterable[bytes], fit: Callable[[], Arm], module: str) -> Arm:
    """`module` holds the code of `fit`. A file that is damaged is made anew."""
    folder = folder_for(source_digest(module))
    if folder is None:
        return fit()
    digests = [_digest(one) for one in (np.__version__.encode(), *inputs)]
    path = folder / f"arm-{_digest(b''.join(digests)).hex()}"
    with contextlib.suppress(OSError):
        stored = path.read_bytes()
        if stored[:32] == _digest(stored[32:]):
            return pickle.loads(stored[32:])  # the folder is this user's own, and holds code anyway
    arm = fit()
    stored = pickle.dumps(arm)
    with contextlib.suppress(OSError):  # a full disk only costs the next load a fit
        with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
            file.write(_digest(stored) + stored)
        os.replace(file.name, path)
    return arm


def _digest(data: bytes) -> bytes:
    return hashlib.sha256(data).digest()
