"""The user's files and frames, as tables."""
