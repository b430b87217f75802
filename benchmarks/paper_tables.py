"""Our figures beside the paper's, whose values are in published.csv."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .pages import DOCS, flagged
from .runner import summarise

PUBLISHED = pd.read_csv(Path(__file__).with_name("published.csv"))
KEYS = ["cell", "estimator", "target", "quantity"]
METRICS = ["brier", "omr"]
SHORT = {
    "supervised": "SL",
    "ssl": "SSL",
    "density_ratio": "DR",
    "intrinsic": "IE",
    "unweighted": "uSL",
}


def _side_by_side(rows: pd.DataFrame) -> pd.DataFrame:
    """Indexed by KEYS. Coefficients are also averaged, as the target 'theta'."""
    # The paper's table of intrinsic efficiency uses apparent estimates.
    apparent = rows.cell.isin(["(a)", "(b)"]) & rows.apparent.notna()
    ours = summarise(rows.assign(estimate=rows.estimate.mask(apparent, rows.apparent)))
    of_uniform = [(cell.replace("stratified", "uniform"), *rest) for cell, *rest in ours.index]
    ours["design_gain"] = ours.mse.reindex(of_uniform).to_numpy() / ours.mse
    baseline = ours.ese.reindex([(cell, "supervised", target) for cell, _, target in ours.index])
    ours["efficiency"] = ours.efficiency.fillna((baseline.to_numpy() / ours.ese) ** 2)
    ours["bias"] = ours.bias.abs()
    long = ours.reset_index().melt(KEYS[:3], var_name="quantity", value_name="ours")
    both = PUBLISHED.merge(long, on=KEYS, validate="1:1")
    assert len(both) == len(PUBLISHED)
    gap = both.ours - both.value
    both["missed"] = ((both.quantity == "ese") & (gap.abs() > 0.15 * both.value)) | (
        (both.quantity == "coverage") & (gap.abs() > 0.03 + 1e-9)
    )
    thetas = both[both.target.str.startswith("theta")].assign(target="theta")
    averaged = thetas.groupby(KEYS).agg({"ours": "mean", "value": "mean", "missed": "sum"})
    return pd.concat([both.set_index(KEYS), averaged]).sort_index()


def _table(
    both: pd.DataFrame, cells: list[str], targets: list[str], columns: list[tuple[str, str]]
) -> pd.DataFrame:
    def entry(cell: str, target: str, estimator: str, quantity: str) -> str:
        row = both.loc[cell, estimator, target, quantity]
        scale = (
            100
            if quantity == "coverage" or (target in METRICS and quantity in ("ese", "ase", "bias"))
            else 1
        )
        digits = 1 if quantity == "coverage" else 3 if quantity == "mean" else 2
        text = f"{scale * row.ours:.{digits}f} ({scale * row.value:.{digits}f})"
        if target == "theta":
            return text + (f" **[{row.missed:.0f}]**" if row.missed else "")
        return flagged(text, row.missed)

    names = {
        "ese": "ESE",
        "ase": "ASE",
        "efficiency": "RE",
        "design_gain": "stratified / uniform",
        "mean": "",
    }
    header = [f"{SHORT.get(e, e)} {names.get(q, q)}".strip() for e, q in columns]
    lines = [
        [cell, target, *(entry(cell, target, *column) for column in columns)]
        for cell in cells
        for target in targets
    ]
    return pd.DataFrame(lines, columns=["setting", "target", *header])


def _score(both: pd.DataFrame) -> pd.DataFrame:
    rows = both.reset_index().query("target != 'theta' and quantity in ['ese', 'coverage']")
    rows["of"] = np.where(rows.target.isin(METRICS), "accuracy", "coefficients")
    rows["target"] = rows.quantity.map(
        {"ese": "empirical SE within 15%", "coverage": "coverage within 3 points"}
    )
    counts = rows.groupby(["target", "of"]).missed.agg(lambda m: f"{len(m) - m.sum()} of {len(m)}")
    return counts.rename("met in").reset_index()


def draw(rows: pd.DataFrame) -> None:
    """The paper's bias and efficiency figures, for two strata."""
    figure = Figure((10, 7.5), layout="constrained")
    axes = figure.subplots(4, 3, sharey="row")
    colours = {"supervised": "#D55E00", "ssl": "#0072B2", "density_ratio": "#009E73"}
    summary, versions = summarise(rows), {"apparent": "v", "cross_validated": "^", "estimate": "o"}
    for column, setting in enumerate(["(i)", "(ii)", "(iii)"]):
        cells = [f"{setting} 2 x {each}" for each in (100, 200)]
        for row, metric in enumerate(METRICS):
            bias, gain = axes[row, column], axes[2 + row, column]
            for k, (estimator, colour) in enumerate(colours.items()):
                own = rows[(rows.estimator == estimator) & (rows.target == metric)]
                means = own.groupby("cell")[[*versions, "truth"]].mean().loc[cells]
                x = np.arange(2) + 0.22 * (k - 1)
                for version, marker in versions.items():
                    label = version.replace("estimate", "ensemble") if k == 0 else None
                    bias.plot(
                        x,
                        100 * (means[version] / means.truth - 1),
                        marker,
                        color=colour,
                        label=label,
                    )
                efficiency = [summary.efficiency[cell, estimator, metric] for cell in cells]
                gain.bar(x, efficiency, 0.2, color=colour, label=estimator)
            for ax, level, title in ((bias, 0, "bias, %"), (gain, 1, "efficiency")):
                ax.axhline(level, color="0.5", linewidth=0.8)
                ax.set_xticks([0, 1], ["100 a stratum", "200 a stratum"])
                ax.set(xlim=(-0.5, 1.5), ylabel=f"{metric} {title}" if column == 0 else None)
        axes[0, column].set_title(f"Setting {setting}")
    for ax in axes[[0, 2], 2]:
        ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    figure.savefig(DOCS / "figures" / "paper.png", dpi=90)


def tables(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    both, cells = _side_by_side(rows), rows.cell.unique().tolist()

    def having(text: str) -> list[str]:
        return [cell for cell in cells if text in cell]

    spread = [
        ("supervised", "ese"),
        ("ssl", "ese"),
        ("ssl", "ase"),
        ("ssl", "coverage"),
        ("density_ratio", "ese"),
    ]
    gains = [("ssl", "efficiency"), ("density_ratio", "efficiency")]
    every = ["theta", *METRICS]
    models = [
        "linear supervised",
        "linear ssl",
        "imputation",
        "forest",
        "components supervised",
        "components ssl",
    ]
    return {
        "targets": _score(both),
        "accuracy": _table(both, having(" x "), METRICS, spread),
        "coefficients": _table(both, having(" x "), ["theta"], spread + gains),
        "intrinsic": _table(
            both,
            ["(a)", "(b)"],
            ["theta0", "theta1", "theta2", *METRICS],
            [
                ("supervised", "ese"),
                *((e, q) for e in ("ssl", "intrinsic") for q in ("ese", "efficiency")),
            ],
        ),
        "stratified": _table(
            both,
            having("stratified"),
            every,
            [gains[0], ("supervised", "design_gain"), ("ssl", "design_gain")],
        ),
        "uniform": _table(both, having("uniform"), every, gains[:1]),
        "unweighted": _table(
            both,
            having("400 stratified"),
            every,
            [(e, "bias") for e in ("supervised", "ssl", "unweighted")],
        ),
        "prediction": _table(
            both, having("components"), ["new brier", "new omr"], [(m, "mean") for m in models]
        ),
        "components": _table(both, having("components"), METRICS, [*spread[:2], spread[4], *gains]),
    }
