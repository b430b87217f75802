"""R-style formulas, turned into plain data that runs only a fixed list of functions."""
