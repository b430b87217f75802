"""The R side. This process hosts R through rpy2; reticulate runs only in child processes."""

import os
import subprocess
import sys

import pytest
from helpers import ROOT


@pytest.fixture(scope="session")
def r():
    from rpy2 import robjects

    import pyssl

    pyssl.r.attach()
    return robjects


@pytest.fixture(scope="session")
def r_environment(tmp_path_factory):
    """The variables under which Rscript finds the package, freshly installed, and this Python."""
    library = tmp_path_factory.mktemp("library")
    subprocess.run(["R", "CMD", "INSTALL", "-l", library, ROOT / "r-wrapper"], check=True)
    libraries = os.pathsep.join(filter(None, [str(library), os.environ.get("R_LIBS")]))
    return {**os.environ, "R_LIBS": libraries, "RETICULATE_PYTHON": sys.executable}


@pytest.fixture(params=["reticulate", "rpy2"])
def run_r(request, tmp_path):
    """Runs R code under each host."""

    def run(code):
        if request.param == "rpy2":
            robjects = request.getfixturevalue("r")
            robjects.r(f"local({{ .home <- setwd('{tmp_path}'); on.exit(setwd(.home)); {code} }})")
            assert not robjects.r("isNamespaceLoaded('reticulate')")[0]
        else:
            environment = request.getfixturevalue("r_environment")
            (tmp_path / "script.R").write_text(code)
            subprocess.run(["Rscript", "script.R"], check=True, cwd=tmp_path, env=environment)

    return run
