"""What a regression found, in sentences and small tables."""

from typing import Any

import numpy as np
import pandas as pd

from ..._errors import counted
from .. import findings, phrases
from ..blocks import Display
from ..record import Record
from . import regression_terms as terms
from .regression_scale import (
    cell,
    estimator_label,
    estimators_shown,
    is_open,
    measures,
    scale_of,
    written,
)

# Further terms are left to the table.
_HEADLINES = 3


def _rows(table: pd.DataFrame) -> dict[tuple[str, str], Any]:
    return {(row.term, row.estimator): row for row in table.itertuples()}


def rule(record: Record) -> list[str]:
    """Whom the rule flags, if there is one."""
    settings = record.settings
    if settings["threshold"] is None:
        return []
    # Without the formula, the score is what the shared wording describes.
    of_score = {name: value for name, value in settings.items() if name != "formula"}
    return findings.calls(Record(record.kind, record.tables, of_score, [], None))


def headlines(record: Record) -> list[str]:
    """The first terms of interest in words, each beside what the rule alone would have said."""
    meanings, lead = terms.Meanings(record), record.settings["estimators"][0]
    on_link, shown = _rows(record.tables["coefficients"]), _rows(measures(record))

    def value(key: tuple[str, str], interval: str) -> str:
        estimate, low, high = written(shown[key], meanings.scale.is_ratio)
        if not is_open(on_link[key]):
            return f"{estimate} ({interval}{low} to {high})"
        bounded = f"its interval is {high} or less"
        if np.isfinite(on_link[key].conf_low):
            bounded = f"its interval is {low} or more"
        elif np.isinf(on_link[key].conf_high):
            bounded = "its interval has no limits"
        return f"not settled by the data ({bounded})"

    sentences = []
    for term in terms.of_interest(record)[:_HEADLINES]:
        corrected = value((term, lead), f"{phrases.level(record)} interval ")
        sentence = f"{meanings.subject(term)} is {corrected}."
        if (key := (term, "uncorrected")) in shown:
            sentence += f" By the rule alone, it would be {value(key, '')}."
        sentences.append(sentence)
    return sentences


def adjustment(record: Record) -> list[str]:
    others = terms.Meanings(record).adjusted_for()
    if record.settings["phenotype_terms"]:
        return [f"The model adjusts for {phrases.joined(others)}."] if others else []
    return ["Each estimate is adjusted for the model's other terms."] if len(others) > 1 else []


def without_rule(record: Record) -> list[str]:
    """Why there is no uncorrected estimate, if a score was given."""
    score = record.settings["score"]
    if score is None or record.settings["threshold"] is not None:
        return []
    return [f"To see what a rule on {score} alone would have said, give a threshold."]


def _display(
    record: Record, title: str, columns: dict[str, pd.DataFrame], source: str
) -> list[Display]:
    """A row for each term but the intercept. Each of `columns` has one estimator's rows."""
    scale, names = scale_of(record), terms.shown(record)
    cells = {"": names}
    for heading, rows in columns.items():
        by_term = {row.term: cell(row, scale.is_ratio) for row in rows.itertuples()}
        cells[heading] = [by_term.get(name, "") for name in names]
    title += f" ({phrases.level(record)} interval)"
    return [Display(title, pd.DataFrame(cells), source=source)]


def _of(table: pd.DataFrame, estimator: str) -> pd.DataFrame:
    return table[table["estimator"] == estimator]


def caption(record: Record) -> str:
    """Such as "Odds ratios of stroke"."""
    scale = scale_of(record)
    what = scale.plural if terms.names(record) else scale.quantity
    return f"{what.capitalize()} of {record.settings['response']}"


def estimates(record: Record) -> list[Display]:
    table = measures(record)
    columns = {estimator_label(record, name): _of(table, name) for name in estimators_shown(record)}
    return _display(record, caption(record), columns, "coefficients")


def related_terms(record: Record) -> list[str]:
    """The reference levels; and a caution, if not every row is the measure that the title names."""
    scale, meanings = scale_of(record), terms.Meanings(record)
    levels = phrases.joined(meanings.baselines())
    notes = [f"The reference level is {levels}."] if levels else []
    if all(map(meanings.stands_alone, meanings.terms)):
        return notes
    return [
        *notes,
        "Terms that share a variable, as in a product or a curve, must be read together: none of "
        f"them is that variable's {scale.measure} in the whole cohort.",
    ]


def first_readings(record: Record) -> list[Display]:
    if "first_readings" not in record.tables:
        return []
    lead, title = record.settings["estimators"][0], scale_of(record).plural.capitalize()
    columns = {
        "first readings": _of(measures(record, "first_readings"), lead),
        "all readings": _of(measures(record), lead),
    }
    return _display(
        record, f"{title} before and after charts were read again", columns, "first_readings"
    )


def coefficients(record: Record) -> list[Display]:
    """The first estimator's, with the intercept, on the scale of the link."""
    lead = record.settings["estimators"][0]
    cells = [
        (
            row.term,
            cell(row, is_ratio=False),
            "" if is_open(row) else f"{row.std_error:#.3g}".rstrip("."),
            phrases.p_value(row.p_value),
        )
        for row in _of(record.tables["coefficients"], lead).itertuples()
    ]
    columns = ["", f"coefficient ({phrases.level(record)} interval)", "standard error", "p"]
    title = f"Corrected coefficients, on the scale of the {record.settings['link']} link"
    return [Display(title, pd.DataFrame(cells, columns=columns))]


def gain(record: Record) -> list[str]:
    """The reviews that the unlabeled rows saved, for the first term of interest."""
    table, term = record.tables.get("gain"), terms.of_interest(record)[0]
    if table is None or not (saved := table.loc[table["target"] == term, "saved"].tolist()):
        return []
    if saved[0] == 0:
        return [f"The unlabeled rows did not narrow the interval for '{term}'."]
    if not np.isfinite(saved[0]):
        return [f"The reviews alone could not give so narrow an interval for '{term}'."]
    reviews = counted(int(saved[0]), "review")
    return [f"For '{term}', the unlabeled rows were worth about {reviews}."]
