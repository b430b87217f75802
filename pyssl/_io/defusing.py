"""In a text file, an apostrophe keeps a spreadsheet from running a cell as a formula."""

from __future__ import annotations

import re
from typing import Any

_RUNNABLE = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@])")
# A negative number is no formula, and a reviewer must see an id as it is.
_NEGATIVE = re.compile(r"-\d+(?:\.\d+)?", re.A)


def defused(cell: Any) -> Any:
    if isinstance(cell, str) and _RUNNABLE.match(cell) and not _NEGATIVE.fullmatch(cell):
        return f"'{cell}"
    return cell


def restored(cell: Any) -> Any:
    """Remove the apostrophe that `defused` adds."""
    return cell[1:] if isinstance(cell, str) and cell[:1] == "'" and _RUNNABLE.match(cell) else cell
