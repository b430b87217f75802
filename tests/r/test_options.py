"""R's functions have the options and defaults of docs/reference.md."""

import pytest
from helpers import documented_options, python_options


@pytest.mark.parametrize("name", ["fit", "evaluate", "compare", "plan"])
def test_r_and_the_reference_agree(r, name):
    after_dots = f"given <- formals(ssl_{name}); given[-seq_len(match('...', names(given)))]"
    found = {
        option: None if value is r.NULL else value[0] if len(value) == 1 else tuple(value)
        for option, value in r.r(f"lapply(local({{ {after_dots} }}), eval)").items()
    }
    assert found == (python_options if name == "plan" else documented_options)(name)
