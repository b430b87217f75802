"""The manual's code runs and prints what the manual says, and its links lead somewhere."""

import re
import shlex
import subprocess
import sys
from collections import Counter
from importlib.metadata import metadata

import pytest
from helpers import ROOT
from manual import (
    FENCE,
    LANGUAGES,
    PAGES,
    blocks_of,
    check_session,
    is_quoted_from,
    sessions,
    sources_of_quotes,
)
from manual_setup import FILES, NOT_RUN, VARIABLES

EVERY_PAGE = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
LEFT_OUT = [block for page in PAGES for block in blocks_of(page) if not block.is_run]


@pytest.mark.parametrize(("page", "language"), sessions(with_r=False))
def test_a_page_runs_and_prints_what_it_quotes(page, language, tmp_path):
    check_session(page, language, tmp_path)


@EVERY_PAGE
def test_every_block_is_code_or_the_output_of_code(page):
    blocks = blocks_of(page)
    assert [str(block) for block in blocks if block.language not in (*LANGUAGES, "text")] == []
    assert len(re.findall("```|~~~", page.read_text(encoding="utf-8"))) == 2 * len(blocks)
    for quote, sources in sources_of_quotes(page).items():
        assert any(source.is_run for source in sources), f"No code prints {quote}."


def test_no_setup_outlives_its_block():
    used = {one.id for with_r in (False, True) for one in sessions(with_r)}
    assert {f"{page}-{language}" for page, language in (*FILES, *VARIABLES)} <= used
    for page, starts in NOT_RUN.items():
        texts = [block.text for block in LEFT_OUT if block.page.name == page]
        assert [start for start in starts if not any(t.startswith(start) for t in texts)] == []


def check_command(words):
    """Checks what can be known of a command without carrying it out."""
    match words:
        case ["make", target]:
            assert re.search(f"(?m)^{target}:", (ROOT / "Makefile").read_text())
        case ["pip", "install", wanted]:
            extras = re.search(r"\[(.+)\]", wanted)[1].split(",")
            assert set(extras) <= set(metadata("pyssl-stats").get_all("Provides-Extra"))
        case ["python", "-m", "benchmarks", *arguments]:
            # An unknown study is refused before --help is reached, but an unknown flag is not.
            command = [sys.executable, "-m", "benchmarks", *arguments, "--help"]
            usage = subprocess.check_output(command, cwd=ROOT, text=True)
            assert {word for word in arguments if word.startswith("--")} <= set(usage.split())
        case _:
            pytest.fail(f"Nothing checks {words}. Give it a block of its own, which will be run.")


@pytest.mark.parametrize("block", [one for one in LEFT_OUT if one.language != "r"], ids=str)
def test_a_command_that_is_not_run_exists(block):
    for line in block.text.splitlines():
        check_command(shlex.split(line, comments=True))


def test_r_is_installed_in_one_way():
    """tests/r/test_installing.py runs the command that r.md gives."""
    installs = {block.page.name: block.text for block in LEFT_OUT if block.language == "r"}
    assert installs == dict.fromkeys(["README.md", "r.md"], installs["r.md"])


def prose_of(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors_of(page):
    """As GitHub makes them: a heading that repeats gets a number."""
    headings = re.findall(r"(?m)^#+ (.+)$", prose_of(page))
    counts = Counter(re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings)
    return {f"{name}-{k}" if k else name for name, count in counts.items() for k in range(count)}


def broken_links(page):
    broken = []
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose_of(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors_of(target)):
            broken.append(link)
    return broken


@EVERY_PAGE
def test_links_resolve(page):
    assert broken_links(page) == []


def test_the_readme_lists_every_page_and_vignette():
    vignettes = [*ROOT.glob("vignettes/*.Rmd"), *ROOT.glob("vignettes/*.ipynb")]
    links = [f"]({path.relative_to(ROOT).as_posix()})" for path in [*PAGES[1:], *vignettes]]
    assert [link for link in links if link not in prose_of(PAGES[0])] == []


def test_a_broken_link_is_found(tmp_path):
    (page := tmp_path / "a.md").write_text(
        "# `fit`, twice\n[a](#fit-twice) [b](a.md#gone) [c](b.md) [d](https://example.org)"
    )
    assert broken_links(page) == ["a.md#gone", "b.md"]


@pytest.mark.parametrize(
    ("quote", "is_right"),
    [
        ("ppv 0.81\n...\nnpv 0.99\n", True),
        ("ppv 0.81\nnpv 0.99\n", False),
        ("npv 0.99\n...\nppv 0.81\n", False),
        ("ppv 0.8\n", False),
        ("...\n", False),
    ],
)
def test_a_quote_must_be_exact_and_in_order(quote, is_right):
    assert is_quoted_from(quote, "ppv  0.81\nf1  0.5\nnpv  0.99\n") is is_right


@pytest.mark.parametrize(
    ("second", "complaint"),
    [("```sh\nfalse\ntrue\n```", "a.md:4 failed"), ("```text\ntwo\n```", "a.md:4 does not quote")],
)
def test_a_wrong_page_is_found(tmp_path, second, complaint):
    (page := tmp_path / "a.md").write_text(f"```sh\necho one\n```\n{second}\n")
    with pytest.raises(AssertionError, match=complaint):
        check_session(page, "sh", tmp_path)
