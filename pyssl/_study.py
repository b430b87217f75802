"""Checks a table against a specification, and lays it out for the estimators."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from . import _limits, _progress
from ._arrays import Array
from ._basis.expansion import BlockMaker, Expansion
from ._basis.features import CalledClass, Features, Role, Rule
from ._basis.terms import Products, Scaling, Splines, cross_products, find_redundant
from ._data.cutoffs import Cutoff, cutoffs, suitable_metrics
from ._data.reviews import Reviews, gather
from ._data.scores import ScoreColumn
from ._data.specification import OwnRule, Specification
from ._design.balance import imbalance
from ._design.clusters import Clusters, cluster_codes
from ._design.sampling import SamplingDesign
from ._engine.blocks import Block, Cohort, HeldCohort
from ._engine.streaming import StreamedCohort
from ._engine.tables import Table
from ._errors import InputError, listed
from ._formula.design import Design, learn_design, learn_with_gaps
from ._formula.gaps import is_indicator
from ._formula.predictors import Components, Predictors
from ._formula.terms import Terms
from ._metrics import Metric
from ._numerics.links import LINKS, Link

_ID_NAME = re.compile(r"(?i:(^|[\W_])(id|mrn|patid|seqn))`?$|[a-z](Id|ID)`?$")
_FEWEST_ROWS_FOR_AN_ID = 30


@dataclass(frozen=True)
class Model:
    """A model to be fitted. `loadings @ basis` gives its standardised columns."""

    predictors: Predictors
    scaling: Scaling
    loadings: Array

    @property
    def terms(self) -> list[str]:
        """The names of the terms that can be estimated."""
        names = self.predictors.names
        return ["(Intercept)", *(names[k] for k in self.scaling.keep)]

    def warnings(self) -> list[str]:
        left_out = [name for name in self.predictors.names if name not in self.terms]
        gaps = [name for name in left_out if is_indicator(name)]
        constant = [name for name in left_out if not is_indicator(name)]
        messages = []
        if constant:
            messages.append(
                f"The predictor {listed(constant)} never varies among the labeled rows, so it is "
                "left out and its coefficient is NaN. To estimate it, label rows where it differs."
            )
        if gaps:
            messages.append(
                f"{listed(gaps)} is left out, with a NaN coefficient: among the labeled rows that "
                "column has no gaps, or the same gaps as other terms mark."
            )
        return messages + self.predictors.design.warnings()


@dataclass(frozen=True)
class Drawn:
    """The labeled rows together with the unresolved ones, whose `outcome` is NaN."""

    rows: Block
    design: SamplingDesign
    outcome: Array


@dataclass(frozen=True)
class Study:
    """Everything that the estimators need.

    `rows` are the labeled rows. `sample` is the cohort, or a random part of a large one. `cutoffs`
    and `models` have an entry for each rule; a score's model is None. `roles` has an entry for each
    basis column. `drawn` is None if every chart was resolved. With several classes, `outcome` and
    the rule's score are positions among them.
    """

    design: SamplingDesign
    outcome: Array
    link: Link
    rows: Block
    sample: Block
    cohort: Cohort
    metrics: list[Metric]
    cutoffs: list[Cutoff]
    rules: list[Rule]
    models: list[Model | None]
    roles: Array
    reviews: Reviews
    drawn: Drawn | None
    warnings: list[str]

    def held_out_mean(self, coef: Array, columns: Array) -> Array:
        """Each labeled row's probability under the fits that left it out; (repeats, n)."""
        return self.link.mean(self.design.folds.held_out(coef @ columns))


