"""The specification of an analysis: its labels, rules and options."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol

from .._formula.functions import numeric_columns
from .._formula.terms import Terms
from .._labels.labeling import Labeling
from .._options import Options


class OwnRule(Protocol):
    """What a further kind of analysis reads from every row, beside scores and models."""

    @property
    def columns(self) -> list[str]:
        """They must have no gaps."""

    @property
    def terms(self) -> Terms:
        """Those of its columns that enter a formula."""

    def learn(self, reviews: Any) -> Any:
        """A `LearnedRule`, from the `Reviews`."""


@dataclass(frozen=True)
class Specification:
    """Each of `rules` is a model's terms, a score's column or an `OwnRule`, and has one of `names`.

    `basis` is the imputation basis, if the user wrote one.
    """

    labeling: Labeling
    rules: list[Terms | str | OwnRule]
    names: list[str]
    basis: Terms | None
    options: Options

    @property
    def inputs(self) -> list[str]:
        """The columns that the analysis reads in every row."""
        options = self.options
        names = [*options.strata, *options.by, *options.auxiliary]
        for part in [*self.rules, self.basis]:
            names += [part] if isinstance(part, str) else part.columns if part else []
        return list(dict.fromkeys(names))

    @property
    def scores(self) -> list[str]:
        return [rule for rule in self.rules if isinstance(rule, str)]

    @property
    def predictors(self) -> list[str]:
        return [name for rule in self.rules if not isinstance(rule, str) for name in rule.columns]

    @property
    def complete(self) -> list[str]:
        """The input columns that must have no missing values."""
        options = self.options
        predictors = self.predictors if options.missing == "error" else []
        return [*options.strata, *options.by, *self.scores, *predictors]

    @property
    def variables(self) -> dict[str, bool]:
        """The columns that enter a model, each mapped to whether it must be numeric."""
        parts = [part for part in [*self.rules, self.basis] if part and not isinstance(part, str)]
        formulas = [part if isinstance(part, Terms) else part.terms for part in parts]
        nodes = [node for terms in formulas for node in terms.variables.values()]
        plain = [*self.options.auxiliary, *(node["column"] for node in nodes if "column" in node)]
        numeric = [name for node in nodes for name in numeric_columns(node)]
        variables = dict.fromkeys(plain, False) | dict.fromkeys(numeric, True)
        return {name: variables[name] for name in variables if name != self.labeling.outcome}
