"""A new kind of result is one class and one entry in KINDS."""

from dataclasses import FrozenInstanceError, replace
from typing import ClassVar

import pytest
from helpers import DATA
from matplotlib.figure import Figure

import pyssl
from pyssl._r.protocol import result_message
from pyssl._results import displays, methods_text, report
from pyssl._results.base import Result, Table
from pyssl._results.plots import Plot
from pyssl._results.result import KINDS


class Slopes(Result):
    coefficients = Table("A row for each term and estimator.")
    _plots: ClassVar = {"coefficients": Plot()}
    _main_tables = ("design", "coefficients")
    _tidy_tables = ("coefficients",)

    def _title(self):
        return "Slopes"

    def _summary(self):
        return [self._title(), *displays.coefficients(self._record, efficiency=False)]

    def _report(self):
        images = report.draw_images(self._record, self._plots)
        sections = {
            "Flow": report.flow_section(self._record),
            "Model": report.figures(images, "coefficients"),
            "Methods": [methods_text.paragraph(self._record, ["Slopes were fitted."])],
        }
        return report.outline(self._title(), sections)


def test_a_kind_without_accuracy_is_saved_shown_and_sent_to_r(monkeypatch, tmp_path):
    monkeypatch.setitem(KINDS, "slopes", Slopes)
    record = pyssl.load(DATA / "format-1-python.json")._record
    tables = {name: record.tables[name] for name in Slopes._main_tables}
    Slopes(replace(record, kind="slopes", tables=tables, model=None)).save(tmp_path / "saved.json")

    result = pyssl.load(tmp_path / "saved.json")
    assert type(result) is Slopes and repr(result).startswith("Slopes\n\nCoefficients")
    assert result.coefficients.equals(tables["coefficients"])
    assert result.plot(ax=Figure().subplots()).get_title() == "Coefficients"
    assert result_message(result)["layout"]["plots"] == {"coefficients": "rows"}
    result.report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    for part in ("<h1>Slopes</h1>", "<svg", '<img id="coefficients"', "Slopes were fitted."):
        assert part in page
    with pytest.raises(FrozenInstanceError):
        result.coefficients = None
