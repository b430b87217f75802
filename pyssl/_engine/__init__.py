"""How a sum over a large cohort is made fast. It knows no statistics."""
