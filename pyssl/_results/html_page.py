"""Writes a report's blocks as one self-contained HTML page."""

import base64
from collections.abc import Iterable
from html import escape

from .blocks import Block, Bullets, Caution, Display, Figure, Flow, Heading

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
caption {{ text-align: left; font-weight: 600; padding-bottom: .3em }}
tr, figure, .warning, .short {{ break-inside: avoid }}
figure {{ margin: 1em 0 }}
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
# A table of up to this many rows is kept on one page.
_SHORT = 20
# The flow diagram's width, a box's height and the gap between boxes, in pixels.
_WIDTH, _BOX, _GAP = 680, 44, 26


def _table(display: Display) -> str:
    """Styles are on the cells, since a word processor drops a style sheet."""

    title, cells, align = display

    def row(tag: str, cells: Iterable[str], rules: str) -> str:
        texts = (
            f'<{tag} style="text-align:{align if k else "left"};padding:2px 8px;{rules}">'
            f"{escape(cell)}</{tag}>"
            for k, cell in enumerate(cells)
        )
        return f"<tr>{''.join(texts)}</tr>"

    head = row("th", cells.columns, "border-top:1px solid #222;border-bottom:1px solid #222")
    body = "\n".join(row("td", line, "border-bottom:1px solid #ccc") for line in cells.to_numpy())
    return (
        f'<table class="{"short" if len(cells) <= _SHORT else "long"}" '
        f'style="border-collapse:collapse"><caption>{escape(title)}</caption>\n'
        f"<thead>{head}</thead>\n<tbody>{body}</tbody></table>"
    )


def _box(middle: float, level: int, width: float, first: str, second: str) -> str:
    top, letters = 1 + level * (_BOX + _GAP), int(width / 6.4)
    if len(first) > letters:
        first = f"{first[: letters // 2 - 1]}…{first[-(letters // 2) :]}"
    texts = "".join(
        f'<text x="{middle}" y="{top + drop}" font-weight="{weight}">{escape(text)}</text>'
        for text, drop, weight in ((first, 19 if second else 27, 600), (second, 35, 400))
    )
    return f'<rect x="{middle - width / 2}" y="{top}" width="{width}" height="{_BOX}"/>{texts}'


def _arrow(start: float, end: float, level: int) -> str:
    """Down from the box above `level`."""
    bottom = 1 + level * (_BOX + _GAP)
    return f'<path d="M{start} {bottom - _GAP}v{_GAP / 2 - 2}H{end}V{bottom}m-4 -6l4 6l4 -6"/>'


def _diagram(flow: Flow) -> str:
    column_width = _WIDTH / len(flow.branches)
    shapes = [_box(_WIDTH / 2, 0, 240, *flow.top)]
    for column, boxes in enumerate(flow.branches):
        middle = column_width * (column + 0.5)
        for level, texts in enumerate(boxes, 1):
            shapes.append(_arrow(middle if level > 1 else _WIDTH / 2, middle, level))
            shapes.append(_box(middle, level, min(column_width - 8, 240), *texts))
    height = (1 + max(map(len, flow.branches))) * (_BOX + _GAP) - _GAP + 2
    return (
        f'<figure><svg role="img" aria-label="{escape(flow.label)}" '
        f'viewBox="0 0 {_WIDTH} {height}" width="{_WIDTH}">{"".join(shapes)}</svg></figure>'
    )


def _render(block: Block) -> str:
    match block:
        case Heading(text, level):
            return f"<h{level}>{escape(text)}</h{level}>"
        case Caution(text):
            return f'<p class="warning">Warning: {escape(text)}</p>'
        case Bullets(items):
            return "<ul>" + "".join(f"<li>{escape(item)}</li>" for item in items) + "</ul>"
        case Display():
            return _table(block)
        case Flow():
            return _diagram(block)
        case Figure(images, width):
            tags = (
                f'<img alt="{escape(name)}" style="width:{width}%" '
                f'src="data:image/png;base64,{base64.b64encode(png).decode()}">'
                for name, png in images.items()
            )
            return f"<figure>{''.join(tags)}</figure>"
    return f"<p>{escape(block)}</p>"


def page(title: str, blocks: list[Block]) -> str:
    return _PAGE.format(title=escape(title), body="\n".join(map(_render, blocks)))
