"""A result as one self-contained HTML page."""

from __future__ import annotations

import base64
import html
import io
import warnings
from typing import Any

from .._errors import MissingExtraError, PysslWarning, import_extra
from . import plots, summary
from .record import Record

_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>pyssl report</title>
<style>
body {{ font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff;
       max-width: 60rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }}
table {{ border-collapse: collapse; font-variant-numeric: tabular-nums }}
th, td {{ padding: .2rem .7rem; text-align: right; border-bottom: 1px solid #ddd }}
th:first-child, td:first-child {{ text-align: left; padding-left: 0 }}
h4 {{ margin-bottom: .3rem }}
img {{ max-width: 100%; vertical-align: top; margin-bottom: 1rem }}
.warning {{ background: #fff4e0; border-left: 4px solid #d55e00; padding: .5rem .8rem }}
</style>
<h1>Accuracy from a partly labeled cohort</h1>
{summary}
<h2>Figures</h2>
{figures}
<h2>Methods</h2>
<p>{methods}</p>
</html>
"""


def methods_paragraph(record: Record) -> str:
    settings: dict[str, Any] = record.settings
    design = record.tables["design"]
    strata = ", ".join(settings["strata"])
    drawn = f"within {len(design)} strata ({strata})" if strata else "from the whole cohort"
    auxiliary = ", ".join(settings["auxiliary"])
    shrinkage = (
        "shrinkage chosen from the data"
        if settings["penalty"] == "auto"
        else f"a ridge penalty ({settings['penalty']})"
    )
    # Results of the first release do not name it, and had another default interval.
    version = settings.get("pyssl_version", "0.1.0")
    variance = (
        f"{settings['resamples']} perturbation resamples"
        if settings["variance"] == "perturbation"
        else "held-out influence functions"
        if version == "0.1.0"
        else "the sampling design and a Bayesian bootstrap that allows for one unseen label"
    )
    target = "".join(
        f"{text.split('. ')[0].rstrip('.')}. " for text in summary.target_sentence(record)
    )
    folds = f"{settings['repeats']} repeats of stratified {settings['folds']}-fold cross-validation"
    validation = f"{target}Residuals and overfitting were assessed by {folds}."
    imputation = (
        "For the semi-supervised estimates, outcomes were imputed by a "
        f"{settings['link']} regression with {shrinkage} (basis: {settings['basis']}"
        f"{f'; auxiliary columns: {auxiliary}' if auxiliary else ''}), and corrected with the "
        "labeled rows so that they do not rely on that model being right."
    )
    reviews = "".join(f"{sentence} " for sentence in summary.review_sentences(record))
    return (
        f"Of {design['size'].sum():,} patients, {design['labeled'].sum():,} were labeled. They "
        f"were treated as drawn at random {drawn}, and weighted by the inverse of their chance of "
        f"being drawn. {reviews}Accuracy was estimated ({', '.join(settings['estimators'])}) "
        "following Gronsbell, Liu, Tian and Cai (2022, doi:10.1111/rssb.12502). "
        f"{summary.REVIEWS_ONLY if settings.get('reviews_only') else imputation} "
        f"{validation} A score above {settings['threshold']:g} "
        f"counted as positive. Standard errors and {100 * settings['level']:g}% intervals come "
        f"from {variance}. The analysis used pyssl {version} with seed {settings['seed']}."
    )


def _figures(record: Record) -> str:
    try:
        figure_type = import_extra("matplotlib.figure", "A report's figures").Figure
    except MissingExtraError as error:
        warnings.warn(f"The report has no figures. {error}", PysslWarning, stacklevel=4)
        return "<p>None: matplotlib was not installed.</p>"
    images = []
    for kind in plots.KINDS:
        if len(record.tables.get(kind, ())):
            figure = figure_type(plots.figure_size(record, kind), layout="constrained")
            plots.draw(figure.subplots(), record, kind)
            figure.savefig(picture := io.BytesIO(), format="png", dpi=150)
            images.append(
                f'<img alt="{kind}" width="{90 * figure.get_figwidth():.0f}" '
                f'src="data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}">'
            )
    return "\n".join(images)


def page(record: Record) -> str:
    return _PAGE.format(
        summary=summary.as_html(record),
        figures=_figures(record),
        methods=html.escape(methods_paragraph(record)),
    )
