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
