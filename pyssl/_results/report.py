"""A result as one self-contained HTML page, to attach to a manuscript."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Iterable
from dataclasses import replace
from html import escape

from .._errors import MissingExtraError, PysslWarning, import_extra
from . import displays, findings, flow, methods_text, phrases, plots, review_findings, stard
from .displays import Display
from .record import Record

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
<h1>{title}</h1>
{body}
</html>
"""
# A table of up to this many rows is kept on one page.
_SHORT = 20


def _table(display: Display, align: str = "right") -> str:
    """Styles are on the cells, since a word processor drops a style sheet."""

    def row(tag: str, cells: Iterable[str], rules: str) -> str:
        texts = (
            f'<{tag} style="text-align:{align if k else "left"};padding:2px 8px;{rules}">'
            f"{escape(cell)}</{tag}>"
            for k, cell in enumerate(cells)
        )
        return f"<tr>{''.join(texts)}</tr>"

    title, cells = display
    head = row("th", cells.columns, "border-top:1px solid #222;border-bottom:1px solid #222")
    body = "\n".join(row("td", line, "border-bottom:1px solid #ccc") for line in cells.to_numpy())
    return (
        f'<table class="{"short" if len(cells) <= _SHORT else "long"}" '
        f'style="border-collapse:collapse"><caption>{escape(title)}</caption>\n'
        f"<thead>{head}</thead>\n<tbody>{body}</tbody></table>"
    )


def _paragraphs(texts: Iterable[str], style: str = "") -> list[str]:
    return [f"<p{style}>{escape(text)}</p>" for text in texts]


def _without_repeats(record: Record) -> tuple[Record, list[str]]:
    """Of a 0/1 rule, metrics that look beyond the calls only restate the 2 x 2 table."""
    metrics = phrases.by_importance(record)
    idle = [metric.name for metric in metrics if metric.usual and not metric.of_counts]
    if not phrases.only_calls(record) or len(idle) in (0, len(metrics)):
        return record, []
    tables = {
        title: table[~table["metric"].isin(idle)] if "metric" in table else table
        for title, table in record.tables.items()
    }
    names = phrases.joined([phrases.in_a_sentence(name) for name in idle])
    return replace(record, tables=tables), [
        f"Left out, as a 0/1 rule's only restate these: {names}."
    ]


def _figures(record: Record) -> dict[str, str]:
    """By kind. A 0/1 rule has one point, and so no curve."""
    kinds = list(plots.PANELS) + list(plots.CURVES) * (not phrases.only_calls(record))
    tables = {kind: record.tables[kind] for kind in kinds if kind in record.tables}
    # A stratum without reviews may leave nothing to draw.
    kinds = [
        k for k, rows in tables.items() if rows.get("sensitivity", rows.get("estimate")).count()
    ]
    try:
        figure_type = kinds and import_extra("matplotlib.figure", "A report's figures").Figure
    except MissingExtraError as error:
        warnings.warn(f"The report has no figures. {error}", PysslWarning, stacklevel=4)
        return {}
    images = {}
    for kind in kinds:
        figure = figure_type(plots.figure_size(record, kind), layout="constrained")  # type: ignore[operator]
        plots.draw(figure.subplots(), record, kind)
        figure.savefig(picture := io.BytesIO(), format="png", dpi=200)
        images[kind] = (
            f'<img alt="{kind}" style="width:{49 if kind in plots.CURVES else 100}%" '
            f'src="data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}">'
        )
    return images


def page(record: Record) -> str:
    record, left_out = _without_repeats(record)
    images = _figures(record)

    def figure(*kinds: str) -> list[str]:
        own = [images[kind] for kind in kinds if kind in images]
        return [f"<figure>{''.join(own[k : k + 2])}</figure>" for k in range(0, len(own), 2)]

    def tables(*found: list[Display]) -> list[str]:
        return [_table(display) for some in found for display in some]

    headlines = "".join(f"<li>{escape(text)}</li>" for text in findings.headlines(record, True))
    sections = {
        "Findings": [
            *_paragraphs([" ".join([findings.counts(record), *findings.calls(record)])]),
            f"<ul>{headlines}</ul>",
            *_paragraphs([*findings.target(record), *findings.unseen(record)]),
            *_paragraphs(review_findings.heavy_charts(record)),
            *_paragraphs(review_findings.first_readings(record)),
            *_paragraphs((f"Warning: {text}" for text in record.warnings), ' class="warning"'),
        ],
        "Flow": [
            f"<figure>{flow.diagram(record)}</figure>",
            *_paragraphs([*review_findings.of_review(record), *review_findings.rereading(record)]),
            *tables(displays.design(record), displays.answers(record), displays.agreement(record)),
        ],
        "Accuracy": [
            *tables(displays.two_by_two(record), displays.accuracy(record, efficiency=False)),
            *_paragraphs(left_out),
            *tables(displays.first_readings(record), displays.bounds(record)),
            *figure(*plots.CURVES),
        ],
        "Differences": [*figure("differences"), *tables(displays.differences(record))],
        "Subgroups": [
            *figure("subgroups"),
            *tables(displays.subgroups(record)),
            *figure("gaps"),
            *figure("subgroup_differences"),
            *tables(displays.gaps(record)),
        ],
        "Model": tables(displays.coefficients(record, efficiency=False)),
        "Methods": _paragraphs([methods_text.paragraph(record)]),
        "Reporting": [_table(stard.checklist(record), "left")],
    }
    body = [f"<h2>{title}</h2>\n" + "\n".join(parts) for title, parts in sections.items() if parts]
    return _PAGE.format(title=escape(findings.subject(record)), body="\n".join(body))
