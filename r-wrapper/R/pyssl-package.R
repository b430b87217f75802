#' pyssl: validate a phenotype from a few hundred chart reviews
#'
#' A rule or a model says who in a cohort has a disease, and only some charts can be reviewed.
#' pyssl plans that review, estimates the rule's accuracy from the reviewed charts together with the
#' rest of the cohort, and corrects later analyses for the rule's errors.
#'
#' @section Which function:
#' | To | Use |
#' |---|---|
#' | plan a review, and draw its charts | [ssl_plan()], [ssl_sample()] |
#' | follow the reviewers' work | [ssl_status()], [ssl_reread()], [ssl_adjudicate()] |
#' | validate a rule or a score | [ssl_evaluate()], [ssl_threshold_for()] |
#' | validate a rule that calls one of several classes | [ssl_evaluate()] with `classes` |
#' | fit a model, and estimate its accuracy | [ssl_fit()] |
#' | compare rules or models | [ssl_compare()] |
#' | use the phenotype as an outcome or an exposure | [ssl_regress()] |
#' | decide on more reviews | [ssl_labels_needed()], [ssl_allocate()] |
#' | look at a result | [ssl_methods], [plot.ssl_result()] |
#' | write it up, or keep it | [ssl_report()], [ssl_save()] |
#' | try all this on simulated patients | [ssl_claims()], [ssl_neuropathy()] |
#'
#' @section Two estimates:
#' `supervised` uses the reviewed charts alone, weighted by how they were drawn. `ssl`, for
#' semi-supervised, also uses what is recorded about everyone else, and is the one to report. Both
#' take the reviews as the truth.
#'
#' @section Python:
#' The statistics run in a Python package that this one carries. With reticulate 1.41 or later its
#' dependencies arrive on first use. Otherwise, run [ssl_setup()] once.
#'
#' @seealso `browseVignettes("pyssl")` for whole studies, and `citation("pyssl")`.
#' @examples
#' cohort <- ssl_neuropathy() # simulated
#' ssl_evaluate(cohort, "neuropathy", "note_score", strata = "neuro_exam")
#' @name pyssl-package
#' @aliases pyssl
NULL
