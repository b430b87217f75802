"""What a result found, in plain sentences."""

from typing import Any

import numpy as np
import pandas as pd

from .._errors import counted
from .._metrics import Metric, definitions
from . import contrasts, phrases
from .phrases import in_a_sentence, interval, joined, number
from .record import Record

# A move of this share of a metric's range is worth a sentence.
_FAR = 0.05
_HEADLINES = 4
# With this share of a stratum read, an interval for the cohort is visibly the narrower.
_MUCH_READ = 0.25
_GAINED = "What the unlabeled rows gained"
# A median saving under this share of the reviews is worth a word of advice.
_LITTLE = 0.05
_TARGETS = {
    "best": "Accuracy is that of the best-fitting coefficients: those that the model would have if "
    "every outcome in the population were known.",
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
    """What the cohort is made of. With clusters, one patient may have several rows."""
    if of_areas(record):
        return "unit"
    return "row" if record.settings.get("cluster") else "patient"


def drawn_noun(record: Record) -> str:
    """What the design counts as drawn and labeled."""
    return "row" if record.settings.get("cluster") else "chart"


def size_heading(record: Record) -> str:
    return "size" if of_areas(record) else f"{noun(record)}s"


def amount(record: Record, size: float) -> str:
    """A size as text: a count of patients, or an area."""
    if not of_areas(record):
        return f"{size:,.0f}"
    whole, point, decimals = phrases.in_full(size, digits=10).partition(".")
    return f"{int(whole):,}{point}{decimals}"


def counts(record: Record) -> str:
    """The size of the cohort, its labels and its cases."""
    design = record.tables["design"]
    size, labeled = design["size"].sum(), design["labeled"].sum()
    cohort = f"a total size of {amount(record, size)}" if of_areas(record) else ""
    reviewed = counted(labeled, "unit") if of_areas(record) else f"{labeled:,}"
    opening = f"The cohort has {cohort or counted(size, noun(record))}"
    if "cases" not in design:
        return f"{opening}, with {reviewed} labeled by review."
    cases = design["cases"].sum()
    found = "1 is a case" if cases == 1 else f"{cases:,} are cases"
    return f"{opening}. Of the {reviewed} labeled by review, {found}."


def compared_rules(record: Record) -> list[str]:
    """What each name in a comparison stands for, unless `calls` or the name itself says so."""
    parts = []
    for name, rule in record.settings.get("models", {}).items():
        if phrases.scale_of(record, rule) == "model":
            parts.append(f"'{name}' is the model {rule}")
        elif name != rule and not phrases.positive_call(record, name):
            parts.append(f"'{name}' is the score {rule}")
    return [f"Here {joined(parts)}."] if parts else []


def calls(record: Record) -> list[str]:
    """Whom each rule flags. Rules that flag by the same words share a sentence."""
    names: dict[str, list[str]] = {}
    for name in phrases.rules(record):
        if call := phrases.positive_call(record, name):
            names.setdefault(call, []).append(name)
    return [
        f"A {noun(record)} is flagged{f' by {phrases.quoted(rules)}' if any(rules) else ''} "
        f"if {call}."
        for call, rules in names.items()
    ]


def headline_rows(record: Record) -> pd.DataFrame:
    known = phrases.lead_rows(record, "accuracy").dropna(subset="estimate")
    return known[known["metric"].isin(known["metric"].unique()[:_HEADLINES])]


def headlines(record: Record) -> list[str]:
    """A sentence for each rule, with its most important metrics."""
    by_rule: dict[str, list[str]] = {}
    for row in headline_rows(record).itertuples():
        part = f"{in_a_sentence(row.metric)} is {interval(row)}"
        by_rule.setdefault(getattr(row, "model", ""), []).append(part)
    sentences = [
        f"For '{name}', the {joined(parts)}." if name else f"The {joined(parts)}."
        for name, parts in by_rule.items()
    ]
    if sentences:
        sentences[-1] += f" Brackets hold {phrases.level(record)} intervals."
    return sentences


def explained_headlines(record: Record) -> list[str]:
    """A sentence for each of the most important metrics, which also says what it means."""
    rows = headline_rows(record).itertuples()
    return [explained(record, row, phrases.METRICS[row.metric].meaning) for row in rows]


def after_headlines(record: Record) -> list[str]:
    """A caveat if the estimates are unweighted, then the differences that stand out."""
    sentences = contrasts.sentences(record, "differences") + contrasts.sentences(record, "gaps")
    if (phrases.lead_rows(record, "accuracy")["estimator"] == "unweighted").any():
        return [
            "These estimates ignore how charts were drawn, and may be badly biased.",
            *sentences,
        ]
    return sentences


def explained(record: Record, row: Any, meaning: str) -> str:
    """A row's estimate in a sentence, with what its metric means if that is given."""
    if noun(record) != "patient":
        meaning = meaning.replace("patients who", "patients that").replace("patient", noun(record))
    aside = f", {meaning}," if meaning else ""
    return (
        f"The {phrases.metric_of(row)}{aside} is {number(row.estimate)} "
        f"({phrases.level(record)} interval {number(row.conf_low)} to {number(row.conf_high)})."
    )


def population(record: Record) -> list[str]:
    """Why a metric's interval stays wide, where much of a stratum was read."""
    design = record.tables["design"]
    if of_areas(record) or not (design["labeled"] >= _MUCH_READ * design["size"]).any():
        return []
    sentence = (
        "A metric's interval is for the population that the cohort came from, so it would stay "
        "open even if every chart were read."
    )
    if "confusion" in record.tables:
        table = phrases.cross_table(record)
        sentence += f" The {table} counts this cohort alone, so its intervals are narrower."
    return [sentence]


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


def unseen(record: Record, advise: bool = True) -> list[str]:
    """The largest move that one more label could cause, if it is large enough to mention."""
    rows, design = record.tables.get("unseen"), record.tables["design"]
    if rows is None or rows.empty:
        return []
    spans = {name: np.ptp(metric.range) for name, metric in metrics(record).items()}
    rows = rows.assign(move=(rows["moved"] - rows["estimate"]).abs() / rows["metric"].map(spans))
    unread = design.loc[(drawn(record) < design["size"]) | of_areas(record), "stratum"]
    rows = rows[(rows["move"] >= _FAR) & rows["stratum"].isin(unread)]
    if rows.empty:
        return []
    row = next(rows.nlargest(1, "move").itertuples())
    labels = dict(zip(design["stratum"], phrases.stratum_labels(record), strict=True))
    where, remedy = f" in the stratum with {labels[row.stratum]}", "Review that stratum next."
    if len(design) == 1:
        where, remedy = "", "Review more charts."
    sentence = (
        f"One unseen {'case' if row.outcome else 'non-case'}{where} would move the "
        f"{phrases.metric_of(row)} from {number(row.estimate)} to {number(row.moved)}."
    )
    return [f"{sentence} {remedy}" if advise else sentence]


def estimator_key(record: Record) -> list[str]:
    """What the columns of the table of accuracy mean, where the usual two stand side by side."""
    shown = set(phrases.without_repeated_estimator(record.tables["accuracy"])["estimator"])
    if not {"ssl", "supervised"} <= shown:
        return []
    return [
        "The column 'ssl' is the semi-supervised estimate, which draws on the whole cohort, and "
        "'supervised' uses the reviewed charts alone."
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
        f"{_GAINED}: to match the intervals of ssl, the labels alone would need further reviews "
        f"beyond these {labeled:,}, placed where they help most.",
        *kinds,
    ]
    if not table["saved"].ne(0).any():
        sentences = [f"{_GAINED}: nothing here. No interval of ssl is narrower than supervised's."]
    elif _supervised_is_the_same(record):
        sentences = [f"{_GAINED}: nothing here. The labels alone give the same intervals."]
    is_little = table["saved"].fillna(np.inf).median() < _LITTLE * labeled
    if is_little and not record.settings["auxiliary"]:
        sentences.append("Auxiliary columns that know something the rule does not can help.")
    return [" ".join(sentences)]


def _supervised_is_the_same(record: Record) -> bool:
    tables = [record.tables[k] for k in ("accuracy", "coefficients") if k in record.tables]
    return all(len(phrases.without_repeated_estimator(table)) < len(table) for table in tables)


def _saved(kind: str, saved: pd.Series) -> str:
    def text(count: float) -> str:
        return f"{count:,.0f}" if np.isfinite(count) else "more than are left"

    counts, no_gain = saved.fillna(np.inf), int(saved.eq(0).sum())
    if len(counts) == 1:
        return f"For the one {kind}, the further reviews needed are {text(counts.iloc[0])}."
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
