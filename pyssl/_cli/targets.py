"""The files that a command is to write, and the format of each."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from .._errors import InputError
from .._folder import record
from .._io.formats import format_of
from .._io.writing import table_format

# The formats in which these flags write.
_ONLY = {"save": ("json",), "report": ("html", "docx")}


@dataclass(frozen=True)
class Targets:
    """The values of the output flags, which have the same names."""

    output: str | None = None
    save: str | None = None
    report: str | None = None
    title: str | None = None
    plot: str | None = None
    cohort_output: str | None = None
    format: str | None = None
    table: str | None = None

    @property
    def output_format(self) -> str | None:
        """The --format to write, or None if none is implied. "csv" is one table of any format."""
        named = format_of(self.output) if self.output is not None else None
        if named is None:
            return self.format or ("csv" if self.table is not None else None)
        return "json" if named == "json" else "csv"

    @property
    def is_summary(self) -> bool:
        """Whether the output is the printed summary, and not bare tables."""
        return self.output_format in (None, "text") and self.table is None

    def check(self, inputs: list[str]) -> None:
        """Check the output paths before any work is done, and that none is also an input."""
        if self.title is not None and self.report is None:
            raise InputError("--title is the title of a report. Give --report too.")
        taken = {Path(path).expanduser().resolve() for path in inputs}
        for target in (self.output, self.save, self.report, self.plot, self.cohort_output):
            if target is not None:
                taken.add(_free_path(target, taken))
        for flag, formats in _ONLY.items():
            target = getattr(self, flag)
            if target is not None and format_of(target) not in (None, *formats):
                raise InputError(
                    f"--{flag} cannot write .{format_of(target)}. End the name of '{target}' in "
                    f"{' or '.join('.' + form for form in formats)}; --output writes tables."
                )
        if self.cohort_output is not None:
            table_format(self.cohort_output)
        if self.output is not None:
            self._check_output(self.output)

    def _check_output(self, target: str) -> None:
        if format_of(target) in _ONLY["report"]:
            raise InputError(f"--output cannot write '{target}'. A page comes from --report.")
        table_format(target)
        if self.format not in (None, self.output_format):
            raise InputError(
                f"--format is {self.format}, but '{target}' names {format_of(target)}. Leave out "
                "--format, or change the extension."
            )


def report_path(target: str) -> str:
    """The --output of the command `report`, which writes no tables."""
    if format_of(target) not in (None, *_ONLY["report"]):
        raise InputError(
            f"A report cannot be written as .{format_of(target)}. End the name of '{target}' in "
            ".html or .docx."
        )
    return target


def _study_holding(path: Path) -> Path | None:
    """The study folder whose index, draws or sheets include this path, if any."""
    for candidate in (path, path.parent):
        is_reserved = candidate.name.casefold() in ("study.json", "draws", "sheets")
        if is_reserved and record.exists(candidate.parent):
            return candidate.parent
    return None


def _free_path(target: str, taken: set[Path]) -> Path:
    path = Path(target).expanduser().resolve()
    if path in taken:
        raise InputError(f"'{target}' is also another file of this command. Choose a new name.")
    if study := _study_holding(path):
        raise InputError(
            f"'{target}' is a place for the record or the workbooks of the study '{study}'. Choose "
            "a name elsewhere."
        )
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(
            f"'{target}' cannot be written: it must be a file in a folder that exists."
        )
    return path
