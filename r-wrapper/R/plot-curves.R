# Curves with their bands.

# `trace` turns the rows of one curve into its x, y, low and high. There is a curve for each
# estimator or, in a comparison, for each model by the first estimator. A model that flags the same
# rows at every threshold has no curve, and `spot` turns its row into a point with two intervals.
# Every point may have a dot, and `line` picks those of a curve that its line and band pass through.
curves_picture <- function(table, result, trace, title, bands, ..., spot = NULL, line = identity,
                           legend = "bottomright", guides = list(diagonal), ylim = 0:1,
                           point_size = 0) {
  by <- if ("model" %in% names(table)) "model" else "estimator"
  if (by == "model") table <- table[table$estimator == table$estimator[1], ]
  series <- as_in_order(table[[by]])
  spots <- if (by == "model" && !is.null(spot)) only_points(spot(table), series)
  curves <- lapply(split(seq_along(series), series), function(rows) {
    points <- stats::setNames(trace(table[rows, ]), c("x", "y", "low", "high"))
    points <- stats::na.omit(cbind(points, series = series[rows[1]]))
    points[!points$series %in% spots$series, ]
  })
  has_bands <- by == "estimator" || nlevels(series) <= most_bands
  c(series_styles(levels(series), unique(result$accuracy[["model"]])), list(
    shape = "curves", marks = do.call(rbind, lapply(curves, line)), dots = do.call(rbind, curves),
    spots = spots, ...,
    main = paste0(title, if (has_bands) paste(", with", bands)), has_bands = has_bands,
    legend = legend, guides = guides, ylim = ylim, point_size = point_size
  ))
}

# The bands of more models than this would hide the curves.
most_bands <- 4

# A model looks the same in every picture, and differs from the others in black and white too.
series_styles <- function(names, models) {
  cycled <- function(styles) stats::setNames(rep_len(styles, length(models)), models)[names]
  if (is.null(models)) {
    solid <- stats::setNames(rep("solid", length(names)), names)
    return(list(colours = estimator_colours[names], lines = solid))
  }
  list(colours = cycled(model_colours), lines = cycled(c("solid", "dashed", "dotdash", "dotted")))
}

# A row for each series whose points all coincide.
only_points <- function(points, series) {
  names(points) <- c("x", "left", "right", "y", "low", "high")
  points <- stats::na.omit(cbind(points, series = series))
  is_one <- vapply(split(points, points$series), function(rows) {
    nrow(rows) > 0 && diff(range(rows$x)) + diff(range(rows$y)) < 1e-8
  }, NA)
  points[is_one[points$series] & !duplicated(points$series), ]
}

with_limits <- function(rows, metric) rows[paste0(metric, c("", "_low", "_high"))]

diagonal <- data.frame(x = 0:1, y = 0:1)

plot_roc <- function(table, level, result, ...) {
  trace <- \(rows) rbind(1, cbind(x = 1 - rows$specificity, with_limits(rows, "sensitivity")), 0)
  curves_picture(
    table, result, trace, "ROC curve", paste(level, "bands for sensitivity"),
    spot = \(rows) cbind(1 - with_limits(rows, "specificity"), with_limits(rows, "sensitivity")),
    xlab = "1 - specificity", ylab = "Sensitivity"
  )
}

plot_calibration <- function(table, level, result, ...) {
  trace <- \(rows) rows[c("predicted", "estimate", "conf_low", "conf_high")]
  curves_picture(
    table, result, trace, "Calibration", paste(level, "bands"),
    xlab = "Predicted probability", ylab = "Share of cases", point_size = 0.7
  )
}

plot_precision_recall <- function(table, level, result, ...) {
  # From the highest threshold down. An estimated sensitivity can turn back a little. Such a
  # threshold keeps its dot, but the line passes it by, and so never loops.
  trace <- \(rows) cbind(rows["sensitivity"], with_limits(rows, "ppv"))[rev(seq_len(nrow(rows))), ]
  curves_picture(
    table, result, trace, "Precision and recall", paste(level, "bands for PPV"),
    line = \(points) points[points$x >= cummax(points$x), ],
    spot = \(rows) cbind(with_limits(rows, "sensitivity"), with_limits(rows, "ppv")),
    xlab = "Sensitivity (recall)", ylab = "PPV (precision)",
    legend = "bottomleft", guides = list(), point_size = 0.3
  )
}

plot_decision <- function(table, level, result, ...) {
  first <- table[!duplicated(table$threshold), ]
  guides <- list(
    "flag all" = data.frame(x = first$threshold, y = first$flag_all)[order(first$threshold), ],
    "flag none" = data.frame(x = 0:1, y = 0)
  )
  trace <- \(rows) rows[c("threshold", "estimate", "conf_low", "conf_high")]
  curves_picture(
    table, result, trace, "Decision curve", paste(level, "bands"),
    xlab = "Threshold", ylab = "Net benefit", legend = "topright", guides = guides,
    ylim = c(-0.2, 1) * max(table$conf_high, 0.001, na.rm = TRUE)
  )
}

guide_lines <- c("dashed", "solid")

# Along the lower limits, and back along the upper.
band_outline <- function(marks) {
  data.frame(
    x = c(marks$x, rev(marks$x)), y = c(marks$low, rev(marks$high)),
    series = c(marks$series, rev(marks$series))
  )
}

draw_curves <- function(picture) {
  graphics::plot(
    NA,
    xlim = 0:1, ylim = picture$ylim, bty = "l", las = if (picture$ylim[2] == 1) 1 else 0,
    xlab = picture$xlab, ylab = picture$ylab, main = picture$main
  )
  for (k in seq_along(picture$guides)) {
    graphics::lines(picture$guides[[k]], lty = guide_lines[k], col = "grey50")
  }
  curves <- split(picture$marks, picture$marks$series)
  for (k in seq_along(curves)) {
    marks <- curves[[k]]
    colour <- picture$colours[[k]]
    shade <- if (picture$has_bands) grDevices::adjustcolor(colour, 0.15) else NA
    outline <- band_outline(marks)
    graphics::polygon(outline$x, outline$y, col = shade, border = NA)
    graphics::lines(marks$x, marks$y, col = colour, lty = picture$lines[[k]], lwd = 2)
    dots <- picture$dots[picture$dots$series == names(curves)[k], ]
    graphics::points(dots$x, dots$y, col = colour, pch = 19, cex = picture$point_size)
  }
  spots <- picture$spots
  if (NROW(spots)) {
    colours <- picture$colours[spots$series]
    graphics::segments(spots$left, spots$y, spots$right, col = colours)
    graphics::segments(spots$x, spots$low, y1 = spots$high, col = colours)
    graphics::points(spots$x, spots$y, col = colours, pch = 19)
  }
  guides <- seq_along(names(picture$guides))
  is_spot <- names(curves) %in% spots$series
  graphics::legend(
    picture$legend, c(names(curves), names(picture$guides)),
    col = c(picture$colours, rep("grey50", length(guides))), bty = "n",
    lty = c(replace(picture$lines, is_spot, "blank"), guide_lines[guides]),
    pch = c(ifelse(is_spot, 19, NA), rep(NA, length(guides))),
    lwd = rep(2:1, c(length(curves), length(guides)))
  )
}
