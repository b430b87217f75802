"""Runs a command, and turns whatever goes wrong into one line on stderr."""

from __future__ import annotations

import io
import os
import sys
import warnings
from collections.abc import Sequence

from .._errors import InputError, MissingExtraError, PysslWarning
from .parser import parse


def main(arguments: Sequence[str] | None = None) -> int:
    given = parse(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A pipe gets UTF-8 whatever the locale; a terminal gets what it can show.
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="replace")
    # Imported late, so that --help does not wait for pandas.
    from .commands import run

    status, problem = 0, None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PysslWarning)
        try:
            run(given)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            status = 1
        except (InputError, MissingExtraError, OSError) as error:
            status, problem = 2, error
        except KeyboardInterrupt:
            status = 130
    # A warning often explains the error that follows it.
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        print(f"pyssl: warning: {message}", file=sys.stderr)
    if problem is not None:
        print(f"pyssl: error: {problem}", file=sys.stderr)
    return status
