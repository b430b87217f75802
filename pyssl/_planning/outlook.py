"""What to expect of a plan, beside the customary designs: tables and warnings."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._arrays import Array
from .._results.displays import Display
from .._results.phrases import joined
from .allocation import Allocation
from .designs import Design
from .prior import Prior

# Few studies read more charts than this.
_MANY_REVIEWS = 2_000
# A half-width above this share of the metric's range gets a warning.
_TOO_WIDE = 0.2
_CURVE_POINTS = 12


def doubts(prior: Prior, design: Design, total: int, unlimited: bool) -> list[str]:
    """Warnings that the intervals will be too wide, or that the goals need too many reviews."""
    metrics, widths = [effect.metric for effect in prior.effects], design.half_widths(total)

    def within_reach(count: int) -> str:
        pairs = zip(metrics, design.half_widths(count), strict=True)
        parts = [f"{width:.2g} for {metric.name}" for metric, width in pairs]
        return f"{count:,} reviews give a half-width of about {joined(parts)}"

    if design.goals is None:
        return [
            f"A useful interval for {metric.name} is out of reach: {total:,} reviews give a "
            f"half-width of about {width:.2f}. Review more, or plan for the other metrics alone."
            for metric, width in zip(metrics, widths, strict=True)
            if width > _TOO_WIDE * np.ptp(metric.range)
        ]
    if (widths > design.goals).any():
        needed = design.fewest(design.goals)
        cost = (
            f"it needs {needed:,} reviews" if needed else "even a review of every chart falls short"
        )
        fewer = min(total, _MANY_REVIEWS // 2) if unlimited else total
        return [f"The goal is out of reach: {cost}. Within reach, {within_reach(fewer)}."]
    if unlimited and total > _MANY_REVIEWS:
        return [
            f"The goal needs {total:,} reviews, which is out of reach for most studies. "
            f"Within reach, {within_reach(_MANY_REVIEWS // 2)}."
        ]
    return []


def expected_widths(prior: Prior, designs: dict[str, Design], total: int) -> pd.DataFrame:
    """Each design's half-widths at `total` labels, and the labels it needs to match the plan."""
    planned = designs["plan"].half_widths(total)
    rows = []
    for name, design in designs.items():
        match = total if name == "plan" else design.fewest(planned + 1e-12) or np.nan
        for effect, width in zip(prior.effects, design.half_widths(total), strict=True):
            rows.append((name, effect.metric.name, total, effect.value, width, float(match)))
    columns = ["design", "metric", "labels", "estimate", "half_width", "labels_to_match"]
    return pd.DataFrame(rows, columns=columns)


def widths_by_budget(designs: dict[str, Design], total: int) -> pd.DataFrame:
    planned, size = designs["plan"], int(designs["plan"].strata.size.sum())
    least = max(total // 4, *(design.smallest for design in designs.values()))
    totals = np.unique(np.geomspace(least, min(4 * total, size), _CURVE_POINTS).round().astype(int))
    rows = [
        (name, target.name, count, width)
        for name, design in designs.items()
        for count in totals
        for target, width in zip(planned.strata.targets, design.half_widths(count), strict=True)
    ]
    return pd.DataFrame(rows, columns=["design", "metric", "labels", "half_width"])


def strata_display(scores: pd.DataFrame, strata: Array, allocation: Allocation) -> Display:
    def span(values: pd.Series) -> str:
        return " to ".join(dict.fromkeys(f"{end:.3g}" for end in (values.min(), values.max())))

    spans = scores.groupby(strata).agg(span).reset_index(drop=True)
    counts = pd.DataFrame(allocation)[["size", "additional"]].map("{:,}".format)
    cells = [allocation["stratum"].astype(str), spans, counts.set_axis(["size", "reviews"], axis=1)]
    return Display("Strata", pd.concat(cells, axis=1))


def expected_display(expected: pd.DataFrame, level: float) -> Display:
    cells = expected.pivot_table("half_width", "design", "metric", sort=False).map("{:.3g}".format)
    match = expected.groupby("design", sort=False)["labels_to_match"].first()
    cells["reviews to match the plan"] = match.map("{:,.0f}".format).replace("nan", "more than all")
    title = f"Expected half-width of the {100 * level:g}% interval"
    return Display(title, cells.rename_axis(columns=None).reset_index())
