"""The package's error and warning, and helpers that word them."""

from __future__ import annotations

import difflib
import importlib
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import ModuleType

# Set while R is the caller, so that messages spell values and remedies as R does.
CALLED_FROM_R = ContextVar("called_from_r", default=False)
_given: ContextVar[list[str] | None] = ContextVar("given", default=None)


class InputError(ValueError):
    """The data or an option cannot be used. The message says why, and what to do."""

    __module__ = "pyssl"


class PysslWarning(UserWarning):
    """A result was computed, but there is a reason to doubt it."""

    __module__ = "pyssl"


class MissingExtraError(ImportError):
    """An optional dependency is not installed. `name` is the package, if it is Python's."""

    __module__ = "pyssl"


def warn(message: str) -> None:
    """Issue a `PysslWarning`. Inside `recording_warnings`, record it and skip any repeat."""
    given = _given.get()
    if given is not None:
        if message in given:
            return
        given.append(message)
    warnings.warn(message, PysslWarning, stacklevel=_depth_of_caller())


def _depth_of_caller() -> int:
    """How far up the stack the user's own line is, so that a warning points there."""
    frame, depth = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("pyssl."):
        frame, depth = frame.f_back, depth + 1
    return depth


@contextmanager
def recording_warnings() -> Iterator[list[str]]:
    """Collect the messages passed to `warn`, so that a result can keep them."""
    given: list[str] = []
    token = _given.set(given)
    try:
        yield given
    finally:
        _given.reset(token)


def listed(values: Iterable[object], most: int = 5) -> str:
    """Quote the first few values and count the rest."""
    items = list(values)
    shown = ", ".join(f"'{item}'" for item in items[:most])
    return shown + (f" and {len(items) - most:,} more" if len(items) > most else "")


def shown(value: object) -> str:
    """A value as the caller would have written it."""
    if not CALLED_FROM_R.get():
        return repr(value)
    if isinstance(value, list):
        return f"c({', '.join(map(shown, value))})"
    if isinstance(value, bool):
        return str(value).upper()
    return "NULL or NA" if value is None else repr(value)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that points from a mistyped name to the real ones."""
    names = list(known)
    by_folded = {known_name.casefold(): known_name for known_name in names}
    close = difflib.get_close_matches(name.casefold(), by_folded, n=1)
    return f"Did you mean '{by_folded[close[0]]}'?" if close else f"There are {listed(names, 12)}."


def import_extra(module: str, purpose: str, package: str | None = None) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = package or module.split(".")[0]
        command = f'ssl_setup("{package}")' if CALLED_FROM_R.get() else f"pip install {package}"
        raise MissingExtraError(
            f"{purpose} needs the Python package {package}. Run: {command}", name=package
        ) from error
