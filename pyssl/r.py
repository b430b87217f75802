"""R inside Python, through rpy2: the R package's functions, backed by this interpreter."""

from __future__ import annotations

import signal
import threading
from functools import cache, partial
from typing import Any

import pandas as pd

from ._errors import InputError, import_extra
from ._io import wire
from ._io.embedded_r import frame_from_r, from_message, package_code, rinterface, to_message
from ._r import protocol
from ._results.result import Result

__all__ = ["attach", "from_r", "to_r"]

_ATTACH = """
function(code, host) {
  # For a generic of an optional package, which may be loaded now or afterwards.
  later <- function(row, method) {
    force(row); force(method)
    register <- function(...) registerS3method(row[1], row[2], method, asNamespace(row[4]))
    setHook(packageEvent(row[4], "onLoad"), register)
    if (isNamespaceLoaded(row[4])) register()
  }
  for (name in c("augment", "glance", "tidy")) code[[name]] <- getExportedValue("generics", name)
  for (row in asplit(code$declared$S3methods, 1)) {
    home <- if (row[1] %in% names(code)) code else asNamespace("stats")
    method <- code[[paste(row[1], row[2], sep = ".")]]
    if (is.na(row[4])) registerS3method(row[1], row[2], method, home) else later(row, method)
  }
  options(pyssl.host = host)
  # Under this name, a script's library(pyssl) finds it already attached.
  if (!"package:pyssl" %in% search()) {
    attach(mget(code$declared$exports, code), name = "package:pyssl", warn.conflicts = FALSE)
  }
}
"""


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
        reply = protocol.respond(*from_message(text, numbers), partial(_notify, listener))
    except KeyboardInterrupt:
        # An exception cannot cross into R, which takes an empty reply for an interrupt.
        return rinterface().baseenv["list"]()
    return to_message(*reply)


@cache
def _package() -> tuple[Any, Any]:
    """The R code's environment, and the host callback. R aborts if the callback is freed."""
    code, host = package_code(), rinterface().rternalize(_host)
    rinterface().evalr(_ATTACH)(code, host)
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
    decoded = code["decode_message"](to_message(*wire.encode(message)))
    converted = code["new_result"](decoded) if isinstance(value, Result) else decoded
    robjects = import_extra("rpy2.robjects", "The bridge to R")
    return robjects.default_converter.rpy2py(converted)


def from_r(value: Any) -> Any:
    """An R data.frame as a pandas frame, or a result from R as the Python one."""
    code, _ = _package()
    if rinterface().baseenv["inherits"](value, "ssl_result")[0]:
        return protocol.from_document(code["document_of"](value)[0])
    return frame_from_r(value)
