"""The R package's code inside this process, through rpy2, and messages to and from it."""

from __future__ import annotations

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._errors import InputError, MissingExtraError
from . import wire

_SOURCE = """
function(folder) {
  missing <- Filter(function(name) !requireNamespace(name, quietly = TRUE),
                    c("generics", "jsonlite"))
  if (length(missing)) return(missing)
  code <- new.env(parent = asNamespace("stats"))
  for (file in list.files(file.path(folder, "R"), full.names = TRUE)) {
    sys.source(file, code, keep.source = FALSE)
  }
  code$declared <- parseNamespaceFile(basename(folder), dirname(folder))
  code
}
"""


def rinterface() -> Any:
    try:
        # Starts R, if it is not running.
        import rpy2.robjects
    except ImportError as error:
        raise MissingExtraError(
            f"The bridge to R needs the Python package rpy2 ({error}). Run: pip install rpy2. On "
            "R 4.2, newer releases do not import; there, run: "
            "pip install 'rpy2<3.7' 'rpy2-rinterface<3.6.6'",
            name="rpy2",
        ) from error
    return rpy2.rinterface


@cache
def package_code() -> Any:
    """An R environment of the package's functions."""
    home = Path(__file__).resolve().parent.parent
    folder = home / "_r" / "package"
    code = rinterface().evalr(_SOURCE)(
        str(folder if folder.is_dir() else home.parent / "r-wrapper")
    )
    if not isinstance(code, rinterface().SexpEnvironment):
        names = ", ".join(f'"{name}"' for name in code)
        raise MissingExtraError(f"The bridge needs R packages. In R: install.packages(c({names}))")
    return code


def to_message(text: str, numbers: Any) -> Any:
    vector = rinterface().FloatSexpVector
    values = vector.from_memoryview(memoryview(numbers)) if len(numbers) else vector([])
    return rinterface().baseenv["list"](text, values)


def from_message(text: Any, numbers: Any) -> tuple[str, Any]:
    return text[0], np.array(numbers.memoryview()) if len(numbers) else np.empty(0)


def frame_from_r(value: Any) -> pd.DataFrame:
    if not rinterface().baseenv["is.data.frame"](value)[0]:
        raise InputError("An R object must be a data frame or, for from_r, a result of ssl_*.")
    return wire.decode(*from_message(*package_code()["encode_message"](value)))
