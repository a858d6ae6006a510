# The awkward neighbours of each layout. The numbers and names are made up.

read_lines <- function(..., with = list()) do.call(read_panel, c(list(text_file(c(...))), with))
years <- every("2019-01-01", "year", 3)
months <- every("2020-01-01", "month", 3)
both <- list(North = c(11, 15, 12), South = c(24, 21, 29))
wide <- c("Date,North,South", "2020-01,11,24", "2020-02,15,21", "2020-03,12,29")
across <- c("Name,2019,2020,2021", "North,11,15,12", "South,24,21,29")
long <- c("City,Year,v", paste(rep(names(both), each = 3), 2019:2021, unlist(both), sep = ","))

test_that("a slip in the first or last row is named, and the row is not dropped", {
  expect_refusal(read_lines(sub("2020-03", "", wide)), "row 4")
  expect_refusal(read_lines(",North,South", "2020-O1,11,24", wide[3:4]), "row 2")
  expect_refusal(read_lines(across[1], "West,x,x,x", across[2:3]), "row 2")
  expect_refusal(read_lines(across, "West,x,x,x"), "row 4")
  expect_refusal(read_lines(across, "West,,,1x"), "row 4")
  expect_refusal(read_lines(across, ",9,1,4"), "row 4")
  expect_refusal(read_lines("A,B", "1,5", "3,9", "4x,4y"), "row 4")
  expect_refusal(read_lines(sub("2019,11", "2O19,", long)), "row 2")
  twice <- c("Date,A,B", "2020-01,1,5", "2020-02,2,6", "2020-02,1,7", "2020-04,2,9")
  expect_refusal(read_lines(twice), "row 3 and row 4")
})

test_that("a slip in the header is named, and `time` goes round it", {
  slipped <- sub("2019", "2O19", across)
  expect_refusal(read_lines(slipped), "\"2O19\" of column B.*`time`")
  expect_panel(read_lines(slipped, with = list(time = 2020:2021)), years[-1], lapply(both, `[`, -1))
  expect_refusal(read_lines("Rain 2020", "Name,Janury,Feb,Mar", across[-1]), "Janury")
  expect_refusal(read_lines(sub("2020", "2019", across)), "B, C have the same time")
  twice <- utils::read.csv(text = sub("2020", "2019", across))
  expect_refusal(as_panel(twice), "B, C have the same time")
  centred <- c("Kota,,2019,,,2020", ",Jan,Feb,Mar,Jan,Feb", "North,1,5,2,4,3")
  expect_refusal(read_lines(centred), "no year above \"Jan\" in column B")
  expect_refusal(read_lines("Name,30-Jan,31-Jan,1-Feb,2-Feb", "North,1,5,2,4"), "no year")
})

test_that("titles and notes of any shape are left out", {
  titles <- list("2021", c("Year,2021", ""), c("Updated,2024-03-01", ""), c("Span,2019,2021", ""))
  notes <- list("Fonte: BR, 2021", "Downloaded,2024-03-01", c("", "Catatan:", "1,awal"), "* a, b")
  for (i in seq_along(titles)) {
    expect_panel(read_lines(titles[[i]], wide, notes[[i]]), months, both)
    expect_panel(read_lines(titles[[i]], across, notes[[i]]), years, both)
    expect_panel(read_lines(titles[[i]], long, notes[[i]]), years, both)
  }
  expect_panel(read_lines(append(wide, "Note: the gauge moved", 2)), months, both)
  expect_panel(read_lines(append(across, "(1),(2),(3),(4)", 1)), years, both)
  expect_panel(read_lines(append(wide, ",-,-", 1)), months, both)
  expect_panel(read_lines(append(across, "1,2,3,4", 1)), years, both)
  expect_panel(as_panel(utils::read.csv(text = c(long, ",,", "Source: BPS,,"))), years, both)
})

test_that("totals are left out, and sites that are named like them are not", {
  expect_panel(read_lines(paste0(wide, c(",Total", ",35", ",36", ",41"))), months, both)
  expect_panel(read_lines(append(across, "Total,35,36,41", 1)), years, both)
  expect_panel(read_lines(wide, ",12.67,24.67"), months, both)
  expect_panel(as_panel(utils::read.csv(text = c(long, "Total,,112"))), years, both)
  for (name in c("Ann Arbor", "Mean Chey", "Sumber", "#3 well")) {
    expected <- c(both, stats::setNames(list(c(1, 7, 3)), name))
    expect_panel(read_lines(across, paste0(name, ",1,7,3")), years, expected)
  }
})

