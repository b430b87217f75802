"""Stops glibc from handing freed memory back at once, which costs a fault for each page reused."""

from __future__ import annotations

import ctypes
import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np

# glibc keeps no block over 32 MiB.
_LARGE_BLOCK_BYTES = 32_000_000
# The numbers of `mallopt`'s two settings, and the usual value of the second.
_TRIM_THRESHOLD, _MMAP_THRESHOLD, _USUAL_MMAP_BYTES = -1, -3, 131_072


@cache
def keep_freed_memory() -> None:
    """glibc keeps up to twice the largest block freed so far, so this frees a large one."""
    np.empty(_LARGE_BLOCK_BYTES, np.uint8)


@contextmanager
def keeping_freed_memory() -> Iterator[None]:
    """For a Dask worker, whose environment turns that habit off. Its setting is put back."""
    trim = os.environ.get("MALLOC_TRIM_THRESHOLD_", "")
    if not trim.isdigit() or platform.libc_ver()[0] != "glibc":
        keep_freed_memory()
        yield
        return
    mallopt = ctypes.CDLL(None).mallopt
    mallopt(_MMAP_THRESHOLD, _LARGE_BLOCK_BYTES)
    mallopt(_TRIM_THRESHOLD, 2 * _LARGE_BLOCK_BYTES)
    try:
        yield
    finally:
        mallopt(_MMAP_THRESHOLD, int(os.environ.get("MALLOC_MMAP_THRESHOLD_", _USUAL_MMAP_BYTES)))
        mallopt(_TRIM_THRESHOLD, int(trim))
