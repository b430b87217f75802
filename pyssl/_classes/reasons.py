"""Why a metric of several classes is NaN, or leaves a class out."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import compress
from typing import Any

from .._class_metrics import OverallMetric
from .._errors import listed
from .matrix import Matrix


def reasons(
    matrix: Matrix, names: Sequence[Any], overall: Sequence[OverallMetric], where: str
) -> Iterator[str]:
    """`where` names the subgroup, if there is one. `matrix` should be that of `ssl`."""

    def named(which: Any) -> str:
        return f"the class {listed(compress(names, which), len(names))}"

    labeled, reviews = matrix.labeled, matrix.study.reviews
    if not labeled.any():
        yield f"No row is labeled{where}, so its metrics and gaps are NaN. Label some of its rows."
        return
    if (hidden := matrix.unreviewed[0]).any():
        strata = listed(reviews.counts.query("resolved == 0")["stratum"])
        yield (
            f"No row is labeled in stratum {strata} ({reviews.unreviewed_size}), so nothing is "
            f"known of its outcomes, and every metric{where} that depends on them is NaN. Review "
            "some of its charts for them."
        )
        if hidden.all():
            return
    unmet, unread = ~labeled.any(axis=0), ~labeled.any(axis=1) & ~hidden
    uncalled = unread & (matrix.shares.sum(axis=1) <= 0) & (matrix.imputed is not None)
    if unmet.any() and not hidden.any():
        text = f"No review{where} met {named(unmet)}, so its sensitivity is NaN."
        if any(metric.is_average for metric in overall):
            text += (
                " An average over the classes leaves out any that are NaN, and its interval allows "
                "them any value from 0 to 1."
            )
        yield text + " Review more charts, or merge the class with another."
    if uncalled.any():
        yield f"Nobody{where} is called {named(uncalled)}, so its PPV is NaN."
    if (unread := unread & ~uncalled).any():
        yield (
            f"No reviewed chart{where} is called {named(unread)}, so its PPV is NaN, and other "
            "estimates know nothing of those calls. If the rule makes any, review some of them."
        )
