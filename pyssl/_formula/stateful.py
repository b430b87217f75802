"""R's `scale`, `poly` and `ns`: transformations that first learn something from the cohort.

Each `learn_*` returns the keyword arguments with which its twin gives the same columns on any rows.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import _limits
from .._arrays import Array
from .._options import whole


def learn_scale(x: Array, center: Any = True, scale: Any = True) -> dict[str, Any]:
    shift = float(x.mean()) if center is True else float(center)
    if scale is True:
        scale = np.sqrt(((x - shift) ** 2).sum() / (len(x) - 1))
    return {"center": shift, "scale": float(scale) or 1.0}


def scale(x: Array, center: float, scale: float) -> Array:
    return (x - center) / scale


def learn_poly(x: Array, degree: float = 1, raw: bool = False) -> dict[str, Any]:
    degree = whole("degree", degree, 1, _limits.KNOTS)
    if raw:
        return {"degree": degree}
    if len(np.unique(x)) <= degree:
        raise ValueError("the degree must be below the number of distinct values")
    alpha, norm2 = [], [1.0, float(len(x))]
    before, current = np.zeros_like(x), np.ones_like(x)
    for _ in range(degree):
        alpha.append(float(x @ current**2 / norm2[-1]))
        before, current = current, (x - alpha[-1]) * current - norm2[-1] / norm2[-2] * before
        norm2.append(float(current @ current))
    return {"degree": degree, "alpha": alpha, "norm2": norm2}


def poly(x: Array, degree: float, alpha: Any = None, norm2: Any = None) -> Array:
    """Raw powers, or orthogonal polynomials by their three-term recurrence."""
    degree = whole("degree", degree, 1, _limits.KNOTS)
    if alpha is None:
        return x ** np.arange(1, degree + 1)[:, None]
    columns = []
    before, current = np.zeros_like(x), np.ones_like(x)
    for k, shift in enumerate(np.atleast_1d(alpha)):
        before, current = current, (x - shift) * current - norm2[k + 1] / norm2[k] * before
        columns.append(current / np.sqrt(norm2[k + 2]))
    return np.array(columns)


def learn_ns(
    x: Array, df: float = 1, knots: Any = None, Boundary_knots: Any = None
) -> dict[str, Any]:
    low, high = (x.min(), x.max()) if Boundary_knots is None else sorted(Boundary_knots)
    if knots is None:
        shares = np.linspace(0, 1, whole("df", df, 1, _limits.KNOTS) + 1)[1:-1]
        knots = np.quantile(x[(x >= low) & (x <= high)], shares)
    knots = np.sort(np.atleast_1d(knots))
    if low == high or (knots <= low).any() or (knots >= high).any():
        raise ValueError("a knot falls on the boundary; give knots=c(...) strictly inside it")
    return {"knots": knots.tolist(), "Boundary_knots": [float(low), float(high)]}


def ns(x: Array, knots: Any, Boundary_knots: Any) -> Array:
    """R's natural splines: cubic B-splines with no curvature at the boundary, linear beyond it."""
    from scipy.interpolate import BSpline

    low, high = Boundary_knots
    sequence = np.r_[[low] * 4, np.atleast_1d(knots), [high] * 4]
    splines = BSpline(sequence, np.eye(len(sequence) - 4)[:, 1:], 3)
    inside = np.clip(x, low, high)
    values = splines(inside) + (x - inside)[:, None] * splines(inside, nu=1)
    rotation, _ = np.linalg.qr(splines([low, high], nu=2).T, mode="complete")
    return (values @ rotation[:, 2:]).T
