"""Copies into r-wrapper/ what it needs to stand alone. With --check, fails if that is stale."""

import io
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

# A vignette is built while the package is installed, which may be before `ssl_setup` has been run.
WITHOUT_PYTHON = b"""
```{r, echo = FALSE, results = "asis"}
ready <- tryCatch(is.data.frame(pyssl::ssl_simulate()), pyssl_setup_error = function(error) FALSE)
knitr::opts_chunk$set(eval = ready)
if (!ready) {
  cat("*Python was not ready when this page was built, so it shows the code without its output.")
  cat(" To see that too, run `pyssl::ssl_setup()`, and install the package again.*")
}
```
"""


def unix_text(path: Path) -> bytes:
    return path.read_bytes().replace(b"\r\n", b"\n")


def python_zip() -> bytes:
    """Uncompressed, with fixed dates and order, so that every machine makes the same bytes."""
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name in sorted(p.relative_to(ROOT).as_posix() for p in ROOT.glob("pyssl/**/*.py")):
            entry = zipfile.ZipInfo(name)
            entry.create_system = 3
            archive.writestr(entry, unix_text(ROOT / name))
    return buffer.getvalue()


def vignette(path: Path) -> bytes:
    header, end, body = unix_text(path).partition(b"\n---\n")
    return header + end + WITHOUT_PYTHON + body


def main() -> None:
    made = {"inst/python/pyssl.zip": python_zip()}
    made |= {f"vignettes/{path.name}": vignette(path) for path in ROOT.glob("vignettes/*.Rmd")}
    for name, content in made.items():
        path = ROOT / "r-wrapper" / name
        if "--check" not in sys.argv:
            path.write_bytes(content)
        elif not path.is_file() or path.read_bytes() != content:
            sys.exit(f"r-wrapper/{name} is out of date. Run: make r-bundle")


if __name__ == "__main__":
    main()
