"""What the manual's pages leave to their reader: her files, her variables and her reviewers.

Run as a program, with the name of a study, this is the reviewers. They fill in every blank workbook
of a study of `datasets.claims`. The tests run it wherever a comment says that someone "fills in
STUDY/sheets/...".
"""

import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd

import pyssl

REVIEWER = Path(__file__)

# The blocks that install software or take many minutes, by how they start.
NOT_RUN = {
    "README.md": ("install.packages(", "pip install "),
    "performance.md": ("python -m benchmarks ",),
    "r.md": ("install.packages(",),
    "reproduction.md": ("python -m benchmarks ",),
}

# Code that runs before a page's first block.
VARIABLES = {
    ("development.md", "python"): """
import pyssl
from pyssl._arguments import Score, read_arguments
from pyssl._metrics import _UNFLAGGED, FN, TN, Metric, _share
from pyssl._study import prepare

cohort, rules = pyssl.datasets.neuropathy(), {"score": Score("note_score")}
request = read_arguments("evaluation", rules, cohort, "neuropathy", {"strata": "neuro_exam"})
study = prepare(request.labels.table, request.asked, 0)
""",
    ("performance.md", "python"): 'import dask.dataframe, pyssl; formula = "y ~ x1 + x2"',
}


def write_cohort(folder):
    pyssl.datasets.neuropathy().to_csv(folder / "cohort.csv", index=False)


def write_command_line_inputs(folder):
    write_cohort(folder)
    claims = pyssl.datasets.claims(truth=True).assign(rule=lambda rows: (rows.codes >= 1) * 1)
    hidden = ["true_disease", "reading_a", "reading_b"]
    claims.drop(columns=hidden).to_csv(folder / "claims.csv", index=False)
    drawn = pyssl.sample(claims, {0: 300, 1: 100}, strata="rule")
    readings = drawn.melt("patient_id", hidden[1:], var_name="by", value_name="case")
    readings.to_csv(folder / "readings.csv", index=False)
    classes = ["none", "T1", "T2"]
    found = np.repeat(classes * 3, [57, 1, 2, 3, 45, 12, 4, 2, 54])
    reviews = pd.DataFrame({"rule": np.repeat(classes, 60), "type": found})
    reviews.to_csv(folder / "reviews.csv", index=False)


def write_parquet_folder(folder):
    cohort = pyssl.datasets.simulate("i", size=4000).rename(columns={"stratum": "site"})
    (folder / "claims").mkdir()
    cohort[:2000].to_parquet(folder / "claims" / "first.parquet")
    cohort[2000:].to_parquet(folder / "claims" / "second.parquet")


# Files that are in the folder before a page's first block.
FILES = {
    ("README.md", "sh"): write_cohort,
    ("performance.md", "python"): write_parquet_folder,
    ("reference.md", "sh"): write_command_line_inputs,
}


def fill_in_blank_workbooks(study):
    """Reviewers A and B sometimes slip, as `datasets.claims` says. Any other is always right."""
    cohort = pyssl.datasets.claims(truth=True).set_index("patient_id")
    careful = cohort.true_disease.map({1: "yes", 0: "no"})
    careful = careful.mask(cohort.reading_a == "not found", "not found")
    readings = {"A": cohort.reading_a, "B": cohort.reading_b}
    waiting = pyssl.status(study).progress.query("blank > 0")
    assert len(waiting), f"The page has someone fill in a workbook, but {study} has none waiting."
    for name, reviewer in zip(waiting.workbook, waiting.reviewer, strict=True):
        book = openpyxl.load_workbook(path := Path(study, "sheets", name))
        for chart, answer, _ in book.worksheets[0].iter_rows(min_row=2):
            answer.value = readings.get(reviewer, careful)[chart.value]
        book.save(path)


if __name__ == "__main__":
    fill_in_blank_workbooks(sys.argv[1])
