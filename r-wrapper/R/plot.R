#' Plot a result
#'
#' `plot()` draws with base graphics. If ggplot2 is installed, `ggplot2::autoplot()` gives the same
#' picture as a ggplot, to which themes and layers can be added.
#'
#' @param x,object A result of [ssl_fit()], [ssl_evaluate()], [ssl_compare()] or [ssl_regress()].
#' @param kind The table to draw: `"accuracy"` (the default), `"coefficients"` (a regression's
#'   forest plot), or the curves `"roc"`, `"precision_recall"`, `"calibration"` and `"decision"`. A
#'   comparison's curves overlay its models. `"subgroups"`, `"gaps"`, `"differences"` and
#'   `"subgroup_differences"` get a panel for each metric. With classes, the default is
#'   `"confusion"`, a heat map in which each cell is a percentage of its call, and `"by_class"` has
#'   a panel for each metric.
#' @param main A title, in the place of the usual one.
#' @param ... Must be empty.
#' @return `plot()` returns the table that was drawn, invisibly.
#' @examples
#' fit <- ssl_fit(neuropathy ~ log1p(dn_codes), ssl_neuropathy(), strata = "neuro_exam")
#' plot(fit)
#' plot(fit, "roc", main = "Codes for neuropathy")
#' if (requireNamespace("ggplot2", quietly = TRUE)) ggplot2::autoplot(fit, "roc")
#' @export
plot.ssl_result <- function(x, kind = NULL, main = NULL, ...) {
  refuse_others(..., signal = warn)
  picture <- picture_of(x, kind, main)
  switch(picture$shape,
    curves = draw_curves(picture),
    intervals = draw_intervals(picture),
    cells = draw_cells(picture)
  )
  invisible(x[[picture$kind]])
}

# A picture says what to show, and base graphics or ggplot2 then draws it. Each style has a function
# plot_<style>(), which returns one whose `shape` is "intervals", "curves" or "cells".
picture_of <- function(result, kind, main) {
  styles <- layout_of(result)$plots
  kind <- choose_one(kind, intersect(names(styles), names(result)), "kind")
  describe <- get(paste0("plot_", styles[[kind]]), mode = "function")
  picture <- describe(
    result[[kind]], paste0(100 * result$settings$level, "%"),
    labels = attr(result, "metric_labels"), kind = kind, result = result
  )
  if (!is.null(main)) picture$main <- main
  c(picture, kind = kind)
}

# Okabe and Ito's colours, which colour-blind readers can tell apart.
estimator_colours <- c(
  ssl = "#0072B2", supervised = "#D55E00", ssl_plain = "#56B4E9", density_ratio = "#009E73",
  intrinsic = "#CC79A7", unweighted = "#666666", uncorrected = "#666666"
)
model_colours <- c(
  "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999"
)

as_in_order <- function(values) factor(values, unique(values))