test_that("a second table is refused, with a range that reads the first", {
  later <- c("Name,2022,2023,2024", "East,1,2,3")
  for (second in list(later, c("", later), c("", "Heat", across))) {
    expect_refusal(read_lines(across, second), "Another table.*\"A1:D3\"")
    expect_panel(read_lines(across, second, with = list(range = "A1:D3")), years, both)
  }
  beside <- paste(across, c("Name,2022", "South,5", "North,6"), sep = ",,")
  expect_refusal(read_lines(beside), "column F.*\"A:D\"")
  expect_panel(read_lines(beside, with = list(range = "A:D")), years, both)
  paired <- paste(c("Year", 2019:2021), c("North", both$North), sep = ",")
  south <- c("South", both$South)
  expect_panel(read_lines(paste(paired, c("Year", 2019:2021), south, sep = ",")), years, both)
  expect_refusal(read_lines(paste(paired, c("Year", 2020:2022), south, sep = ",")), "other times")
})

test_that("values and codes that look like times are not taken for them", {
  expect_panel(
    read_lines("Name,Jan 2020,Feb 2020,Mar 2020", "North,2001,2002,2003", "South,1,5,9"),
    months, list(North = 2001:2003, South = c(1, 5, 9))
  )
  coded <- c("id,Year,v", paste(rep(1:2, each = 3), 2019:2021, unlist(both), sep = ","))
  expect_panel(read_lines(coded), years, stats::setNames(both, 1:2))
  expect_panel(read_lines("Code,2019,2020,2021", "3201,11,15,12"), years, list(`3201` = both$North))
  unheaded <- data.frame(X = 2019:2021, `1` = both$North, `2` = both$South, check.names = FALSE)
  expect_panel(as_panel(unheaded), years, stats::setNames(both, 1:2))
  counting <- c("Date,North,South", sprintf("2020-%02d,%d,%d", 1:6, c(4, 8, 1, 3, 9, 2), 1:6))
  expect_caution(suppressMessages(read_lines(counting)), "\"South\" was left out")
  expect_equal(read_lines(counting, with = list(value = names(both)))$South, 1:6)
  expect_refusal(read_lines(sub(",(1[0-9])", ",\\1 mm", wide)), "\"11 mm\" in row 2")
})

test_that("periods are read across the header however they are written", {
  for (header in c("2019,2020 1),2021*)", "2019.0,2020.0,2021.0")) {
    expect_panel(read_lines(paste0("Name,", header), across[-1]), years, both)
  }
  expect_panel(read_lines(paste0(across, c(",2022 Q1", ",1", ",2"))), years, both)
  expect_panel(read_lines("Year,2020,2020,2020", "Month,1,2,3", across[-1]), months, both)
  expect_panel(read_lines("Name,,2020,", ",Jan,Feb,Mar", across[-1]), months, both)
  newest <- c("North,12,15,11", "South,29,21,24")
  expect_panel(read_lines("Name,202003,202002,202001", newest), months, both)
  prefixed <- read_lines("Name,pop_2021,pop_2020,pop_2019", newest, with = list(site = "Name"))
  expect_panel(prefixed, years, both)
  ibge <- csv_line("UF", paste0(1:3, "\u00ba trimestre 2020"))
  expect_panel(read_lines(ibge, across[-1]), every("2020-01-01", "3 months", 3), both)
  flagged <- c("geo,2019,,2020,,2021,", "North,11,e,15,,12,", "South,24,,21,,29,")
  expect_panel(as_panel(utils::read.csv(text = flagged)), years, both)
  water_year <- c(csv_line("Year", month.abb[c(10:12, 1:9)]), csv_line(2019, 1:12))
  expect_caution(read_lines(water_year), "new year")
})

