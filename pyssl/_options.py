"""The options of an analysis: their defaults, and the checks on their values."""

from __future__ import annotations

import math
import numbers
import os
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, get_args

from . import _limits
from ._class_metrics import OVERALL
from ._errors import InputError, listed, shown
from ._metrics import definitions

Estimator = Literal["ssl", "supervised", "ssl_plain", "density_ratio", "intrinsic", "unweighted"]
Link = Literal["logit", "probit", "cloglog"]
Variance = Literal["influence", "perturbation"]
Target = Literal["best", "fitted"]
Missing = Literal["error", "indicator"]
Thresholds = float | Mapping[str, float] | Sequence[float]
Penalty = Literal["auto", "paper"] | float
Sizes = Mapping[Any, int] | int
Names = str | Sequence[str]
Classes = Sequence[Any]
Folder = str | os.PathLike[str]
# A frame of pandas, polars, Arrow, Dask or R, or a path. Those libraries need not be installed.
Data = Any

ESTIMATORS, LINKS, VARIANCES, TARGETS = map(get_args, (Estimator, Link, Variance, Target))
MISSINGS = get_args(Missing)
BASES = ("spline", "interactions", "linear")
METRICS = tuple(definitions() | OVERALL)
USUAL_METRICS = tuple(name for name, metric in definitions().items() if metric.usual)
INTRINSIC_METRICS = tuple(name for name, metric in definitions().items() if metric.is_squared_error)
_NOT_KEPT = ("labels", "progress", "positive", "negative", "unresolved", "sizes", "study")


class _Default(float):
    """A default value, which can be told apart from the same number passed by the user."""


# The default applies only to probabilities. For any other score it means no threshold.
USUAL_THRESHOLD: float = _Default(0.5)


