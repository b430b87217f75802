# The same pictures, with ggplot2.

#' @rdname plot.ssl_result
#' @exportS3Method ggplot2::autoplot
autoplot.ssl_result <- function(object, kind = NULL, main = NULL, ...) { # nolint: object_name.
  refuse_others(..., signal = warn)
  picture <- picture_of(object, kind, main)
  layers <- switch(picture$shape,
    curves = list(curve_layers(picture), series_scales(picture)),
    intervals = list(interval_layers(picture), series_scales(picture)),
    cells = cell_layers(picture)
  )
  ggplot2::ggplot(picture$marks) +
    ggplot2::theme_bw() +
    layers +
    ggplot2::labs(title = picture$main, x = picture$xlab, y = picture$ylab)
}

series_scales <- function(picture) {
  colours <- picture$colours
  colours[names(picture$guides)] <- "grey50"
  list(
    ggplot2::scale_colour_manual(values = colours, limits = names(colours)),
    ggplot2::scale_fill_manual(values = colours, guide = "none"),
    ggplot2::labs(colour = NULL, fill = NULL, linetype = NULL)
  )
}

# aes(), with the columns' names as text.
mapping <- function(...) do.call(ggplot2::aes, lapply(list(...), as.name))

interval_layers <- function(picture) {
  rows <- levels(picture$marks$row)
  has_panels <- !identical(levels(picture$marks$panel), "")
  list(
    if (length(picture$null)) {
      ggplot2::geom_vline(xintercept = picture$null, linetype = "dashed", colour = "grey60")
    },
    ggplot2::geom_segment(
      mapping(x = "low", xend = "high", y = "height", yend = "height", colour = "series"),
      na.rm = TRUE
    ),
    ggplot2::geom_point(mapping(x = "estimate", y = "height", colour = "series"), na.rm = TRUE),
    ggplot2::scale_y_reverse(breaks = seq_along(rows), labels = rows, minor_breaks = NULL),
    if (picture$log) ggplot2::scale_x_log10(n.breaks = 7, labels = as.character),
    if (has_panels) panel_layers(length(rows)),
    ggplot2::theme(legend.position = "bottom")
  )
}

# Many rows need taller panels, and so more of them abreast.
panel_layers <- function(rows) {
  small <- ggplot2::element_text(size = 7)
  list(
    ggplot2::facet_wrap("panel", scales = "free_x", ncol = if (rows > 6) 5 else 3),
    ggplot2::scale_x_continuous(n.breaks = 4, guide = ggplot2::guide_axis(check.overlap = TRUE)),
    if (rows > 6) ggplot2::theme(axis.text = small, strip.text = small)
  )
}

curve_layers <- function(picture) {
  guides <- lapply(seq_along(picture$guides), function(k) {
    name <- names(picture$guides)[k]
    points <- cbind(picture$guides[[k]], series = c(name, "")[1])
    line <- function(...) ggplot2::geom_path(..., data = points)
    if (is.null(name)) {
      line(mapping(x = "x", y = "y"), linetype = guide_lines[k], colour = "grey50")
    } else {
      line(mapping(x = "x", y = "y", linetype = "series", colour = "series"))
    }
  })
  named <- names(picture$guides)
  lines <- c(picture$lines, stats::setNames(guide_lines[seq_along(named)], named))
  curve <- mapping(x = "x", y = "y", colour = "series")
  # A polygon and a path keep the order of the rows, which a ribbon and a line would sort.
  band <- ggplot2::geom_polygon(
    mapping(x = "x", y = "y", fill = "series"), band_outline,
    alpha = 0.15, show.legend = FALSE
  )
  list(
    guides,
    if (picture$has_bands) band,
    ggplot2::geom_path(mapping(x = "x", y = "y", colour = "series", linetype = "series")),
    if (picture$point_size) ggplot2::geom_point(curve, picture$dots, size = 2 * picture$point_size),
    if (NROW(picture$spots)) spot_layers(picture$spots),
    ggplot2::scale_linetype_manual(values = lines, limits = names(lines)),
    ggplot2::coord_cartesian(0:1, picture$ylim)
  )
}

cell_layers <- function(picture) {
  places <- seq_along(picture$classes)
  axis <- list(breaks = places, labels = picture$classes, expand = c(0, 0))
  slanted <- ggplot2::element_text(angle = 45, hjust = 1)
  list(
    ggplot2::geom_tile(mapping(x = "column", y = "row", fill = "share")),
    ggplot2::geom_text(
      mapping(x = "column", y = "row", label = "text", colour = "ink"),
      size = min(3.5, 20 / length(places)^0.75), lineheight = 0.9
    ),
    do.call(ggplot2::scale_x_continuous, axis),
    do.call(ggplot2::scale_y_reverse, axis),
    ggplot2::scale_colour_identity(),
    ggplot2::scale_fill_gradientn(
      name = picture$key, colours = cell_shades(), limits = c(0, 100), na.value = "white"
    ),
    if (length(places) * max(nchar(picture$classes)) > 36) ggplot2::theme(axis.text.x = slanted)
  )
}

spot_layers <- function(spots) {
  bar <- \(...) ggplot2::geom_segment(mapping(..., colour = "series"), spots, show.legend = FALSE)
  list(
    bar(x = "left", xend = "right", y = "y", yend = "y"),
    bar(x = "x", xend = "x", y = "low", yend = "high"),
    ggplot2::geom_point(mapping(x = "x", y = "y", colour = "series"), spots, size = 2)
  )
}
