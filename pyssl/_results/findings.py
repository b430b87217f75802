"""What a result found, in plain sentences."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._formula.values import as_text
from .._metrics import Metric, definitions
from . import phrases
from .phrases import in_a_sentence, interval, joined, number, row_label
from .record import Record

# A move of this share of a metric's range is worth a sentence.
_FAR = 0.05
_HEADLINES = 4
_TARGETS = {
    "best": "Accuracy is that of the best-fitting coefficients, which the fitted ones estimate.",
    "fitted": "Accuracy is that of the model in hand, with its fitted coefficients, on new "
    "{noun}s.",
}
REVIEWS_ONLY = (
    "The table held only the reviewed rows, so nothing was imputed: every estimate is from the "
    "labels alone."
)


def metrics(record: Record) -> dict[str, Metric]:
    """As this result defines them, with its own costs."""
    costs = ("false_positive_cost", "false_negative_cost")
    return definitions(*(record.settings.get(name, 1.0) for name in costs))


def of_areas(record: Record) -> bool:
    """Whether the strata's sizes are areas or shares, and so count nobody."""
    return record.settings.get("areas", False)


def noun(record: Record) -> str:
    return "unit" if of_areas(record) else "patient"


def amount(record: Record, size: float) -> str:
    """A stratum's size, or several strata's."""
    return f"{size:,.10g}" if of_areas(record) else f"{size:,}"


def subject(record: Record) -> str:
    settings = record.settings
    if record.kind == "comparison":
        return "Comparison of " + "; ".join(map(": ".join, settings["models"].items()))
    if record.kind == "fit":
        return f"Model: {settings['formula']}"
    kind = "Rule" if phrases.only_calls(record) else "Score"
    return f"{kind}: {settings['score']}, against {settings['outcome']}"


def counts(record: Record) -> str:
    design = record.tables["design"]
    if of_areas(record):
        return (
            f"A total size of {amount(record, design['size'].sum())}; {design['labeled'].sum():,} "
            f"units labeled, of which {design['cases'].sum():,} are cases."
        )
    return (
        f"{design['size'].sum():,} patients; {design['labeled'].sum():,} labeled, of whom "
        f"{design['cases'].sum():,} are cases."
    )


def calls(record: Record) -> list[str]:
    found = {name: phrases.positive_call(record, name) for name in phrases.rules(record)}
    return [
        f"A {noun(record)} is flagged{f' by {name}' if name else ''} if {call}."
        for name, call in found.items()
        if call
    ]


def headline_rows(record: Record) -> pd.DataFrame:
    known = phrases.lead_rows(record, "accuracy").dropna(subset="estimate")
    return known[known["metric"].isin(known["metric"].unique()[:_HEADLINES])]


def headlines(record: Record, explained: bool) -> list[str]:
    """The most important metrics of each rule, then the differences that stand out."""
    known, found = headline_rows(record), []
    if explained and record.kind != "comparison":
        found += [
            f"{row_label(row)}{_meaning(record, row.metric)} is {number(row.estimate)} "
            f"({phrases.level(record)} interval {number(row.conf_low)} to {number(row.conf_high)})."
            for row in known.itertuples()
        ]
    else:
        for name, own in known.groupby(known.get("model", [""] * len(known)), sort=False):
            parts = [f"{in_a_sentence(r.metric)} is {interval(r)}" for r in own.itertuples()]
            found.append(f"{f'For {name}, the' if name else 'The'} {joined(parts)}.")
        if found:
            found[-1] += f" Brackets hold {phrases.level(record)} intervals."
    if (phrases.lead_rows(record, "accuracy")["estimator"] == "unweighted").any():
        found.append("These estimates ignore how charts were drawn, and may be badly biased.")
    return (
        found + _contrasts(record, "differences", "rules") + _contrasts(record, "gaps", "subgroups")
    )


def _meaning(record: Record, metric: str) -> str:
    meaning = phrases.METRICS[metric].meaning
    if of_areas(record):
        meaning = meaning.replace("patients who", "units that")
    return f", {meaning}," if meaning else ""


def _contrasts(record: Record, title: str, between: str) -> list[str]:
    if not len(record.tables.get(title, ())):
        return []
    rows = phrases.lead_rows(record, title).dropna(subset="p_value")
    clear = rows[rows["p_value"] < 1 - record.settings["level"]]
    if clear.empty:
        return [f"No difference between {between} is clear: every interval includes 0."] * bool(
            len(rows)
        )
    parts = [
        f"{in_a_sentence(row.metric)} for {phrases.about(row)} is {interval(row)}"
        for row in clear[:_HEADLINES].itertuples()
    ]
    return [
        f"Of {len(rows)} differences between {between}, {len(clear)} "
        f"{'has an interval that excludes' if len(clear) == 1 else 'have intervals that exclude'} 0"
        f"{', such as these' * (len(clear) > _HEADLINES)}: {'; '.join(parts)}."
    ]


def whose_accuracy(record: Record) -> str:
    return _TARGETS[record.settings.get("target", "best")].format(noun=noun(record))


def target(record: Record) -> list[str]:
    name = record.settings.get("target", "best")
    other = " For that of the model in hand, use target 'fitted'." * (name == "best")
    return [whose_accuracy(record) + other] * phrases.has_model(record)


def drawn(record: Record) -> pd.Series:
    """In each stratum of the design. The first release did not count charts without an answer."""
    tables = record.tables
    return tables["review"]["drawn"] if "review" in tables else tables["design"]["labeled"]


def unresolved(record: Record) -> int:
    return int(record.tables["review"]["unresolved"].sum()) if "review" in record.tables else 0


def unseen(record: Record) -> list[str]:
    rows, design = record.tables.get("unseen"), record.tables["design"]
    if rows is None:
        return []
    spans = {name: np.ptp(metric.range) for name, metric in metrics(record).items()}
    rows = rows.assign(move=(rows["moved"] - rows["estimate"]).abs() / rows["metric"].map(spans))
    unread = design.loc[(drawn(record) < design["size"]) | of_areas(record), "stratum"]
    rows = rows[(rows["move"] >= _FAR) & rows["stratum"].isin(unread)]
    if rows.empty:
        return []
    row = next(rows.nlargest(1, "move").itertuples())
    where, remedy = f" in stratum '{as_text(row.stratum)}'", "Review that stratum next."
    if "strata" in record.tables:
        labels = dict(zip(design["stratum"], phrases.stratum_labels(record), strict=True))
        where += f" ({labels[row.stratum]})"
    if len(design) == 1:
        where, remedy = "", "Review more charts."
    return [
        f"One unseen {'case' if row.outcome else 'non-case'}{where} would move {row_label(row)} "
        f"from {number(row.estimate)} to {number(row.moved)}. {remedy}"
    ]


def gain(record: Record) -> list[str]:
    lead, rows = (
        record.settings["estimators"][0],
        phrases.in_order(record, record.tables["accuracy"]),
    )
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