@dataclass(frozen=True, kw_only=True)
class Options:
    """Checked options. A name or a list of names is held as a tuple."""

    strata: Sequence[str] = ()
    basis: str = "spline"
    knots: int = 3
    auxiliary: Sequence[str] = ()
    estimators: Sequence[str] = ("ssl", "supervised")
    metrics: Sequence[str] | None = None
    threshold: Any = USUAL_THRESHOLD
    inclusive: bool = False
    missing: str = "error"
    target: str = "best"
    link: str = "logit"
    penalty: str | float = "auto"
    folds: int = 6
    repeats: int = 20
    variance: str = "influence"
    resamples: int = 500
    level: float = 0.95
    seed: int = 0
    progress: bool | None = None
    components: Sequence[int] = ()
    false_positive_cost: float = 1.0
    false_negative_cost: float = 1.0
    positive: Any = None
    negative: Any = None
    unresolved: Any = None
    reviewed: str | None = None
    labels: Any = None
    id: str | None = None
    probabilities: str | None = None
    cluster: str | None = None
    sizes: Any = None
    by: Sequence[str] = ()
    reference: Any = None
    study: Any = None
    classes: Any = None

    def __post_init__(self) -> None:
        checked = {
            **{name: names(name, getattr(self, name)) for name in ("strata", "auxiliary", "by")},
            "estimators": _choices("estimators", self.estimators, ESTIMATORS),
            "metrics": None if self.metrics is None else _choices("metrics", self.metrics, METRICS),
            "missing": choice("missing", self.missing, MISSINGS),
            "inclusive": flag("inclusive", self.inclusive),
            "progress": None if self.progress is None else flag("progress", self.progress),
            "target": choice("target", self.target, TARGETS),
            "link": choice("link", self.link, LINKS),
            "variance": choice("variance", self.variance, VARIANCES),
            "basis": _basis(self.basis),
            "penalty": _penalty(self.penalty),
            "components": _components(self.components),
            "sizes": _sizes(self.sizes),
            "reference": _reference(self.reference),
            "classes": class_names(self.classes),
            "knots": whole("knots", self.knots, 3, _limits.KNOTS),
            "folds": whole("folds", self.folds, 2, _limits.FOLD_FITS),
            "repeats": whole("repeats", self.repeats, 1, _limits.FOLD_FITS),
            "resamples": whole("resamples", self.resamples, 2, _limits.RESAMPLES),
            "seed": whole("seed", self.seed, 0),
            "threshold": None
            if isinstance(self.threshold, _Default)
            else for_each("threshold", self.threshold, -math.inf),
            "level": between("level", self.level, 0, 1),
            "false_positive_cost": between("false_positive_cost", self.false_positive_cost, 0),
            "false_negative_cost": between("false_negative_cost", self.false_negative_cost, 0),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.folds * self.repeats > _limits.FOLD_FITS:
            raise InputError(
                f"folds times repeats is {self.folds * self.repeats:,}; the limit is "
                f"{_limits.FOLD_FITS:,}. Lower repeats: 20 is usually enough."
            )
        for name in ("reviewed", "id", "probabilities", "cluster"):
            if not isinstance(getattr(self, name), str | None):
                raise InputError(f"{name} must be the name of one column.")
        if self.labels is not None and self.id is None:
            raise InputError("labels needs id: the column that both it and the cohort have.")
        if self.reference is not None and not self.by:
            raise InputError("reference needs by: the column that holds that subgroup.")

    def changed(self, **changes: Any) -> Options:
        """A copy with these values. A default threshold remains a default."""
        threshold = USUAL_THRESHOLD if self.threshold is None else self.threshold
        return replace(self, **{"threshold": threshold, **changes})

    @property
    def ids(self) -> list[str]:
        """The columns that a file must keep as text."""
        return [name for name in (self.id, self.cluster) if name]

    @property
    def settings(self) -> dict[str, Any]:
        """The options as a result records them."""
        kept = {f.name: getattr(self, f.name) for f in fields(self) if f.name not in _NOT_KEPT}
        return {name: list(v) if isinstance(v, tuple) else v for name, v in kept.items()}


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def whole(name: str, value: Any, lowest: int, highest: float = math.inf) -> int:
    if not (_is_number(value) and lowest <= value <= highest and value % 1 == 0):
        span = f"from {lowest} to {highest:,}" if highest < math.inf else f"of at least {lowest}"
        raise InputError(f"{name} must be a whole number {span}, not {shown(value)}.")
    return int(value)


def between(name: str, value: Any, above: float, below: float = math.inf) -> float:
    if not (_is_number(value) and above < value < below):
        span = f"strictly between {above} and {below}" if below < math.inf else f"above {above}"
        span = "that is finite" if above == -math.inf else span
        raise InputError(f"{name} must be a number {span}, not {shown(value)}.")
    return float(value)


def for_each(name: str, value: Any, above: float) -> Any:
    """None or one number; or several, as a dict by name or a tuple in order."""
    if hasattr(value, "items"):
        return {
            str(key): between(f"{name} for '{key}'", number, above) for key, number in value.items()
        }
    is_scalar = isinstance(value, str) or getattr(value, "ndim", None) == 0
    if isinstance(value, Iterable) and not is_scalar:
        return tuple(between(name, number, above) for number in value)
    return None if value is None else between(name, value, above)


def flag(name: str, value: Any) -> bool:
    if isinstance(value, Iterable) or value not in (True, False):
        raise InputError(f"{name} must be {shown(True)} or {shown(False)}, not {shown(value)}.")
    return bool(value)


def choice(name: str, value: object, allowed: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise InputError(f"{name} cannot be {shown(value)}. Choose from {listed(allowed, 30)}.")
    return value


def names(option: str, value: object) -> tuple[str, ...]:
    """One name, several or none, as a tuple without repeats."""
    if value is None:
        return ()
    items: list[Any] = (
        list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    )
    if not all(isinstance(item, str) for item in items):
        raise InputError(f"{option} must be a name or a list of names, not values.")
    return tuple(dict.fromkeys(items))


def class_names(value: Any) -> tuple[Any, ...] | None:
    if value is None:
        return None
    is_list = isinstance(value, Iterable) and not isinstance(value, str | Mapping | Set)
    given = list(value) if is_list else [value]
    if not is_list or not 2 <= len(given) <= _limits.CLASSES:
        count = f"{len(given):,}" if is_list else shown(value)
        raise InputError(
            f"classes must list from 2 to {_limits.CLASSES} classes in order, not {count}. If "
            "there are more, merge the rare ones."
        )
    given = [name.item() if hasattr(name, "item") else name for name in given]
    for name in given:
        is_number = isinstance(name, int | float) and math.isfinite(name)
        if not is_number and not (isinstance(name, str) and name.strip()):
            raise InputError(
                f"classes holds {shown(name)}. Each must be a word or a number: a blank is a chart "
                "without a label."
            )
    return tuple(given)


def _choices(option: str, value: object, allowed: Sequence[str]) -> tuple[str, ...]:
    chosen = tuple(choice(option, item, allowed) for item in names(option, value))
    if not chosen:
        raise InputError(f"{option} is empty. Choose from {listed(allowed, 30)}.")
    return chosen


def _basis(value: object) -> str:
    if isinstance(value, str) and (value in BASES or value.lstrip().startswith("~")):
        return value
    raise InputError(
        f"basis cannot be {shown(value)}. Choose from {listed(BASES)}, or write a one-sided "
        "formula such as ~ a:b."
    )


def _penalty(value: Any) -> str | float:
    if isinstance(value, str) and value in ("auto", "paper"):
        return value
    if _is_number(value) and 0 <= value < math.inf:
        return float(value)
    raise InputError(
        f"penalty must be 'auto', 'paper' or a number of at least 0, not {shown(value)}."
    )


def _sizes(value: Any) -> dict[Any, float] | None:
    """Counts come back as integers. Areas or shares all come back as floats."""
    if value is None:
        return None
    given = {"all": value} if _is_number(value) else value
    if not hasattr(given, "items"):
        raise InputError(
            "sizes must give each stratum's count in the cohort, or its area or share, by the "
            "stratum's name."
        )
    sizes = {name: _size(name, size) for name, size in given.items()}
    # A count that was worked out from a share may be off by a rounding error.
    are_whole = all(math.isclose(size, round(size), rel_tol=1e-14) for size in sizes.values())
    # A lone stratum's share is 1.
    if are_whole and sum(sizes.values()) != 1:
        return {name: round(size) for name, size in sizes.items()}
    return sizes


def _size(name: Any, value: Any) -> float:
    """One stratum's size as a number. The command line passes a decimal as text."""
    if isinstance(value, str) and value.replace(".", "", 1).isdecimal():
        value = float(value)
    if not (_is_number(value) and 0 <= value < math.inf):
        raise InputError(
            f"sizes for '{name}' must be a count, an area or a share of at least 0, not "
            f"{shown(value)}."
        )
    return float(value)


def _reference(value: Any) -> tuple[Any, ...] | None:
    """A subgroup's name alone, or its value in each column of `by`."""
    if value is None:
        return None
    value = value.tolist() if hasattr(value, "tolist") else value
    parts = tuple(value) if isinstance(value, list | tuple) else (value,)
    if not parts or any(isinstance(one, Iterable) and not isinstance(one, str) for one in parts):
        raise InputError(
            "reference must be one subgroup: its name, or its value in each column of by, in order."
        )
    return parts


def _components(value: Any) -> tuple[int, ...]:
    if value is None:
        return ()
    counts = list(value) if isinstance(value, Iterable) else [value, value]
    if len(counts) not in (0, 2):
        raise InputError("components must be one count, or two: linear, then quadratic.")
    checked = tuple(whole("components", count, 0, _limits.MODEL_COLUMNS) for count in counts)
    if checked and not any(checked):
        raise InputError("components must ask for at least one principal component.")
    return checked
