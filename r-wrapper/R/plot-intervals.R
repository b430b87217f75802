# Estimates with their intervals, a row for each.

# `null` is the value that means no effect, if there is one.
intervals_picture <- function(table, rows, xlab, main = NULL, panel = "",
                              null = if ("p_value" %in% names(table)) 0, log = FALSE) {
  marks <- data.frame(
    row = as_in_order(rows), panel = as.factor(panel), series = as_in_order(table$estimator),
    estimate = table$estimate, low = table$conf_low, high = table$conf_high
  )
  shift <- (as.integer(marks$series) - 0.5) / nlevels(marks$series) - 0.5
  marks$height <- as.integer(marks$row) + 0.6 * shift
  list(
    shape = "intervals", marks = marks, colours = estimator_colours[levels(marks$series)],
    xlab = xlab, main = main, null = null, log = log
  )
}

# A result kept from the first release has no labels, and shows the metrics' names.
metric_labels <- function(metrics, labels) {
  if (is.null(labels)) metrics else unname(labels[metrics])
}

# The model and subgroup of each row, less their reference if it is a difference.
subject_labels <- function(table) {
  about <- do.call(paste, c(table[names(table) %in% c("model", "group")], sep = ": "))
  if ("reference" %in% names(table)) paste(about, "minus", table$reference) else about
}

# The table with each subgroup named by its variable, as in "site = 4".
with_variables <- function(table, by) {
  named <- function(groups) {
    vapply(as.character(groups), USE.NAMES = FALSE, FUN.VALUE = "", function(group) {
      values <- if (length(by) > 1) strsplit(group, " / ", fixed = TRUE)[[1]] else group
      if (length(values) == length(by)) paste(by, "=", values, collapse = ", ") else group
    })
  }
  # The reference is of whichever the table names last: the group, or the model.
  subjects <- names(table)[names(table) %in% c("model", "group")]
  of_groups <- c("group", if (identical(rev(subjects)[1], "group")) "reference")
  for (name in intersect(of_groups, names(table))) table[[name]] <- named(table[[name]])
  table
}

row_labels <- function(table, labels) {
  if ("term" %in% names(table)) {
    return(table$term)
  }
  about <- subject_labels(table)
  paste0(if (length(about)) paste0(about, ": "), metric_labels(table$metric, labels))
}

plot_rows <- function(table, level, labels, kind, ...) {
  main <- paste0(toupper(substr(kind, 1, 1)), chartr("_", " ", substring(kind, 2)))
  xlab <- paste("Estimate and", level, "interval")
  intervals_picture(table, row_labels(table, labels), xlab, main)
}

# One small panel for each metric, in the order of `labels`.
plot_panels <- function(table, level, labels, result, ...) {
  if (!nrow(table)) abort("There is only one subgroup, and so no gap to plot.")
  metrics <- intersect(c(names(labels), table$metric), table$metric)
  panel <- factor(table$metric, metrics, metric_labels(metrics, labels))
  xlab <- paste("Estimate and", level, "interval")
  rows <- if ("outcome" %in% names(table)) {
    table$outcome
  } else {
    subject_labels(with_variables(table, result$settings[["by"]]))
  }
  intervals_picture(table, rows, xlab, panel = panel)
}

# A regression's terms: ratios on a log axis, or differences. Python names the measure, and the
# estimators that are worth showing.
plot_forest <- function(table, level, result, ...) {
  layout <- layout_of(result)
  table <- table[table$term != "(Intercept)" & table$estimator %in% names(layout$estimators), ]
  if (!nrow(table)) abort("The model has only an intercept, so there is no term to plot.")
  are_ratios <- result$settings$link != "identity"
  numbers <- c("estimate", "conf_low", "conf_high")
  # Where an interval is open, only a penalty holds the estimate finite, so it gets no point.
  table$estimate[is.infinite(table$conf_low) | is.infinite(table$conf_high)] <- NA
  if (are_ratios) table[numbers] <- exp(table[numbers])
  xlab <- paste0(layout$measure, " of ", result$settings$response, ", with ", level, " interval")
  picture <- intervals_picture(
    table, table$term, xlab,
    null = as.double(are_ratios), log = are_ratios
  )
  names(picture$colours) <- levels(picture$marks$series) <-
    unname(layout$estimators[names(picture$colours)])
  picture
}

# The range of the axis. An infinite limit runs off its edge.
range_of <- function(marks, picture) {
  ends <- c(marks$estimate, marks$low, marks$high, picture$null)
  ends <- ends[is.finite(ends) & (!picture$log | ends > 0)]
  if (picture$log) ends <- pmin(pmax(ends, 1e-6), 1e6)
  range(if (length(ends)) ends else as.double(picture$log))
}

# In inches: the room for a row's label at full size, and the least at which it can be read.
row_height <- 0.15
least_row_height <- 0.07
panel_margins <- c(0.28, 0.1, 0.22, 0.1)

