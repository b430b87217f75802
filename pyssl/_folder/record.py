"""What a study folder records, and the files that hold it. docs/studies.md describes the format."""

from __future__ import annotations

import hashlib
import io
import json
import os
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from .._errors import InputError
from .._io.defusing import defused, restored
from .._io.writing import write_atomically
from .._labels.outcome import MISSING_WORDS, Coding
from .._version import __version__

FORMAT, VERSION = "pyssl-study", 1
_INDEX, _DRAWS, _SHEETS = "study.json", "draws", "sheets"
# Why a chart is in a workbook. The first two are a wave's, and the rest are `reread`'s.
FIRST, TWICE = "first reading", "read twice"
INFLUENTIAL, TIED, AT_RANDOM = "influential", "tie", "at random"


@dataclass(frozen=True)
class Stratum:
    name: Any
    definition: str


@dataclass(frozen=True, eq=False)
class Wave:
    """One draw. `columns` formed its strata, and `call` holds its arguments.

    `rows` has every row that could have been drawn: its `id`, any `cluster`, the position of its
    `stratum`, and whether it was `drawn`. If rows that share an id differ in those, each of `keys`
    is a list of the cohort's columns that identifies them. `rows` stores each such column under the
    name that `key_column` gives.
    """

    date: str
    columns: list[str]
    strata: list[Stratum]
    keys: list[list[str]]
    call: dict[str, Any]
    rows: pd.DataFrame


def key_column(name: str) -> str:
    return f"key: {name}"


@dataclass(frozen=True)
class Workbook:
    """`charts` maps each id to why it is there. `wave` is None for charts that are read again."""

    name: str
    reviewer: str
    wave: int | None
    charts: dict[str, str]


@dataclass(frozen=True, eq=False)
class StudyRecord:
    """The contents of a study folder's index.

    `answers` lists the `positive` and `negative` answers, or else the `classes`, and then the
    `unresolved` ones. `stored` is the index file as it was read, kept to detect a change by someone
    else.
    """

    folder: Path
    id: str
    outcome: str
    cluster: str | None
    answers: dict[str, list[str]]
    waves: list[Wave] = field(default_factory=list)
    workbooks: list[Workbook] = field(default_factory=list)
    stored: bytes | None = None

    @property
    def sheets(self) -> Path:
        return self.folder / _SHEETS

    @property
    def ids(self) -> list[str]:
        return [name for name in (self.id, self.cluster) if name]

    @property
    def key_columns(self) -> list[str]:
        return list(dict.fromkeys(name for wave in self.waves for key in wave.keys for name in key))

    @property
    def coding(self) -> Coding:
        """The study's coding. 'N/A' is unresolved unless the study gives it another meaning."""
        not_available = Coding.of(None, None, sorted(MISSING_WORDS))
        return not_available.overridden_by(Coding.of(**self.answers))

    def refuse_other(self, option: str, given: object, recorded: object) -> None:
        if given is not None and given != recorded:
            has = f"has the {option} '{recorded}'" if recorded else f"has no {option}"
            raise InputError(
                f"{option} is '{given}', but the study '{self.folder}' {has}. Leave {option} out."
            )

    def reviewer_named(self, name: str) -> str:
        """The spelling that the study already has, since 'Lee' and 'lee' are one reviewer."""
        known = {book.reviewer.casefold(): book.reviewer for book in self.workbooks}
        return known.get(name.casefold(), name)


def _folder(study: Any) -> Path:
    if not isinstance(study, str | os.PathLike) or not os.fspath(study):
        raise InputError("study must be the path of a folder.")
    return Path(study).expanduser()


def exists(study: Any) -> bool:
    return (_folder(study) / _INDEX).exists()


def _checksum(text: str) -> str:
    """A checksum that ignores line endings, which Git and some editors change."""
    return hashlib.sha256(text.replace("\r\n", "\n").encode()).hexdigest()


def _draw_file(folder: Path, number: int) -> Path:
    return folder / _DRAWS / f"wave-{number}.csv"


