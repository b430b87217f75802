"""One file for each kind of result. `binary` has what the analyses of a 0/1 outcome share."""
