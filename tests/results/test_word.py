"""The Word report, read back with python-docx, and what it shares with the HTML page."""

import html
import re
import sys
import warnings
import zipfile
from dataclasses import replace

import docx
import pytest
from helpers import QUICK, RULE, quietly, review_cohort, small_cohort
from hypothesis import example, given, settings
from hypothesis import strategies as st

import pyssl
from pyssl._results.blocks import printable


@pytest.fixture(scope="module")
def rule():
    return pyssl.evaluate(review_cohort(), **RULE)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("reports")


@pytest.fixture(scope="module")
def model(folder):
    """A fit's Word file, and its page."""
    result = pyssl.fit("y ~ a + b", small_cohort(), by="site", metrics=["auc", "ppv"], **QUICK)
    return written(result, folder)


def written(result, folder, **options):
    for name in ("report.docx", "report.html"):
        result.report(folder / name, **options)
    return docx.Document(folder / "report.docx"), (folder / "report.html").read_text("utf-8")


def cells(table):
    return [[cell.text for cell in row.cells] for row in table.rows]


def styled(document, style):
    return [paragraph.text for paragraph in document.paragraphs if paragraph.style.name == style]


def inside(tag, page):
    parts = re.findall(rf"<(?:{tag})\b[^>]*>(.*?)</(?:{tag})>", page, re.DOTALL)
    return [html.unescape(re.sub("</?strong>", "", part)) for part in parts]


def test_both_formats_have_the_same_content(model):
    document, page = model
    assert styled(document, "Title") == inside("h1", page) == [document.core_properties.title]
    assert styled(document, "Heading 1") == inside("h2", page)
    assert styled(document, "Caption") == inside("caption|figcaption", page)
    assert styled(document, "List Bullet") == inside("li", page)
    assert styled(document, "Normal") == inside("p", page)
    texts = [text for table in document.tables[1:] for row in cells(table) for text in row]
    assert texts == inside("th|td", page) and len(texts) > 50


def test_a_table_has_the_numbers_and_a_header_that_repeats(rule, tmp_path):
    document, _ = written(rule, tmp_path)
    ppv = rule.accuracy.query("metric == 'ppv'").iloc[0]
    rows = [row for table in document.tables for row in cells(table)]
    assert ["PPV", f"0.700 ({ppv.conf_low:.3f}, {ppv.conf_high:.3f})"] in rows
    page = document.sections[0]
    for table in document.tables[1:]:
        assert len(table._tbl.xpath("w:tr[1]/w:trPr/w:tblHeader")) == 1
        assert len(table._tbl.xpath("w:tr/w:trPr/w:cantSplit")) == len(table.rows)
        width = sum(column.width for column in table.columns)
        assert width <= 1.001 * (page.page_width - page.left_margin - page.right_margin)


def test_the_flow_diagram_is_boxes_of_text(rule, tmp_path):
    diagram = written(rule, tmp_path)[0].tables[0]
    assert [row[2] for row in cells(diagram)] == [
        "Cohort\n3,000 patients", "↓", "rule = 1\n600 patients", "↓", "100 charts drawn", "↓",
        "100 resolved\n70 cases, 30 non-cases",
    ]  # fmt: skip
    assert len(diagram._tbl.xpath(".//w:tcBorders")) == 7


def test_figures_are_at_print_size_and_described(model):
    document, page = model
    pictures = list(document.inline_shapes)
    assert [round(one.width.inches) for one in pictures] == [3, 3, 3, 3, 6, 6]
    assert all(1 < one.height.inches <= 8 for one in pictures)
    described = [one._inline.docPr.get("descr") for one in pictures]
    assert described == re.findall(r'alt="([^"]+)"', page) and described[0].startswith("ROC curve")
    captions = styled(document, "Caption")
    assert all(any(text in caption for caption in captions) for text in described)
    for kind in ("Table", "Figure"):
        numbers = [int(text.split()[1][:-1]) for text in captions if text.startswith(kind)]
        assert numbers == list(range(1, 1 + document.element.xml.count(f"SEQ {kind}")))


@settings(max_examples=8)
@given(st.text(st.characters(exclude_categories=["Z", "Cc"]), min_size=1))
@example("<w:p>&amp; </h1><script> Sjögren 糖尿病 {0} \\n")
@example("long" * 100)
def test_a_title_stays_text(rule, folder, title):
    document, page = written(rule, folder, title=title)
    assert styled(document, "Title") == inside("h1", page) == [printable(title)]
    assert inside("title", page) == [printable(title)] and "<script" not in page


def test_control_characters_in_the_data_are_spelled_out(tmp_path):
    cohort = review_cohort()
    cohort["site"] = ["<b>\x07é", "a\x1b[2J\x00"] * 1500
    result = quietly(pyssl.evaluate, cohort, by="site", metrics="ppv", **RULE)
    document, page = written(result, tmp_path, title="a\x01b\udce9")
    assert styled(document, "Title") == ["a\\x01b\\udce9"]
    texts = {text for table in document.tables for row in cells(table) for text in row}
    for name in ("site = <b>\\x07é", "site = a\\x1b[2J\\x00"):
        assert name in texts and name in inside("th|td", page) and name in repr(result)


def test_a_name_that_no_font_can_draw_gets_one_warning(tmp_path):
    # No font has a glyph for a code point that Unicode leaves unassigned.
    cohort = review_cohort().assign(site=["\u0378\u0379", "b"] * 1500)
    result = quietly(pyssl.evaluate, cohort, by="site", metrics="ppv", **RULE)
    with pytest.warns(pyssl.PysslWarning, match="no font") as caught:
        result.report(tmp_path / "report.docx")
    assert len(caught) == 1


@pytest.mark.parametrize("title", ["", " ", 3, ["a"]])
def test_a_title_must_be_text(rule, tmp_path, title):
    with pytest.raises(pyssl.InputError, match="title must be some text"):
        rule.report(tmp_path / "report.docx", title=title)
    assert not list(tmp_path.iterdir())


def test_the_suffix_chooses_the_format(rule, tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for name in ("a.DOCX", "a.htm", "a"):
            rule.report(tmp_path / name)
            assert zipfile.is_zipfile(tmp_path / name) == (name == "a.DOCX")
    for name in ("a.pdf", "a.doc"):
        with pytest.warns(pyssl.PysslWarning, match=r"written as an HTML page.*\.docx"):
            rule.report(tmp_path / name)
        assert (tmp_path / name).read_text("utf-8").startswith("<!doctype html>")


def test_an_environment_without_python_docx_is_told_what_to_install(rule, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "docx", None)
    with pytest.raises(pyssl.MissingExtraError, match="pip install python-docx"):
        rule.report(tmp_path / "report.docx")
    rule.report(tmp_path / "report.html")
    assert [path.name for path in tmp_path.iterdir()] == ["report.html"]


def test_a_warning_is_set_apart_and_a_minus_stays_with_its_number(rule, tmp_path):
    message = "A non-case moves it to -0.3 (-0.5, 0.1)."
    warned = replace(rule, _record=replace(rule._record, warnings=[message]))
    document, _ = written(warned, tmp_path)
    assert styled(document, "Warning") == [f"Warning: {message}"]
    assert document.element.xml.count("<w:noBreakHyphen") == 2


def test_a_manuscript_is_never_replaced(rule, tmp_path):
    docx.Document().save(path := tmp_path / "manuscript.docx")
    before = path.read_bytes()
    with pytest.raises(pyssl.InputError, match="choose a new name"):
        rule.report(path)
    assert path.read_bytes() == before
