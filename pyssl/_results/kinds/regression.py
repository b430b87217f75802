"""The result of `pyssl.regress`."""

from ..base import Result, Table


class Regression(Result):
    """A regression that the reviews correct, from `pyssl.regress`."""

    coefficients = Table("A row for each term and estimator, on the scale of the link.")