test_that("periods are read down the rows however they are written", {
  down <- function(heading, labels) c(paste0(heading, ",North,South"), paste0(labels, values))
  values <- sub("^[^,]*", "", wide[-1])
  winter <- every("2019-11-01", "month", 3)
  expect_panel(read_lines(down("Period", c("2019 Nov", "Dec", "2020 Jan"))), winter, both)
  headed <- down("Bulan", c("Nov", "Des", "Jan"))
  expect_panel(read_lines(headed[1], "2019,,", headed[2:3], "2020,,", headed[4]), winter, both)
  weeks <- read_lines(down("year_week", paste0("2021-0", 1:3)))
  expect_panel(weeks, every("2021-01-04", "week", 3), both)
  roman <- read_lines(down("Period", c("2019-III", "2019-IV", "2020-I")))
  expect_panel(roman, every("2019-07-01", "3 months", 3), both)
  expect_panel(read_lines(down("", 2019:2021)), years, both)
  undated <- suppressMessages(read_lines(down("Bulan", c("Maret", "Februari", "Januari"))))
  expect_equal(undated$North, rev(both$North))
  ons <- c(
    "Title,Prices", "CDID,AB12", "Unit,%", "Release date,22-04-2026", "Important notes,", "2019,5",
    "2020,6", "2020 Q1,1", "2020 Q2,2", "2020 JAN,9", "2020 FEB,8", "2020 MAR,7"
  )
  expect_panel(read_lines(ons), months, list(AB12 = 9:7))
})

test_that("hours and ten-day periods beside a date are not sites", {
  twice_a_day <- as.POSIXct("2020-01-01", "UTC") + 43200 * 0:3
  days <- rep(c("2020-01-01", "2020-01-02"), each = 2)
  for (hours in list(list(Hour = c(0, 12)), list(Time = c("00:00", "12:00")))) {
    panel <- as_panel(data.frame(Date = days, hours, A = c(1, 5, 2, 7)))
    expect_panel(panel, twice_a_day, list(A = c(1, 5, 2, 7)))
  }
  thirds <- data.frame(Bulan = rep(months[1:2], each = 3), Dasarian = 1:3, A = sin(1:6))
  expect_panel(as_panel(thirds), thirds$Bulan + c(0, 10, 20), list(A = sin(1:6)))
})

test_that("`value` combines labels and columns, through merged cells and packed keys", {
  ecdc <- c(
    paste0(long[1], ",indicator,total"), paste0(long[-1], ",cases,", 1:6 * 7),
    paste0(sub("[0-9]+$", "0", long[-1]), ",deaths,", 1:6 * 3)
  )
  expect_panel(read_lines(ecdc, with = list(value = c("cases", "v"))), years, both)
  merged <- c(
    "Series,Name,2019,2020,2021", "Heat,North,1,2,3", ",South,4,5,6",
    paste0(c("Rain,", ","), across[-1])
  )
  expect_refusal(read_lines(merged), "\"Heat\", \"Rain\".*`value`")
  expect_panel(read_lines(merged, with = list(value = "Rain")), years, both)
  packed <- c(
    "freq,unit,geo\\TIME_PERIOD\t2019\t2020\t2021", "A,PC,North\t1\t2\t3", "A,PC,South\t4\t5\t6",
    paste0("A,NR,", chartr(",", "\t", across[-1]))
  )
  expect_refusal(read_lines(packed), "\"unit\".*`value`")
  expect_panel(read_lines(packed, with = list(site = "geo", value = "NR")), years, both)
})

test_that("files' names give times only where they are times", {
  by_site <- function(names) {
    files <- lapply(both, function(x) c("Date,Rain", paste0("2020-0", 1:3, ",", x)))
    text_files(stats::setNames(files, names))
  }
  codes <- c("st2001", "st2002")
  expect_panel(read_panel(by_site(codes)), months, stats::setNames(both, codes))
  by_time <- function(names, header = "City,Rain") {
    files <- lapply(1:3, function(i) c(header, paste0(names(both), ",", vapply(both, `[`, 0, i))))
    text_files(stats::setNames(files, names))
  }
  expect_panel(read_panel(by_time(sprintf("01-%d-2020", 22:24))), months[1] + 21:23, both)
  unclear <- by_time(sprintf("01-%02d-2020", 1:3))
  expect_refusal(read_panel(unclear), "date_order")
  expect_panel(read_panel(unclear, date_order = "dmy"), months, both)
  bps <- lapply(1:3, function(i) {
    c("Provinsi,IPM", paste0(",", 2018 + i), paste0(names(both), ",", vapply(both, `[`, 0, i)))
  })
  expect_panel(read_panel(text_files(stats::setNames(bps, letters[1:3]))), years, both)
  apart <- text_files(list(North = c("Date,v", "2020-01,1"), South = c("Date,v", "2020-02,2")))
  expect_caution(read_panel(apart), "share no time")
  expect_named(quietly(read_panel(c(a = apart[1], b = apart[2]))), c("Date", "a", "b"))
})