# Panels stand three abreast, or more where that gives their labels the height that they need.
arrangement_of <- function(panels, rows, width, height) {
  across <- unique(ceiling(panels / ceiling(panels / 3):1))
  across <- across[across == across[1] | width / across >= 0.9]
  room <- (height / ceiling(panels / across) - sum(panel_margins[c(1, 3)])) / rows
  best <- c(which(room >= 0.75 * row_height), length(across))[1]
  list(across = across[best], down = ceiling(panels / across[best]), row_height = room[best])
}

draw_intervals <- function(picture) {
  if (identical(levels(picture$marks$panel), "")) draw_rows(picture) else draw_panels(picture)
}

# The size of text at which every label fits, and the margin that they then need.
fitted_labels <- function(labels, row_room) {
  if (row_room < least_row_height) {
    warn(
      "The plot has too many rows for its height, so their labels are very small. Use a taller ",
      "device, or fewer metrics or subgroups."
    )
  }
  widest <- max(graphics::strwidth(labels, "inches", 1 / graphics::par("cex")))
  size <- min(0.85, 0.85 * max(row_room, 0.02) / row_height, graphics::par("fin")[1] / 2.5 / widest)
  list(size = size, margin = 0.2 + size * widest)
}

draw_rows <- function(picture) {
  rows <- levels(picture$marks$row)
  labels <- fitted_labels(rows, (graphics::par("fin")[2] - 1.6) / length(rows))
  old <- graphics::par(mai = c(0.9, labels$margin, 0.7, 0.2))
  on.exit(graphics::par(old))
  draw_marks(picture$marks, picture, labels$size)
  graphics::title(picture$main, line = 2)
  graphics::title(xlab = picture$xlab)
  add_legend(picture, graphics::grconvertY(1, "npc"), "nfc", size = 0.85)
}

draw_panels <- function(picture) {
  old <- graphics::par(no.readonly = TRUE)
  on.exit(graphics::par(old[c("mfrow", "cex", "mai", "omi", "mgp")]))
  graphics::par(mfrow = c(1, 1))
  panels <- split(picture$marks, picture$marks$panel)
  rows <- levels(picture$marks$row)
  outer <- c(0.3, fitted_labels(rows, Inf)$margin, if (is.null(picture$main)) 0 else 0.35, 0)
  free <- graphics::par("din") - c(outer[2], outer[1] + outer[3])
  grid <- arrangement_of(length(panels), length(rows), free[1], free[2])
  labels <- fitted_labels(rows, grid$row_height)
  graphics::par(mfrow = c(grid$down, grid$across), mgp = c(2, 0.5, 0))
  graphics::par(cex = 0.75)
  graphics::par(mai = panel_margins, omi = replace(outer, 2, labels$margin - 0.1))
  widest <- max(graphics::strwidth(names(panels), "inches", font = 2))
  for (k in seq_along(panels)) {
    draw_marks(panels[[k]], picture, if ((k - 1) %% grid$across == 0) labels$size)
    graphics::title(names(panels)[k], cex.main = min(1, 0.95 * graphics::par("fin")[1] / widest))
  }
  graphics::title(picture$main, outer = TRUE, cex.main = 1.5)
  add_legend(picture, graphics::grconvertY(0, "ndc"), "ndc", size = 1, lead = picture$xlab)
}

# In one line that stands on `height`, in the middle of the figure or the device, and no wider.
add_legend <- function(picture, height, within, size, lead = NULL) {
  names <- c(if (length(lead)) paste0(lead, ":"), names(picture$colours))
  colours <- c(if (length(lead)) NA, picture$colours)
  widths <- graphics::strwidth(paste0("MMM ", names), "inches", size)
  size <- size * min(1, diff(graphics::grconvertX(0:1, within, "inches")) / sum(widths) / 1.05)
  graphics::legend(
    graphics::grconvertX(0.5, within), height, names,
    col = colours, lwd = 2, bty = "n", cex = size, horiz = TRUE, xjust = 0.5, yjust = 0, xpd = NA,
    text.width = NA
  )
}

draw_marks <- function(marks, picture, label_size) {
  rows <- levels(marks$row)
  graphics::plot(
    NA,
    xlim = range_of(marks, picture), ylim = c(length(rows) + 0.5, 0.5), yaxs = "i",
    log = if (picture$log) "x" else "", axes = FALSE, xlab = "", ylab = ""
  )
  graphics::box(bty = "l")
  ticks <- graphics::axTicks(1)
  graphics::abline(v = ticks, col = "grey92")
  graphics::axis(1, ticks, if (picture$log) as.character(ticks) else TRUE)
  graphics::axis(2, seq_along(rows), FALSE, tcl = -0.25)
  # axis() would leave out labels that it finds too close.
  if (length(label_size)) {
    graphics::mtext(rows, 2, 0.5, at = seq_along(rows), las = 1, cex = label_size)
  }
  graphics::abline(v = picture$null, lty = 2, col = "grey60")
  colour <- picture$colours[marks$series]
  edges <- graphics::grconvertX(0:1, "npc")
  low <- pmax(marks$low, edges[1])
  graphics::segments(low, marks$height, pmin(marks$high, edges[2]), col = colour, lwd = 2)
  graphics::points(marks$estimate, marks$height, col = colour, pch = 19, cex = 0.7)
}
