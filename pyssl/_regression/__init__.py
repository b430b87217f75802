"""A regression in which the phenotype, which only reviews supply, may stand anywhere."""
