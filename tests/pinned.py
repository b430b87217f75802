"""Analyses whose numbers are stored, so that they change only on purpose.

`python tests/pinned.py` rewrites the default's file. The paper's is never rewritten.
"""

import pandas as pd
from helpers import DATA, QUICK, quietly, small_cohort

import pyssl

PAPER = {"penalty": "paper", "variance": "perturbation", "resamples": 40}
EVERY = ["ssl", "ssl_plain", "supervised", "density_ratio", "intrinsic", "unweighted"]
_CURVES = ("thresholds", "roc", "precision_recall", "decision")


def analyses(**options):
    cohort, options = small_cohort(), QUICK | options
    cohort["rule"] = (cohort.score > 0.8) * 1
    cohort["chance"] = 0.1 + 0.1 * (cohort.b > 0)
    scored = {"outcome": "y", **options}
    found = {
        "fit": pyssl.fit("y ~ a + b", cohort, auxiliary="count", **options),
        "estimators": pyssl.fit(
            "y ~ a + b", cohort, estimators=EVERY, metrics=["brier", "omr", "ppv"], **options
        ),
        "subgroups": pyssl.evaluate(cohort, score="score", by="site", **scored),
        "rule": pyssl.evaluate(cohort, score="rule", probabilities="chance", **scored),
        "comparison": pyssl.compare({"own": "y ~ a + b", "vendor": "score"}, cohort, **options),
    }
    return found | {"fitted": pyssl.fit("y ~ a + b", cohort, target="fitted", **options)}


def numbers(results):
    """Every table's numbers in one long table, with each 25th row of the curves."""
    parts = [
        table.select_dtypes("number")[:: 25 if title in _CURVES else 1]
        .astype(float)
        .reset_index(names="row")
        .melt("row", var_name="column")
        .assign(table=f"{name}.{title}")
        for name, result in results.items()
        for title, table in sorted(result._record.tables.items())
        # A whole number of reviews may turn on rounding. It is tested against labels_needed.
        if title != "gain"
    ]
    return pd.concat(parts).set_index(["table", "column", "row"]).value


def stored(name):
    return pd.read_csv(DATA / f"pinned-{name}.csv", index_col=[0, 1, 2]).value


if __name__ == "__main__":
    numbers(quietly(analyses)).to_csv(DATA / "pinned-default.csv", float_format="%.12g")
