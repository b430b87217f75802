"""The two hosts: data in both directions, conditions, interrupts and installation."""

import os
import signal
import subprocess
import sys
import venv

import numpy as np
import pandas as pd
import pytest
from helpers import QUICK, ROOT, assert_same_numbers

import pyssl
from pyssl._r import protocol

AWKWARD = """
awkward <- data.frame(
  flag = c(TRUE, NA, FALSE), count = c(NA, -2147483647L, 3L), real = c(0.1, NA, -Inf),
  text = c("NA", NA, "\\u65e5\\u672c"), nothing = NA,
  level = factor(c("b", NA, "a"), c("unused", "b", "a")), grade = ordered(c("lo", "lo", NA))
)
names(awkward)[3] <- "gr\\u00f6\\u00dfe"
"""


def test_na_of_every_type_survives_rpy2(r):
    r.r(AWKWARD)
    frame = pyssl.r.from_r(r.globalenv["awkward"])
    assert frame.isna().sum().tolist() == [1, 1, 1, 1, 3, 1, 1]
    assert frame.text[0] == "NA" and frame["count"][1] == -2147483647 and not frame.flag[2]
    assert frame.level.cat.categories.tolist() == ["unused", "b", "a"]
    assert (frame["größe"] * 2)[0] == 0.2
    assert r.r["identical"](pyssl.r.to_r(frame), r.globalenv["awkward"])[0]


def test_na_of_every_type_survives_reticulate(r_environment):
    echo = """
    invisible(pyssl::ssl_stratify(1:4))
    reticulate::py_run_string("from pyssl._r import protocol; protocol._OPERATIONS['echo'] = dict")
    for (frame in list(awkward, awkward[1, ], awkward["text"])) {
      stopifnot(identical(pyssl:::call_python("echo", list(frame = frame))$frame, frame))
    }"""
    subprocess.run(["Rscript", "-"], input=AWKWARD + echo, text=True, check=True, env=r_environment)


def test_python_fits_an_r_frame_and_results_cross_both_ways(r, cohort):
    r.globalenv["d"] = pyssl.r.to_r(cohort)
    fit = pyssl.fit("y ~ a", r.globalenv["d"], **QUICK)
    r.globalenv["ours"] = pyssl.r.to_r(fit)
    theirs = r.r("(theirs <- ssl_fit(y ~ a, d, strata = 'stratum', repeats = 2))")
    assert r.r("identical(class(ours), class(theirs)) && identical(tidy(ours), tidy(theirs))")[0]
    np.testing.assert_allclose(r.r("predict(ours, d)"), fit.predict(cohort))
    assert_same_numbers(pyssl.r.from_r(theirs), fit, 0)
    pd.testing.assert_frame_equal(pyssl.r.from_r(r.r("theirs$design")), fit.design)


def test_conditions_are_classed(run_r):
    run_r(
        """library(pyssl)
        d <- ssl_simulate("b", size = 300, labeled = 12)
        caught <- function(code) tryCatch(code, condition = class)
        stopifnot("pyssl_input_error" %in% caught(ssl_fit(y ~ x1, d, folds = 1)))
        stopifnot("pyssl_warning" %in% caught(ssl_fit(y ~ x1, d)))"""
    )


# The loop keeps R busy, so that R meets the signal before Python does.
PRESS = "{tools::pskill(Sys.getpid(), tools::SIGINT); for (i in 1:1e5) sqrt(i)}"


def long_work(host, before="NULL", progress="TRUE"):
    """The command for a fit to be stopped, and then a call that shows the session is whole."""
    caught = {"reticulate": "interrupt", "rpy2": "pyssl_interrupt"}[host]
    fit = f"ssl_fit(y ~ x1 + x2, d, repeats = 500, progress = {progress})"
    steps = [
        f"library(pyssl); d <- ssl_simulate(size = 1e5); invisible({before})",
        f'cat(tryCatch({{{fit}; "finished"}}, {caught} = function(condition) "stopped"), "")',
        "cat(nrow(ssl_simulate(size = 500)))",
    ]
    code = "; ".join(steps)
    embedded = f"import pyssl; pyssl.r.attach(); from rpy2.robjects import r; r({code!r})"
    return ["Rscript", "-e", code] if host == "reticulate" else [sys.executable, "-c", embedded]


