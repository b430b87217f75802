# The confusion matrix of several classes, as a heat map.

# Each cell is shaded by its share of its call, so that a dominant class hides no other. Python
# words the cells and the classes.
plot_heatmap <- function(table, level, result, ...) {
  layout <- layout_of(result)
  cells <- table[table$estimator == table$estimator[1], ]
  row <- as.integer(as_in_order(cells$call))
  share <- 100 * (cells$estimate / stats::ave(cells$estimate, row, FUN = sum))
  marks <- data.frame(
    row = row, column = as.integer(as_in_order(cells$outcome)), share = share,
    text = layout$cells, ink = ifelse(!is.na(share) & share > 55, "white", "black")
  )
  list(
    shape = "cells", marks = marks, classes = layout$classes, main = "Estimated confusion matrix",
    xlab = "Reviewed class", ylab = "Rule's call", key = "Percentage\nof the call"
  )
}

# One for each whole percentage, from 0 to 100.
cell_shades <- function() grDevices::hcl.colors(101, "Blues", rev = TRUE)

# In inches: the room for the title, for an axis's title, and for the key.
cell_margins <- c(top = 0.6, axis = 0.55, key = 1.1)

# The classes' names shrink to fit, and those under the columns are slanted if they would touch.
class_label_layout <- function(classes) {
  figure <- graphics::par("fin")
  widest <- max(graphics::strwidth(classes, "inches"))
  size <- min(0.9, min(figure) / 3.5 / widest, 3.5 * figure[2] / length(classes))
  left <- cell_margins[["axis"]] + size * widest
  is_slanted <- 1.1 * size * widest > (figure[1] - left - cell_margins[["key"]]) / length(classes)
  bottom <- cell_margins[["axis"]] + if (is_slanted) 0.75 * size * widest else 0.2
  list(size = size, is_slanted = is_slanted, margins = c(bottom, left))
}

draw_cells <- function(picture) {
  marks <- picture$marks
  places <- seq_along(picture$classes)
  labels <- class_label_layout(picture$classes)
  old <- graphics::par(mai = c(labels$margins, cell_margins[c("top", "key")]))
  on.exit(graphics::par(old))
  edges <- range(places) + c(-0.5, 0.5)
  graphics::plot(
    NA,
    xlim = edges, ylim = rev(edges), xaxs = "i", yaxs = "i", axes = FALSE, xlab = "", ylab = "",
    main = picture$main
  )
  graphics::rect(
    marks$column - 0.5, marks$row - 0.5, marks$column + 0.5, marks$row + 0.5,
    col = cell_shades()[1 + round(marks$share)], border = NA
  )
  graphics::box()
  needed <- c(max(graphics::strwidth(marks$text)), max(abs(graphics::strheight(marks$text))))
  graphics::text(marks$column, marks$row, marks$text, col = marks$ink, cex = min(1, 0.8 / needed))
  # text() keeps every label, where axis() would leave out those that it finds too close.
  beside <- \(...) graphics::text(..., labels = picture$classes, cex = labels$size, xpd = NA)
  beside(edges[1] - graphics::xinch(0.08), places, adj = 1)
  beside(
    places, edges[2] - graphics::yinch(0.08),
    srt = if (labels$is_slanted) 45 else 0, adj = c(if (labels$is_slanted) 1 else 0.5, 1)
  )
  lines <- graphics::par("mar")
  graphics::title(xlab = picture$xlab, line = lines[1] - 1.5)
  graphics::title(ylab = picture$ylab, line = lines[2] - 1.5)
  draw_cell_key(picture$key)
}

draw_cell_key <- function(title) {
  left <- graphics::grconvertX(1, "npc") + graphics::xinch(0.2)
  right <- left + graphics::xinch(0.18)
  height <- \(percentage) graphics::grconvertY(0.1 + 0.0065 * percentage, "npc")
  shades <- grDevices::as.raster(matrix(rev(cell_shades())))
  graphics::rasterImage(shades, left, height(0), right, height(100), xpd = NA)
  graphics::rect(left, height(0), right, height(100), xpd = NA)
  ticks <- seq(0, 100, 25)
  graphics::text(right, height(ticks), ticks, pos = 4, cex = 0.8, xpd = NA)
  graphics::text(left, height(108), title, adj = c(0, 0), cex = 0.8, xpd = NA)
}
