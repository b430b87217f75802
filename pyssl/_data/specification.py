"""The specification of an analysis: its labels, rules and options."""

from __future__ import annotations

from dataclasses import dataclass

from .._formula.functions import numeric_columns
from .._formula.terms import Terms
from .._labels.labeling import Labeling
from .._options import Options


@dataclass(frozen=True)
class Specification:
    """Each of `rules` is a model's terms or a score's column, and has one of `names`.

    `basis` is the imputation basis, if the user wrote one.
    """

    labeling: Labeling
    rules: list[Terms | str]
    names: list[str]
    basis: Terms | None
    options: Options

    @property
    def inputs(self) -> list[str]:
        """The columns that the analysis reads in every row."""
        options = self.options
        names = [*options.strata, *options.by, *options.auxiliary]
        for part in [*self.rules, self.basis]:
            names += part.columns if isinstance(part, Terms) else [part] if part else []
        return list(dict.fromkeys(names))

    @property
    def scores(self) -> list[str]:
        return [rule for rule in self.rules if isinstance(rule, str)]

    @property
    def predictors(self) -> list[str]:
        return [name for rule in self.rules if isinstance(rule, Terms) for name in rule.columns]

    @property
    def complete(self) -> list[str]:
        """The input columns that must have no missing values."""
        options = self.options
        predictors = self.predictors if options.missing == "error" else []
        return [*options.strata, *options.by, *self.scores, *predictors]

    @property
    def variables(self) -> dict[str, bool]:
        """The columns that enter a model, each mapped to whether it must be numeric."""
        formulas = [part for part in [*self.rules, self.basis] if isinstance(part, Terms)]
        nodes = [node for terms in formulas for node in terms.variables.values()]
        plain = [*self.options.auxiliary, *(node["column"] for node in nodes if "column" in node)]
        numeric = [name for node in nodes for name in numeric_columns(node)]
        return dict.fromkeys(plain, False) | dict.fromkeys(numeric, True)
