"""A value that its file has already typed is never guessed at again."""

import datetime
from decimal import Decimal

import dask.dataframe as dd
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
from helpers import QUICK, RIGHT, RULE, assert_same_numbers, estimates, quietly, review_cohort

import pyssl

SHEET = {"id": "mrn", "metrics": list(RIGHT), **RULE}
FIT = {"metrics": "brier", **QUICK}


def workbook(path, *rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("decimal", [None, ","])
def test_a_spreadsheets_numbers_stay_as_they_are(tmp_path, decimal):
    rows = [["bmi", "dose"], [31.25, 1.125], [24.75, 2.5], ["27,5", 1000], [22, 0.001]]
    found = pyssl.read(workbook(tmp_path / "a.xlsx", *rows), decimal=decimal)
    assert found.to_dict("list") == {
        "bmi": [31.25, 24.75, 27.5, 22],
        "dose": [1.125, 2.5, 1000, 0.001],
    }


def test_error_cells_are_named_where_they_matter(tmp_path):
    cohort = review_cohort()
    rows = [[None, mrn, "#DIV/0!", y] for mrn, y in cohort.dropna()[["mrn", "y"]].to_numpy()]
    head = [[], [None, "mrn", "ratio", "y"]]
    sheet = workbook(tmp_path / "a.xlsx", *head, *rows, [None, "00150", 1, "#N/A"])
    assert estimates(quietly(pyssl.evaluate, cohort, labels=sheet, **SHEET)) == pytest.approx(RIGHT)
    rows[2][3] = rows[-1][3] = "#REF!"
    with pytest.raises(pyssl.InputError, match=r"'y' .* cells 'D5: #REF!', 'D202: #REF!'"):
        pyssl.evaluate(cohort, labels=workbook(sheet, *head, *rows), **SHEET)


def test_a_folders_name_never_overwrites_a_files_column(cohort, tmp_path):
    (folder := tmp_path / "site=all").mkdir()
    cohort.to_parquet(folder / "cohort.parquet")
    for path in (folder / "cohort.parquet", folder, tmp_path):
        assert pyssl.read(path).site.tolist() == cohort.site.tolist()


def test_partitions_are_text_unless_they_are_plain_whole_numbers(tmp_path):
    frame = pd.DataFrame({"x": [1, 2, 3], "site": ["007", "07", "a/b"], "flag": [0, 1, 1]})
    for rows in (frame, frame[:2]):
        rows.to_parquet(folder := tmp_path / str(len(rows)), partition_cols=["site", "flag"])
        assert pyssl.read(folder).sort_values("x").to_dict("list") == rows.to_dict("list")


def test_files_that_differ_give_the_union_or_an_error(cohort, tmp_path):
    cohort[:700].drop(columns="b").to_parquet(tmp_path / "0.parquet")
    cohort[700:].to_parquet(tmp_path / "1.parquet")
    assert pyssl.read(tmp_path).b.count() == 800
    with pytest.raises(pyssl.InputError, match=r"0\.parquet has no column 'b'"):
        pyssl.fit("y ~ b", tmp_path, **FIT)
    cohort[:700].assign(stratum=1).to_parquet(tmp_path / "0.parquet")
    with pytest.raises(pyssl.InputError, match="'stratum' is text in some of its files"):
        pyssl.fit("y ~ b", tmp_path, **FIT)
    (tmp_path / "_delta_log").mkdir()
    with pytest.raises(pyssl.InputError, match="Delta table, whose folder also holds superseded"):
        pyssl.read(tmp_path)


@pytest.mark.parametrize("kind", [pa.int64(), pa.decimal128(22, 0), pa.decimal128(24, 2)], ids=str)
def test_long_ids_stay_exact(tmp_path, kind):
    cohort = review_cohort()
    ids = [2**60 + k for k in range(2999)]
    sheet = cohort[:-1].assign(mrn=list(map(str, ids))).dropna()
    values = ids if kind == pa.int64() else list(map(Decimal, ids))
    table = pa.table({"rule": cohort.rule, "mrn": pa.array([*values, None], kind)})
    pq.write_table(table, tmp_path / "cohort.parquet")
    assert pyssl.read(tmp_path / "cohort.parquet").mrn.nunique() == 2999
    for data in (tmp_path / "cohort.parquet", table, pl.from_arrow(table)):
        assert estimates(pyssl.evaluate(data, labels=sheet, **SHEET)) == pytest.approx(RIGHT)
    with pytest.raises(pyssl.InputError, match="lost their last digits"):
        pyssl.evaluate(cohort.assign(mrn=np.r_[ids, np.nan]), labels=sheet, **SHEET)


DATED = {
    "parquet": lambda frame, path: frame.to_parquet(path),
    "sav": pyreadstat.write_sav,
    "dta": pyreadstat.write_dta,
    "xlsx": lambda frame, path: frame.to_excel(path, index=False),
    "polars": None,
}


@pytest.mark.parametrize("form", DATED)
def test_dates_get_the_message_about_dates(cohort, tmp_path, form):
    frame = cohort[["y", "a"]].assign(
        seen=[datetime.date(2020, 1, 1 + k % 3) for k in cohort.index]
    )
    data = str(tmp_path / f"cohort.{form}") if DATED[form] else pl.from_pandas(frame)
    if DATED[form]:
        DATED[form](frame, data)
    for formula, auxiliary in (("y ~ seen", None), ("y ~ a", "seen")):
        with pytest.raises(pyssl.InputError, match="'seen' holds dates"):
            pyssl.fit(formula, data, auxiliary=auxiliary)
    by_day = quietly(pyssl.fit, "y ~ factor(seen)", data, strata="seen", repeats=1, metrics="brier")
    assert (len(by_day.design), by_day.coefficients.term.nunique()) == (3, 3)


@pytest.mark.parametrize("codes", [["250.1", "250.10"], ["EU", "NA"], [0, 1]])
def test_codes_stay_as_written(tmp_path, codes):
    cohort = review_cohort().assign(code=lambda c: np.take(codes, c.rule))
    cohort.to_csv(file := tmp_path / "cohort.csv", index=False)
    found = quietly(pyssl.evaluate, file, **SHEET | {"strata": "code", "by": "code"})
    assert found.design.stratum.tolist() == found.subgroups.group.unique().tolist() == codes
    assert pyssl.read(file, text="code").code.unique().tolist() == list(map(str, codes))
    assert pyssl.sample(file, {codes[1]: 2}, strata="code").code.tolist() == [codes[1]] * 2


def test_na_among_numeric_codes_is_still_missing(tmp_path):
    cohort = review_cohort().assign(site=lambda c: c.rule[1:])
    cohort.to_csv(tmp_path / "cohort.csv", na_rep="NA")
    with pytest.raises(pyssl.InputError, match="missing: 'site' in 1 row"):
        pyssl.evaluate(tmp_path / "cohort.csv", **RULE | {"strata": "site"})


def test_a_merged_dask_frame_gives_the_same_fit_and_predictions_that_match(cohort):
    cohort["id"] = cohort.index

    def merged(seed):
        # The rows arrive in another order each time, as they do from a shuffle.
        rows = cohort.sample(frac=1, random_state=seed, ignore_index=True)
        left, right = (
            dd.from_pandas(part, 3) for part in (rows.drop(columns="b"), rows[["id", "b"]])
        )
        return left.merge(right, on="id", shuffle_method="tasks", broadcast=False)

    first, second = (pyssl.fit("y ~ a + b", merged(seed), **FIT) for seed in (0, 1))
    assert_same_numbers(first, second, 1e-12)
    rows = (data := merged(2)).assign(p=first.predict(data)).compute().sort_values("id")
    np.testing.assert_allclose(rows.p, first.predict(cohort))
