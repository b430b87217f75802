"""The Python side of the R package: one plain-data protocol, for reticulate and for rpy2."""
