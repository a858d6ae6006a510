# The table of a panel's sites. The places are made up.

sites_of <- function(panel) attr(quietly(panel), "sites")
places <- data.frame(
  site = c("North", "South", "West"), Code = c("011", "012", "021"), lon = c(106.5, 110.25, 112),
  lat = c(-6.5, -7, 1.75)
)
across <- c(
  "No,Name,Code,Latitude,Longitude,2019,2020,2021,Growth",
  with(places, paste(1:3, site, Code, lat, lon, c("1,5,2", "7,3,8", "4,4,9"), 3:1, sep = ","))
)

test_that("codes and coordinates are kept from every layout", {
  expect_equal(sites_of(read_text_lines(across)), places)
  expect_match(left_out(read_text_lines(across)), "the column \"No\", \"Growth\"$")
  long <- cbind(places[rep(1:3, each = 3), ], Year = 2019:2021, v = sin(1:9), Note = c("", "", "a"))
  long$Note[1:2] <- c("b", "c")
  expect_equal(sites_of(as_panel(long)), places)
  header <- vapply(1:4, function(j) csv_line(c("Date", names(places)[-1])[j], places[[j]]), "")
  wide <- c(header, "2020-01,1,5,2", "2020-02,7,3,8")
  expect_equal(sites_of(read_text_lines(wide, header = 1:4)), places)
  files <- lapply(split(long, long$site), function(rows) {
    c("Year,v,lon,lat", do.call(paste, c(rows[c("Year", "v", "lon", "lat")], sep = ",")))
  })
  expect_equal(sites_of(read_panel(text_files(files))), places[-2])
  named <- sites_of(read_text_lines(c(",North,South", ",Z01,Z02", "2020-01,1,5", "2020-02,7,3")))
  expect_equal(named, data.frame(site = c("Z01", "Z02"), label = c("North", "South")))
})

test_that("coordinates may be degrees and minutes, projected, or no coordinates at all", {
  read <- function(headings, first, second, ...) {
    values <- c(";2019;2020", ";1,5;2", ";3;4")
    lines <- paste0(c("Name;", "A;", "B;"), c(headings, first, second), values)
    sites_of(read_text_lines(lines, ...))[-1]
  }
  typed <- read("Bujur;Lintang", "106 30 BT;6 15 LS", "110,5;-")
  expect_equal(typed, data.frame(lon = c(106.5, 110.5), lat = c(-6.25, NA)))
  projected <- read("Easting (m);Northing (m)", "1.200,5;900", "3.400,5;800")
  expect_equal(projected, data.frame(x = c(1200.5, 3400.5), y = c(900, 800)))
  expect_equal(read("lon;lat", "1,065e2;(6)", "110;7-")$lat, c(-6, -7))
  expect_named(read("lon;lat", "lost;-999", "110;7"), c("lon.1", "lat.1"))
  expect_equal(read("lon;lat", "lost;-999", "110;7", na = c("lost", -999))$lat, c(NA, 7))
  expect_caution(suppressMessages(read_text_lines(sub("106.5", "east", across))), "not degrees")
})

test_that("the table follows a choice of rows or sites, new names, as_panel() and saveRDS()", {
  panel <- quietly(read_text_lines(across))
  expect_equal(sites_of(panel[2:3, ][, c(1, 4, 2)]), list2DF(lapply(places, `[`, c(3, 1))))
  expect_equal(sites_of(utils::head(panel[-1], 2)), places)
  expect_equal(sites_of(subset(panel, North > 1, -West)), places[1:2, ])
  expect_equal(panel[, "South"], c(7, 3, 8))
  expect_equal(class(panel["time"]), "data.frame")
  expect_equal(printed(panel[1:2, ]), printed(as.data.frame(panel)[1:2, ]))
  expect_equal(panels_drawn(plot(panel[c(1, 3:4)])), 2)
  expect_equal(sites_of(as_panel(panel, value = c("North", "South"))), places[1:2, ])
  names(panel)[3] <- "Selatan"
  path <- tempfile()
  saveRDS(panel, path)
  expect_equal(sites_of(readRDS(path)[3])$lat, -7)
})

test_that("a panel that was saved with no table of sites prints, plots and can be cut", {
  panel <- data.frame(Date = every("2020-01-01", "month", 3), A = c(1, 5, 2), B = c(7, 3, 8))
  plain <- panel
  attr(panel, "layout") <- list(time = "Date", sites = c("A", "B"), left_out = NULL)
  class(panel) <- c("spacelag_panel", "data.frame")
  expect_match(printed(panel), "2 sites at 3 times.*Left out: nothing")
  expect_equal(panels_drawn(plot(panel)), 2)
  expect_equal(panel[2:3, 1:2], plain[2:3, 1:2])
})
