"""What the imputation model sees."""
