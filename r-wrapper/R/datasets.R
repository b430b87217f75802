#' A simulated diabetic neuropathy cohort
#'
#' 16,826 simulated patients with the design of the study in Gronsbell, Liu, Tian and Cai (2022):
#' 70 reviewed charts of 13,608 where `neuro_exam` is 0, and 538 of 3,218 where it is 1.
#'
#' @param seed Each seed gives a new cohort from the same population.
#' @param truth If `TRUE`, add everyone's outcome as `true_neuropathy`.
#' @return A data frame: `patient_id`; `neuropathy`, `NA` unless reviewed; `neuro_exam`; ten counts
#'   of codes, orders and mentions; and the auxiliary `visits`, `gabapentin_orders`, `age` and
#'   `note_score`.
#' @examples
#' str(ssl_neuropathy())
#' @export
ssl_neuropathy <- function(seed = 0, truth = FALSE) {
  call_python("neuropathy", list(seed = seed, truth = truth))
}

#' A simulated claims cohort with a rare disease
#'
#' 40,000 simulated patients, 2% with a disease, and none reviewed yet.
#'
#' @param seed Each seed gives a new cohort from the same population.
#' @param truth If `TRUE`, add `true_disease`, and `reading_a` and `reading_b`: what two simulated
#'   reviewers would answer for each chart, `"yes"`, `"no"` or `"not found"`.
#' @return A data frame: `patient_id`, `age`, `sex`, the counts `codes` and `specialist_visits`, and
#'   `drug`, 1 if the disease's usual treatment was dispensed.
#' @examples
#' str(ssl_claims())
#' @export
ssl_claims <- function(seed = 0, truth = FALSE) {
  call_python("claims", list(seed = seed, truth = truth))
}

#' Simulate one of the paper's settings
#'
#' @param setting `"i"`, `"ii"`, `"iii"`, `"a"`, `"b"`, `"I"`, `"II"` or `"mixture"`.
#' @param size The number of rows.
#' @param labeled How many rows, in all, keep their outcome.
#' @param strata 2, or 4 in settings i to iii.
#' @param sampling `"stratified"` labels equally many rows of each stratum; `"uniform"` draws from
#'   the whole cohort.
#' @param seed Fixes the draw.
#' @param truth If `TRUE`, add everyone's outcome as `true_y`.
#' @return A data frame with the columns `y`, `stratum`, `x1`, `x2`, ...
#' @examples
#' head(ssl_simulate("iii", size = 2000))
#' @export
ssl_simulate <- function(setting = "i", size = 20000, labeled = 200, strata = 2,
                         sampling = "stratified", seed = 0, truth = FALSE) {
  call_python("simulate", list(
    setting = setting, size = size, labeled = labeled, strata = strata, sampling = sampling,
    seed = seed, truth = truth
  ))
}
