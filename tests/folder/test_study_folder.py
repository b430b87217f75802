"""A study folder, from the first workbook to the analysis."""

import json
import shutil
import subprocess

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import DATA, assert_same_numbers, quietly
from hypothesis import given, settings
from hypothesis import strategies as st
from reviewers import (
    NEW,
    QUICKLY,
    by_hand,
    fill,
    flagged_cohort,
    reviewed_study,
    rows_in,
    save_rows,
    stratum_weights,
    supervised,
)

import pyssl
from pyssl._folder import chances, record, workbooks


@pytest.fixture
def cohort():
    return flagged_cohort()


@pytest.fixture
def study(tmp_path):
    return tmp_path / "gout"


def first_book(study):
    return study / "sheets" / "wave-1-A.xlsx"


def evaluated(cohort, study, **options):
    return pyssl.evaluate(cohort, study=study, **QUICKLY | options)


def contents(study):
    return {path: path.read_bytes() for path in study.rglob("*") if path.is_file()}


def test_a_workbook_is_blinded_with_text_ids_and_a_drop_down(cohort, study):
    drawn = pyssl.sample(cohort, {0: 30, 1: 30}, strata="rule", study=study, **NEW)
    header, *rows = rows_in(first_book(study))
    assert header == ["mrn", "case", "notes"]
    assert rows == [[mrn, None, None] for mrn in drawn.mrn]
    assert not drawn.rule.is_monotonic_increasing
    [rule] = openpyxl.load_workbook(first_book(study)).active.data_validations.dataValidation
    assert (rule.formula1, str(rule.sqref)) == ('"yes,no,unclear,not found"', "B2:B61")


def test_an_analysis_needs_only_the_study(cohort, study, tmp_path):
    drawn = reviewed_study(study, cohort)
    result = evaluated(cohort, study)
    assert supervised(result) == pytest.approx(by_hand(drawn, stratum_weights(cohort, drawn)))
    labeled = cohort.assign(case=drawn.truth)
    plain = pyssl.evaluate(labeled, outcome="case", strata="rule", **QUICKLY)
    assert_same_numbers(result, plain, tables=["accuracy", "design", "confusion"])
    assert result.strata.definition.tolist() == ["rule = 0", "rule = 1"]
    assert dict(result.answers[["answer", "count"]].to_numpy()) == dict(drawn.truth.value_counts())

    inputs = cohort.drop(columns="truth")
    model = pyssl.fit("case ~ .", inputs, study=study, repeats=1, target="fitted")
    assert model.coefficients.term.unique().tolist() == ["(Intercept)", "rule", "site"]
    rules = {"old": "rule", "new": "strict"}
    strict = cohort.assign(strict=cohort.rule * (cohort.site > 0))
    assert len(pyssl.compare(rules, strict, study=study, repeats=1, metrics="ppv").differences) == 2

    result.save(tmp_path / "result.json")
    assert repr(pyssl.load(tmp_path / "result.json")) == repr(result)
    saved = (tmp_path / "result.json").read_text()
    assert not any(f'"{mrn}"' in saved for mrn in drawn.mrn)


@pytest.mark.parametrize("ending", ["csv", "parquet", "xlsx"])
def test_the_cohort_may_be_a_file(cohort, study, tmp_path, ending):
    path = tmp_path / f"cohort.{ending}"
    getattr(cohort, "to_" + ending.replace("xlsx", "excel"))(path, index=False)
    pyssl.sample(path, {0: 100, 1: 100}, strata="rule", study=study, **NEW)
    fill(first_book(study), cohort)
    assert_same_numbers(evaluated(path, study), evaluated(cohort, study), tables=["accuracy"])


def test_sorting_the_cohort_or_revising_the_rule_keeps_the_design(cohort, study):
    drawn = reviewed_study(study, cohort)
    shuffled = cohort.sample(frac=1, random_state=1)
    assert_same_numbers(evaluated(shuffled, study), evaluated(cohort, study), tables=["accuracy"])
    cohort["risk"] = np.random.default_rng(0).uniform(0, 0.5, len(cohort)) + cohort.rule / 2
    forward, backward = (evaluated(rows, study, score="risk") for rows in (cohort, cohort[::-1]))
    assert_same_numbers(forward, backward, tables=["accuracy"])
    revised = cohort.assign(rule=cohort.rule * (cohort.site > 0))
    right = by_hand(revised.loc[drawn.index], stratum_weights(cohort, drawn))
    assert supervised(evaluated(revised, study)) == pytest.approx(right)


