# Okabe and Ito's colours, which colour-blind readers can tell apart.
estimator_colours <- c(
  ssl = "#0072B2", supervised = "#D55E00", ssl_plain = "#56B4E9", density_ratio = "#009E73",
  intrinsic = "#CC79A7", unweighted = "#666666"
)

#' Plot a result
#'
#' @param x A result of [ssl_fit()], [ssl_evaluate()] or [ssl_compare()].
#' @param kind The table to draw: `"accuracy"` (the default), `"coefficients"`, or the curves
#'   `"roc"`, `"precision_recall"`, `"calibration"` and `"decision"`. `"subgroups"`, `"gaps"`,
#'   `"differences"` and `"subgroup_differences"` get a panel for each metric.
#' @param ... Must be empty.
#' @return The table that was drawn, invisibly.
#' @examples
#' fit <- ssl_fit(neuropathy ~ log1p(dn_codes), ssl_neuropathy(), strata = "neuro_exam")
#' plot(fit)
#' plot(fit, "roc")
#' @export
plot.ssl_result <- function(x, kind = NULL, ...) {
  refuse_others(..., signal = warn)
  styles <- layout_of(x)$plots
  kind <- choose_one(kind, intersect(names(styles), names(x)), "kind")
  table <- x[[kind]]
  # Each style has a function plot_<style>(), which takes the arguments that it needs.
  draw <- get(paste0("plot_", styles[[kind]]), mode = "function")
  level <- paste0(100 * x$settings$level, "%")
  draw(table, level, labels = attr(x, "metric_labels"), kind = kind)
  invisible(table)
}

by_estimator <- function(table) split(table, factor(table$estimator, unique(table$estimator)))

add_legend <- function(table, place, suffix = "", ...) {
  names <- unique(table$estimator)
  colours <- estimator_colours[names]
  graphics::legend(place, legend = paste0(names, suffix), col = colours, lwd = 2, bty = "n", ...)
}

# A result kept from the first release has no labels, and shows the metrics' names.
metric_labels <- function(metrics, labels) if (is.null(labels)) metrics else labels[metrics]

# The model and subgroup of each row, less their reference if it is a difference.
subject_labels <- function(table) {
  about <- do.call(paste, c(table[names(table) %in% c("model", "group")], sep = ": "))
  if ("reference" %in% names(table)) paste(about, "minus", table$reference) else about
}

row_labels <- function(table, labels) {
  if ("term" %in% names(table)) {
    return(table$term)
  }
  about <- subject_labels(table)
  paste0(if (length(about)) paste0(about, ": "), metric_labels(table$metric, labels))
}

label_room <- function(rows) {
  0.3 + min(max(graphics::strwidth(rows, "inches", 0.85)), graphics::par("din")[1] / 2.5)
}

plot_rows <- function(table, level, labels, kind) {
  rows <- row_labels(table, labels)
  old <- graphics::par(mai = c(0.9, label_room(rows), 0.7, 0.2))
  on.exit(graphics::par(old))
  draw_intervals(table, rows, named = TRUE)
  graphics::title(paste0(toupper(substr(kind, 1, 1)), substring(kind, 2)), line = 2)
  graphics::title(xlab = paste("Estimate and", level, "interval"))
  add_legend(table, "bottom", horiz = TRUE, inset = 1, xpd = NA, cex = 0.85, text.width = NA)
}

# One small panel for each metric, in the order of `labels`.
plot_panels <- function(table, level, labels, ...) {
  if (!nrow(table)) abort("There is only one subgroup, and so no gap to plot.")
  metrics <- intersect(c(names(labels), table$metric), table$metric)
  across <- min(length(metrics), 3)
  old <- graphics::par(no.readonly = TRUE)
  on.exit(graphics::par(old[c("mfrow", "cex", "mai", "omi", "mgp")]))
  graphics::par(mfrow = c(ceiling(length(metrics) / across), across), mgp = c(2, 0.5, 0))
  graphics::par(cex = 0.8)
  graphics::par(mai = c(0.3, 0.1, 0.25, 0.1), omi = c(0.3, label_room(subject_labels(table)), 0, 0))
  for (k in seq_along(metrics)) {
    rows <- table[table$metric == metrics[k], ]
    draw_intervals(rows, subject_labels(rows), named = (k - 1) %% across == 0)
    graphics::title(metric_labels(metrics[k], labels), cex.main = 1)
  }
  add_legend(
    table, graphics::grconvertX(0.5, "ndc"), paste0(", with ", level, " interval"),
    y = graphics::grconvertY(0, "ndc"), xjust = 0.5, yjust = 0, horiz = TRUE, xpd = NA
  )
}

draw_intervals <- function(table, rows, named) {
  labels <- unique(rows)
  estimators <- unique(table$estimator)
  shift <- 0.6 * ((match(table$estimator, estimators) - 0.5) / length(estimators) - 0.5)
  height <- match(rows, labels) + shift
  ends <- c(table$estimate, table$conf_low, table$conf_high)
  has_zero <- "p_value" %in% names(table) || !any(is.finite(ends))
  graphics::plot(
    NA,
    xlim = range(ends, if (has_zero) 0, finite = TRUE), ylim = c(length(labels) + 0.5, 0.5),
    yaxt = "n", xlab = "", ylab = "", bty = "l"
  )
  graphics::axis(2, seq_along(labels), if (named) labels else FALSE, las = 1, cex.axis = 0.85)
  graphics::grid(ny = NA, col = "grey92", lty = 1)
  if (has_zero) graphics::abline(v = 0, lty = 2, col = "grey60")
  colour <- estimator_colours[table$estimator]
  # An infinite limit runs off the edge.
  edges <- graphics::par("usr")
  low <- pmax(table$conf_low, edges[1])
  graphics::segments(low, height, pmin(table$conf_high, edges[2]), col = colour, lwd = 2)
  graphics::points(table$estimate, height, col = colour, pch = 19, cex = 0.7)
}
