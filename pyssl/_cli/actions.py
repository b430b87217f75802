"""Custom argparse actions: no repeated flag is silently dropped, and lists are tracked.

A flag that takes a list may swallow the command's file, which `end_with_the_file` then finds.
"""

from __future__ import annotations

import argparse
import os
from pathlib import Path
from typing import Any, NamedTuple

LIST_ENDS = "list_ends"


class ListEnd(NamedTuple):
    """The last of several values that followed one flag."""

    name: str
    position: int


def _set_once(action: argparse.Action, namespace: argparse.Namespace, value: Any) -> None:
    earlier = getattr(namespace, action.dest, None)
    if earlier is not None and earlier != value:
        raise argparse.ArgumentError(
            action, f"given twice, as {earlier!r} and {value!r}. Keep one."
        )
    setattr(namespace, action.dest, value)


class _Once(argparse.Action):
    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        _set_once(self, namespace, values)


class OnOrOff(argparse.BooleanOptionalAction):
    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        _set_once(self, namespace, not option_string.startswith("--no-"))


class _Extend(argparse.Action):
    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        items = vars(namespace).setdefault(self.dest, [])
        items.extend(values)
        if len(values) > 1:
            vars(namespace).setdefault(LIST_ENDS, []).append(ListEnd(self.dest, len(items) - 1))


def register(parser: argparse.ArgumentParser) -> None:
    """Replace argparse's default and `extend` actions for the flags that are added later."""
    parser.register("action", None, _Once)
    parser.register("action", "extend", _Extend)


def _is_data(text: str) -> bool:
    """Whether the text names a file, or a folder that contains Parquet files."""
    path = os.path.expanduser(text)
    return os.path.isfile(path) or (os.path.isdir(path) and any(Path(path).rglob("*.p*q*")))


def end_with_the_file(given: dict[str, Any], ends: list[ListEnd]) -> ListEnd | None:
    """The list whose last value is really the command's file, if any.

    In order of preference: an existing file at the end of any list but --labels, the end of
    --labels, or a value that looks like a path.
    """
    values = {end: given[end.name][end.position] for end in reversed(ends)}
    files = [end for end in values if end.name != "labels" and _is_data(values[end])]
    labels = [end for end in values if end.name == "labels"]
    paths = [end for end in values if end.name != "labels" and _looks_like_path(values[end])]
    return next(iter([*files, *labels, *paths]), None)


def _looks_like_path(text: str) -> bool:
    return Path(text).suffix[1:2].isalpha() or os.path.exists(text)
