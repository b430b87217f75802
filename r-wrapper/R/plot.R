# Okabe and Ito's colours, which colour-blind readers can tell apart.
estimator_colours <- c(
  ssl = "#0072B2", supervised = "#D55E00", ssl_plain = "#56B4E9", density_ratio = "#009E73",
  intrinsic = "#CC79A7", unweighted = "#666666"
)

#' Plot a result
#'
#' @param x A result of [ssl_fit()], [ssl_evaluate()] or [ssl_compare()].
#' @param kind The table to draw: `"accuracy"`, `"coefficients"`, `"roc"`, `"calibration"`,
#'   `"subgroups"`, `"gaps"` or `"differences"`.
#' @param ... Must be empty.
#' @return The table that was drawn, invisibly.
#' @examples
#' fit <- ssl_fit(neuropathy ~ log1p(dn_codes), ssl_neuropathy(), strata = "neuro_exam")
#' plot(fit)
#' plot(fit, "roc")
#' @export
plot.ssl_result <- function(x, kind = "accuracy", ...) {
  refuse_others(..., signal = warn)
  kinds <- c("accuracy", "coefficients", "roc", "calibration", "subgroups", "gaps", "differences")
  table <- x[[choose_one(kind, intersect(kinds, names(x)), "kind")]]
  level <- paste0(100 * x$settings$level, "%")
  switch(kind,
    roc = plot_roc(table, level),
    calibration = plot_calibration(table, level),
    plot_intervals(table, row_labels(table, attr(x, "metric_labels")), kind, level)
  )
  invisible(table)
}

by_estimator <- function(table) split(table, factor(table$estimator, unique(table$estimator)))

add_legend <- function(table, place, ...) {
  names <- unique(table$estimator)
  graphics::legend(place, names, col = estimator_colours[names], lwd = 2, bty = "n", ...)
}

# A result kept from the first release has no labels, and shows the metrics' names.
row_labels <- function(table, metric_labels) {
  if ("term" %in% names(table)) {
    return(table$term)
  }
  about <- table[intersect(c("model", "group", "reference"), names(table))]
  prefix <- if (length(about)) paste0(do.call(paste, c(about, sep = " - ")), ": ")
  paste0(prefix, if (is.null(metric_labels)) table$metric else metric_labels[table$metric])
}

plot_intervals <- function(table, rows, kind, level) {
  labels <- unique(rows)
  estimators <- unique(table$estimator)
  shift <- 0.6 * ((match(table$estimator, estimators) - 0.5) / length(estimators) - 0.5)
  height <- match(rows, labels) + shift
  left <- min(max(graphics::strwidth(labels, "inches", 0.85)), graphics::par("fin")[1] / 2)
  old <- graphics::par(mai = c(0.9, left + 0.3, 0.7, 0.2))
  on.exit(graphics::par(old))
  graphics::plot(
    NA,
    xlim = range(table$conf_low, table$conf_high, 0, finite = TRUE),
    ylim = c(length(labels) + 0.5, 0.5), yaxt = "n", ylab = "", bty = "l",
    xlab = paste("Estimate and", level, "interval")
  )
  graphics::title(paste0(toupper(substr(kind, 1, 1)), substring(kind, 2)), line = 2)
  graphics::axis(2, seq_along(labels), labels, las = 1, cex.axis = 0.85)
  graphics::grid(ny = NA, col = "grey92", lty = 1)
  if ("p_value" %in% names(table)) graphics::abline(v = 0, lty = 2, col = "grey60")
  colour <- estimator_colours[table$estimator]
  # An infinite limit runs off the edge.
  edges <- graphics::par("usr")
  ends <- list(pmax(table$conf_low, edges[1]), pmin(table$conf_high, edges[2]))
  graphics::segments(ends[[1]], height, ends[[2]], col = colour, lwd = 2)
  graphics::points(table$estimate, height, col = colour, pch = 19, cex = 0.7)
  add_legend(table, "bottom", horiz = TRUE, inset = 1, xpd = NA, cex = 0.85, text.width = NA)
}

unit_square <- function(...) {
  graphics::plot(0:1, 0:1, type = "l", lty = 2, col = "grey60", bty = "l", las = 1, ...)
}

add_band <- function(x, estimate, low, high, estimator, ...) {
  colour <- estimator_colours[[estimator]]
  shade <- grDevices::adjustcolor(colour, 0.15)
  graphics::polygon(c(x, rev(x)), c(low, rev(high)), col = shade, border = NA)
  graphics::lines(x, estimate, col = colour, lwd = 2, ...)
}

plot_roc <- function(table, level) {
  unit_square(
    xlab = "1 - specificity", ylab = "Sensitivity",
    main = paste("ROC curve, with", level, "bands for sensitivity")
  )
  closed <- function(values) c(1, values, 0)
  for (rows in by_estimator(table)) {
    add_band(
      closed(1 - rows$specificity), closed(rows$sensitivity), closed(rows$sensitivity_low),
      closed(rows$sensitivity_high), rows$estimator[1]
    )
  }
  add_legend(table, "bottomright")
}

plot_calibration <- function(table, level) {
  unit_square(
    xlab = "Predicted probability", ylab = "Share of cases",
    main = paste("Calibration, with", level, "bands")
  )
  for (rows in by_estimator(stats::na.omit(table))) {
    add_band(
      rows$predicted, rows$estimate, rows$conf_low, rows$conf_high, rows$estimator[1],
      type = "o", pch = 19, cex = 0.7
    )
  }
  add_legend(table, "bottomright")
}

#' @rdname ssl_labels_needed
#' @export
plot.ssl_labels_needed <- function(x, ...) {
  refuse_others(..., signal = warn)
  curve <- attr(x, "curve")
  target <- attr(x, "target")
  name <- c(target$label, target$metric)[1]
  graphics::plot(
    NA,
    xlim = range(curve$labels), ylim = range(0, curve$half_width, target$half_width), bty = "l",
    xlab = "Labels in all", ylab = paste0("Half-width of the ", 100 * target$level, "% interval"),
    main = paste("Precision against budget:", name)
  )
  graphics::abline(h = target$half_width, lty = 2, col = "grey60")
  for (rows in by_estimator(curve)) {
    graphics::lines(rows$labels, rows$half_width, col = estimator_colours[rows$estimator], lwd = 2)
  }
  add_legend(curve, "topright")
  invisible(curve)
}
