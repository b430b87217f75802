"""The result of `pyssl.compare`."""

from ..base import NEEDS_BY, Table
from ..phrases import quoted
from .binary import BinaryResult

_NEEDS_AUC = "run it again with 'auc' among the metrics"
_NEEDS_RISK = f"{_NEEDS_AUC}, and a rule that gives a probability"


class Comparison(BinaryResult):
    """Several rules on the same labels and folds, from `pyssl.compare`."""

    differences = Table("`model` minus `reference`, for each pair of models.")
    subgroup_differences = Table("`differences` within each subgroup of `by`.", NEEDS_BY)
    thresholds = Table("Each rule's metrics of the 2 x 2 table over many thresholds.", _NEEDS_AUC)
    roc = Table("Each rule's ROC curve, with pointwise bands.", _NEEDS_AUC)
    precision_recall = Table("Each rule's PPV against its sensitivity, with bands.", _NEEDS_AUC)
    calibration = Table("The share of cases in each tenth of the cohort by each rule.", _NEEDS_RISK)
    decision = Table("Each rule's net benefit at each threshold.", _NEEDS_RISK)

    def _title(self) -> str:
        settings = self._record.settings
        names = quoted(list(settings["models"]))
        return f"Comparison of {names} against the reviewed outcome '{settings['outcome']}'"
