"""A simulated cohort whose outcome has three classes."""

import numpy as np
import pandas as pd

CLASSES = ["None", "Type 1", "Type 2"]
OPTIONS = {"outcome": "type", "score": "rule", "strata": "rule", "classes": CLASSES, "repeats": 1}


def diabetes_cohort(seed=0, size=3000, strata="rule", each=80):
    """`type` is the `truth` in the reviewed rows. `insulin` tells much that the `rule` misses."""
    rng, names = np.random.default_rng(seed), np.array(CLASSES)
    truth = rng.choice(3, size, p=[0.65, 0.1, 0.25])
    rule = names[np.where(rng.random(size) < 0.6, truth, rng.choice(3, size, p=[0.6, 0.15, 0.25]))]
    columns = {
        "mrn": [f"{k:05d}" for k in range(size)],
        "truth": names[truth],
        "rule": rule,
        "first_rule": rule,
        "insulin": np.array([0, 6, 3])[truth] + rng.normal(size=size),
        "age": rng.normal(60, 12, size),
        "site": rng.choice(["east", "north", "west"], size),
        "everyone": 1,
    }
    cohort = pd.DataFrame(columns)
    read = cohort.sample(frac=1, random_state=seed).groupby(strata).head(each)
    return cohort.assign(type=read.truth)


def of_class(result, metric, estimator="ssl"):
    rows = result.by_class
    return rows[(rows.metric == metric) & (rows.estimator == estimator)].reset_index(drop=True)


def weighted_matrix(cohort):
    """Each call's patients, shared among the classes as its reviews are."""
    within = pd.crosstab(cohort.rule, cohort.type, normalize="index").loc[CLASSES, CLASSES]
    return within.to_numpy() * cohort.rule.value_counts()[CLASSES].to_numpy()[:, None]
