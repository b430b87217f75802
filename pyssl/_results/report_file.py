"""Writes a report in the format that the file's name asks for."""

import os
from pathlib import Path

from .._errors import InputError, import_extra, shown, warn
from .._io.existing import refuse_manuscript
from .._io.writing import write_atomically
from . import html_page
from .blocks import Block, Heading


def checked_title(title: object) -> str:
    if not isinstance(title, str) or not title.strip():
        raise InputError(f"title must be some text, not {shown(title)}. Or leave it out.")
    return " ".join(title.split())


def write(path: str | os.PathLike[str], title: str, blocks: list[Block]) -> None:
    """`title` takes the place of the one among the blocks."""
    blocks = [
        Heading(title, 1) if isinstance(block, Heading) and block.level == 1 else block
        for block in blocks
    ]
    suffix = Path(path).suffix.lower()
    if suffix == ".docx":
        # An environment that an earlier release set up lacks it, and can do all else.
        import_extra("docx", "A Word report", "python-docx")
        from . import word_file

        refuse_manuscript(path)
        write_atomically(path, word_file.content(title, blocks))
        return
    write_atomically(path, html_page.page(title, blocks))
    if suffix not in ("", ".html", ".htm"):
        warn(
            f"'{path}' was written as an HTML page, although its name ends in {suffix}. End the "
            "name in .html, or in .docx for a Word file, which Word can save in other formats."
        )
