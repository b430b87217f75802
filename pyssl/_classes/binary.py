"""A study of several classes as a binary one, for the tools that know only cases and non-cases."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._arrays import Array
from .._data.cutoffs import Cutoff
from .._data.scores import Scale
from .._engine.blocks import Block
from .._study import Study


def against_the_rest(study: Study, position: int) -> Study:
    """A case is a patient of this class, and the rule flags those whom it calls so."""
    return _as_binary(study, lambda outcome, _: outcome == position, lambda call: call == position)


def errors(study: Study) -> Study:
    """A case is a patient whom the rule calls wrongly, so the prevalence is misclassification."""
    return _as_binary(study, np.not_equal, np.zeros_like)


def _as_binary(
    study: Study, is_case: Callable[[Array, Array], Array], is_flagged: Callable[[Array], Array]
) -> Study:
    """Its `cohort` is not recoded, so it serves only for supervised estimates."""

    def flags(block: Block) -> Block:
        return replace(block, inputs=[1.0 * is_flagged(block.inputs[0])])

    def cases(outcome: Array, block: Block) -> Array:
        return np.where(np.isnan(outcome), np.nan, is_case(outcome, block.inputs[0]))

    drawn = study.drawn
    return replace(
        study,
        outcome=cases(study.outcome, study.rows),
        rows=flags(study.rows),
        sample=flags(study.sample),
        cutoffs=[Cutoff(0.5, False, Scale(is_call=True))],
        reviews=replace(study.reviews, unreviewed=None),
        drawn=drawn
        and replace(drawn, rows=flags(drawn.rows), outcome=cases(drawn.outcome, drawn.rows)),
    )
