# The Python packages that pyssl needs, by the name under which each is imported. A test checks
# that the versions are those of pyproject.toml.

requirements <- c(
  numpy = "numpy>=1.26", scipy = "scipy>=1.11", pandas = "pandas>=2.2",
  formulaic = "formulaic>=1.1", threadpoolctl = "threadpoolctl>=3.1",
  openpyxl = "openpyxl>=3.1", python_calamine = "python-calamine>=0.3",
  docx = "python-docx>=1.1"
)
# An environment without these still does everything but Excel and Word, which then ask for them.
for_office_files <- c("openpyxl", "python_calamine", "docx")
extras <- c(matplotlib = "matplotlib>=3.7", pyarrow = "pyarrow>=14", pyreadstat = "pyreadstat>=1.2")

package_name <- function(specs) sub("[^[:alnum:]_.-].*", "", specs)

# A known package that is named alone gets its minimum version, so that an older one is upgraded.
with_minimum <- function(packages) {
  known <- c(requirements, extras)
  position <- match(packages, package_name(known))
  unname(ifelse(is.na(position), packages, known[position]))
}

# Of `specs`, a phrase for each that the running Python has in too old a version.
outdated <- function(specs) {
  metadata <- reticulate::import("importlib.metadata")
  unlist(lapply(specs, function(spec) {
    name <- package_name(spec)
    found <- tryCatch(metadata$version(name), error = function(error) NULL)
    # A suffix, as in 2.2.0rc1, has no bearing.
    release <- regmatches(found, regexpr("^[0-9]+([.][0-9]+)*", as.character(found)))
    least <- sub(".*>=", "", spec)
    if (length(release) && numeric_version(paste0(release, ".0")) < least) {
      paste0(name, " ", found, ", but pyssl needs ", least, " or later")
    }
  }))
}

# Stops if a package that every analysis uses is absent or too old.
check_requirements <- function(python) {
  needed <- requirements[!names(requirements) %in% for_office_files]
  finder <- reticulate::import("importlib.util")
  absent <- Filter(function(name) is.null(finder$find_spec(name)), names(needed))
  if (reticulate::py_version() < "3.10") absent <- "version 3.10 or later"
  faults <- sprintf("has %s", as.character(outdated(needed)))
  if (length(absent)) faults <- c(paste("lacks", listed(absent)), faults)
  if (length(faults)) {
    abort_setup(
      "The Python at ", python, " ", paste(faults, collapse = ". It "), ". ",
      setup_advice(reticulate::py_config())
    )
  }
}

# An optional package that is too old stops nothing until it fails. This then names the remedy.
optional_advice <- function(traceback) {
  optional <- c(requirements[for_office_files], extras)
  # Only the packages that the failure passed through, or that it names.
  is_involved <- vapply(names(optional), grepl, NA, x = traceback, fixed = TRUE)
  old <- if (is.null(getOption("pyssl.host"))) outdated(optional[is_involved])
  if (length(old)) {
    names <- paste0("\"", package_name(optional[names(old)]), "\"", collapse = ", ")
    paste0(
      "This Python has ", paste(old, collapse = "; and "), ". Run pyssl::ssl_setup(c(", names,
      ")), then restart R."
    )
  }
}