test_that("a stray byte in a UTF-8 file is named, and does not spoil every accent", {
  path <- tempfile()
  bytes <- charToRaw(paste0(sub("South", "S\u00e3o", long), "\n", collapse = ""))
  writeBin(append(bytes, as.raw(0xeb), 14), path)
  expect_refusal(read_panel(path), "UTF-8 except in row 2")
})

test_that("long notes below a long table do not hide its end", {
  days <- every("2015-01-01", "day", 500)
  lines <- c("Date,A", paste0(days, ",", 1:500 %% 7), "", "Notes", rep("a line of text", 250))
  expect_panel(read_lines(lines), days, list(A = 1:500 %% 7))
})

test_that("headings such as X1 and Q1 are periods only where the table needs them", {
  regressors <- paste0(long, c(",X1,X2", paste0(",", 6:1 * 3, ",", c(2, 7, 1, 8, 2, 8))))
  expect_refusal(read_lines(regressors, with = list(site = "City")), "\"X1\", \"X2\".*`value`")
  expect_panel(read_lines(regressors, with = list(site = "City", value = "v")), years, both)
  expect_equal(read_lines("Q1,Q2", "11,24", "15,21", "12,29")$Q2, both$South)
  coded <- read_lines("1901,1902", "11,24", "15,21", "12,29", with = list(value = 1:2))
  expect_equal(coded$`1902`, both$South)
  expect_panel(read_lines(sub("Name", "TIME", across), with = list(time = "TIME")), years, both)
  grid <- c(csv_line("Rok", month.abb), csv_line(2019, 1:12), csv_line(2020, 13:24))
  expect_equal(read_lines(grid)[[1]], every("2019-01-01", "month", 24))
  expect_equal(read_lines(grid)[[2]], 1:24)
  expect_refusal(read_lines(sub("^20", "", sub("Rok", "Year", grid))), "\"Year\" in row 2, 3")
})

test_that("headers of several merged rows are filled, and data below them stay data", {
  header <- c(",Heat,,,Rain,,", ",2020,,,2020,,", csv_line("", month.abb[c(1:3, 1:3)]))
  rows <- sub(",", ",1,2,3,", across[-1])
  expect_panel(read_lines(header, rows, with = list(value = "Rain")), months, both)
  expect_panel(
    read_lines("Kota,2020,,", ",Jan,Feb,Mar", "North,2001,2002,2003", "South,1,5,9"),
    months, list(North = 2001:2003, South = c(1, 5, 9))
  )
})

test_that("a word among numbers, or a rare note, costs no row", {
  rain <- c(5, 2001, 12, NA, 1999, 7, 3)
  lines <- c("Date,A", paste0("2020-0", 1:7, ",", replace(rain, 4, "TTU")))
  panel <- read_lines(lines, with = list(na = "TTU"))
  expect_panel(panel, every("2020-01-01", "month", 7), list(A = rain))
  noted <- suppressMessages(read_lines("101,102,", "11,24,", "15,21,", "12,29,checked"))
  expect_equal(noted$`101`, both$North)
})

test_that("the parts of a time may stand apart, or be named in order under any headings", {
  quarters <- every("2019-07-01", "3 months", 3)
  rows <- paste(c(2019, 2019, 2020), rep(names(both), each = 3), c("Q3", "Q4", "Q1"), sep = ",")
  expect_panel(read_lines("Year,Site,When,v", paste0(rows, ",", unlist(both))), quarters, both)
  foreign <- data.frame(Rok = 2020, Mies = c(1, 1, 2), Dzien = c(30, 31, 1), both)
  expect_panel(as_panel(foreign, time = 1:3), as.Date("2020-01-30") + 0:2, both)
  posts <- data.frame(Year = rep(2019:2021, each = 2), Post = c("S1", "S2"), v = 1:6 * 3)
  expect_panel(as_panel(posts), years, list(S1 = c(3, 9, 15), S2 = c(6, 12, 18)))
})

test_that("a last row that starts like a note, or ends a run of years, is data", {
  expect_panel(read_lines(paste0(c("From,", "a,", "a,", "Source: b,"), wide)), months, both)
  expect_refusal(read_lines(sub("2020-03", "*2020-O3", wide)), "row 4")
  expect_equal(read_lines("v", "2001", "1999", "2500")$v, c(2001, 1999, 2500))
})
