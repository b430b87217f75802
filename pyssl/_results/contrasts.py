"""The differences between rules or subgroups that stand out, and how many chance would give."""

from typing import Any

from . import phrases
from .phrases import in_a_sentence, interval
from .record import Record

_EXAMPLES = 2


def _example(record: Record, row: Any) -> str:
    """Such as "the PPV is lower for site = 4 than for site = 3, a difference of ..."."""
    *shared, subject, reference = phrases.subjects(row, record)
    metric = in_a_sentence(row.metric) + "".join(f" of '{model}'" for model in shared)
    if not hasattr(row, "group"):
        subject, reference = f"'{subject}'", f"'{reference}'"
    direction = "higher" if row.estimate > 0 else "lower"
    return (
        f"{metric} is {direction} for {subject} than for {reference}, "
        f"a difference of {interval(row)}"
    )


def sentences(record: Record, name: str) -> list[str]:
    """For the table `differences` or `gaps`. A row without a p-value was not tested."""
    if not len(record.tables.get(name, ())):
        return []
    rows, alpha = phrases.lead_differences(record, name), 1 - record.settings["level"]
    rows = rows.dropna(subset="p_value")
    between = "between the rules" if name == "differences" else "between subgroups"
    if name == "gaps" and (reference := phrases.reference_group(record)):
        between = f"from the reference subgroup ({reference})"
    if rows.empty:
        return []
    clear = rows[rows["p_value"] < alpha].sort_values("p_value", kind="stable")
    if clear.empty:
        return [f"No difference {between} is clear: every interval includes 0."]
    examples = [f"The {_example(record, row)}." for row in clear[:_EXAMPLES].itertuples()]
    if len(rows) == 1:
        return examples
    verb = "has an interval that excludes" if len(clear) == 1 else "have intervals that exclude"
    by_chance = alpha * len(rows)
    expected = f"{by_chance:.0f}" if by_chance >= 10 else f"{by_chance:.2g}"
    count = (
        f"Of {len(rows):,} differences {between}, {len(clear):,} {verb} 0. "
        f"Chance alone would give about {expected}"
    )
    # A few findings are no news, unless one would stand even after Bonferroni's correction.
    if len(clear) <= round(by_chance + 1e-9) and clear["p_value"].min() >= alpha / len(rows):
        return [f"{count}, so the count is no sign of a real difference."]
    lead_in = " These are the clearest." if len(clear) > _EXAMPLES else ""
    return [f"{count}.{lead_in} {' '.join(examples)}"]
