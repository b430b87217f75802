"""Folds, tallies, metrics, standard errors and intervals, for any estimator."""