def test_a_plan_supplies_the_strata_and_the_report_defines_them(cohort, study, tmp_path):
    cohort["risk"] = np.random.default_rng(1).uniform(0, 0.5, len(cohort)) + cohort.rule / 2
    plan = pyssl.plan(cohort, score="risk", budget=300)
    pyssl.sample(cohort.sample(frac=1, random_state=0), plan, study=study, **NEW)
    fill(first_book(study), cohort)
    result = evaluated(cohort, study)
    assert result.design["size"].tolist() == plan.allocation["size"].tolist()
    assert result.design.labeled.tolist() == plan.allocation.additional.tolist()
    result.report(tmp_path / "page.html")
    flow = (tmp_path / "page.html").read_text(encoding="utf-8").split("<svg")[1].split("</svg")[0]
    assert all(text.startswith("risk 0.") and text in flow for text in result.strata.definition)

    more = pyssl.allocate(result, 50, metrics="sensitivity")
    pyssl.sample(cohort, more, study=study)
    fill(study / "sheets" / "wave-2-A.xlsx", cohort)
    expected = (more.labeled + more.additional).tolist()
    assert evaluated(cohort, study).design.labeled.tolist() == expected


def test_only_a_patients_drawn_rows_count(study):
    visits = flagged_cohort(4000).assign(mrn=[f"P{k // 4}" for k in range(4000)])
    visits["truth"] = visits.groupby("mrn").truth.transform("first")
    visits["visit"] = visits.index % 4
    drawn = reviewed_study(study, visits, cluster="mrn")
    result = evaluated(visits.iloc[::-1], study)
    assert supervised(result) == pytest.approx(by_hand(drawn, stratum_weights(visits, drawn)))
    assert result.settings["cluster"] == "mrn"
    revised = visits.assign(rule=visits.rule * (visits.site > 0))
    right = by_hand(revised.loc[drawn.index], stratum_weights(visits, drawn))
    assert supervised(evaluated(revised, study)) == pytest.approx(right)


def test_waves_in_other_strata_are_weighted_by_their_cells(cohort, study):
    first = reviewed_study(study, cohort)
    second = pyssl.sample(cohort, {0: 150, 1: 0, 2: 30}, strata="site", study=study)
    assert not set(first.mrn) & set(second.mrn)
    fill(study / "sheets" / "wave-2-A.xlsx", cohort)
    cohort["cell"] = 3 * cohort.rule + cohort.site
    drawn = cohort.loc[[*first.index, *second.index]]
    right = by_hand(drawn, stratum_weights(cohort, drawn, "cell"))
    assert supervised(evaluated(cohort, study)) == pytest.approx(right)


