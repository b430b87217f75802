"""Rerun the vignettes in place. `jupyter execute` would stamp every cell with the time."""

from pathlib import Path

import nbformat
from nbclient import NotebookClient

VIGNETTES = Path(__file__).parents[1] / "vignettes"

for path in sorted(VIGNETTES.glob("*.ipynb")):
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, record_timing=False).execute(cwd=VIGNETTES)
    nbformat.write(notebook, path)
