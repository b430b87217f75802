"""The format that a file's extension names."""

from __future__ import annotations

import os
from pathlib import Path

TABLE_FORMATS = ("csv", "tsv", "xlsx", "parquet", "json")

_ALIASES = {"pq": "parquet", "parq": "parquet", "htm": "html"}
# Data that pyssl reads but cannot write, and other formats that a name would promise.
_READ_ONLY = ("xls", "xlsm", "xlsb", "ods", "dta", "sav", "zsav", "por", "sas7bdat", "xpt")
_OTHER_DATA = ("rds", "rda", "rdata", "feather", "arrow", "pkl", "xml", "zip", "bz2", "xz", "zst")
_DOCUMENTS = ("html", "docx", "doc", "odt", "rtf", "pdf", "pptx", "png", "jpg", "jpeg", "svg")


def is_gzipped(path: str | os.PathLike[str]) -> bool:
    return Path(path).suffix.lower() == ".gz"


def format_of(path: str | os.PathLike[str]) -> str | None:
    """The format that the extension names, or None (as for .txt). Only text may be gzipped."""
    if is_gzipped(path):
        inner = format_of(Path(path).stem) or "csv"
        return inner if inner in ("csv", "tsv") else f"{inner}.gz"
    suffix = Path(path).suffix.lower()[1:]
    name = _ALIASES.get(suffix, suffix)
    return name if name in (*TABLE_FORMATS, *_READ_ONLY, *_OTHER_DATA, *_DOCUMENTS) else None
