"""From a table of patients to checked arrays: the labeled rows, and blocks of the cohort."""
