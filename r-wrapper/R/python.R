# Finding Python, and loading the bundled package into it through reticulate.

session <- new.env()

# From reticulate 1.41, which provisions what it is asked for.
py_require <- function(...) {
  if ("py_require" %in% getNamespaceExports("reticulate")) {
    getExportedValue("reticulate", "py_require")(...)
  }
}

provision <- function(packages, ...) {
  if (reticulate::py_available()) {
    # Once Python runs, a new version of one package would get the whole request refused.
    packages <- packages[!package_name(packages) %in% package_name(py_require()$packages)]
  }
  if (length(packages)) py_require(unname(packages), ...)
  length(packages) > 0
}

.onLoad <- function(libname, pkgname) {
  # Loading reticulate inside rpy2's R crashes it.
  if (is.null(getOption("pyssl.host"))) provision(requirements, python_version = ">=3.10")
}

# Whether an optional package was newly provisioned, as it is where reticulate manages Python.
provision_extra <- function(package) {
  if (!is.null(getOption("pyssl.host")) || package %in% session$extras) {
    return(FALSE)
  }
  start_python()
  session$extras <- c(session$extras, package)
  isTRUE(reticulate::py_config()$ephemeral) && provision(with_minimum(package))
}

python_in <- function(folder) {
  file.path(folder, if (.Platform$OS.type == "windows") "Scripts/python.exe" else "bin/python")
}

own_environment <- function() {
  file.path(path.expand(reticulate::virtualenv_root()), "r-pyssl")
}

# Whether r-pyssl exists, and its installation was finished.
has_own_environment <- function() {
  homes <- file.path(own_environment(), c("lib/python*", "Lib"), "site-packages", "formulaic")
  length(Sys.glob(homes)) > 0
}

# Whether the user chose this Python. One that reticulate merely found, such as its default
# environment r-reticulate, belongs to other work, and nothing may be installed there.
is_chosen <- function(config) {
  !is.null(config$forced) && !isTRUE(config$ephemeral)
}

# This works even if another package starts Python first, which the fallback below does not.
select_own_environment <- 'restart R, and first run reticulate::use_virtualenv("r-pyssl")'

# What to do about a running Python that lacks the dependencies.
setup_advice <- function(config) {
  if (is_chosen(config) || isTRUE(config$ephemeral)) {
    "Run pyssl::ssl_setup(), then restart R."
  } else if (has_own_environment()) {
    paste0("To use pyssl's own environment instead, ", select_own_environment, ".")
  } else {
    paste0(
      "Run pyssl::ssl_setup(), which makes a separate environment and leaves this one as it is. ",
      "Then ", select_own_environment, "."
    )
  }
}

# Evaluates `code` while reticulate falls back on an active virtual environment or, failing that,
# on r-pyssl. The fallback comes after any choice of the user's, and before r-reticulate.
with_discovery <- function(code) {
  folders <- c(Sys.getenv("VIRTUAL_ENV"), if (has_own_environment()) own_environment())
  pythons <- Filter(file.exists, python_in(folders[nzchar(folders)]))
  # Older reticulate would offer to download Miniconda, which lacks the dependencies too.
  wanted <- c(RETICULATE_MINICONDA_ENABLED = "FALSE", RETICULATE_PYTHON_FALLBACK = pythons[1])
  wanted <- wanted[!is.na(wanted) & !nzchar(Sys.getenv(names(wanted)))]
  if (length(wanted)) do.call(Sys.setenv, as.list(wanted))
  on.exit(Sys.unsetenv(names(wanted)))
  code
}

abort_setup <- function(...) {
  abort(..., class = "pyssl_setup_error")
}

start_python <- function() {
  tryCatch(with_discovery(reticulate::import("sys", convert = FALSE)), error = function(error) {
    abort_setup(
      "Python could not be started (", trimws(conditionMessage(error)), "). ",
      "Run: pyssl::ssl_setup()"
    )
  })
}

import_protocol <- function() {
  sys <- start_python()
  check_requirements(reticulate::py_to_r(sys$executable))
  sys$path$insert(0L, system.file("python", "pyssl.zip", package = "pyssl", mustWork = TRUE))
  package <- reticulate::import("pyssl")
  # An unrelated package has the same name.
  if (!reticulate::py_has_attr(package, "PysslWarning")) {
    abort_setup(
      "Another Python module named pyssl is already loaded, from ", package$`__file__`,
      ". Restart R, and use this package before importing that one."
    )
  }
  holding_interrupts(function(pressed) reticulate::import("pyssl._r.protocol"))
}

# Python calls back into R, to draw progress and to ask about signals. Were R to act on a Ctrl-C
# there, it would jump over Python's frames, which crashes older reticulate. So the interrupt waits
# until `work` is over. `work` is given a function that tells whether one is waiting.
holding_interrupts <- function(work) {
  held <- new.env()
  pressed <- function() !is.null(held$interrupt)
  on.exit(if (pressed()) {
    signalCondition(held$interrupt)
    invokeRestart("abort")
  })
  withCallingHandlers(work(pressed), interrupt = function(condition) {
    held$interrupt <- condition
    tryInvokeRestart("resume")
  })
}

reticulate_host <- function(text, numbers, listener) {
  if (is.null(session$protocol)) session$protocol <- import_protocol()
  reply <- holding_interrupts(function(pressed) {
    session$protocol$respond_in_bytes(text, writeBin(numbers, raw()), listener, pressed)
  })
  list(reply[[1]], readBin(reply[[2]], "double", length(reply[[2]]) / 8))
}
