# Curves with their bands.

unit_square <- function(...) {
  graphics::plot(0:1, 0:1, type = "l", lty = 2, col = "grey60", bty = "l", las = 1, ...)
}

add_band <- function(x, estimate, low, high, estimator, ...) {
  colour <- estimator_colours[[estimator]]
  shade <- grDevices::adjustcolor(colour, 0.15)
  graphics::polygon(c(x, rev(x)), c(low, rev(high)), col = shade, border = NA)
  graphics::lines(x, estimate, col = colour, lwd = 2, ...)
}

plot_roc <- function(table, level, ...) {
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

plot_calibration <- function(table, level, ...) {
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

plot_precision_recall <- function(table, level, ...) {
  graphics::plot(
    NA,
    xlim = 0:1, ylim = 0:1, bty = "l", las = 1, xlab = "Sensitivity (recall)",
    ylab = "PPV (precision)", main = paste("Precision and recall, with", level, "bands for PPV")
  )
  for (rows in by_estimator(stats::na.omit(table))) {
    rows <- rows[order(rows$sensitivity, -rows$threshold), ]
    add_band(
      rows$sensitivity, rows$ppv, rows$ppv_low, rows$ppv_high, rows$estimator[1],
      type = "o", pch = 19, cex = 0.3
    )
  }
  add_legend(table, "bottomleft")
}

plot_decision <- function(table, level, ...) {
  graphics::plot(
    NA,
    xlim = 0:1, ylim = c(-0.2, 1) * max(table$conf_high, 0.001, na.rm = TRUE), bty = "l",
    xlab = "Threshold", ylab = "Net benefit", main = paste("Decision curve, with", level, "bands")
  )
  for (rows in by_estimator(table[!is.na(table$estimate), ])) {
    add_band(rows$threshold, rows$estimate, rows$conf_low, rows$conf_high, rows$estimator[1])
  }
  first <- by_estimator(table)[[1]]
  graphics::lines(first$threshold, first$flag_all, lty = 2, col = "grey60")
  graphics::abline(h = 0, col = "grey30")
  add_legend(table, "topright")
  guides <- c("flag all", "flag none")
  graphics::legend("top", guides, lty = 2:1, col = c("grey60", "grey30"), bty = "n")
}
