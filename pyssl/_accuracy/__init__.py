"""The estimate of each metric, from the cohort's means."""
