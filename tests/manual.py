"""Reads the code blocks of the README and the docs, and runs them as a reader would.

A page's blocks of one language run in order, in one fresh session and an empty folder. A `text`
block quotes what the code above it prints, and in it a line of three dots stands for lines that
are left out. `manual_setup.py` has what a page leaves to its reader.
"""

import os
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from helpers import ROOT
from manual_setup import FILES, NOT_RUN, REVIEWER, VARIABLES

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"(?ms)^( *)```([^\n]*)\n(.*?)^ *```$")
REVIEWER_AT_WORK = re.compile(r"(?m)^# .*\bfills? in (\w+)/sheets/.*$")
END_OF_BLOCK = "-- end of block --"


@dataclass(frozen=True)
class Language:
    command: tuple[str, ...]
    # Templates: how to print a line, and how to have the simulated reviewers work on a study.
    say: str
    review: str


LANGUAGES = {
    "python": Language(
        (sys.executable, "-W", "error::RuntimeWarning"),
        'print("{}")',
        '__import__("subprocess").run([r"{}", r"{}", "{}"], check=True)',
    ),
    "r": Language(
        ("Rscript",), 'cat("{}\\n")', 'stopifnot(system2("{}", shQuote(c("{}", "{}"))) == 0)'
    ),
    "sh": Language(("bash", "-euo", "pipefail"), 'echo "{}"', '"{}" "{}" "{}"'),
}


@dataclass(frozen=True)
class Block:
    page: Path
    line: int
    language: str
    text: str
    follows_prose: bool

    def __str__(self):
        return f"{self.page.name}:{self.line}"

    @property
    def is_run(self):
        return not any(self.text.startswith(start) for start in NOT_RUN.get(self.page.name, ()))

    @property
    def needs_r(self):
        return self.language == "r" or "rpy2" in self.text


def blocks_of(page):
    text, found, end = page.read_text(encoding="utf-8"), [], 0
    for fence in FENCE.finditer(text):
        indent, language, body = fence.groups()
        line = text.count("\n", 0, fence.start()) + 1
        follows_prose = bool(text[end : fence.start()].strip())
        body = re.sub(f"(?m)^{indent}", "", body)
        found.append(Block(page, line, language, body, follows_prose))
        end = fence.end()
    return found


def sources_of_quotes(page):
    """For each `text` block, the code above it: one block, or the same call in several languages.

    Blocks are the same call if no prose stands between them.
    """
    sources, above = {}, {}
    for block in blocks_of(page):
        if block.language == "text":
            sources[block] = list(above.values())
        elif block.follows_prose:
            above = {block.language: block}
        else:
            above[block.language] = block
    return sources


def session_of(page, language):
    return [block for block in blocks_of(page) if block.language == language and block.is_run]


def sessions(with_r):
    """Parameters for a test: each page and language that has code to run."""
    return [
        pytest.param(page, language, id=f"{page.name}-{language}")
        for page in PAGES
        for language in LANGUAGES
        if (blocks := session_of(page, language))
        if any(block.needs_r for block in blocks) == with_r
    ]


def is_quoted_from(quote, printed):
    """Whether the quoted passages were printed, in order. Spacing does not count."""
    passages = [" ".join(part.split()) for part in re.split(r"(?m)^\.\.\.$", quote)]
    pattern = ".*".join(rf"(?<!\S){re.escape(one)}(?!\S)" for one in passages if one)
    return bool(pattern and re.search(pattern, " ".join(printed.split())))


def script_of(page, language):
    speech, parts = LANGUAGES[language], [VARIABLES.get((page.name, language), "")]
    for block in session_of(page, language):
        code = REVIEWER_AT_WORK.sub(
            lambda comment: speech.review.format(sys.executable, REVIEWER, comment[1]), block.text
        )
        parts += [code, speech.say.format(END_OF_BLOCK)]
    return "\n".join(parts) + "\n"


def check_session(page, language, tmp_path, environment=os.environ):
    """Runs the page's code, and checks the output that the page quotes."""
    (folder := tmp_path / "reader").mkdir()
    if write_files := FILES.get((page.name, language)):
        write_files(folder)
    (script := tmp_path / "script").write_text(script_of(page, language), encoding="utf-8")
    path = os.pathsep.join([str(Path(sys.executable).parent), environment["PATH"]])
    done = subprocess.run(
        [*LANGUAGES[language].command, script],
        cwd=folder,
        env={**environment, "PATH": path, "MPLBACKEND": "Agg"},
        capture_output=True,
        encoding="utf-8",
    )
    blocks, printed = session_of(page, language), done.stdout.split(END_OF_BLOCK)[:-1]
    assert len(printed) == len(blocks), f"{blocks[len(printed)]} failed:\n{done.stderr}"
    assert done.returncode == 0, done.stderr
    output = dict(zip(blocks, printed, strict=True))
    wrong = [
        f"{quote} does not quote {source}, which printed:\n{output[source]}"
        for quote, sources in sources_of_quotes(page).items()
        for source in sources
        if source in output and not is_quoted_from(quote.text, output[source])
    ]
    assert not wrong, "\n".join(wrong)
