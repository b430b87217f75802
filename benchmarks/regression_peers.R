# R survey's logistic fits to two-phase samples:
# Rscript regression_peers.R formula cohort.csv read.csv fits.csv
given <- commandArgs(TRUE)
formula <- as.formula(given[1])
cohort <- read.csv(given[2])

# Each row's influence on the fit to the whole cohort, with the phenotype imputed from the rule and
# the model's other variables (Breslow et al. 2009).
imputed_influence <- function(rows) {
  others <- setdiff(c(all.vars(formula)[1], labels(terms(formula))), "y")
  rows$weight <- 1 / ave(rows$read, rows$stratum)
  imputing <- reformulate(c("rule", others), "y")
  model <- do.call(glm, list(imputing, quasibinomial, rows, rows$weight, rows$read))
  rows$y <- predict(model, rows, type = "response")
  fit <- glm(formula, quasibinomial, rows)
  influence <- (model.matrix(fit) * residuals(fit, "response")) %*% summary(fit)$cov.unscaled
  colnames(influence) <- paste0("influence", seq_len(ncol(influence)))
  influence
}

both_fits <- function(read) {
  rows <- cbind(cohort, read = read == 1)
  influence <- imputed_influence(rows)
  design <- survey::twophase(
    list(~1, ~1), strata = list(NULL, ~stratum), subset = ~read, data = cbind(rows, influence),
    method = "approx"
  )
  margins <- reformulate(c(colnames(influence), if (sd(rows$stratum) > 0) "factor(stratum)"))
  designs <- list(
    twophase = design,
    calibrated = survey::calibrate(design, margins, phase = 2, calfun = "raking")
  )
  found <- sapply(designs, function(one) {
    fit <- survey::svyglm(formula, one, family = quasibinomial)
    coef(fit)[[2]] + c(0, -1, 1) * qnorm(0.975) * survey::SE(fit)[[2]]
  })
  data.frame(
    estimator = names(designs), estimate = found[1, ], conf_low = found[2, ], conf_high = found[3, ]
  )
}

found <- lapply(read.csv(given[3]), function(read) suppressWarnings(both_fits(read)))
write.csv(do.call(rbind, found), given[4], row.names = FALSE)
