"""A simulated study of a phenotype, and regressions fitted without pyssl."""

import numpy as np
import pandas as pd
from helpers import quietly, rows_of
from scipy import optimize
from scipy.special import expit

import pyssl

DESIGN = {"phenotype": "case", "score": "rule", "strata": "rule", "repeats": 2}
MEANS = {"logit": expit, "log": np.exp, "identity": lambda linear: linear}

# A formula, its options, and its response and columns written out. `y` is the phenotype.
MODELS = {
    "response": ("case ~ drug + age", {}, lambda d, y: (y, [d.drug, d.age])),
    "exposure": ("stroke ~ case + age", {}, lambda d, y: (d.stroke, [y, d.age])),
    "confounder": ("stroke ~ drug + case", {}, lambda d, y: (d.stroke, [d.drug, y])),
    "interaction": (
        "stroke ~ case * sex",
        {},
        lambda d, y: (d.stroke, [y, d.sex == "male", y * (d.sex == "male")]),
    ),
    "risk ratio": ("case ~ drug", {"link": "log"}, lambda d, y: (y, [d.drug])),
    "rate ratio": (
        "visits ~ case + age",
        {"link": "log", "offset": "log_years"},
        lambda d, y: (d.visits, [y, d.age]),
    ),
    "risk difference": ("case ~ drug", {"link": "identity"}, lambda d, y: (y, [d.drug])),
    "least squares": (
        "log(cost) ~ case + age",
        {"link": "identity"},
        lambda d, y: (np.log(d.cost), [y, d.age]),
    ),
}


def study_cohort(seed=0, size=3000, labeled=(200, 200)):
    """`case` is `truth` on the reviewed rows. The rule flags more of those who take the drug."""
    rng = np.random.default_rng(seed)
    age, drug = rng.normal(60, 10, size).round(), (rng.random(size) < 0.4) * 1
    truth = (rng.random(size) < expit(-1.6 + 0.5 * drug + 0.03 * (age - 60))) * 1
    years = rng.uniform(0.5, 4, size)
    cohort = pd.DataFrame(
        {
            "mrn": [f"{k:05d}" for k in range(size)],
            "age": age,
            "drug": drug,
            "sex": rng.choice(["female", "male"], size),
            "rule": (rng.random(size) < expit(-3 + 4 * truth + 1.2 * drug)) * 1,
            "stroke": (rng.random(size) < expit(-1.5 + truth + 0.02 * (age - 60))) * 1,
            "visits": rng.poisson(years * np.exp(0.6 * truth)),
            "log_years": np.log(years),
            "cost": np.exp(7 + 0.5 * truth + rng.normal(size=size)),
            "truth": truth,
            "case": np.nan,
        }
    )
    for flag, count in enumerate(labeled):
        rows = rng.choice(cohort.index[cohort.rule == flag], count, replace=False)
        cohort.loc[rows, "case"] = truth[rows]
    return cohort


def regressed(formula, cohort, **options):
    return quietly(pyssl.regress, formula, cohort, **DESIGN | options)


def estimates(result, estimator="ssl"):
    return rows_of(result.coefficients, estimator).estimate.to_numpy()


def written_out(name, rows, phenotype):
    """The response, the columns with an intercept, the offset, and the mean's function."""
    _, options, layout = MODELS[name]
    response, columns = layout(rows, phenotype)
    x = np.column_stack([np.ones(len(rows)), *columns]).astype(float)
    offset = rows[options["offset"]].to_numpy() if "offset" in options else np.zeros(len(rows))
    return np.asarray(response, float), x, offset, MEANS[options.get("link", "logit")]


def root_of(equations, count):
    found = optimize.root(equations, np.zeros(count), method="lm", tol=1e-13)
    assert np.abs(found.fun).max() < 1e-7
    return found.x


def plain_fit(name, rows, phenotype, weight=1.0):
    """The ordinary weighted fit, and its robust covariance."""
    response, x, offset, mean = written_out(name, rows, phenotype)
    weight = np.broadcast_to(weight, len(x)) / np.mean(weight) / len(x)

    def scores(coef):
        return x * (weight * (response - mean(x @ coef + offset)))[:, None]

    coef = root_of(lambda coef: scores(coef).sum(axis=0), x.shape[1])
    linear = x @ coef + offset
    slope = (mean(linear + 1e-5) - mean(linear - 1e-5)) / 2e-5
    effects = scores(coef) @ np.linalg.inv((x.T * weight * slope) @ x)
    return coef, effects.T @ effects


def design_weights(cohort, column="rule"):
    """The reviewed rows, and each one's stratum's size over its reviews."""
    rows = cohort[cohort.case.notna()]
    return rows, rows[column].map(cohort[column].value_counts() / rows[column].value_counts())
