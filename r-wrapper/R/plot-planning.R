design_colours <- c(plan = "#0072B2", "simple random" = "#666666", "half flagged" = "#D55E00")

#' @rdname ssl_labels_needed
#' @export
plot.ssl_labels_needed <- function(x, main = NULL, ...) {
  refuse_others(..., signal = warn)
  plot_widths(attr(x, "curve"), "estimator", attr(x, "target"), main)
}

#' @rdname ssl_plan
#' @export
plot.ssl_plan <- function(x, main = NULL, ...) {
  refuse_others(..., signal = warn)
  plot_widths(x$curve, "design", attr(x, "target"), main)
}

# A colour for each value of the column `by`, and a kind of line for each metric.
plot_widths <- function(curve, by, target, main) {
  # A table kept from the first release names its one metric only in the target.
  metric <- if (is.null(curve[["metric"]])) rep(target$metric, nrow(curve)) else curve$metric
  label <- ifelse(metric %in% names(target$labels), target$labels[metric], metric)
  label <- as.character(unlist(label))
  goals <- unlist(target$half_width)
  graphics::plot(
    NA,
    xlim = range(curve$labels), ylim = range(0, curve$half_width, goals), bty = "l",
    xlab = "Labels in all", ylab = paste0("Half-width of the ", 100 * target$level, "% interval"),
    main = if (is.null(main)) paste("Precision against budget:", toString(unique(label))) else main
  )
  graphics::abline(h = goals, lty = 2, col = "grey60")
  line <- if (length(unique(label)) > 1) paste0(curve[[by]], ": ", label) else curve[[by]]
  colour <- c(estimator_colours, design_colours)[curve[[by]]]
  style <- match(label, unique(label))
  for (rows in split(seq_along(line), line)) {
    graphics::lines(
      curve$labels[rows], curve$half_width[rows],
      col = colour[rows[1]], lty = style[rows[1]], lwd = 2
    )
  }
  first <- !duplicated(line)
  graphics::legend(
    "topright", line[first],
    col = colour[first], lty = style[first], lwd = 2, bty = "n", cex = 0.85
  )
  invisible(curve)
}
