"""R inside Python, through rpy2: the R package's functions, backed by this interpreter."""

from __future__ import annotations

import signal
import threading
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ._errors import InputError, MissingExtraError, import_extra
from ._r import protocol, wire
from ._results.result import Result

__all__ = ["attach", "from_r", "to_r"]

_LOAD_PACKAGE = """
function(folder, host) {
  missing <- Filter(function(name) !requireNamespace(name, quietly = TRUE),
                    c("generics", "jsonlite"))
  if (length(missing)) return(missing)
  code <- new.env(parent = asNamespace("stats"))
  for (file in list.files(file.path(folder, "R"), full.names = TRUE)) {
    sys.source(file, code, keep.source = FALSE)
  }
  declared <- parseNamespaceFile(basename(folder), dirname(folder))
  for (name in c("augment", "glance", "tidy")) code[[name]] <- getExportedValue("generics", name)
  for (row in asplit(declared$S3methods, 1)) {
    home <- if (row[1] %in% names(code)) code else asNamespace("stats")
    registerS3method(row[1], row[2], code[[paste(row[1], row[2], sep = ".")]], home)
  }
  options(pyssl.host = host)
  # Under this name, a script's library(pyssl) finds it already attached.
  if (!"package:pyssl" %in% search()) {
    attach(mget(declared$exports, code), name = "package:pyssl", warn.conflicts = FALSE)
  }
  code
}
"""


def _rinterface() -> Any:
    rinterface = import_extra(
        "rpy2.rinterface", "The bridge to R", "'rpy2>=3.6,<3.7' 'rpy2-rinterface<3.6.6'"
    )
    # Starts R, if it is not running.
    import_extra("rpy2.robjects", "The bridge to R")
    return rinterface


def _to_message(text: str, numbers: Any) -> Any:
    rinterface = _rinterface()
    values = rinterface.FloatSexpVector([])
    if len(numbers):
        values = rinterface.FloatSexpVector.from_memoryview(memoryview(numbers))
    return rinterface.baseenv["list"](text, values)


def _from_message(text: Any, numbers: Any) -> tuple[str, Any]:
    return text[0], np.array(numbers.memoryview()) if len(numbers) else np.empty(0)


def _notify(listener: Any, stage: str, share: float) -> None:
    """rpy2 swallows a Ctrl-C that lands while R is printing, so it is held until afterwards."""
    if threading.current_thread() is not threading.main_thread():
        listener(stage, share)
        return
    pressed = []
    handler = signal.signal(signal.SIGINT, lambda *_: pressed.append(True))
    try:
        listener(stage, share)
    finally:
        signal.signal(signal.SIGINT, handler)
    if pressed:
        raise KeyboardInterrupt


def _host(text: Any, numbers: Any, listener: Any) -> Any:
    try:
        reply = protocol.respond(*_from_message(text, numbers), partial(_notify, listener))
    except KeyboardInterrupt:
        # An exception cannot cross into R, which takes an empty reply for an interrupt.
        return _rinterface().baseenv["list"]()
    return _to_message(*reply)


@cache
def _package() -> tuple[Any, Any]:
    """The R code's environment, and the host, which R aborts without a reference to."""
    rinterface = _rinterface()
    folder = Path(__file__).parent / "_r" / "package"
    if not folder.is_dir():
        folder = Path(__file__).resolve().parent.parent / "r-wrapper"
    host = rinterface.rternalize(_host)
    code = rinterface.evalr(_LOAD_PACKAGE)(str(folder), host)
    if not isinstance(code, rinterface.SexpEnvironment):
        names = ", ".join(f'"{name}"' for name in code)
        raise MissingExtraError(f"The bridge needs R packages. In R: install.packages(c({names}))")
    return code, host


def attach() -> None:
    """Put `ssl_fit` and the R package's other functions on the embedded R's search path.

    The R package need not be installed, and reticulate is never loaded.
    """
    _package()


def to_r(value: Result | pd.DataFrame) -> Any:
    """A result as the object that R's `ssl_*` functions return, or a frame as a data.frame."""
    code, _ = _package()
    if not isinstance(value, Result | pd.DataFrame):
        raise InputError(f"to_r takes a result or a data frame, not a {type(value).__name__}.")
    message = protocol.result_message(value) if isinstance(value, Result) else value
    decoded = code["decode_message"](_to_message(*wire.encode(message)))
    converted = code["new_result"](decoded) if isinstance(value, Result) else decoded
    robjects = import_extra("rpy2.robjects", "The bridge to R")
    return robjects.default_converter.rpy2py(converted)


def from_r(value: Any) -> Any:
    """An R data.frame as a pandas frame, or a result from R as the Python one."""
    code, _ = _package()
    base = _rinterface().baseenv
    if base["inherits"](value, "ssl_result")[0]:
        return protocol.from_document(code["document_of"](value)[0])
    if not base["is.data.frame"](value)[0]:
        raise InputError("from_r takes an R data frame, or a result of an ssl_* function.")
    return wire.decode(*_from_message(*code["encode_message"](value)))
