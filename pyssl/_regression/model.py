"""A regression's columns for every row, twice over: as a non-case, and as a case."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd

from .. import _limits
from .._arrays import Array
from .._basis.features import Role
from .._basis.terms import Scaling, find_redundant
from .._data.reviews import Reviews
from .._data.scores import ScoreColumn, read_score
from .._errors import InputError, listed
from .._formula import functions
from .._formula.design import Design, Variable, learn_design
from .._formula.syntax import columns_of
from .._formula.terms import Terms
from .._formula.values import Categories
from .._labels.outcome import Coding

_RESPONSES = {"logit": (0, 1, "be 0/1 or yes/no"), "log": (0, np.inf, "not be negative")}


class Versions(NamedTuple):
    """Standardised `columns` (2, p, rows) and `response` (2, rows), by the phenotype's value."""

    columns: Array
    response: Array
    offset: Array

    @classmethod
    def of(cls, inputs: Array) -> Versions:
        """From a block's inputs, in which these are stacked."""
        return cls(inputs[:-3].reshape(2, (len(inputs) - 3) // 2, -1), inputs[-3:-1], inputs[-1])


@dataclass(frozen=True)
class Formula:
    """A regression as it was asked for. `score` is the column that stands in for the phenotype."""

    phenotype: str
    response: Variable
    terms: Terms
    link: str
    offset: str | None
    score: str | None
    coding: Coding
    # The categories' reference levels, where R has already turned those into columns.
    baselines: dict[str, str] = field(default_factory=dict)

    @property
    def columns(self) -> list[str]:
        names = [*columns_of(self.response.expression), *self.terms.columns, self.offset]
        return [name for name in dict.fromkeys(names) if name and name != self.phenotype]

    def learn(self, reviews: Reviews) -> Model:
        return Model.learn(self, reviews)

    def response_of(self, frame: pd.DataFrame) -> Array:
        label, expression = self.response.label, self.response.expression
        value = functions.evaluate(expression, frame)
        if isinstance(value, Categories) and "column" in expression:
            try:
                value = read_score(frame, expression["column"])
            except InputError:
                raise InputError(
                    f"The response '{label}' must hold numbers or yes/no, but holds "
                    f"{listed(value.texts)}. Recode it, or name it with phenotype if reviews "
                    "supply it."
                ) from None
        else:
            [value] = self.response.values(frame, lenient=False)
        low, high, rule = _RESPONSES.get(self.link, (-np.inf, np.inf, ""))
        if len(odd := value[(value < low) | (value > high)]):
            raise InputError(
                f"With the {self.link} link, the response '{label}' must {rule}, but holds "
                f"{odd[0]:g}. Use link 'log' for a count, and 'identity' for a measurement."
            )
        return value

    def offset_of(self, frame: pd.DataFrame) -> Array:
        if self.offset is None:
            return np.zeros(len(frame))
        return Variable(self.offset, {"column": self.offset}).values(frame, lenient=False)[0]


@dataclass(frozen=True)
class Model:
    """Reads the `Versions` of any rows, and the columns from which their phenotype is imputed.

    Those are the response, the `covariates` (the model's distinct columns in either version) and
    any offset, and then each of them times the score. A measurement is divided by its `unit`.
    """

    formula: Formula
    design: Design
    scaling: Scaling
    unit: float
    score: ScoreColumn | None
    covariates: list[int]

    @classmethod
    def learn(cls, formula: Formula, reviews: Reviews) -> Model:
        sample, name = reviews.sample, formula.score
        # Both values of the phenotype must occur, and each row only once, as for R's poly and ns.
        mixed = sample.assign(**{formula.phenotype: np.arange(len(sample)) % 2})
        design = learn_design(formula.terms, mixed, mixed)
        labels = int(np.isfinite(reviews.outcome).sum())
        if len(design.names) > _limits.MODEL_COLUMNS or len(design.names) + 1 >= labels:
            raise InputError(
                f"The model has {len(design.names) + 1:,} coefficients and {labels:,} labels. It "
                f"needs more labels than coefficients, and at most {_limits.MODEL_COLUMNS} "
                "columns. Use fewer terms."
            )
        versions = [design.matrix(sample.assign(**{formula.phenotype: y})) for y in (0, 1)]
        scaling = _checked_scaling(np.hstack(versions), design.names)
        both = np.vstack([scaling(versions[0]), scaling(versions[1])[1:]])
        repeats = find_redundant(both @ both.T)
        covariates = [k - 1 for k in range(1, len(both)) if k not in repeats]
        unit = float(formula.response_of(mixed).std()) if formula.link == "identity" else 1.0
        score = None
        if name is not None:
            score = ScoreColumn.learn(name, reviews.scales[name], sample, formula.coding)
        return cls(formula, design, scaling, unit or 1.0, score, covariates)

    @property
    def terms(self) -> list[str]:
        return ["(Intercept)", *self.design.names]

    @property
    def is_linear(self) -> bool:
        """Whether the coefficients are linear in the labels, as a risk difference is."""
        formula = self.formula
        return formula.link == "identity" and formula.phenotype not in formula.terms.columns

    @property
    def to_original(self) -> Array:
        """`coef @ to_original` are the coefficients in the user's units."""
        return self.scaling.to_original * self.unit

    @property
    def baselines(self) -> dict[str, str]:
        """The reference level of each category that has one."""
        variables = self.design.variables
        return self.formula.baselines | {
            variables[factor.variable].label: levels[0]
            for term in self.design.terms
            for factor in term
            if (levels := variables[factor.variable].levels) and factor.coding
            if not any(factor.coding[0]) and levels[0] != "FALSE"
        }

    def binary_terms(self, sample: pd.DataFrame) -> list[str]:
        """The terms whose column holds only 0 and 1."""
        columns = self.design.matrix(sample.assign(**{self.formula.phenotype: 1}))
        return list(compress(self.design.names, (np.isin(one, (0, 1)).all() for one in columns)))

    def _described(self) -> list[tuple[str, Role, bool]]:
        formula, twice = self.formula, [*self.design.names, *self.design.names]
        others = [*(twice[k] for k in self.covariates), formula.offset or "offset"]
        described = [(formula.response.label, Role.CORE, True)]
        described += [(name, Role.AUXILIARY, True) for name in others]
        if self.score is not None:
            described += [(f"{formula.score}:{formula.response.label}", Role.NONLINEAR, False)]
            described += [(f"{formula.score}:{name}", Role.NONLINEAR, False) for name in others]
        return described

    @property
    def names(self) -> list[str]:
        return [name for name, *_ in self._described()]

    @property
    def roles(self) -> list[tuple[Role, bool]]:
        return [(role, is_expanded) for _, role, is_expanded in self._described()]

    def read(self, frame: pd.DataFrame) -> tuple[Array, Array]:
        formula = self.formula
        frames = [frame.assign(**{formula.phenotype: y}) for y in (0, 1)]
        columns = [self.scaling(self.design.matrix(rows)) for rows in frames]
        response = [formula.response_of(rows) / self.unit for rows in frames]
        offset = formula.offset_of(frame) / self.unit
        covariates = np.vstack([columns[0][1:], columns[1][1:]])[self.covariates]
        known = np.vstack([response[0] + response[1], covariates, offset])
        if self.score is not None:
            score = read_score(frame, self.score.name, self.score.coding)
            known = np.vstack([known, known * self.score.as_logit(score)])
        return np.vstack([*columns, *response, offset]), known


def _checked_scaling(columns: Array, names: list[str]) -> Scaling:
    scaling = Scaling.learn(columns, np.full(columns.shape[1], 1 / columns.shape[1]))
    if constant := [name for k, name in enumerate(names) if k not in scaling.keep]:
        raise InputError(
            f"The predictor {listed(constant)} is constant, and so collinear with the intercept. "
            "Remove it."
        )
    scaled = scaling(columns)
    for column, causes in find_redundant(scaled @ scaled.T).items():
        raise InputError(
            f"The predictors are collinear: '{names[column - 1]}' is a combination of "
            f"{listed(names[cause - 1] for cause in causes if cause)}. Remove one of them."
        )
    return scaling
