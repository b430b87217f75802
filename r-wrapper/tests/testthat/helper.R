# A small simulated cohort, with a category, a count and a fixed score.
cohort <- local({
  drawn <- ssl_simulate("b", size = 1500, labeled = 300, truth = TRUE)
  drawn$site <- c("east", "north", "west")[1 + seq_len(1500) %% 3]
  drawn$count <- seq_len(1500) %% 4 + drawn$true_y
  drawn$score <- plogis(drawn$x1 - drawn$x2)
  drawn
})

quick <- function(formula = y ~ x1 + site, data = cohort, strata = "stratum", ...) {
  ssl_fit(formula, data, strata = strata, repeats = 2, ...)
}

clean <- quick()

changed <- function(...) {
  replace(cohort, names(list(...)), list(...))
}

expect_same_fit <- function(fit, expected = clean) {
  testthat::expect_equal(fit$accuracy, expected$accuracy, tolerance = 1e-10)
  testthat::expect_equal(fit$coefficients[-1], expected$coefficients[-1], tolerance = 1e-10)
}

expect_refused <- function(code, message) {
  testthat::expect_error(code, message, class = "pyssl_input_error")
}

warnings_of <- function(code) suppressWarnings(code, classes = "pyssl_warning")$warnings

# The pieces of text that reach a page of 7 by 5 inches.
drawn_text <- function(code) {
  pdf(path <- tempfile(), 7, 5, compress = FALSE, useKerning = FALSE)
  tryCatch(code, finally = dev.off())
  lines <- grep("[)] Tj$", readLines(path, warn = FALSE), value = TRUE, useBytes = TRUE)
  gsub("\\", "", sub("^[^(]*[(](.*)[)] Tj$", "\\1", lines), fixed = TRUE)
}

in_new_r <- function(code, python) {
  script <- tempfile(fileext = ".R")
  writeLines(code, script)
  before <- Sys.getenv("RETICULATE_PYTHON")
  on.exit(Sys.setenv(RETICULATE_PYTHON = before))
  Sys.setenv(RETICULATE_PYTHON = python)
  system2(file.path(R.home("bin"), "Rscript"), script, stdout = TRUE, stderr = TRUE)
}
