# Finding Python, and loading the bundled package into it through reticulate.

requirements <- c(
  numpy = "numpy>=1.26", scipy = "scipy>=1.11", pandas = "pandas>=2.2",
  formulaic = "formulaic>=1.1", threadpoolctl = "threadpoolctl>=3.1"
)

session <- new.env()

.onLoad <- function(libname, pkgname) {
  # Loading reticulate inside rpy2's R crashes it.
  if (is.null(getOption("pyssl.host")) && "py_require" %in% getNamespaceExports("reticulate")) {
    getExportedValue("reticulate", "py_require")(unname(requirements), python_version = ">=3.10")
  }
}

own_python <- function() {
  program <- if (.Platform$OS.type == "windows") "Scripts/python.exe" else "bin/python"
  file.path(path.expand(reticulate::virtualenv_root()), "r-pyssl", program)
}

abort_setup <- function(...) {
  abort(..., class = "pyssl_setup_error")
}

start_python <- function() {
  if (!reticulate::py_available()) {
    if (!nzchar(Sys.getenv("RETICULATE_PYTHON")) && file.exists(own_python())) {
      reticulate::use_python(own_python(), required = TRUE)
    }
    # Older reticulate would offer to download Miniconda, which lacks the dependencies too.
    if (!nzchar(Sys.getenv("RETICULATE_MINICONDA_ENABLED"))) {
      Sys.setenv(RETICULATE_MINICONDA_ENABLED = "FALSE")
      on.exit(Sys.unsetenv("RETICULATE_MINICONDA_ENABLED"))
    }
  }
  tryCatch(reticulate::import("sys", convert = FALSE), error = function(error) {
    abort_setup(
      "Python could not be started (", trimws(conditionMessage(error)), "). ",
      "Run: pyssl::ssl_setup()"
    )
  })
}

import_protocol <- function() {
  sys <- start_python()
  finder <- reticulate::import("importlib.util")
  absent <- Filter(function(name) is.null(finder$find_spec(name)), names(requirements))
  if (reticulate::py_version() < "3.10") absent <- "version 3.10 or later"
  if (length(absent)) {
    abort_setup(
      "The Python at ", reticulate::py_to_r(sys$executable), " lacks ", listed(absent), ". ",
      "Run pyssl::ssl_setup(), then restart R."
    )
  }
  folder <- system.file("python", package = "pyssl")
  sys$path$insert(0L, folder)
  package <- reticulate::import("pyssl")
  # An unrelated package has the same name.
  if (!file.exists(file.path(dirname(package$`__file__`), "_r", "protocol.py"))) {
    abort_setup(
      "Another Python module named pyssl is already loaded, from ", package$`__file__`,
      ". Restart R, and use this package before importing that one."
    )
  }
  reticulate::import("pyssl._r.protocol")
}

reticulate_host <- function(text, numbers, listener) {
  if (is.null(session$protocol)) session$protocol <- import_protocol()
  reply <- session$protocol$respond_in_bytes(text, writeBin(numbers, raw()), listener)
  list(reply[[1]], readBin(reply[[2]], "double", length(reply[[2]]) / 8))
}

#' Install the Python dependencies
#'
#' With reticulate 1.41 or later this is not needed: the dependencies are provisioned on first
#' use. Otherwise it creates the virtual environment `r-pyssl`, which the package then uses.
#' If `RETICULATE_PYTHON` names a Python, the dependencies are installed there instead.
#'
#' @param packages Further Python packages, such as `"pyarrow"` for Parquet files.
#' @param python The Python, 3.10 or later, from which to create the environment.
#' @param dry_run If `TRUE`, only show the commands.
#' @return The path of the Python that has the dependencies, invisibly.
#' @examples
#' ssl_setup("pyarrow", dry_run = TRUE)
#' @export
ssl_setup <- function(packages = character(), python = NULL, dry_run = FALSE) {
  run <- function(program, arguments, remedy) {
    message(paste(c(program, shQuote(arguments)), collapse = " "))
    if (!dry_run && system2(program, shQuote(arguments)) != 0) abort_setup(remedy)
  }
  target <- Sys.getenv("RETICULATE_PYTHON")
  if (!file.exists(target)) target <- own_python()
  if (!file.exists(target)) {
    python <- c(python, Filter(nzchar, Sys.which(c("python3", "python"))))
    if (!length(python)) {
      abort_setup("No Python was found. Run: ssl_setup(python = reticulate::install_python())")
    }
    run(
      python[[1]], c("-m", "venv", "--clear", dirname(dirname(target))),
      "The environment could not be made. On Debian or Ubuntu, run: apt-get install python3-venv"
    )
  }
  run(
    target, c("-m", "pip", "install", "--quiet", requirements, packages),
    "pip failed; its message is above. Python 3.10 or later and a network are needed."
  )
  if (!dry_run) message("Done. If Python has already started in this R session, restart R.")
  invisible(target)
}