def test_the_chances_of_small_cells_are_those_of_the_draw():
    rng, stratum = np.random.default_rng(0), np.array([np.arange(60) // 20, np.arange(60) % 4])
    seen, stated = np.zeros(60), np.zeros(60)
    for _ in range(4000):
        drawn_in = np.full(60, -1)
        for wave, counts in enumerate([(1, 3, 6), (1, 1, 2, 4)]):
            for code, count in enumerate(counts):
                pool = np.flatnonzero((stratum[wave] == code) & (drawn_in < 0))
                drawn_in[rng.choice(pool, count, replace=False)] = wave
        seen += drawn_in >= 0
        stated += chances.chances(stratum, drawn_in, drawn_in >= 0)
    cell = chances.cells_of(stratum)
    np.testing.assert_allclose(np.bincount(cell, stated), np.bincount(cell, seen), rtol=0.06)


def test_reviewers_share_the_work_and_some_is_read_twice(cohort, study):
    drawn = reviewed_study(study, cohort, reviewers=["Ann", "Bo"], read_twice=0.2)
    status = pyssl.status(study)
    assert status.progress.workbook.tolist() == ["wave-1-Ann.xlsx", "wave-1-Bo.xlsx"]
    assert status.progress.charts.sum() == 240 and not status.progress.blank.any()
    assert set(status.labels.mrn) == set(drawn.mrn) and not status.ties
    assert status.agreement[["estimate", "charts"]].to_numpy().tolist() == [[1, 40]] * 2
    assert "On the 40 charts" in repr(evaluated(cohort, study))


def test_a_studys_own_answers_keep_their_meaning(cohort, study):
    cohort["said"] = cohort.truth.map({"yes": "Definite", "no": "None, or other"})
    cohort.loc[(cohort.truth == "yes") & (cohort.site == 0), "said"] = "Probable"
    answers = {"positive": ["Definite", "Probable"], "negative": "None, or other"}
    drawn = pyssl.sample(cohort, {0: 99, 1: 99}, strata="rule", study=study, **NEW, **answers)
    fill(first_book(study), cohort, "said")
    weight = stratum_weights(cohort, drawn)
    assert supervised(evaluated(cohort, study)) == pytest.approx(by_hand(drawn, weight))
    strict = drawn.assign(truth=drawn.truth.mask(drawn.said == "Probable", "no"))
    found = supervised(evaluated(cohort, study, negative="probable"))
    assert found == pytest.approx(by_hand(strict, weight))


def test_blank_deleted_and_added_rows_are_told_and_handled(cohort, study):
    drawn = reviewed_study(study, cohort)
    header, *rows = rows_in(first_book(study))
    stranger = cohort.mrn[~cohort.mrn.isin(drawn.mrn)].iloc[0]
    kept = [[mrn, None, "later"] for mrn, *_ in rows[5:10]] + rows[10:] + [[stranger, "yes", None]]
    save_rows(first_book(study), [header, *sorted(kept, key=lambda row: row[0])])
    with pytest.warns(pyssl.PysslWarning) as caught:
        result = evaluated(cohort, study)
    said = " ".join(str(one.message) for one in caught)
    assert "lost 5 rows" in said and "did not draw" in said and "10 are still blank" in said
    assert result.review[["drawn", "unresolved"]].sum().tolist() == [200, 10]
    read = drawn.iloc[10:]
    assert supervised(result) == pytest.approx(by_hand(read, stratum_weights(cohort, read)))


def test_an_unknown_answer_is_never_guessed(cohort, study):
    reviewed_study(study, cohort)
    header, first, *rows = rows_in(first_book(study))
    save_rows(first_book(study), [header, [first[0], "yse", None], *rows])
    with pytest.raises(pyssl.InputError, match=f"'yse' for id '{first[0]}'"):
        evaluated(cohort, study)
    with pytest.warns(pyssl.PysslWarning, match="'yse'"):
        assert "'yse'" in repr(pyssl.status(study))


def test_a_changed_cohort_gets_a_clear_message(cohort, study):
    drawn = reviewed_study(study, cohort)
    with pytest.warns(pyssl.PysslWarning, match="lacks 100 rows"):
        result = evaluated(cohort[100:], study)
    left = drawn[drawn.index >= 100]
    assert supervised(result) == pytest.approx(by_hand(left, stratum_weights(cohort[100:], left)))
    with pytest.raises(pyssl.InputError, match="only rows that were drawn"):
        evaluated(drawn, study)
    with pytest.raises(pyssl.InputError, match="Leading zeros were lost in the cohort"):
        evaluated(cohort.assign(mrn=cohort.mrn.astype(int)), study)
    grown = flagged_cohort(3500).iloc[3000:]
    grown = pd.concat([cohort, grown])
    with pytest.raises(pyssl.InputError, match="500 rows added since the draw"):
        evaluated(grown, study)
    with pytest.warns(pyssl.PysslWarning, match="500 rows added"):
        more = pyssl.sample(grown, {0: 100, 1: 100}, strata="rule", study=study, seed=1)
    fill(study / "sheets" / "wave-2-A.xlsx", grown)
    grown["cell"] = grown.rule + 2 * (grown.index >= 3000)
    both = grown.loc[[*drawn.index, *more.index]]
    right = by_hand(both, stratum_weights(grown, both, "cell"))
    assert supervised(evaluated(grown, study)) == pytest.approx(right)


def test_a_repeated_call_draws_nothing_and_rewrites_nothing(cohort, study):
    drawn, before = reviewed_study(study, cohort), contents(study)
    with pytest.warns(pyssl.PysslWarning, match="nothing new was drawn"):
        again = pyssl.sample(cohort, {0: 100, 1: 100}, strata="rule", study=study, **NEW)
    assert again.equals(drawn) and contents(study) == before


@pytest.mark.parametrize("writes", [0, 1, 2, 3])
def test_an_interrupted_call_loses_nothing(cohort, study, monkeypatch, writes):
    reviewed_study(study, cohort)
    filled, write, done = first_book(study).read_bytes(), record.write_atomically, []

    def interrupted(path, content):
        if len(done) == writes:
            raise KeyboardInterrupt
        done.append(write(path, content))

    def second_wave():
        return quietly(pyssl.sample, cohort, {0: 20, 1: 20}, study=study, reviewers=["A", "B"])

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        for module in (record, workbooks):
            patch.setattr(module, "write_atomically", interrupted)
        second_wave()
    second_wave()
    assert pyssl.status(study).progress.blank.tolist() == [0, 20, 20]
    assert len(list((study / "sheets").iterdir())) == 3
    assert first_book(study).read_bytes() == filled


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"strata": "site"}, "Leave strata out"),
        ({"outcome": "gout"}, "has the outcome 'case'"),
        ({"id": "site"}, "has the id 'mrn'"),
        ({"sizes": {0: 5000, 1: 900}}, "Leave sizes out"),
    ],
)
def test_an_option_may_not_contradict_the_study(cohort, study, options, message):
    reviewed_study(study, cohort)
    with pytest.raises(pyssl.InputError, match=message):
        evaluated(cohort, study, **options)


