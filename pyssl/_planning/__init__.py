"""Planning the chart review: how many labels, in which strata, which patients."""
