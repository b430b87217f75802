"""Writes a report's blocks as one self-contained HTML page."""

import base64
import html
import textwrap
from collections import Counter
from collections.abc import Iterable

from .blocks import (
    PAGE_WIDTH,
    SHORT_TABLE,
    Block,
    Box,
    Bullets,
    Caution,
    Display,
    Figure,
    Flow,
    Heading,
    printable,
)

_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{title}</title>
<style>
body {{ font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff;
       max-width: 46rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }}
h1 {{ font-size: 1.5em; line-height: 1.25 }}
h2 {{ font-size: 1.2em; margin: 1.6em 0 .4em; break-after: avoid }}
table {{ font-size: .92em; font-variant-numeric: tabular-nums; margin: 1.2em 0; min-width: 60% }}
caption, figcaption {{ text-align: left; padding: .3em 0 }}
figcaption {{ font-size: .92em }}
td[style^="text-align:right"] {{ white-space: nowrap }}
tr, figure, .warning, .short {{ break-inside: avoid }}
figure {{ margin: 1em 0; text-align: center }}
img, svg {{ max-width: 100%; height: auto; vertical-align: top }}
rect, path {{ fill: none; stroke: #444 }}
text {{ font-size: 12.5px; text-anchor: middle; fill: #222 }}
.warning {{ background: #fff4e0; border-left: 4px solid #d55e00; padding: .5rem .8rem }}
@page {{ margin: 2cm }}
@media print {{ body {{ font-size: 10pt; max-width: none; margin: 0; padding: 0 }} }}
</style>
{body}
</html>
"""
# In the flow diagram, in pixels: its width, a box at its widest, the gap between boxes, a line of
# text, and a bold character.
_WIDTH, _BOX, _GAP, _LINE, _CHARACTER = 680, 240, 26, 16, 7.5


def escape(text: str) -> str:
    return html.escape(printable(text))


def _caption(kind: str, text: str, numbers: Counter[str]) -> str:
    numbers[kind] += 1
    return f"<strong>{kind} {numbers[kind]}.</strong> {escape(text)}"


def _table(display: Display, caption: str) -> str:
    """Styles are on the cells, since a word processor drops a style sheet."""
    cells = display.cells

    def row(tag: str, cells: Iterable[str], rules: str) -> str:
        texts = (
            f'<{tag} style="text-align:{display.alignment(k)};padding:2px 8px;{rules}">'
            f"{escape(cell)}</{tag}>"
            for k, cell in enumerate(cells)
        )
        return f"<tr>{''.join(texts)}</tr>"

    head = row("th", cells.columns, "border-top:1px solid #222;border-bottom:1px solid #222")
    body = "\n".join(row("td", line, "border-bottom:1px solid #ccc") for line in cells.to_numpy())
    return (
        f'<table class="{"short" if len(cells) <= SHORT_TABLE else "long"}" '
        f'style="border-collapse:collapse"><caption>{caption}</caption>\n'
        f"<thead>{head}</thead>\n<tbody>{body}</tbody></table>"
    )


def _lines(box: Box, width: float) -> list[tuple[str, int]]:
    """A box's text wrapped to its width, with each line's font weight."""
    return [
        (line, weight)
        for text, weight in zip(box, (600, 400), strict=True)
        for line in textwrap.wrap(printable(text), int(width / _CHARACTER), break_on_hyphens=False)
    ]


def _box(box: Box, middle: float, top: float, width: float, height: float) -> str:
    lines = _lines(box, width)
    first = top + (height - _LINE * len(lines)) / 2 + 0.75 * _LINE
    texts = "".join(
        f'<text x="{middle}" y="{first + k * _LINE}" font-weight="{weight}">{escape(text)}</text>'
        for k, (text, weight) in enumerate(lines)
    )
    return f'<rect x="{middle - width / 2}" y="{top}" width="{width}" height="{height}"/>{texts}'


def _arrow(start: float, end: float, bottom: float) -> str:
    return f'<path d="M{start} {bottom - _GAP}v{_GAP / 2 - 2}H{end}V{bottom}m-4 -6l4 6l4 -6"/>'


def _diagram(flow: Flow) -> str:
    column_width = _WIDTH / len(flow.branches)
    width = min(column_width - 8, _BOX)
    most_lines = max(len(_lines(box, width)) for boxes in flow.branches for box in boxes)
    height = 12 + _LINE * max(most_lines, 2)
    shapes = [_box(flow.top, _WIDTH / 2, 1, _BOX, height)]
    for column, boxes in enumerate(flow.branches):
        middle = column_width * (column + 0.5)
        for level, box in enumerate(boxes, 1):
            top = 1 + level * (height + _GAP)
            shapes.append(_arrow(middle if level > 1 else _WIDTH / 2, middle, top))
            shapes.append(_box(box, middle, top, width, height))
    total = (1 + max(map(len, flow.branches))) * (height + _GAP) - _GAP + 2
    return (
        f'<svg role="img" aria-label="{escape(flow.caption)}" '
        f'viewBox="0 0 {_WIDTH} {total}" width="{_WIDTH}">{"".join(shapes)}</svg>'
    )


def _images(figure: Figure) -> str:
    return "".join(
        f'<img id="{escape(name)}" alt="{escape(image.description)}" '
        f'style="width:{100 * image.width / PAGE_WIDTH:.1f}%" '
        f'src="data:image/png;base64,{base64.b64encode(image.png).decode()}">'
        for name, image in figure.images.items()
    )


def _render(block: Block, numbers: Counter[str]) -> str:
    match block:
        case Heading(text, level):
            return f"<h{level}>{escape(text)}</h{level}>"
        case Caution(text):
            return f'<p class="warning">Warning: {escape(text)}</p>'
        case Bullets(items):
            return "<ul>" + "".join(f"<li>{escape(item)}</li>" for item in items) + "</ul>"
        case Display():
            return _table(block, _caption("Table", block.title, numbers))
        case Flow() | Figure():
            picture = _diagram(block) if isinstance(block, Flow) else _images(block)
            caption = _caption("Figure", block.caption, numbers)
            return f"<figure>{picture}<figcaption>{caption}</figcaption></figure>"
    return f"<p>{escape(block)}</p>"


def page(title: str, blocks: list[Block]) -> str:
    numbers = Counter[str]()
    body = "\n".join(_render(block, numbers) for block in blocks)
    return _PAGE.format(title=escape(title), body=body)
