"""Threads over blocks of work, with results in a fixed order and BLAS held to one thread."""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TYPE_CHECKING, Any, TypeVar
from weakref import WeakSet

from threadpoolctl import ThreadpoolController

from .memory import keep_freed_memory

Item = TypeVar("Item")
Result = TypeVar("Result")

# Past this many threads the interpreter lock takes back what they gain.
_MOST_THREADS = 8
_PREFIX = "pyssl-block"

_started: ContextVar[WeakSet[Future[Any]] | None] = ContextVar("started", default=None)


if TYPE_CHECKING:
    from functools import cached_property as cached_property
else:

    class cached_property:
        """Before Python 3.12, the standard one lets only one instance compute at a time."""

        def __init__(self, compute: Callable[[Any], Any]) -> None:
            self._compute, self.__doc__ = compute, compute.__doc__

        def __get__(self, instance: Any, owner: type | None = None) -> Any:
            if instance is None:
                return self
            return vars(instance).setdefault(self._compute.__name__, self._compute(instance))


def thread_count() -> int:
    for variable in ("PYSSL_NUM_THREADS", "OMP_NUM_THREADS"):
        if (asked := os.environ.get(variable, "")).isdigit() and int(asked) > 0:
            return int(asked)
    usable = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else ()
    return min(len(usable) or os.cpu_count() or 1, _MOST_THREADS)


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def _one_blas_thread() -> Any:
    return _controller().limit(limits=1, user_api="blas")


class _ProcessWideLimit:
    """Holds BLAS to one thread from the start of the first analysis to the end of the last.

    Some libraries have one setting for the process, and others one for each thread. This is set
    and undone on a thread that does nothing else, so it touches only the first kind.
    """

    def __init__(self) -> None:
        self._lock, self._analyses = threading.Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._analyses:
                self._limit = _pool(1, os.getpid()).submit(_one_blas_thread).result()
            self._analyses += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._analyses -= 1
            if not self._analyses:
                _pool(1, os.getpid()).submit(self._limit.restore_original_limits).result()


_PROCESS_WIDE_LIMIT = _ProcessWideLimit()


@contextmanager
def serial_blas() -> Iterator[None]:
    """Blocks are too small for BLAS's own threads, which would only compete with ours.

    An error or a Ctrl-C waits for the blocks under way. Left running, they would start using BLAS's
    threads, and OpenBLAS can then hang when the process exits.
    """
    keep_freed_memory()
    started: WeakSet[Future[Any]] = WeakSet()
    token = _started.set(started)
    with _PROCESS_WIDE_LIMIT, _one_blas_thread():
        try:
            yield
        except BaseException:
            wait([future for future in list(started) if not future.cancel()])
            raise
        finally:
            _started.reset(token)


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    # Keyed by process, since a forked child inherits the pool but not its threads.
    return ThreadPoolExecutor(threads, thread_name_prefix=_PREFIX)


def _free_pool() -> ThreadPoolExecutor | None:
    """None inside the pool, whose threads must not wait for each other."""
    if thread_count() == 1 or threading.current_thread().name.startswith(_PREFIX):
        return None
    return _pool(thread_count(), os.getpid())


def _start(pool: ThreadPoolExecutor, work: Callable[[Item], Result], item: Item) -> Future[Result]:
    """Inside `serial_blas`, the worker's thread gets the same limit."""
    started = _started.get()
    if started is None:
        return pool.submit(work, item)

    def limited() -> Result:
        with _one_blas_thread():
            return work(item)

    started.add(future := pool.submit(limited))
    return future


def ordered_map(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Like `map`, on threads. It reads only a little ahead, so a stream stays a stream."""
    pool, threads = _free_pool(), thread_count()
    if pool is None or (isinstance(items, list) and len(items) == 1):
        yield from map(work, items)
        return
    running: deque[Future[Result]] = deque()
    try:
        for item in items:
            running.append(_start(pool, work, item))
            if len(running) > threads + 1:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        for future in running:
            future.cancel()


def even_slices(length: int, longest: int) -> list[slice]:
    """Near-equal slices of at most `longest`: one, or an even number, to keep two cores level."""
    count = -(-length // longest)
    if count > 1:
        count += count % 2
    count = min(count, length)
    return [slice(length * i // count, length * (i + 1) // count) for i in range(count)]