@pytest.mark.parametrize("host", ["reticulate", "rpy2"])
def test_ctrl_c_stops_long_work(r_environment, host):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(long_work(host), env=r_environment, **pipes) as process:
        seen = b""
        while b"Fitting" not in seen:
            seen += (more := process.stderr.read1())
            assert more, seen
        process.send_signal(signal.SIGINT)
        printed, errors = process.communicate(timeout=120)
    assert printed.split() == [b"stopped", b"500"], errors


@pytest.mark.parametrize("host", ["reticulate", "rpy2"])
def test_ctrl_c_stops_work_while_r_draws_its_progress(r_environment, host):
    tracer = f'quote(if (any(grepl("Fitting", c(...)))) {PRESS})'
    command = long_work(host, f"capture.output(trace(message, {tracer}, print = FALSE))")
    done = subprocess.run(command, env=r_environment, capture_output=True, timeout=120)
    assert done.stdout.split() == [b"stopped", b"500"], done.stderr


def test_ctrl_c_that_r_meets_first_stops_work_with_no_bar(r_environment):
    # Any call from Python into R stands in for reticulate's own, which asks about signals.
    detour = (
        "import pyssl._r.protocol as p; "
        "detour = lambda call, real=p.analyse: setattr("
        "p, 'analyse', lambda *given: [call(), real(*given), print('finished', flush=True)][1])"
    )
    before = f'reticulate::py_run_string("{detour}")[["detour"]](function() {PRESS})'
    command = long_work("reticulate", before, progress="FALSE")
    done = subprocess.run(command, env=r_environment, capture_output=True, timeout=120)
    assert done.stdout.split() == [b"stopped", b"500"], done.stderr


def test_a_python_without_the_dependencies_gets_the_command(r_environment, tmp_path):
    venv.create(tmp_path / "bare")
    environment = {**r_environment, "RETICULATE_PYTHON": str(tmp_path / "bare" / "bin" / "python")}
    environment.pop("PYTHONPATH", None)
    done = subprocess.run(
        ["Rscript", "-e", "pyssl::ssl_neuropathy()"],
        env=environment,
        capture_output=True,
        text=True,
    )
    assert "lacks 'numpy'" in done.stderr and "pyssl::ssl_setup()" in done.stderr


def test_a_wheel_runs_the_demo_and_the_bridge_outside_the_checkout(tmp_path):
    subprocess.run([sys.executable, "-m", "build", "--outdir", tmp_path, ROOT], check=True)
    [wheel] = tmp_path.glob("*.whl")
    install = ["-m", "pip", "install", "--no-deps", "--target", tmp_path / "site", wheel]
    subprocess.run([sys.executable, *install], check=True)
    code = f"""
import sys, pyssl, pyssl._cli.main as cli
assert pyssl.__file__.startswith({str(tmp_path)!r})
assert cli.main(["demo"]) == 0 and "rpy2" not in sys.modules
pyssl.r.attach()
from rpy2.robjects import r
print(r("nobs(ssl_fit(y ~ x1, ssl_simulate(labeled = 222)))")[0])
"""
    environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert "Brier score" in done.stdout and done.stdout.split()[-1] == "222", done.stderr


def test_an_internal_error_opens_with_its_cause(r, monkeypatch):
    monkeypatch.setitem(protocol._OPERATIONS, "simulate", lambda **_: 1 / 0)
    [message] = r.r("tryCatch(ssl_simulate(), pyssl_internal_error = conditionMessage)")
    assert message.startswith("ZeroDivisionError: division by zero") and "Traceback" in message
