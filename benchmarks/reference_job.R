# Times the reference job in R, and prints the seconds.
# Usage: Rscript reference_job.R cohort.csv pyssl
#        Rscript reference_job.R cohort.csv peer [folder of stratifiedSSL's R files]
arguments <- commandArgs(TRUE)
cohort <- read.csv(arguments[1])
predictors <- paste0("x", 1:10)
seconds <- function(job) system.time(job())[["elapsed"]]

if (arguments[2] == "pyssl") {
  job <- function() {
    pyssl::ssl_fit(
      reformulate(predictors, "y"), cohort,
      strata = "stratum", estimators = c("ssl", "supervised", "density_ratio"),
      metrics = c("brier", "omr"), penalty = "paper", variance = "perturbation"
    )
  }
  invisible(job())
  cat(median(replicate(9, system.time(job(), gcFirst = FALSE)[["elapsed"]])), "\n")
} else {
  library(glmnet)
  if (length(arguments) > 2) {
    # That file attaches packages which this job does not need.
    files <- setdiff(list.files(arguments[3], "[.]R$"), "LoadLibraries.R")
    for (file in files) source(file.path(arguments[3], file))
  } else {
    library(stratifiedSSL)
  }
  known <- !is.na(cohort$y)
  x <- as.matrix(cohort[predictors])
  stratum <- cohort$stratum - 1
  chance <- ave(as.numeric(known), stratum)[known]
  peer <- get("RunStratifiedSSL")
  cat("\n", seconds(function() {
    peer(
      x[known, ], x[!known, ], stratum[known], stratum[!known], cohort$y[known], chance, sum(known),
      num_folds = 6, reps = 20, num_perts = 500
    )
  }), "\n")
}
