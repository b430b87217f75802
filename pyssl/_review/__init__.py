"""Charts read by several reviewers: one label for each, and how well they agree."""
