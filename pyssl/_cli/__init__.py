"""The `pyssl` command."""
