"""Writes measured tables into the docs, between `<!-- name -->` and `<!-- end -->`."""

from __future__ import annotations

import re
from pathlib import Path

import pandas as pd

DOCS = Path(__file__).parent.parent / "docs"


def markdown(table: pd.DataFrame) -> str:
    lines = [table.columns, ["---"] * table.shape[1], *table.to_numpy()]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def flagged(text: str, missed: bool) -> str:
    return f"**{text}**" if missed else text


def publish(page: str, parts: dict[str, pd.DataFrame | str], write: bool) -> None:
    text = (DOCS / page).read_text()
    for name, part in parts.items():
        body = part if isinstance(part, str) else markdown(part)
        print(f"\n{name}\n{body}")
        marked = re.search(rf"(?s)<!-- {re.escape(name)} -->\n(.*?)<!-- end -->", text)
        if marked is None:
            raise LookupError(f"docs/{page} has no place for '{name}'")
        text = text[: marked.start(1)] + body + "\n" + text[marked.end(1) :]
    if write:
        (DOCS / page).write_text(text)
