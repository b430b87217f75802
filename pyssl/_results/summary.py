"""A result in words and small tables, for the terminal, notebooks and R."""

from __future__ import annotations

import html
import textwrap
from typing import Any

import numpy as np
import pandas as pd

from .._formula.values import as_text
from .._metrics import definitions
from .record import Record

# A paragraph, or a titled table of text.
Section = str | tuple[str, pd.DataFrame]

METRIC_NAMES = {name: metric.label for name, metric in definitions().items()}
# A move of this much, on a metric's own scale, is worth a sentence.
_FAR = 0.05
_TARGETS = {
    "best": "Accuracy is that of the best-fitting coefficients, which the fitted ones estimate. "
    "For that of the model in hand, use target 'fitted'.",
    "fitted": "Accuracy is that of the model in hand, with its fitted coefficients, on new "
    "patients.",
}
REVIEWS_ONLY = (
    "The table held only the reviewed rows, so nothing was imputed: every estimate is from the "
    "labels alone."
)
_WIDTH = 88
_WARNING_STYLE = ' class="warning"'


def _number(value: float) -> str:
    if np.isnan(value):
        return "NaN"
    return f"{value:.3f}" if value == 0 or 1e-3 <= abs(value) < 1e5 else f"{value:.1e}"


def _interval(row: Any) -> str:
    if np.isnan(row.estimate):
        return "undefined"
    return f"{_number(row.estimate)} ({_number(row.conf_low)}, {_number(row.conf_high)})"


def _side_by_side(table: pd.DataFrame, lead: str) -> pd.DataFrame:
    """A column for each estimator, then the lead estimator's efficiency and p-value."""
    lines: dict[str, dict[str, str]] = {}
    for row in table.itertuples():
        line = lines.setdefault(row_label(row), {"": row_label(row)})
        line[row.estimator] = _interval(row)
        if row.estimator == lead and lead != "supervised":
            line["efficiency"] = f"{row.relative_efficiency:.2f}".replace("nan", "")
        if row.estimator == lead and hasattr(row, "reference"):
            line["p"] = "<0.001" if row.p_value < 1e-3 else f"{row.p_value:.3f}"
    wide = pd.DataFrame(list(lines.values())).fillna("")
    last = [name for name in ("efficiency", "p") if name in wide]
    return wide[[name for name in wide if name not in last] + last]


def row_label(row: Any) -> str:
    """A term, or a metric with the models or subgroups that it is about."""
    if hasattr(row, "term"):
        return row.term
    about = [as_text(getattr(row, k)) for k in ("model", "group", "reference") if hasattr(row, k)]
    return f"{' - '.join(about)}{': ' * bool(about)}{METRIC_NAMES[row.metric]}"


def _gain(record: Record, lead: str) -> list[Section]:
    rows = record.tables["accuracy"]
    rows = rows[(rows["estimator"] == lead) & np.isfinite(rows["relative_efficiency"])]
    if record.settings.get("reviews_only"):
        return [REVIEWS_ONLY]
    if rows.empty or lead in ("supervised", "unweighted") or record.kind == "comparison":
        return []
    row, labeled = next(rows.itertuples()), int(record.tables["design"]["labeled"].sum())
    efficiency = row.relative_efficiency
    worth = (
        f"the labels alone would need about {round(labeled * efficiency):,} chart reviews, not "
        f"{labeled:,}, to be as precise"
        if efficiency >= 1.05
        else "they add little here. Auxiliary columns that know something the rule does not are "
        "what helps"
    )
    return [
        f"What the unlabeled rows gained: efficiency is the supervised variance over that of "
        f"{lead}. It is {efficiency:.2f} for {row_label(row)}: {worth}."
    ]


def target_sentence(record: Record) -> list[str]:
    """Nothing where no model was fitted."""
    rules = record.settings.get("models", {}).values()
    fitted = record.kind == "fit" or any("~" in rule for rule in rules)
    return [_TARGETS[record.settings.get("target", "best")]] * fitted


def _unresolved(record: Record) -> int:
    return int(record.tables["review"]["unresolved"].sum()) if "review" in record.tables else 0