def prepare(table: Table, asked: Specification, resamples: int) -> Study:
    """Read the reviews, learn the imputation basis, and build the matrices of the analysis."""
    if asked.labeling.outcome in asked.inputs:
        raise InputError(
            f"The outcome '{asked.labeling.outcome}' is also used as an input. Take it out of the "
            "predictors, score, strata and auxiliary columns."
        )
    _progress.stage("Reading the cohort")
    reviews = gather(table, asked)
    metrics = suitable_metrics(asked.options, reviews.scales)
    scores = [rule if isinstance(rule, str) else None for rule in asked.rules]
    score_columns = dict(zip(asked.names, scores, strict=True))
    cuts = cutoffs(asked.options, score_columns, reviews.scales, metrics)
    resolved = ~np.isnan(reviews.outcome)
    labeled, sample, outcome = reviews.drawn[resolved], reviews.sample, reviews.outcome[resolved]
    design = _design(reviews, resolved, asked, resamples)

    features = _learn_features(asked, reviews, labeled)
    nonlinear, roles = _learn_nonlinear(asked, features, reviews, labeled)
    scalings = [_model_scaling(rule, labeled, sample, design.weight) for rule in features.rules]
    expansion = Expansion(features, nonlinear, reviews.strata, reviews.groups)
    read = expansion.read(labeled), expansion.read(sample)
    candidates = expansion.candidates(read[0])
    maker = BlockMaker(expansion, Scaling.learn(candidates, design.weight), scalings)
    rows, sampled = map(maker.expanded, read)
    if redundant := list(find_redundant(cross_products(rows.basis, sampled.basis))):
        maker = replace(maker, basis_scaling=maker.basis_scaling.without(redundant))
        rows, sampled = map(maker.expanded, read)
    cohort = _cohort(reviews, asked, maker, sampled)
    roles = np.r_[roles, np.full(len(candidates) - len(roles), Role.INDICATOR)]
    roles = np.r_[Role.CORE, roles[maker.basis_scaling.keep]]
    models = [
        Model(rule, rule_scaling, _loadings(index, [rows, sampled]))
        if isinstance(rule, Predictors) and rule_scaling
        else None
        for index, (rule, rule_scaling) in enumerate(zip(features.rules, scalings, strict=True))
    ]
    drawn = None
    if not resolved.all():
        chances = asked.labeling.chance_of_draw or asked.options.probabilities
        as_drawn = replace(asked, options=asked.options.changed(probabilities=chances))
        drawn_design = _design(reviews, np.ones_like(resolved), as_drawn, 0)
        drawn = Drawn(maker(reviews.drawn), drawn_design, reviews.outcome)

    # A model's coefficients need a large sample, and so does perturbation.
    warnings = reviews.warnings + design.warnings(outcome, any(models) or resamples > 0)
    warnings += [message for model in models if model for message in model.warnings()]
    warnings += features.auxiliary.warnings()
    if reviews.table and (names := features.names):
        columns = features.read(reviews.drawn)[1], drawn.design if drawn else design
        warnings += imbalance(names, *columns, read[1].basis[: len(names)], sampled.stratum)
    link = LINKS[asked.options.link]
    return Study(
        design,
        outcome,
        link,
        rows,
        sampled,
        cohort,
        metrics,
        cuts,
        features.rules,
        models,
        roles,
        reviews,
        drawn,
        warnings,
    )


def _cohort(reviews: Reviews, asked: Specification, maker: BlockMaker, sampled: Block) -> Cohort:
    if reviews.distinct:
        [rows], [counts] = reviews.distinct.rows, reviews.distinct.counts
        return HeldCohort.of(replace(maker(rows), count=counts))
    if reviews.table and len(sampled) < reviews.table.size:
        return StreamedCohort(reviews.table, asked.inputs, maker.blocks, HeldCohort.of(sampled))
    return HeldCohort.of(sampled)


def _design(reviews: Reviews, which: Array, asked: Specification, resamples: int) -> SamplingDesign:
    """The sampling design of the drawn rows that `which` selects."""
    rows, name, named = reviews.drawn[which], reviews.cluster, bool(asked.options.cluster)
    clusters = Clusters(np.arange(len(rows)))
    if name is not None:
        in_sample = cluster_codes(reviews.sample[name], False) if reviews.table else None
        cluster, stratum = cluster_codes(rows[name], named), reviews.strata.codes(rows)
        clusters = Clusters.of(cluster, stratum, reviews.outcome[which], in_sample)
    return SamplingDesign.of(rows, reviews.strata, clusters, asked.options, resamples)


def _learn_features(asked: Specification, reviews: Reviews, labeled: pd.DataFrame) -> Features:
    options, sample = asked.options, reviews.sample

    def learn(rule: Terms | str | OwnRule) -> Rule:
        if isinstance(rule, str) and asked.labeling.coding.classes:
            return CalledClass.learn(rule, asked.labeling.coding, labeled)
        if isinstance(rule, str):
            return ScoreColumn.learn(rule, reviews.scales[rule], sample, asked.labeling.coding)
        if not isinstance(rule, Terms):
            _refuse_ids(rule.terms, sample, options.id)
            return rule.learn(reviews)
        _refuse_ids(rule, sample, options.id)
        if options.missing == "indicator":
            design = learn_with_gaps(rule, sample, labeled, reviews.gaps, lenient=False)
        else:
            design = learn_design(rule, sample, labeled)
        if not options.components:
            return Predictors(design)
        return Predictors(design, Components.learn(design.matrix(sample), options.components))

    rules, auxiliary = list(map(learn, asked.rules)), Terms.of_columns(options.auxiliary)
    _refuse_ids(auxiliary, sample, options.id)
    return Features(rules, learn_with_gaps(auxiliary, sample, labeled, reviews.gaps, lenient=True))


