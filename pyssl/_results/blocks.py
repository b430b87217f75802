"""The parts of a report. They hold content and no markup, so any format can be written from them.

A paragraph is a plain `str`.
"""

import re
from typing import NamedTuple

import pandas as pd

# A box of the flow diagram: a bold line, and a plain one that may be empty.
Box = tuple[str, str]
# The width of the text, and the height of the tallest figure, in inches. Both fit Letter and A4.
PAGE_WIDTH, TALLEST_FIGURE = 6.25, 8.0
# A table of up to this many rows is kept on one page.
SHORT_TABLE = 20

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Spell out control characters, as in "\\x07". Word refuses them, and terminals obey them."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


class Heading(NamedTuple):
    """Level 1 is the report's title."""

    text: str
    level: int


class Caution(NamedTuple):
    """A warning, set apart from the paragraphs around it."""

    text: str


class Bullets(NamedTuple):
    items: list[str]


class Display(NamedTuple):
    """A titled table whose cells are text.

    The first `labels` columns name the rows, and `align` applies to the others. `source` is the
    result's table that holds the same numbers. A summary that runs long may leave out a display
    that has a source, or only shorten it if it `is_essential`.
    """

    title: str
    cells: pd.DataFrame
    align: str = "right"
    labels: int = 1
    source: str = ""
    is_essential: bool = False

    def alignment(self, column: int) -> str:
        return "left" if column < self.labels else self.align


class Image(NamedTuple):
    """A PNG, its printed width in inches, and a sentence that says what it shows."""

    png: bytes
    width: float
    description: str


class Figure(NamedTuple):
    """Images side by side, by name."""

    images: dict[str, Image]

    @property
    def caption(self) -> str:
        texts = [image.description for image in self.images.values()]
        if len(texts) == 2:
            return f"Left: {texts[0]} Right: {texts[1]}"
        return " ".join(texts)


class Flow(NamedTuple):
    """A flow diagram and its caption. Each branch is a chain of boxes that hangs from `top`."""

    caption: str
    top: Box
    branches: list[list[Box]]


Block = str | Heading | Caution | Bullets | Display | Figure | Flow
