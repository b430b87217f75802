"""A model's predictors: a formula's columns, or their leading principal components."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Array
from .._errors import InputError
from .design import Design

_MOST_COLUMNS_TO_SQUARE = 50


def _products(columns: Array) -> Array:
    """Every square and cross product: (1,1), (1,2), ..., (2,2), ..."""
    first, second = np.triu_indices(len(columns))
    return columns[first] * columns[second]


def _leading(columns: Array, count: int, kind: str) -> list[list[float]]:
    spread, directions = np.linalg.eigh(np.atleast_2d(np.cov(columns)))
    if count > (rank := int((spread > 1e-10 * spread[-1]).sum())):
        raise InputError(
            f"components asks for {count} {kind} components, but the predictors have {rank}. "
            "Ask for fewer."
        )
    loadings = directions[:, ::-1].T[:count]
    # An eigenvector's sign is arbitrary: make the first of its large loadings positive.
    size = np.abs(loadings)
    large = (size > 0.5 * size.max(axis=1, keepdims=True)).argmax(axis=1)
    return (loadings * np.sign(loadings[np.arange(count), large])[:, None]).tolist()


@dataclass(frozen=True)
class Components:
    """Loadings on the standardised columns, and on their centred squares and cross products."""

    center: list[float]
    scale: list[float]
    linear: list[list[float]]
    product_center: list[float]
    quadratic: list[list[float]]

    @classmethod
    def learn(cls, columns: Array, counts: Sequence[int]) -> Components:
        if not 0 < len(columns) <= (_MOST_COLUMNS_TO_SQUARE if counts[1] else np.inf):
            raise InputError(
                f"components needs from 1 to {_MOST_COLUMNS_TO_SQUARE} predictors, not "
                f"{len(columns)}. With more, ask for no quadratic components."
            )
        center, spread = columns.mean(axis=1), columns.std(axis=1)
        scale = np.where(spread > 0, spread, 1.0)
        standard = (columns - center[:, None]) / scale[:, None]
        products = _products(standard) if counts[1] else standard[:0]
        return cls(
            center.tolist(),
            scale.tolist(),
            _leading(standard, counts[0], "linear"),
            products.mean(axis=1).tolist(),
            _leading(products, counts[1], "quadratic") if counts[1] else [],
        )

    @property
    def names(self) -> list[str]:
        return [f"PC{k + 1}" for k in range(len(self.linear))] + [
            f"quadratic_PC{k + 1}" for k in range(len(self.quadratic))
        ]

    def scores(self, columns: Array) -> Array:
        standard = (columns - np.c_[self.center]) / np.c_[self.scale]
        parts = [np.reshape(self.linear, (-1, len(columns))) @ standard]
        if self.quadratic:
            products = _products(standard) - np.c_[self.product_center]
            parts.append(np.array(self.quadratic) @ products)
        return np.concatenate(parts)


@dataclass(frozen=True)
class Predictors:
    design: Design
    components: Components | None = None

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> Predictors:
        components = plain["components"] and Components(**plain["components"])
        return cls(Design.from_plain(plain["design"]), components)

    @property
    def names(self) -> list[str]:
        return (self.components or self.design).names

    def from_columns(self, columns: Array) -> Array:
        return self.components.scores(columns) if self.components else columns

    def matrix(self, frame: pd.DataFrame) -> Array:
        return self.from_columns(self.design.matrix(frame))
