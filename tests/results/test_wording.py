"""What summaries and reports say, over every kind of result and every metric."""

import html
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from helpers import QUICK, RULE, quietly, review_cohort, small_cohort
from hypothesis import given
from hypothesis import strategies as st

import pyssl
from pyssl._accuracy.subjects import Subject, Subjects
from pyssl._class_metrics import BY_CLASS, OVERALL
from pyssl._metrics import definitions
from pyssl._results import html_page, phrases, report

METRICS = definitions()
KINDS = ["rule", "fit", "comparison"]
# Python's own spelling of a value, a gap where a word should be, or a number with an exponent.
DEBRIS = re.compile(
    r"\('|\['|''|[{}]|\bnan\b|\bNone\b|\bnp\.|\(\)|\de\+\d| [,.;:]|\.\.|[,:]\.|\bthe the\b"
    r"|\b1 (cases|charts|patients|rows|metrics|differences|are)\b|\b(\w+) \2\b(?!:| =)",
    re.IGNORECASE,
)


@pytest.fixture(autouse=True)
def without_figures(monkeypatch):
    monkeypatch.setattr(report, "draw_images", lambda record, plots: {})


def words(result):
    return " ".join(repr(result).split())


def page(result):
    body = html_page.page("", result._report()).split("</style>")[1]
    return html.unescape(re.sub("<[^>]+>", "|", body))


def changed(result, **tables):
    return replace(result, _record=replace(result._record, tables=result._record.tables | tables))


def analysed(kind, metrics, sites=2, **options):
    cohort = small_cohort(size=800)
    cohort = cohort.assign(rule=1 * (cohort.score > 0.5), site=1 + cohort.index % sites)
    options = {"metrics": metrics, "by": "site", **QUICK, "repeats": 1} | options
    if kind == "fit":
        return quietly(pyssl.fit, "y ~ a + b", cohort, **options)
    if kind == "classes":
        names = np.array(["never", "former", "current"])
        truth = names[cohort.truth * (1 + (cohort.b > 0))]
        call = names[cohort.rule * (1 + (cohort.b + cohort.a / 2 > 0.3))]
        cohort = cohort.assign(y=np.where(cohort.y.isna(), None, truth), rule=call)
        options |= {"outcome": "y", "score": "rule", "classes": list(names)}
        return quietly(pyssl.evaluate, cohort, **options)
    if kind == "comparison":
        return quietly(pyssl.compare, {"own": "y ~ a", "vendor": "score"}, cohort, **options)
    return quietly(pyssl.evaluate, cohort, outcome="y", score=kind, **options)


def assert_reads_well(result):
    paragraphs = [part for part in result._summary()[1:] if isinstance(part, str)]
    assert all(text[0].isupper() and text.endswith(".") for text in paragraphs), paragraphs
    for text in (*paragraphs, page(result).replace("none recorded", "")):
        assert not (found := DEBRIS.search(text)), text[max(found.start() - 40, 0) : found.end()]


@cache
def with_every_metric(kind):
    return analysed(kind, list(METRICS))


def assert_has_a_headline(result, metric):
    opening = "For 'own', the" if isinstance(result, pyssl.Comparison) else "The"
    assert f"{opening} {METRICS[metric].label} is ".casefold() in words(result).casefold()
    assert_reads_well(result)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("metric", METRICS)
def test_every_metric_alone_gets_a_whole_sentence(kind, metric):
    """One analysis of each kind is cut down to each metric, which spares dozens of them."""
    result = with_every_metric(kind)
    tables = {
        name: table[table.get("metric", table.get("target")) == metric]
        for name, table in result._record.tables.items()
        if "metric" in table or name == "gain"
    }
    assert_has_a_headline(changed(result, **tables), metric)


@pytest.mark.parametrize("metric", ["prevalence", "f1", "omr", "auc"])
def test_so_does_one_that_was_asked_for_alone(metric):
    assert_has_a_headline(analysed("score", metric), metric)