def review_sentences(record: Record) -> list[str]:
    found = []
    if count := _unresolved(record):
        found.append(
            f"Of {record.tables['review']['drawn'].sum():,} charts drawn, {count:,} had no answer. "
            "Estimates take them as missing at random within strata."
        )
    if cluster := record.settings.get("cluster"):
        found.append(f"Intervals allow for rows that share a value of '{cluster}'.")
    if "agreement" in record.tables:
        raw, kappa = map(_interval, record.tables["agreement"].itertuples())
        found.append(f"On charts read more than once, agreement was {raw} and kappa {kappa}.")
    return found


def _bounds(record: Record) -> list[Section]:
    if not _unresolved(record) or "bounds" not in record.tables:
        return []
    rows = [
        (
            row_label(row),
            *map(_number, (row.lowest, row.highest)),
            f"({_number(row.conf_low)}, {_number(row.conf_high)})",
        )
        for row in record.tables["bounds"].itertuples()
    ]
    title = "Whatever the unresolved charts were"
    return [(title, pd.DataFrame(rows, columns=["", "lowest", "highest", "interval"]))]


def _unseen(record: Record) -> list[Section]:
    rows, design = record.tables.get("unseen"), record.tables["design"]
    if rows is None:
        return []
    rows = rows.assign(move=(rows["moved"] - rows["estimate"]).abs())
    unread = design.loc[design["labeled"] < design["size"], "stratum"]
    rows = rows[(rows["move"] >= _FAR) & rows["stratum"].isin(unread)]
    if rows.empty:
        return []
    row = next(rows.nlargest(1, "move").itertuples())
    where, remedy = f" in stratum '{as_text(row.stratum)}'", "Review that stratum next."
    if len(design) == 1:
        where, remedy = "", "Review more charts."
    return [
        f"One unseen {'case' if row.outcome else 'non-case'}{where} would move {row_label(row)} "
        f"from {_number(row.estimate)} to {_number(row.moved)}. {remedy}"
    ]


def sections(record: Record) -> list[Section]:
    tables, settings = record.tables, record.settings
    design, lead = tables["design"], settings["estimators"][0]
    subject = {
        "fit": f"Model: {settings.get('formula')}",
        "evaluation": f"Score: {settings.get('score')}, against {settings['outcome']}",
        "comparison": "Comparison of "
        + "; ".join(f"{name}: {rule}" for name, rule in settings.get("models", {}).items()),
    }[record.kind]
    found: list[Section] = [
        subject,
        f"{design['size'].sum():,} patients; {design['labeled'].sum():,} labeled, of whom "
        f"{design['cases'].sum():,} are cases.",
        *review_sentences(record),
        (
            "Design",
            pd.DataFrame(
                {
                    "stratum": design["stratum"].map(as_text),
                    **{k: design[k].map("{:,}".format) for k in ("size", "labeled", "cases")},
                    "weight": design["weight"].map("{:,.1f}".format).replace("nan", ""),
                }
            ),
        ),
    ]
    titles = {
        "accuracy": f"Accuracy at threshold {settings['threshold']:g}",
        "coefficients": f"Coefficients, {settings['link']} link",
        "subgroups": "Subgroups",
        "gaps": "Gaps between subgroups",
        "differences": "Differences",
    }
    for name, title in titles.items():
        if len(tables.get(name, ())):
            heading = f"{title}: estimate ({settings['level'] * 100:g}% interval)"
            found.append((heading, _side_by_side(tables[name], lead)))
        if name == "accuracy":
            found += [*target_sentence(record), *_unseen(record), *_bounds(record)]
    return found + _gain(record, lead) + [f"Warning: {message}" for message in record.warnings]


def _table_text(table: pd.DataFrame) -> str:
    cells = [list(table.columns), *table.to_numpy().tolist()]
    first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
    return "\n".join(
        "  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]).rstrip() for row in cells
    )


def as_plain_text(record: Record) -> str:
    return "\n\n".join(
        textwrap.fill(part, _WIDTH, break_on_hyphens=False)
        if isinstance(part, str)
        else f"{part[0]}\n{_table_text(part[1])}"
        for part in sections(record)
    )


def as_html(record: Record) -> str:
    return "\n".join(
        f"<p{_WARNING_STYLE * part.startswith('Warning: ')}>{html.escape(part)}</p>"
        if isinstance(part, str)
        else f"<h4>{html.escape(part[0])}</h4>\n{part[1].to_html(index=False, border=0)}"
        for part in sections(record)
    )
