"""What a result found, in plain sentences."""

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
_GAINED = "What the unlabeled rows gained"
# A median saving under this share of the reviews is worth a word of advice.
_LITTLE = 0.05
_TARGETS = {
    "best": "Accuracy is that of the best-fitting coefficients, which the fitted ones estimate.",
    "fitted": "Accuracy is that of the model in hand, with its fitted coefficients, on new "
    "{noun}s.",
}
_REVIEWS_ONLY = (
    "The table held only the reviewed rows, so nothing was imputed: every estimate is from the "
    "labels alone."
)


def metrics(record: Record) -> dict[str, Metric]:
    """The metrics' definitions, with this result's costs of errors."""
    costs = ("false_positive_cost", "false_negative_cost")
    return definitions(*(record.settings.get(name, 1.0) for name in costs))


def of_areas(record: Record) -> bool:
    """Whether the strata's sizes are areas or shares, and so count nobody."""
    return record.settings.get("areas", False)


def noun(record: Record) -> str:
    return "unit" if of_areas(record) else "patient"


def amount(record: Record, size: float) -> str:
    """A size as text: a count of patients, or an area."""
    return f"{size:,.10g}" if of_areas(record) else f"{size:,}"


def counts(record: Record) -> str:
    """The size of the cohort, its labels and its cases."""
    design = record.tables["design"]
    size, labeled, cases = (design[name].sum() for name in ("size", "labeled", "cases"))
    if of_areas(record):
        total = f"A total size of {amount(record, size)}"
        return f"{total}; {labeled:,} units labeled, of which {cases:,} are cases."
    return f"{size:,} patients; {labeled:,} labeled, of whom {cases:,} are cases."


def calls(record: Record) -> list[str]:
    """Whom each rule flags."""
    sentences = []
    for name in phrases.rules(record):
        if call := phrases.positive_call(record, name):
            by_rule = f" by {name}" if name else ""
            sentences.append(f"A {noun(record)} is flagged{by_rule} if {call}.")
    return sentences


def headline_rows(record: Record) -> pd.DataFrame:
    known = phrases.lead_rows(record, "accuracy").dropna(subset="estimate")
    return known[known["metric"].isin(known["metric"].unique()[:_HEADLINES])]


def headlines(record: Record) -> list[str]:
    """A sentence for each rule, with its most important metrics."""
    known, sentences = headline_rows(record), []
    for name, rows in known.groupby(known.get("model", [""] * len(known)), sort=False):
        parts = [f"{in_a_sentence(row.metric)} is {interval(row)}" for row in rows.itertuples()]
        sentences.append(f"{f'For {name}, the' if name else 'The'} {joined(parts)}.")
    if sentences:
        sentences[-1] += f" Brackets hold {phrases.level(record)} intervals."
    return sentences


def explained_headlines(record: Record) -> list[str]:
    """A sentence for each of the most important metrics, which also says what it means."""
    return [
        f"{row_label(row)}{_meaning(record, row.metric)} is {number(row.estimate)} "
        f"({phrases.level(record)} interval {number(row.conf_low)} to {number(row.conf_high)})."
        for row in headline_rows(record).itertuples()
    ]


def after_headlines(record: Record) -> list[str]:
    """A caveat if the estimates are unweighted, then the differences that stand out."""
    sentences = _contrasts(record, "differences", "rules") + _contrasts(record, "gaps", "subgroups")
    if (phrases.lead_rows(record, "accuracy")["estimator"] == "unweighted").any():
        return [
            "These estimates ignore how charts were drawn, and may be badly biased.",
            *sentences,
        ]
    return sentences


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
    if rows.empty:
        return []
    if clear.empty:
        return [f"No difference between {between} is clear: every interval includes 0."]
    parts = [
        f"{in_a_sentence(row.metric)} for {phrases.about(row)} is {interval(row)}"
        for row in clear[:_HEADLINES].itertuples()
    ]
    verb = "has an interval that excludes" if len(clear) == 1 else "have intervals that exclude"
    examples = ", such as these" if len(clear) > _HEADLINES else ""
    opening = f"Of {len(rows)} differences between {between}, {len(clear)} {verb} 0{examples}"
    return [f"{opening}: {'; '.join(parts)}."]


def whose_accuracy(record: Record) -> str:
    return _TARGETS[record.settings.get("target", "best")].format(noun=noun(record))


def target(record: Record) -> list[str]:
    if not phrases.has_model(record):
        return []
    if record.settings.get("target", "best") != "best":
        return [whose_accuracy(record)]
    return [f"{whose_accuracy(record)} For that of the model in hand, use target 'fitted'."]


def drawn(record: Record) -> pd.Series:
    """The charts drawn in each stratum. The first release counted only those with an answer."""
    tables = record.tables
    return tables["review"]["drawn"] if "review" in tables else tables["design"]["labeled"]


def unresolved(record: Record) -> int:
    return int(record.tables["review"]["unresolved"].sum()) if "review" in record.tables else 0


def unseen(record: Record) -> list[str]:
    """The largest move that one more label could cause, if it is large enough to mention."""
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


def reviews_only(record: Record) -> list[str]:
    return [_REVIEWS_ONLY] if record.settings.get("reviews_only") else []


def gain(record: Record) -> list[str]:
    """The chart reviews that the unlabeled rows saved, over the metrics and the coefficients."""
    if "gain" not in record.tables:
        return _efficiency(record)
    table, labeled = record.tables["gain"], int(record.tables["design"]["labeled"].sum())
    kinds = [_saved(kind, rows["saved"]) for kind, rows in table.groupby("kind", sort=False)]
    sentences = [
        f"{_GAINED}: to print intervals as narrow as those of ssl, supervised would need further "
        f"reviews beyond these {labeled:,}.",
        *kinds,
        "These are forecasts, as from labels_needed, with each review placed where it helps most.",
    ]
    if not table["saved"].ne(0).any():
        sentences = [f"{_GAINED}: nothing here. No interval of ssl is narrower than supervised's."]
    if table["saved"].fillna(np.inf).median() < _LITTLE * labeled:
        sentences.append("Auxiliary columns that know something the rule does not can help.")
    return [" ".join(sentences)]


def _saved(kind: str, saved: pd.Series) -> str:
    def text(count: float) -> str:
        return f"{count:,.0f}" if np.isfinite(count) else "more than are left"

    counts, no_gain = saved.fillna(np.inf), int(saved.eq(0).sum())
    if len(counts) == 1:
        return f"For the one {kind}: {text(counts.iloc[0])}."
    span = " to ".join(dict.fromkeys([text(counts.min()), text(counts.max())]))
    ties = f"; for {no_gain} of them ssl's is no narrower" if no_gain else ""
    return (
        f"For the {len(counts)} {kind}s: a median of {text(counts.median())} (range {span}{ties})."
    )


def _efficiency(record: Record) -> list[str]:
    """Where no reviews were forecast, as in a result that was saved without them."""
    lead, rows = record.settings["estimators"][0], record.tables["accuracy"]
    ratios = rows.loc[rows["estimator"] == lead, "relative_efficiency"]
    ratios = ratios[np.isfinite(ratios)]
    if ratios.empty or lead in ("supervised", "unweighted") or reviews_only(record):
        return []
    found = f"It is {ratios.median():.2f}"
    if len(ratios) > 1:
        span = f"{ratios.min():.2f} to {ratios.max():.2f}"
        found = f"Over {len(ratios)} metrics its median is {ratios.median():.2f} (range {span})"
    return [f"{_GAINED}: efficiency is the supervised variance over that of {lead}. {found}."]
