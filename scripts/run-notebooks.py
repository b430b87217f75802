"""Rerun the vignettes in place: those named, such as `rule`, or else all.

`jupyter execute` would stamp every cell with the time.
"""

import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

VIGNETTES = Path(__file__).parents[1] / "vignettes"

named = [VIGNETTES / f"{name}.ipynb" for name in sys.argv[1:]]
for path in named or sorted(VIGNETTES.glob("*.ipynb")):
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, record_timing=False).execute(cwd=VIGNETTES)
    # A progress bar appears only on a slow or busy machine.
    for cell in notebook.cells:
        if "outputs" in cell:
            cell.outputs = [one for one in cell.outputs if not one.get("text", "").startswith("\r")]
    nbformat.write(notebook, path)
