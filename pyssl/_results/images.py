"""Draws a plot for a report, at the size at which it is printed."""

import io
import warnings
from dataclasses import replace

from .._errors import MissingExtraError, import_extra, warn
from .blocks import Image
from .plots import Plot
from .record import Record

_FONT_SIZE, _DOTS_PER_INCH = 8, 300
# For scripts that matplotlib's own font lacks: those of Windows, then macOS, then Linux.
_FALLBACK_FONTS = (
    "Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "Nirmala UI", "Leelawadee UI",
    "Arial Unicode MS", "Noto Sans CJK JP",
)  # fmt: skip


def _image(record: Record, name: str, plot: Plot) -> Image:
    matplotlib = import_extra("matplotlib", "Drawing")
    fonts = import_extra("matplotlib.font_manager", "Drawing").fontManager.get_font_names()
    family = matplotlib.rcParams["font.family"] + [f for f in _FALLBACK_FONTS if f in fonts]
    size = plot.printed_size(record.tables[name])
    with matplotlib.rc_context({"font.size": _FONT_SIZE, "font.family": family}):
        figure = import_extra("matplotlib.figure", "Drawing").Figure(size, layout="constrained")
        plot.draw(axes := figure.subplots(), record, name)
        # The caption takes the place of the title.
        axes.set_title("")
        figure.savefig(png := io.BytesIO(), format="png", dpi=_DOTS_PER_INCH)
    return Image(png.getvalue(), size[0], plot.description(record, name))


def _images(record: Record, plots: dict[str, Plot]) -> dict[str, Image]:
    images = {}
    for name, plot in plots.items():
        table = plot.rows_to_print(record, name) if name in record.tables else None
        # A stratum without reviews may leave every estimate unknown.
        if table is not None and table.get("sensitivity", table.get("estimate")).count():
            images[name] = _image(replace(record, tables=record.tables | {name: table}), name, plot)
    return images


def draw(record: Record, plots: dict[str, Plot]) -> dict[str, Image]:
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.filterwarnings("always", "Glyph")
            images = _images(record, plots)
    except MissingExtraError as error:
        warn(f"The report has no figures. {error}")
        return {}
    # Matplotlib warns once for each missing letter. Its other warnings are passed on as they were.
    others = [one for one in caught if not str(one.message).startswith("Glyph")]
    for one in others:
        warnings.warn_explicit(one.message, one.category, one.filename, one.lineno)
    if len(others) < len(caught):
        warn(
            "A name in the report's figures has letters for which no font was found, and they "
            "show as boxes. The tables have the names whole. Rename them, or install such a font."
        )
    return images