def test_a_missing_damaged_or_newer_record_is_named(cohort, study):
    with pytest.raises(pyssl.InputError, match="not a study folder"):
        pyssl.status(study)
    pyssl.sample(cohort, {"all": 20}, study=study, **NEW)
    with pytest.raises(pyssl.InputError, match="No chart has an answer yet"):
        evaluated(cohort, study)
    draw, index = study / "draws" / "wave-1.csv", study / "study.json"
    draw.write_bytes(draw.read_bytes().replace(b"\n", b"\r\n"))
    assert pyssl.status(study).progress.charts.tolist() == [20]
    draw.write_text(draw.read_text().replace("00001", "1"))
    with pytest.raises(pyssl.InputError, match="was changed"):
        pyssl.status(study)
    index.write_text(json.dumps(json.loads(index.read_text()) | {"version": 2}))
    with pytest.raises(pyssl.InputError, match="Upgrade pyssl"):
        pyssl.status(study)


def test_a_folder_of_format_1_keeps_opening():
    cohort = pd.read_csv(DATA / "study-1-cohort.csv", dtype={"mrn": str})
    result = quietly(evaluated, cohort, DATA / "study-1")
    saved = pyssl.load(DATA / "study-1-result.json")
    assert supervised(result) == pytest.approx(supervised(saved))
    for name in ("design", "review", "answers", "strata"):
        assert getattr(result, name).to_dict() == getattr(saved, name).to_dict()
    assert result.settings["study"] == saved.settings["study"]
    assert len(saved.first_readings) == len(result.first_readings)


def test_workbooks_survive_libreoffice(cohort, study, tmp_path):
    cohort["mrn"] = [f"{k:05d}" if k % 2 else f"{10**17 + k}" for k in cohort.index]
    drawn = reviewed_study(study, cohort)
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    source = first_book(study)
    for ending in ("ods", "xlsx"):
        command = ["soffice", profile, "--headless", "--convert-to", ending, "--outdir", tmp_path]
        subprocess.run([*command, source], check=True, capture_output=True)
        source = tmp_path / f"wave-1-A.{ending}"
    shutil.copy(source, first_book(study))
    [rule] = openpyxl.load_workbook(source).active.data_validations.dataValidation
    assert "not found" in rule.formula1
    right = by_hand(drawn, stratum_weights(cohort, drawn))
    assert supervised(evaluated(cohort, study)) == pytest.approx(right)


def with_habits(rows, rng):
    """Sorted, retyped in other spellings, and with ids that the spreadsheet made numbers."""
    spellings = {"yes": ["yes", "Yes ", "Y", "YES", 1], "no": ["no", "No\u00a0", "n", 0]}
    as_number = rng.random() < 0.3
    rows = [
        [int(mrn) if as_number else mrn, spellings[said][rng.integers(4)], "seen"]
        for mrn, said, _ in rows
    ]
    rows += [[None] * 3, rows[0]]
    return [rows[k] for k in rng.permutation(len(rows))]


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(1, 3), st.integers(1, 3), st.booleans())
def test_the_whole_loop_gives_the_estimate_from_the_drawn_rows(
    tmp_path_factory, seed, rows_each, waves, restratified
):
    rng, study = np.random.default_rng(seed), tmp_path_factory.mktemp("loop")
    cohort = flagged_cohort(int(rng.integers(1500, 3000)), seed)
    cohort["mrn"] = [f"{k // rows_each:05d}" for k in cohort.index]
    cohort["truth"] = cohort.groupby("mrn").truth.transform("first")
    cohort["visit"], cohort["cell"], drawn = cohort.index % rows_each, cohort.rule, []
    for wave in range(waves):
        strata = "site" if restratified and wave == 1 else "rule"
        counts = {name: int(rng.integers(70, 100)) for name in cohort[strata].unique()}
        team = {"reviewers": ["A", "B"][: rng.integers(1, 3)], "read_twice": rng.choice([0, 0.2])}
        shuffled = cohort.sample(frac=1, random_state=rng)
        drawn += [*pyssl.sample(shuffled, counts, strata=strata, study=study, **NEW, **team).index]
        cohort["cell"] = 3 * cohort.cell + cohort[strata]
    lost = set()
    for path in sorted((study / "sheets").iterdir()):
        lost |= set(fill(path, cohort)[:2])
    for path in sorted((study / "sheets").iterdir()):
        header, *rows = rows_in(path)
        save_rows(path, [header, *with_habits([row for row in rows if row[0] not in lost], rng)])
    result = quietly(evaluated, cohort.sample(frac=1, random_state=rng), study)
    read = cohort.loc[drawn].query("mrn not in @lost")
    assert supervised(result) == pytest.approx(by_hand(read, stratum_weights(cohort, read, "cell")))
    assert result.review.drawn.sum() == len(drawn)
