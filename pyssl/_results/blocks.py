"""The parts of a report. They hold content and no markup, so any format can be written from them.

A paragraph is a plain `str`.
"""

from typing import NamedTuple

import pandas as pd

# A box of the flow diagram: a bold line, and a plain one that may be empty.
Box = tuple[str, str]


class Heading(NamedTuple):
    text: str
    level: int


class Caution(NamedTuple):
    """A warning, set apart from the paragraphs around it."""

    text: str


class Bullets(NamedTuple):
    items: list[str]


class Display(NamedTuple):
    """A titled table whose cells are text. `align` applies to every column but the first."""

    title: str
    cells: pd.DataFrame
    align: str = "right"


class Figure(NamedTuple):
    """PNG images side by side, by name. Each takes `width` percent of the page."""

    images: dict[str, bytes]
    width: int


class Flow(NamedTuple):
    """A flow diagram. Each branch is a chain of boxes that hangs from `top`."""

    label: str
    top: Box
    branches: list[list[Box]]


Block = str | Heading | Caution | Bullets | Display | Figure | Flow
