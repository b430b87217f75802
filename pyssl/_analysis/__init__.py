"""An analysis from end to end: its steps in order, and the tables of what they found."""