def _rows_text(rows: pd.DataFrame) -> str:
    """A wave's rows as the text of its file, with strata numbered from 1."""
    texts = rows.drop(columns=["stratum", "drawn"]).map(defused)
    table = texts.assign(stratum=rows["stratum"] + 1, drawn=rows["drawn"].astype(int))
    return table.to_csv(index=False, lineterminator="\n")


def _read_rows(path: Path, checksum: str) -> pd.DataFrame:
    text = path.read_bytes().decode(errors="replace") if path.is_file() else ""
    if _checksum(text) != checksum:
        raise InputError(
            f"'{path}' is missing or was changed, as by saving it from a spreadsheet. It records "
            "the draw, so put back a copy from a backup."
        )
    table = pd.read_csv(io.StringIO(text), dtype=object, na_filter=False)
    texts = table.drop(columns=["stratum", "drawn"]).map(restored).astype("string")
    return texts.assign(stratum=table["stratum"].astype(int) - 1, drawn=table["drawn"] == "1")


def load(study: Any) -> StudyRecord:
    folder = _folder(study)
    index = folder / _INDEX
    if not index.is_file():
        raise InputError(
            f"'{folder}' is not a study folder: it has no {_INDEX}. Check the path, or start the "
            "study with sample."
        )
    try:
        stored = index.read_bytes()
        document = json.loads(stored)
        if document["format"] != FORMAT:
            raise ValueError("it is another program's")
        if document["version"] != VERSION:
            raise InputError(
                f"'{index}' has format version {document['version']}, and this release reads up "
                f"to version {VERSION}. Upgrade pyssl."
            )
        waves = [
            Wave(
                entry["date"],
                entry["columns"],
                [Stratum(part["name"], part["definition"]) for part in entry["strata"]],
                entry["keys"],
                entry["call"],
                _read_rows(_draw_file(folder, number), entry["sha256"]),
            )
            for number, entry in enumerate(document["waves"], 1)
        ]
        workbooks = [
            Workbook(
                Path(entry["name"]).name, entry["reviewer"], entry["wave"], dict(entry["charts"])
            )
            for entry in document["workbooks"]
        ]
        about = [document[name] for name in ("id", "outcome", "cluster", "answers")]
        return StudyRecord(folder, about[0], about[1], about[2], about[3], waves, workbooks, stored)
    except InputError:
        raise
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"'{index}' cannot be read ({error!r}). Put back a copy from a backup."
        ) from error


def new(study: Any, id_column: str, outcome: str, cluster: str | None) -> StudyRecord:
    """An empty study. Nothing is written until it is saved."""
    return StudyRecord(_folder(study), id_column, outcome, cluster, {})


def save(record: StudyRecord) -> StudyRecord:
    """Write the new draws, then the index.

    A draw counts only once the index lists it, so an interruption cannot leave half a wave.
    """
    index = record.folder / _INDEX
    if (index.read_bytes() if index.is_file() else None) != record.stored:
        raise InputError(f"Another call changed '{record.folder}' meanwhile. Run this one again.")
    try:
        for name in (_DRAWS, _SHEETS):
            (record.folder / name).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"The folder '{record.folder}' cannot be made: {error.strerror}. Check the path."
        ) from error
    waves = json.loads(record.stored)["waves"] if record.stored else []
    for wave in record.waves[len(waves) :]:
        text = _rows_text(wave.rows)
        write_atomically(_draw_file(record.folder, len(waves) + 1), text)
        about = {name: getattr(wave, name) for name in ("date", "columns", "keys", "call")}
        waves.append({**about, "strata": list(map(asdict, wave.strata)), "sha256": _checksum(text)})
    document = {
        "format": FORMAT,
        "version": VERSION,
        "pyssl_version": __version__,
        **{name: getattr(record, name) for name in ("id", "outcome", "cluster", "answers")},
        "waves": waves,
        "workbooks": list(map(asdict, record.workbooks)),
    }
    text = json.dumps(document, indent=1, ensure_ascii=False) + "\n"
    write_atomically(index, text)
    return replace(record, stored=text.encode())
