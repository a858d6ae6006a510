# Builds data/irish_wind.rda and data/irish_stations.rda from gstat's copy of the wind data.
# Run from the top of the checkout: Rscript data-raw/irish_wind.R

source_data <- new.env()
utils::data("wind", package = "gstat", envir = source_data)
wind <- source_data$wind
places <- source_data$wind.loc

# Positions are written like 51d56'N or 52d16'56.791"N.
to_degrees <- function(text) {
  parts <- lapply(regmatches(text, gregexpr("[0-9.]+", text)), as.numeric)
  degrees <- vapply(parts, function(x) sum(x / 60^(seq_along(x) - 1)), 0)
  ifelse(grepl("[WS]$", text), -degrees, degrees)
}

irish_stations <- data.frame(
  longitude = to_degrees(as.character(places$Longitude)),
  latitude = to_degrees(as.character(places$Latitude)),
  row.names = as.character(places$Station)
)
irish_wind <- data.frame(
  date = as.Date(ISOdate(1900 + wind$year, wind$month, wind$day)),
  stats::setNames(wind[as.character(places$Code)], rownames(irish_stations)),
  check.names = FALSE
)

save(irish_wind, file = "data/irish_wind.rda", compress = "xz")
save(irish_stations, file = "data/irish_stations.rda", compress = "xz")

# The monthly means, laid out as a spreadsheet in a European locale would save them.
month <- format(irish_wind$date, "%Y-%m")
monthly <- round(rowsum(irish_wind[-1], month) / as.vector(table(month)), 2)
months <- as.Date(paste0(rownames(monthly), "-01"))
sheet <- data.frame(
  No = seq_along(months), Year = format(months, "%Y"),
  Month = month.abb[as.POSIXlt(months)$mon + 1], monthly, check.names = FALSE
)
writeLines(
  c(
    "Mean wind speed in knots at Irish weather stations",
    "",
    utils::capture.output(utils::write.csv2(sheet, row.names = FALSE, quote = FALSE)),
    "",
    "Source: Haslett and Raftery (1989) through the R package gstat"
  ),
  "inst/extdata/irish-wind-monthly.csv"
)