def _refuse_ids(terms: Terms, sample: pd.DataFrame, id_column: str | None) -> None:
    """Refuse a predictor that looks like an id. A numeric id would pass for a measurement."""
    for label, node in terms.variables.items():
        name = node.get("column")
        suspect = name in sample and len(sample) >= _FEWEST_ROWS_FOR_AN_ID
        if suspect and (name == id_column or (_ID_NAME.search(label) and sample[name].is_unique)):
            raise InputError(
                f"'{label}' is different in every row and looks like an id, which predicts "
                "nothing. Leave it out, or rename it if it is a measurement."
            )


def _model_scaling(
    rule: Rule, labeled: pd.DataFrame, sample: pd.DataFrame, weight: Array
) -> Scaling | None:
    """A model's scaling, after checking its size and collinearity. A score has none."""
    if not isinstance(rule, Predictors):
        return None
    names = rule.names
    if len(names) > _limits.MODEL_COLUMNS or len(names) + 1 >= len(labeled):
        raise InputError(
            f"The model has {len(names) + 1:,} coefficients and {len(labeled):,} labels. It needs "
            f"more labels than coefficients, and at most {_limits.MODEL_COLUMNS} columns. Use "
            "fewer terms; other columns can still help as auxiliary."
        )
    columns = rule.matrix(labeled)
    scaling = Scaling.learn(columns, weight)
    if dropped := [k for k in range(len(names)) if k not in scaling.keep]:
        in_cohort = np.ptp(rule.matrix(sample), axis=1)
        if constant := [
            names[k] for k in dropped if in_cohort[k] == 0 and not is_indicator(names[k])
        ]:
            raise InputError(
                f"The predictor {listed(constant)} is constant, and so collinear with the "
                "intercept. Remove it."
            )
    names = [names[k] for k in scaling.keep]
    scaled = scaling(columns)
    redundant = find_redundant(scaled @ scaled.T)
    for column, causes in redundant.items():
        # Missingness indicators are often collinear, as for a panel of tests. They are just
        # dropped.
        if is_indicator(names[column - 1]):
            continue
        raise InputError(
            f"The predictors are collinear among the labeled rows: '{names[column - 1]}' is a "
            f"combination of {listed(names[cause - 1] for cause in causes if cause)}. "
            "Remove one of them."
        )
    return scaling.without(list(redundant))


def _learn_nonlinear(
    asked: Specification, features: Features, reviews: Reviews, labeled: pd.DataFrame
) -> tuple[Splines | Products | Design, Array]:
    """The basis's nonlinear terms, and the roles of its columns up to the indicators."""
    options, sample = asked.options, reviews.sample
    roles, expandable = features.describe()
    which = np.flatnonzero(expandable & (options.basis != "linear"))
    nonlinear: Splines | Products | Design
    if asked.basis is not None:
        nonlinear = learn_with_gaps(asked.basis, sample, labeled, reviews.gaps, lenient=True)
        added = np.full(len(nonlinear.names), Role.NONLINEAR)
    else:
        _, columns = features.read(sample)
        if options.basis == "spline":
            seen = [columns, *(features.read(rows)[1] for rows in reviews.extremes if len(rows))]
            low, high = (np.array([end(part, axis=1) for part in seen]) for end in (np.min, np.max))
            low, high = low.min(axis=0), high.max(axis=0)
            nonlinear = Splines.learn(columns, low, high, which, options.knots)
        else:
            nonlinear = Products.learn(columns, which)
        of_auxiliary = (roles[nonlinear.parents] != Role.CORE).any(axis=0)
        added = np.where(of_auxiliary, Role.NONLINEAR_AUXILIARY, Role.NONLINEAR)
    if len(roles) + len(added) > _limits.BASIS_COLUMNS:
        raise InputError(
            f"The imputation basis has {len(roles) + len(added):,} columns; the limit is "
            f"{_limits.BASIS_COLUMNS:,}. Use a simpler basis, fewer knots or fewer columns."
        )
    return nonlinear, np.r_[roles, added]


def _loadings(rule: int, blocks: list[Block]) -> Array:
    """Regress a model's columns X on the basis B: `X B' (B B')^-1`. The fit is exact."""
    gram = cross_products(*(block.basis for block in blocks))
    cross = sum(block.basis @ block.inputs[rule].T for block in blocks)
    return np.linalg.solve(gram, cross).T
