"""The inputs of a plan: one or two scores, and each patient's assumed risk."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Array
from .._data.cutoffs import Cutoff
from .._data.scan import count_faults, refuse_faults
from .._data.scores import ScoreColumn, read_score
from .._engine.tables import require_columns
from .._errors import InputError
from .._io.sources import as_frame
from .._io.wanted import Wanted
from .._options import Data, between
from .guesses import guessed_risk

_USUAL_GUESS = 0.75


def named_rules(score: Any) -> dict[str, str]:
    """Map each rule's name to its column. A column given twice makes two rules."""
    given = score.values() if isinstance(score, Mapping) else score
    columns: list[Any] = list(given) if pd.api.types.is_list_like(given) else [given]
    if not 1 <= len(columns) <= 2 or not all(isinstance(name, str) for name in columns):
        raise InputError("score must name one column, or two to plan for their difference.")
    if isinstance(score, Mapping):
        return dict(score)
    return {
        f"{name} again" if name in columns[:k] else name: name for k, name in enumerate(columns)
    }


def read_scores(data: Data, columns: list[str]) -> pd.DataFrame:
    wanted = Wanted(columns, only=True)
    frame = as_frame(data, "data", wanted)
    frame = frame.set_axis(wanted.spellings(map(str, frame.columns)), axis=1)
    require_columns(list(frame.columns), columns)
    if frame.empty:
        raise InputError("The data has no rows.")
    refuse_faults(*count_faults(frame, columns))
    return pd.DataFrame({name: read_score(frame, name) for name in columns})


def supposed_risk(
    scores: pd.DataFrame, columns: list[str], cuts: list[Cutoff], sensitivity: Any, ppv: Any
) -> tuple[Array, str, list[str]]:
    """Each row's assumed P(y = 1), a sentence that states the assumption, and any warning.

    Without guesses, probabilities are taken as calibrated. Otherwise the risks come from
    `guessed_risk`. The risks of two scores are averaged.
    """
    if (sensitivity is None) != (ppv is None):
        raise InputError("Guess both sensitivity and ppv, or neither.")
    if sensitivity is None and all(cut.scale.kind == "probability" for cut in cuts):
        assumption = "It takes the probabilities as roughly calibrated."
        return scores.mean(axis=1).to_numpy(), assumption, []
    warning = (
        f"Only a probability tells how many cases to expect, so a sensitivity and PPV of "
        f"{_USUAL_GUESS} were supposed. Give your own guesses as sensitivity and ppv."
    )
    messages = [warning] if sensitivity is None else []
    guesses = [
        _USUAL_GUESS if guess is None else 0.999 if guess == 1 else between(name, guess, 0, 1)
        for name, guess in (("sensitivity", sensitivity), ("ppv", ppv))
    ]
    risks = []
    for name, cut in zip(columns, cuts, strict=True):
        score = scores[name].to_numpy()
        if cut.threshold is None and sensitivity is None:
            # The AUC needs no threshold, but the default sensitivity and PPV must refer to one.
            middle = np.quantile(score, _USUAL_GUESS, method="lower")
            cut = replace(cut, threshold=middle, inclusive=middle == score.max())
        if not 0 < (score > cut.bound).mean() < 1:
            raise InputError(
                f"The guessed sensitivity and PPV need a threshold that flags some of the rows by "
                f"'{name}', and not all. Give one."
            )
        risks.append(guessed_risk(score, ScoreColumn.learn(name, cut.scale, scores), cut, *guesses))
    assumption = "It supposes a sensitivity of {:g} and a PPV of {:g}.".format(*guesses)
    return np.mean(risks, axis=0), assumption, messages
