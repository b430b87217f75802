"""Files as people type them."""

import unicodedata

import pandas as pd
import pyreadstat
import pytest
from helpers import QUICK, RIGHT, RULE, assert_same_numbers, estimates, quietly, review_cohort

import pyssl

SHEET = {"id": "mrn", "metrics": list(RIGHT), **RULE}
FIT = {"metrics": "brier", **QUICK}


def test_a_header_in_another_case_and_a_read_me_sheet(tmp_path):
    cohort = review_cohort().rename(columns=str.upper)
    cohort.drop(columns="Y").to_csv(tmp_path / "cohort.csv", index=False)
    cohort.drop(columns="Y").to_parquet(tmp_path / "cohort.parquet")
    with pd.ExcelWriter(sheet := tmp_path / "reviews.xlsx") as book:
        pd.DataFrame({"Read me": ["Y is 1 for a case"]}).to_excel(book, sheet_name="Read me")
        cohort.dropna()[["MRN", "Y"]].to_excel(book, sheet_name="reviews", index=False)
    for data in (tmp_path / "cohort.csv", tmp_path / "cohort.parquet", cohort):
        assert estimates(pyssl.evaluate(data, labels=sheet, **SHEET)) == pytest.approx(RIGHT)
    fit = pyssl.fit("y ~ log(age)", cohort, strata="rule", metrics="brier", repeats=1)
    assert len(fit.predict(tmp_path / "cohort.csv")) == 3000
    with pytest.raises(pyssl.InputError, match="no column 'rule'"):
        pyssl.evaluate(cohort.assign(Rule=0), **RULE)


def test_levels_that_differ_in_unicode_form_are_one(cohort):
    cohort["site"] = cohort.site.replace("east", "Zürich")
    forms = cohort.site.where(
        cohort.index % 2 == 0, cohort.site.map(lambda s: unicodedata.normalize("NFD", s))
    )
    first, *others = (
        pyssl.fit("y ~ a + site", cohort.assign(site=site), **FIT | {"strata": ["site", "stratum"]})
        for site in (cohort.site, forms)
    )
    assert_same_numbers(first, others[0], 0)
    assert (
        first.predict(cohort.assign(site=forms.astype("category"))) == first.predict(cohort)
    ).all()


@pytest.mark.parametrize("typed", ["West", "west."])
def test_levels_that_differ_in_case_or_a_dot_get_a_message(cohort, typed):
    message = "differ only in letter case or a final dot"
    some = cohort.assign(site=cohort.site.mask(cohort.site.eq("west") & (cohort.a > 0), typed))
    for formula, strata in (("y ~ site", "stratum"), ("y ~ a", "site")):
        found = quietly(pyssl.fit, formula, some, **FIT | {"strata": strata})
        assert any(message in text and f"'{typed}'" in text for text in found.warnings)
        cohort.loc[cohort.y.isna().idxmax(), "site"] = typed
        with pytest.raises(pyssl.InputError, match=message):
            pyssl.fit(formula, cohort, **FIT | {"strata": strata})


@pytest.mark.parametrize("formula", ["y ~ log1p(age)", "y ~ age"])
def test_text_among_numbers_is_listed_with_its_rows(tmp_path, formula):
    cohort = review_cohort().astype({"age": object})
    cohort.loc[[3, 150, 2999], "age"] = "<5", "> 89", "12 kg"
    with pytest.raises(
        pyssl.InputError, match="'<5' in row 4, '> 89' in row 151, '12 kg' in row 3000"
    ):
        pyssl.fit(formula, cohort)
    lines = cohort.to_csv(index=False).splitlines()
    (file := tmp_path / "a.csv").write_text("\n".join(["Export", lines[0], ",,years,", *lines[1:]]))
    with pytest.raises(pyssl.InputError, match="'years' in row 3, '<5' in row 7"):
        pyssl.fit(formula, file)


def test_a_row_of_totals_is_named(tmp_path):
    (file := tmp_path / "a.csv").write_text(review_cohort().to_csv(index=False) + "600,80,,Total\n")
    with pytest.raises(pyssl.InputError, match="Row 3002 holds 'Total' in 'mrn'"):
        pyssl.evaluate(file, **RULE)


def test_ids_written_as_decimals_join_and_lost_zeros_are_explained(tmp_path):
    cohort = review_cohort()
    numbered = cohort.assign(mrn=100_000 + cohort.index)
    sheet = numbered.dropna()[["mrn", "y"]].astype(float).to_csv(index=False)
    for text in (sheet, sheet.replace("100000.0", "1e+05")):
        (file := tmp_path / "sheet.csv").write_text(text)
        found = pyssl.evaluate(numbered.drop(columns="y"), labels=file, **SHEET)
        assert estimates(found) == pytest.approx(RIGHT)
    stripped = cohort.assign(mrn=cohort.index)
    for data, labels, side in ((cohort, stripped, "sheet"), (stripped, cohort, "cohort")):
        with pytest.raises(pyssl.InputError, match=f"lost in the {side}.*zeros to 5 characters"):
            pyssl.evaluate(data, labels=labels.dropna(), **SHEET)


def test_pythons_names_of_encodings_work_for_sas_files(tmp_path):
    pyreadstat.write_xport(pd.DataFrame({"site": ["Z?rich"]}), str(file := tmp_path / "a.xpt"))
    file.write_bytes(file.read_bytes().replace(b"Z?rich", "Zürich".encode("latin-1")))
    assert pyssl.read(file, encoding="latin-1").site[0] == "Zürich"
