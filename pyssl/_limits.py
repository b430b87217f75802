"""Sizes past which a call is refused at once. All lie well above real use."""

STRATA = 500
GROUPS = 50
CLASSES = 20
LEVELS = 100
MODEL_COLUMNS = 300
BASIS_COLUMNS = 1_000
KNOTS = 20
FOLD_FITS = 10_000
RESAMPLES = 20_000
LABELS = 200_000
MODELS = 20
# Every fold and resample is a row of weights over the labeled rows.
WEIGHT_CELLS = 100_000_000
FORMULA_TERMS = 5_000
# In `adjudicate`: different answers, and reviewers.
ANSWERS = 50
REVIEWERS = 200
