"""How curves are drawn from their tables."""

import pandas as pd
from matplotlib.figure import Figure

from pyssl._results import curve_plots


def test_the_precision_recall_line_never_turns_back_and_every_threshold_keeps_its_dot():
    sensitivity, ppv = [1.0, 0.6, 0.45, 0.5, 0.2], [0.2, 0.5, 0.6, 0.7, 0.9]
    table = {"estimator": "ssl", "sensitivity": sensitivity, "ppv": ppv}
    ax = Figure().subplots()
    curve_plots.precision_recall(ax, pd.DataFrame(table | {"ppv_low": 0, "ppv_high": 1}), "95%")
    assert ax.lines[0].get_xydata().tolist() == [[0.2, 0.9], [0.5, 0.7], [0.6, 0.5], [1.0, 0.2]]
    assert ax.collections[-1].get_offsets().tolist() == [[0.45, 0.6]]
