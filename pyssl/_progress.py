"""A progress bar that the code doing the work can feed without being handed it."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

# Receives the name of the current stage and the share of it that is done.
Listener = Callable[[str, float], object]

QUIET_SECONDS = 1.5
REFRESH_SECONDS = 0.1


@dataclass
class _Reporter:
    listener: Listener
    next_report: float
    stage: str = ""


_reporter: ContextVar[_Reporter | None] = ContextVar("reporter", default=None)


def stage(name: str) -> None:
    if reporter := _reporter.get():
        reporter.stage = name
        advance(0.0)


def advance(share: float) -> None:
    reporter = _reporter.get()
    if reporter and time.monotonic() >= reporter.next_report:
        reporter.next_report = time.monotonic() + REFRESH_SECONDS
        reporter.listener(reporter.stage, min(share, 1.0))


@contextmanager
def listening(listener: Listener, delay: float = 0.0) -> Iterator[None]:
    token = _reporter.set(_Reporter(listener, time.monotonic() + delay))
    try:
        yield
    finally:
        _reporter.reset(token)


@contextmanager
def showing(progress: bool | None) -> Iterator[None]:
    """Draw a bar on stderr: always, never, or (None) for long work that someone is watching."""
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if _reporter.get() or not (watched if progress is None else progress):
        yield
        return
    bar: Any = None

    def draw(name: str, share: float) -> None:
        nonlocal bar
        if bar is None:
            from tqdm import tqdm

            layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}"
            bar = tqdm(total=1.0, desc=name, leave=False, bar_format=layout)
        bar.n = share
        bar.set_description_str(name)

    try:
        with listening(draw, delay=0.0 if progress else QUIET_SECONDS):
            yield
    finally:
        if bar is not None:
            bar.close()
