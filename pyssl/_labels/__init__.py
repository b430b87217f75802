"""Which rows have which answer, and what each answer means."""
