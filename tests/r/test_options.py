"""R's functions have the options and defaults of docs/reference.md."""

import inspect

import pytest
from helpers import documented_options, python_options

import pyssl


@pytest.mark.parametrize("name", ["fit", "evaluate", "compare", "plan", "regress"])
def test_r_and_the_reference_agree(r, name):
    after_dots = f"given <- formals(ssl_{name}); given[-seq_len(match('...', names(given)))]"
    found = {
        option: None if value is r.NULL else value[0] if len(value) == 1 else tuple(value)
        for option, value in r.r(f"lapply(local({{ {after_dots} }}), eval)").items()
    }
    expected = (python_options if name in ("plan", "regress") else documented_options)(name)
    assert found == expected | ({"score": None} if name == "regress" else {})


@pytest.mark.parametrize("name", ["sample", "status", "reread", "adjudicate"])
def test_r_and_python_have_the_same_arguments(r, name):
    found = r.r(f"lapply(formals(ssl_{name}), \\(one) if (is.name(one)) 'required' else one)")
    theirs = {option: None if value is r.NULL else value[0] for option, value in found.items()}
    assert theirs == {
        option: "required" if one.default is one.empty else one.default
        for option, one in inspect.signature(getattr(pyssl, name)).parameters.items()
    }
