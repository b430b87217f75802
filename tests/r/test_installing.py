"""Installing the R package, and finding or making its Python."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

from helpers import ROOT

import pyssl
from pyssl._r import protocol

CHOICES = ("RETICULATE_PYTHON", "VIRTUAL_ENV", "PYTHONPATH")


def rscript(code, environment, folder, **more):
    variables = {k: v for k, v in environment.items() if k not in CHOICES}
    variables |= {"WORKON_HOME": str(folder / "homes"), **more}
    command = ["Rscript", "-e", code]
    return subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)


def test_a_clone_without_links_installs_and_runs(tmp_path):
    git = ["git", "-c", "core.symlinks=false", "-c", "core.autocrlf=true"]
    subprocess.run([*git, "clone", "--quiet", ROOT, tmp_path / "clone"], check=True)
    shutil.move(tmp_path / "clone" / "r-wrapper", tmp_path / "alone")
    (library := tmp_path / "library").mkdir()
    subprocess.run(["R", "CMD", "INSTALL", "-l", library, tmp_path / "alone"], check=True)
    code = f"""library(pyssl, lib.loc = '{library}')
    cat(nobs(ssl_fit(y ~ x1, ssl_simulate(size = 900), metrics = 'brier')), '')
    cat(reticulate::import('pyssl')$`__file__`)"""
    done = rscript(code.replace("\n", ";"), os.environ, tmp_path, RETICULATE_PYTHON=sys.executable)
    count, file = done.stdout.split()
    assert count == "200" and file.startswith(f"{library}/pyssl/python/pyssl.zip"), done.stderr


def test_the_users_python_comes_before_the_packages_own(r_environment, tmp_path):
    own = tmp_path / "homes" / "r-pyssl"
    venv.create(own)
    (next(own.glob("lib/python*")) / "site-packages" / "formulaic").mkdir()
    where = "invisible(try(pyssl::ssl_stratify(1:4))); cat(reticulate::import('sys')$prefix)"
    chosen = f"reticulate::use_virtualenv('{sys.prefix}'); {where}"
    assert rscript(where, r_environment, tmp_path).stdout == str(own)
    assert rscript(chosen, r_environment, tmp_path).stdout == sys.prefix
    assert rscript(where, r_environment, tmp_path, VIRTUAL_ENV=sys.prefix).stdout == sys.prefix


def test_reticulates_default_environment_is_left_alone(r_environment, tmp_path):
    default, own = tmp_path / "homes" / "r-reticulate", tmp_path / "homes" / "r-pyssl"
    venv.create(default)
    installed = Path(sysconfig.get_path("purelib"))
    for part in installed.glob("numpy*"):
        (next(default.glob("lib/python*")) / "site-packages" / part.name).symlink_to(part)
    before = sorted(default.rglob("*"))
    select = 'reticulate::use_virtualenv("r-pyssl")'
    use = "invisible(try(pyssl::ssl_stratify(1:4))); cat(reticulate::import('sys')$prefix)"
    start = f"invisible(reticulate::py_config()); {use}"

    done = rscript(f"{use}; cat('', pyssl::ssl_setup(dry_run = TRUE))", r_environment, tmp_path)
    assert done.stdout == f"{default} {own}/bin/python"
    assert "Run pyssl::ssl_setup(), which makes a separate" in done.stderr and select in done.stderr

    # What `ssl_setup` makes, with this Python's packages in the place of a download.
    venv.create(own)
    packages = next(own.glob("lib/python*")) / "site-packages"
    (packages / "formulaic").mkdir()
    (packages / "borrowed.pth").write_text(str(installed))
    done = rscript(start, r_environment, tmp_path)
    assert done.stdout == str(default) and select in done.stderr and "ssl_setup" not in done.stderr
    for code in (use, f"{select}; {start}"):
        done = rscript(code, r_environment, tmp_path)
        assert done.stdout == str(own) and "Error" not in done.stderr
    assert sorted(default.rglob("*")) == before


def test_setup_installs_into_reticulates_default_environment_if_chosen(r_environment, tmp_path):
    venv.create(tmp_path / "homes" / "r-reticulate")
    setup = "reticulate::use_virtualenv('r-reticulate'); cat(pyssl::ssl_setup(dry_run = TRUE))"
    done = rscript(setup, r_environment, tmp_path)
    assert done.stdout == str(tmp_path / "homes" / "r-reticulate" / "bin" / "python")


def test_a_failed_setup_leaves_no_environment_behind(r_environment, tmp_path):
    setup = f"pyssl::ssl_setup(python = '{sys.executable}')"
    done = rscript(setup, r_environment, tmp_path, PIP_NO_INDEX="1", PIP_FIND_LINKS=str(tmp_path))
    assert "The installation failed" in done.stderr
    assert not (tmp_path / "homes" / "r-pyssl").exists()


def test_setup_installs_into_a_chosen_environment_that_has_no_pip(r_environment, tmp_path):
    venv.create(tmp_path / "bare")
    setup = "pyssl::ssl_setup('pyarrow', dry_run = TRUE)"
    done = rscript(setup, r_environment, tmp_path, VIRTUAL_ENV=str(tmp_path / "bare"))
    assert str(tmp_path / "bare") in done.stderr and "r-pyssl" not in done.stderr
    assert "'ensurepip'" in done.stderr or "uv 'pip' 'install'" in done.stderr


def test_r_never_starts_pythons_progress_bar(r, cohort, monkeypatch):
    monkeypatch.setitem(sys.modules, "tqdm", None)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(protocol._progress, "QUIET_SECONDS", 0.0)
    r.globalenv["d"] = pyssl.r.to_r(cohort)
    assert r.r("nobs(ssl_fit(y ~ a, d, strata = ~stratum, progress = FALSE))")[0] == 240


def test_setup_installs_every_dependency_but_the_progress_bar(r_environment, tmp_path):
    done = rscript("pyssl::ssl_setup(dry_run = TRUE)", r_environment, tmp_path)
    block = (ROOT / "pyproject.toml").read_text().split("dependencies = [")[1].split("]")[0]
    wanted = [one for one in re.findall('"(.+?)"', block) if not one.startswith("tqdm")]
    assert "openpyxl>=3.1" in wanted
    assert [one for one in wanted if f"'{one}'" not in done.stderr] == []


def test_r_has_the_minimum_versions_of_pyproject(r):
    declared = set(re.findall(r'"([\w-]+>=[\d.]+)"', (ROOT / "pyproject.toml").read_text()))
    known = set(r.r("with(environment(ssl_fit), c(requirements, extras))"))
    assert len(known) >= 11 and known <= declared


def with_versions(folder, **versions):
    """A folder for PYTHONPATH, which makes these the installed versions."""
    for name, version in versions.items():
        (record := folder / "old" / f"{name}-{version}.dist-info").mkdir(parents=True)
        (record / "METADATA").write_text(f"Name: {name}\nVersion: {version}\n")
    return {"RETICULATE_PYTHON": sys.executable, "PYTHONPATH": str(folder / "old")}


def test_a_dependency_that_is_too_old_is_named(r_environment, tmp_path):
    old = with_versions(tmp_path, pandas="1.5.3", scipy="1.9.0rc1", numpy="1.100.0.dev0")
    code = "tryCatch(pyssl::ssl_claims(), pyssl_setup_error = function(e) cat(conditionMessage(e)))"
    said = rscript(code, r_environment, tmp_path, **old).stdout
    assert "pandas 1.5.3, but pyssl needs 2.2 or later" in said and "scipy 1.9.0rc1" in said
    assert "ssl_setup()" in said and "numpy" not in said


def test_an_old_extra_stops_only_what_it_breaks(r_environment, tmp_path):
    old = with_versions(tmp_path, pyarrow="9.0.0", matplotlib="3.3.4")
    (tmp_path / "old" / "matplotlib").mkdir()
    (tmp_path / "old" / "matplotlib" / "__init__.py").write_text("raise TypeError('too old')")
    code = """library(pyssl); found <- ssl_evaluate(ssl_neuropathy(), 'neuropathy', 'note_score')
    tryCatch(ssl_report(found, 'a.html'), pyssl_setup_error = \\(e) cat(conditionMessage(e)))"""
    said = rscript(code.replace("\n", ";"), r_environment, tmp_path, **old).stdout
    assert said.startswith("This Python has matplotlib 3.3.4, but pyssl needs 3.7 or later. Run")
    setup = rscript("pyssl::ssl_setup('matplotlib', dry_run = TRUE)", r_environment, tmp_path)
    assert "'matplotlib>=3.7'" in setup.stderr


def test_the_install_command_gives_the_vignettes_before_python_is_ready(tmp_path):
    venv.create(tmp_path / "bare")
    (library := tmp_path / "library").mkdir()
    [command] = re.findall(r"remotes::install_git\(.+\)", (ROOT / "docs" / "r.md").read_text())
    command = command.replace("<this repository's URL>", f"file://{ROOT}")
    code = f"""options(repos = NULL); .libPaths('{library}'); {command}
    cat('', vignette(package = 'pyssl')$results[, 'Item'], length(help('pyssl', 'pyssl')))"""
    python = str(tmp_path / "bare" / "bin" / "python")
    done = rscript(code.replace("\n", ";"), os.environ, tmp_path, RETICULATE_PYTHON=python)
    names = {path.stem for path in ROOT.glob("vignettes/*.Rmd")}
    assert set(done.stdout.splitlines()[-1].split()) == {*names, "1"}, done.stderr
    assert "Python was not ready" in (library / "pyssl" / "doc" / "rule.html").read_text()


def test_an_environment_without_workbooks_does_everything_else(r_environment, tmp_path):
    hide = "import sys; sys.modules.update(openpyxl=None, python_calamine=None)"
    code = f"""reticulate::py_run_string('{hide}'); library(pyssl); d <- ssl_claims()
    cat(nrow(ssl_sample(d, c(all = 5))))
    ssl_sample(d, c(all = 5), id = 'patient_id', outcome = 'case', study = 'gout')"""
    done = rscript(
        code.replace("\n", ";"), r_environment, tmp_path, RETICULATE_PYTHON=sys.executable
    )
    assert done.stdout == "5" and 'ssl_setup("openpyxl")' in done.stderr
    assert not (tmp_path / "gout").exists()
