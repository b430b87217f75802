"""The manual's R code runs, and prints what the manual says."""

import pytest
from manual import check_session, sessions


@pytest.mark.parametrize(("page", "language"), sessions(with_r=True))
def test_a_page_runs_and_prints_what_it_quotes(page, language, tmp_path, r_environment):
    check_session(page, language, tmp_path, r_environment)
