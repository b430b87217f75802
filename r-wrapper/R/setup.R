#' Install the Python dependencies
#'
#' With reticulate 1.41 or later this is rarely needed: where reticulate manages Python, the
#' dependencies and extras are provisioned on first use. If you have chosen a Python, by
#' `RETICULATE_PYTHON`, `reticulate::use_virtualenv()` or an active virtual environment, they are
#' installed there. Otherwise this creates the virtual environment `r-pyssl`, which the package
#' then falls back on. A package that is older than pyssl needs is upgraded.
#'
#' @param packages Further Python packages, such as `"pyarrow"` for Parquet files.
#' @param python The Python, 3.10 or later, from which to create `r-pyssl`.
#' @param dry_run If `TRUE`, only show the commands.
#' @return The path of the Python that has the dependencies, invisibly.
#' @examples
#' ssl_setup("pyarrow", dry_run = TRUE)
#' @export
ssl_setup <- function(packages = character(), python = NULL, dry_run = FALSE) {
  config <- current_python()
  packages <- setdiff(with_minimum(packages), requirements)
  if (isTRUE(config$ephemeral) && is.null(python)) {
    message("reticulate manages this Python, and provisions what it needs.")
    if (!dry_run) provision(c(requirements, packages))
    return(invisible(current_python()$python))
  }
  target <- if (is_chosen(config)) config$python else python_in(own_environment())
  is_new <- !file.exists(target)
  # An empty environment would be found by later sessions, and break them.
  if (is_new) {
    on.exit(if (!dry_run) unlink(own_environment(), recursive = TRUE))
    create_environment(python, dry_run)
  }
  run_step(
    c(installer(target, dry_run), "--quiet", requirements, packages), dry_run,
    "The installation failed; its message is above. Python 3.10 or later and a network are needed."
  )
  on.exit()
  restart <- if (is_chosen(config)) "restart R" else select_own_environment
  if (!dry_run) message("Done. If Python has already started in this R session, ", restart, ".")
  invisible(target)
}

current_python <- function() {
  if (!is.null(getOption("pyssl.host"))) {
    abort_setup("This R runs inside Python. Install packages there, with pip.")
  }
  find <- if (reticulate::py_available()) reticulate::py_config else reticulate::py_discover_config
  tryCatch(with_discovery(find()), error = function(error) NULL)
}

run_step <- function(command, dry_run, remedy) {
  message(paste(c(command[1], shQuote(command[-1])), collapse = " "))
  if (!dry_run && system2(command[1], shQuote(command[-1])) != 0) abort_setup(remedy)
}

create_environment <- function(python, dry_run) {
  python <- c(python, Filter(nzchar, Sys.which(c("python3", "python"))))
  if (!length(python)) {
    abort_setup("No Python was found. Run: ssl_setup(python = reticulate::install_python())")
  }
  run_step(
    c(python[[1]], "-m", "venv", "--clear", own_environment()), dry_run,
    "The environment could not be made. On Debian or Ubuntu, run: apt-get install python3-venv"
  )
}

# An environment made by uv has no pip.
installer <- function(target, dry_run) {
  asks <- c("-m", "pip", "--version")
  if (file.exists(target) && system2(target, asks, stdout = FALSE, stderr = FALSE) != 0) {
    if (nzchar(Sys.which("uv"))) {
      return(c(Sys.which("uv"), "pip", "install", "--python", target))
    }
    run_step(c(target, "-m", "ensurepip"), dry_run, "This Python has no pip. Install pip or uv.")
  }
  c(target, "-m", "pip", "install")
}