@pytest.mark.parametrize("metric", [*OVERALL, *BY_CLASS])
def test_every_metric_of_several_classes_is_shown_alone(metric):
    result = analysed("classes", metric, estimators="supervised")
    label = phrases.METRIC_NAMES[metric]
    shown = f"The {label} is " if metric in OVERALL else f"interval) {label} never "
    assert shown.casefold() in words(result).casefold() and f"|{label}|" in page(result)
    assert_reads_well(result)


@pytest.mark.parametrize("kind", [*KINDS, "classes"])
def test_five_subgroups_fit_a_screen(kind):
    result = analysed(kind, None, sites=5)
    assert_reads_well(result)
    assert len(repr(result).splitlines()) <= 55
    assert re.search(r"The rest is in .*'subgroups'.* 'gaps'", words(result))
    assert all(f"\nsite = {k} " in repr(result) for k in range(1, 6))


def test_a_regression_reads_well():
    cohort = small_cohort(size=800).assign(rule=lambda rows: 1 * (rows.score > 0.5))
    assert_reads_well(quietly(pyssl.regress, "y ~ a + site", cohort, score="rule", **QUICK))


def test_forty_subgroups_fit_a_screen():
    result = analysed("rule", ["ppv", "sensitivity"], sites=40, reference=7)
    assert len(repr(result).splitlines()) <= 55 and "of 40 rows" in repr(result)
    assert "from the reference subgroup (site = 7)" in words(result)
    assert "|site = 40 minus site = 7|" in page(result)
    named = re.findall(r"'(\w+)'", words(result).split("The rest is in")[1])
    assert all(len(getattr(result, name)) for name in named) and "gaps" in named


def test_a_subgroup_has_its_variable_and_its_counts():
    cohort = review_cohort().assign(sex=["F", "M", "M"] * 1000)
    cohort["old"] = cohort.age > 60
    result = quietly(pyssl.evaluate, cohort, by=["sex", "old"], metrics="ppv", **RULE)
    own = cohort.query("sex == 'F' & old").y
    counts = ["sex = F, old = TRUE", str(len(own)), str(own.count()), f"{own.sum():.0f}"]
    assert " ".join(counts) in words(result) and "||".join(counts) in page(result)


@pytest.mark.parametrize(
    ("clear", "said"),
    [
        (0, "No difference between subgroups is clear"),
        (2, "2 have intervals that exclude 0. Chance alone would give about 2, so the count is no"),
        (3, "about 2. These are the clearest. The PPV is lower for site = 4 than for site = 1,"),
    ],
)
def test_findings_are_set_beside_what_chance_gives(clear, said):
    metrics = ["ppv", "npv", "sensitivity", "specificity"]
    result = analysed("score", metrics, sites=5, estimators="ssl")
    gaps = result.gaps.assign(estimate=-0.2, p_value=0.5)
    assert len(gaps) == 40
    gaps.loc[gaps.index[gaps.metric == "ppv"][:clear], "p_value"] = [0.04, 0.03, 0.01][:clear]
    assert said in words(changed(result, gaps=gaps))


def test_one_overwhelming_difference_is_not_put_down_to_chance():
    result = analysed("score", ["ppv", "npv", "sensitivity"], sites=5, estimators="ssl")
    gaps = result.gaps.assign(estimate=0.2, p_value=[1e-5] + [0.5] * 29)
    assert "is higher for site = 2 than for site = 1" in words(changed(result, gaps=gaps))


def test_a_difference_that_is_zero_by_construction_is_not_listed():
    result = analysed("comparison", ["ppv", "prevalence"], by=None)
    assert "|PPV||vendor minus own|" in page(result)
    assert "|Prevalence||vendor minus own|" not in page(result)


def test_a_gap_in_prevalence_is_counted_once_however_many_rules_share_it():
    result = analysed("comparison", ["ppv", "prevalence"], estimators="ssl")
    gaps = result.gaps
    [shown] = re.findall(r"\|Prevalence\|\|(.*?minus.*?)\|\|(\S+)", page(result))
    first = gaps.estimate[gaps.metric == "prevalence"].iloc[0]
    assert shown == ("site = 2 minus site = 1", f"{first:.3f}")
    clear = gaps.assign(estimate=0.2, p_value=np.where(gaps.metric == "prevalence", 1e-5, 0.5))
    text = words(changed(result, gaps=clear))
    assert "Of 3 differences between subgroups, 1 has" in text
    assert "The prevalence is higher for site = 2 than" in text


def test_subgroups_of_unknown_size_are_not_given_one():
    reviews = review_cohort().dropna().assign(site=[1, 2] * 100)
    result = quietly(pyssl.evaluate, reviews, by="site", sizes={0: 2400, 1: 600}, **RULE)
    assert result.groups["size"].isna().all() and "site = 1 100 40 " in words(result)
    assert "nan" not in repr(result)
    assert_reads_well(result)


def test_a_message_names_a_subgroups_column_and_not_a_rules():
    subjects = Subjects(["old", "new"], {0: 2, 1: 5}, columns=["site"])
    rules = subjects.where(Subject(1, 0), Subject(0, 0))
    assert rules == " in subgroup 'site = 2' between 'new' and 'old'"
    groups = subjects.where(Subject(0, 1), Subject(0, 0))
    assert groups == " of 'old' between 'site = 5' and 'site = 2'"


def test_the_title_and_the_strata_are_in_words():
    result = analysed("rule", "ppv", by=None)
    assert words(result).startswith("Accuracy of the rule against the reviewed outcome 'y'")
    assert "strata defined by the column 'stratum'" in page(result)
    compared = words(with_every_metric("comparison"))
    assert compared.startswith("Comparison of 'own' and 'vendor'")
    assert "'own' is the model y ~ a." in compared


def test_rows_of_clusters_are_not_called_patients():
    cohort = review_cohort().assign(person=np.arange(3000) % 1500, site=[1, 2, 2] * 1000)
    result = quietly(pyssl.evaluate, cohort, cluster="person", by="site", **RULE)
    text = words(result) + page(result).split("|Reporting|")[0]
    assert "3,000 rows" in text and "flagged rows that are cases" in text and "patient" not in text


@pytest.mark.parametrize(
    ("options", "is_used"),
    [({}, True), ({"penalty": "paper"}, False), ({"estimators": "supervised"}, False)],
)
def test_firths_correction_is_named_where_it_was_made(options, is_used):
    assert ("Firth's correction" in page(analysed("fit", "ppv", by=None, **options))) == is_used
    assert "Firth" not in page(analysed("score", "ppv", by=None, **options))


def test_thresholds_and_costs_are_written_in_full():
    cohort = review_cohort().assign(cost=lambda rows: 2e6 * rows.rule)
    options = {"score": "cost", "threshold": 1234567, "false_negative_cost": 7654321.5}
    result = quietly(pyssl.evaluate, cohort, metrics="weighted_omr", **RULE | options)
    assert "cost is above 1234567." in words(result) and "negative 7654321.5." in page(result)
    assert_reads_well(result)
    with pytest.raises(pyssl.InputError, match=r"threshold is 12345678, .* from 0 to 2000000,"):
        pyssl.evaluate(cohort, **RULE | options | {"threshold": 12345678})


@given(st.decimals(-(10**9), 10**9, places=6))
def test_a_number_in_full_is_the_number_that_was_typed(typed):
    assert phrases.in_full(float(typed)) == f"{typed.normalize():f}"


def test_the_population_is_explained_where_a_stratum_is_mostly_read():
    said = "A metric's interval is for the population"
    whole = pyssl.evaluate(review_cohort((100, 600), (10, 330)), **RULE)
    assert "330 (330 to 330)" in words(whole) and said in words(whole) and said in page(whole)
    sampled = pyssl.evaluate(review_cohort(), **RULE)
    assert said not in words(sampled) + page(sampled)


def test_supervised_is_shown_only_where_it_differs():
    same, other = pyssl.evaluate(review_cohort(), **RULE), analysed("fit", "brier", by=None)
    assert "|estimate|" in page(same) and "|supervised|" not in page(same)
    assert "shown only where it differs" in page(same)
    assert not re.search(" ssl +supervised", repr(same))
    assert "|ssl||supervised|" in page(other) and re.search(" ssl +supervised", repr(other))
