# Tables as statistics offices and students save them. The numbers and names are made up.

bulan <- c(
  "Januari", "Februari", "Maret", "April", "Mei", "Juni", "Juli", "Agustus", "September", "Oktober",
  "November", "Desember"
)
read_lines <- function(lines, ...) read_panel(text_file(lines), ...)
years <- function(first, n) every(paste0(first, "-01-01"), "year", n)
months <- function(first, n) every(paste0(first, "-01-01"), "month", n)

test_that("years across the header are times, behind any labels", {
  both <- list(North = 1:3 + 0.5, South = c(NA, 5, 6))
  expect_panel(
    read_lines(c("Name,Code,2019,2020,2021", "North,NO,1.5,2.5,3.5", "South,SO,,5,6")),
    years(2019, 3), both
  )
  world_bank <- c(
    '"Data Source","World Development Indicators",', "", '"Last Updated Date","2024-06-28",', "",
    '"Country Name","Country Code","Indicator Name","Indicator Code","2018","2019","2020","2021",',
    '"North","NOR","Inflation, prices (annual %)","FP.CPI","","1.5","2.5","3.5",',
    '"South","SOU","Inflation, prices (annual %)","FP.CPI","","","5","6",',
    '"West","WES","Inflation, prices (annual %)","FP.CPI","","","","",'
  )
  expect_panel(read_lines(world_bank), years(2019, 3), c(both, West = list(rep(NA, 3))))
  expect_named(quietly(read_lines(world_bank, site = "Country Code"))[-1], c("NOR", "SOU", "WES"))
  expect_panel(
    read_lines(c(
      "No,Kode,Kota,2021,2020,2019,Growth", "1,11,North,3.5,2.5,1.5,9", "2,12,South,6,5,-,9"
    )),
    years(2019, 3),
    both
  )
  expect_panel(
    read_lines(c("Code,2019,2020,2021", "3201,1.5,2.5,3.5", "3202,,5,6")), years(2019, 3),
    setNames(both, 3201:3202)
  )
  frame <- data.frame(
    `2019` = c(1.5, NA), `2020` = c(2.5, 5), `2021` = c(3.5, 6), row.names = names(both)
  )
  expect_panel(as_panel(frame), years(2019, 3), both)
  expect_panel(
    read_lines(c("Name,2019,2020", "North,1950,1951", "South,2001,2003")), years(2019, 2),
    list(North = 1950:1951, South = c(2001, 2003))
  )
})

test_that("several indicators are not more sites, and `value` picks one", {
  lines <- c(
    "Series Name,Country Name,Country Code,1990 [YR1990],1991 [YR1991]", "Rain,North,NO,1,2",
    "Rain,South,SO,3,..", "Heat,North,NO,5,6", "Heat,South,SO,7,8", ",,,,",
    "Data from database: WDI,,,,"
  )
  expect_refusal(read_lines(lines), "Series Name.*Rain.*`value`")
  expect_panel(
    read_lines(lines, value = "Rain"), years(1990, 2), list(North = 1:2, South = c(3, NA))
  )
  expect_length(quietly(read_lines(lines, site = c("Series Name", "Country Name"))), 5)
  above <- c("Provinsi,Kota,,Desa,", ",2020,2021,2020,2021", "North,1,2,3,4", "South,5,6,7,8")
  expect_refusal(read_lines(above), "\"Kota\", \"Desa\".*`value`")
  expect_panel(read_lines(above, value = "Desa"), years(2020, 2), list(North = 3:4, South = 7:8))
  wide <- c(",North,,South,", "Date,Rain,Heat,Rain,Heat", "2020-01,1,2,3,4", "2020-02,5,6,7,8")
  expect_refusal(read_lines(wide), "`value`")
  expect_panel(
    read_lines(wide, value = "Heat"), months(2020, 2), list(North = c(2, 6), South = c(4, 8))
  )
})

test_that("coordinates and a blank province stand before a header of dates", {
  days <- every("2020-01-22", "day", 4)
  header <- "Lat,Long,1/22/20,1/23/20,1/24/20,1/25/20"
  expect_panel(
    read_lines(c(paste0("Region,", header), "North,1.5,100.5,1,2,3,4", "South,-2.5,101.5,2,4,6,8")),
    days, list(North = 1:4, South = 2 * 1:4)
  )
  hopkins <- c(
    paste0("Province/State,Country/Region,", header), "East,Big,1,2,1,1,1,1",
    "West,Big,3,4,2,2,2,2", ",Small,5,6,3,3,3,3", ',"Tiny, The",7,8,4,4,4,4'
  )
  expected <- setNames(lapply(1:4, rep, 4), c("East, Big", "West, Big", "Small", "Tiny, The"))
  expect_panel(read_lines(hopkins), days, expected)
})

test_that("years stand above months, quarters or half-years, with totals among them", {
  bps <- function(year, shift = 0) {
    c(
      "Provinsi", ",Judul (Persen)", paste0(",", year), csv_line("", bulan, "Tahunan"),
      csv_line("North", 1:12 + shift, 78), csv_line("South", 1:12, "-")
    )
  }
  expect_panel(read_lines(bps(2024)), months(2024, 12), list(North = 1:12, South = 1:12))
  expect_note(read_lines(bps(2024), site = "Provinsi"), "Tahunan")
  expect_panel(
    read_panel(text_files(list(b = bps(2024, 12), a = bps(2023)))), months(2023, 24),
    list(North = 1:24, South = c(1:12, 1:12))
  )
  quarters <- paste("Triwulan", c("I", "II", "III", "IV"))
  expect_panel(
    read_lines(c(
      "Kota,2020,,,,,2021,,,,", csv_line("", rep(c(quarters, "Jumlah"), 2)),
      csv_line("North", 1:4, 10, 5:8, 26), csv_line("South", 8:5, 26, 4:1, 10), "Sumber: BPS"
    )),
    every("2020-01-01", "3 months", 8),
    list(North = 1:8, South = 8:1)
  )
  halves <- list(North = 1:4, South = 5:8)
  rows <- c("North,1,2,3,4", "South,5,6,7,8")
  for (header in list(
    "Provinsi,2020 Semester 1,2020 Semester 2,2021 Semester 1,2021 Semester 2",
    "geo,2020-S1,2020-S2,2021-S1,2021-S2", c("Provinsi,2020,2020,2021,2021", ",I,II,I,II"),
    c(",2020,,2021,", "Provinsi,H1,H2,H1,H2")
  )) {
    expect_panel(read_lines(c(header, rows)), every("2020-01-01", "6 months", 4), halves)
  }
  titled <- c(
    "Rainfall in 2022", "", csv_line("Station", month.abb), csv_line("North", 1:12),
    csv_line("South", 12:1)
  )
  expect_panel(read_lines(titled), months(2022, 12), list(North = 1:12, South = 12:1))
})

test_that("a time may be split between the rows and the header", {
  row <- function(site, year) csv_line(site, year, 1:12 + 12 * (year - 2019), 6.5)
  header <- csv_line("SITE,YEAR", toupper(month.abb), "ANN")
  both <- list(North = 1:24, South = 1:24)
  expect_panel(
    read_lines(c(
      header, row("North", 2019), row("South", 2019), row("North", 2020), row("South", 2020)
    )),
    months(2019, 24),
    both
  )
  expect_panel(
    read_lines(c(header, row("North", 2019), row("", 2020), row("South", 2019), row("", 2020))),
    months(2019, 24), both
  )
  power <- c(
    "-BEGIN HEADER-", "NASA/POWER Monthly and Annual",
    "Dates (month/day/year): 01/01/2019 through 12/31/2020",
    "Location: Latitude  -6.9   Longitude 107.6", "Parameter(s):",
    "T2M  Temperature at 2 Meters (C)", "-END HEADER-", sub("SITE", "PARAMETER", header),
    row("T2M", 2019), row("T2M", 2020)
  )
  expect_panel(read_lines(power), months(2019, 24), list(T2M = 1:24))
  expect_panel(read_panel(text_files(list(North = power, South = power))), months(2019, 24), both)
  by_month <- c("Bulan,2019,2020", paste(bulan, 1:12, 13:24, sep = ","), "Jumlah,78,222")
  expect_panel(
    read_panel(text_files(list(North = by_month, South = by_month))), months(2019, 24), both
  )
  grid <- matrix("", 31, 3)
  grid[c(1:31, 32:59, 63:93)] <- 1:90
  days <- c(
    "Curah hujan 2021", "", "Tanggal,Jan,Feb,Mar", paste(1:31, apply(grid, 1, csv_line), sep = ",")
  )
  expect_panel(
    read_panel(text_files(list(North = days))), every("2021-01-01", "day", 90), list(North = 1:90)
  )
  numbered <- c(csv_line("Year", 1:12), csv_line(2019, 1:12), csv_line(2020, 13:24))
  expect_caution(read_lines(numbered), "read as sites.*`time`")
  expect_equal(read_lines(numbered, time = c("Year", 1:12))[[2]], 1:24)
})

test_that("Eurostat's three exports give one panel", {
  expected <- list(North = c(10, 11, 12), South = c(20, NA, 22))
  sheet <- c(
    "TIME,2018,,2019,,2020,", "GEO (Labels),,,,,,", "North,10,e,11,,12,b", "South,20,,:,,22,",
    "Special value,,,,,,", ":,not available,,,,,", "Available flags:", "e,estimated"
  )
  expect_panel(read_lines(sheet), years(2018, 3), expected)
  cells <- utils::read.csv(
    text = c(
      "Dataset:,Prices,,,,,", "Last updated:,14/03/2024 11:00", "Time frequency,,Annual", ",", sheet
    ),
    header = FALSE
  )
  expect_panel(read_panel(workbook(cells, colNames = FALSE)), years(2018, 3), expected)
  tabs <- c(
    "freq,unit,geo\\TIME_PERIOD\t2018 \t2019 \t2020 ", "A,PC,North\t10 e\t11 \t12 bp",
    "A,PC,South\t20 \t: c\t22 "
  )
  expect_panel(read_lines(tabs), years(2018, 3), expected)
  long <- paste0(
    "ESTAT:X(1.0),14/03/24 23:00:00,A,", rep(names(expected), each = 3), ",", 2018:2020, ",",
    c(10:12, 20, "", 22), c(",e", ",", ",")
  )
  expect_panel(
    read_lines(c("DATAFLOW,LAST UPDATE,freq,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG", long)),
    years(2018, 3), expected
  )
})

test_that("a file is a site or a stretch of time", {
  station <- function(i) {
    c("Date,Rain,Longitude,Latitude", sprintf("2020-%02d-01,%d,112.6,-7.%d", 1:6, i * 6:1, i))
  }
  paths <- text_files(list(North = station(1L), South = station(2L)))
  expected <- list(North = 6:1, South = 2 * 6:1)
  expect_panel(read_panel(paths, value = "Rain"), months(2020, 6), expected)
  expect_panel(
    read_panel(c(a = paths[1], b = paths[2])), months(2020, 6), setNames(expected, c("a", "b"))
  )
  daily <- function(i) {
    c(
      "Nama Stasiun,Somewhere", "Lintang,-6.8", "Elevasi,791", "", "Tanggal,RR",
      sprintf("%02d-01-2024,%d", 11:15, i * 1:5), "", "Keterangan:", "8888,data tidak terukur"
    )
  }
  expect_panel(
    read_panel(text_files(list(North = daily(1L), South = daily(2L)))),
    every("2024-01-11", "day", 5), list(North = 1:5, South = 2 * 1:5)
  )
  by_year <- lapply(c(rain_2019 = 1, rain_2020 = 3, rain_2021 = 5), function(x) {
    c("City,Rain", paste0(c("North,", "South,"), x + 0:1))
  })
  expect_panel(
    read_panel(text_files(by_year)), years(2019, 3), list(North = c(1, 3, 5), South = c(2, 4, 6))
  )
  year_of <- function(year, x) c("Date,Rain", paste0(year, c("-01,", "-07,"), x))
  four <- list(
    North_2019 = year_of(2019, 1:2), North_2020 = year_of(2020, 3:4),
    South_2019 = year_of(2019, 5:6), South_2020 = year_of(2020, 7:8)
  )
  expect_panel(
    read_panel(text_files(four)), every("2019-01-01", "6 months", 4), list(North = 1:4, South = 5:8)
  )
  two <- c("Date,Rain,Heat", "2020-01,1,2", "2020-02,3,4")
  other <- sub(",4", ",5", two)
  expect_refusal(read_panel(text_files(list(North = two, South = other))), "repeated.*`value`")
  expect_refusal(
    read_panel(text_files(list(North = two, South = c(two, "2020-03,x,1")))),
    "In \"South.csv\".*row 4"
  )
})

test_that("what lies around the table is left out, and `range` cuts any file", {
  rows <- sprintf("2023-%02d-01,%d,%d", 1:8, 11:18, 21:28)
  expected <- list(North = 11:18, South = 21:28)
  check <- function(lines, ...) expect_panel(read_lines(lines, ...), months(2023, 8), expected)
  scratch <- c("Bulan,North,South", replace(rows, 3, paste0(rows[3], ",,116,196")))
  check(scratch)
  check(scratch, value = names(expected))
  check(c("Bulan,North,South", rows, ",116,196"))
  check(c("Bulan,North,South", rows[1:4], "Subtotal,50,90", "Bulan,North,South", rows[5:8]))
  boxed <- c("junk,1,2,3,4", paste0("x,", c("Bulan,North,South", rows), ",9"), "x,2023-09-01,0,0,9")
  check(boxed, range = "B2:D10")
  path <- workbook(utils::read.csv(text = boxed, header = FALSE), colNames = FALSE)
  expect_panel(read_panel(path, range = "$b$2:$d$10"), months(2023, 8), expected)
  expect_refusal(read_lines(boxed, range = "B2-D10"), "`range`")
  expect_refusal(
    read_lines(c("Bulan,North,South", replace(rows, 3, "2023-03-01,13,5,23"))), "Column D.*row 4"
  )
  for (note in c('"gauge "B" moved"', '"open', '5" of rain', '"two\nlines"')) {
    for (row in c(20, 200)) {
      notes <- replace(rep("ok", 300), c(row, row + 3), note)
      lines <- c(
        "date,note,A,B", paste(every("2020-01-01", "day", 300), notes, 2 * 1:300, 3, sep = ",")
      )
      expect_panel(
        read_lines(lines), every("2020-01-01", "day", 300), list(A = 2 * 1:300, B = rep(3, 300))
      )
    }
  }
})

test_that("names that start like a month are sites, and a date column outranks text", {
  for (sites in list(
    paste("Desa", 1:4), paste("Mei", 1:4), c("Jan", "Mar", "May", "Jun"), paste0("S", 1:4)
  )) {
    long <- expand.grid(site = sites, date = months(2020, 24), stringsAsFactors = FALSE)
    long$value <- 1:96 + 0.5
    expected <- split(long$value, long$site)[sites]
    expect_panel(as_panel(long), months(2020, 24), expected)
    expect_panel(
      as_panel(list2DF(c(list(date = months(2020, 24)), expected))), months(2020, 24), expected
    )
  }
  expect_panel(
    read_lines(c("Year,S1,S2", "2019,1,2", "2020,3,4")), years(2019, 2),
    list(S1 = c(1, 3), S2 = c(2, 4))
  )
  expect_panel(
    read_lines(c("Date,1901,1902", "2019-01,1,2", "2019-02,3,4")), months(2019, 2),
    list(`1901` = c(1, 3), `1902` = c(2, 4))
  )
})

test_that("two readings are both shown, and each argument then works", {
  lines <- c("Name,Year,2019,2020", "North,1990,1,2", "South,1991,3,4")
  expect_refusal(read_lines(lines), "two ways.*site = \"Name\".*time = \"Year\"")
  expect_panel(read_lines(lines, site = "Name"), years(2019, 2), list(North = 1:2, South = 3:4))
  expect_panel(
    read_lines(lines, time = "Year"), years(1990, 2), list(`2019` = c(1, 3), `2020` = c(2, 4))
  )
  rounds <- c("Name,Round 1,Round 2,Round 3", "North,1,2,3", "South,4,5,6")
  expect_refusal(read_lines(rounds), "two ways.*`value`")
  expect_equal(quietly(read_lines(rounds, site = "Name"))$South, 4:6)
  expect_equal(dim(quietly(read_lines(rounds, value = paste("Round", 1:3)))), 2:3)
  expect_caution(
    suppressMessages(read_lines(c("Name,dry,wet", "North,1,2", "South,4,5"))), "site = \"Name\""
  )
})

test_that("every calendar is read, and forecasts continue it", {
  following <- function(panel) {
    predict(GSTARfit(suppressMessages(panel), weights_uniform(2)), 2)$time
  }
  series <- function(n) data.frame(A = sin(1:n), B = cos(2 * 1:n))
  weeks <- c(8:5, 3:1)
  expect_caution(
    iso <- suppressMessages(read_lines(c(
      "week,A,B", sprintf("2021-W%02d,%d,%d", weeks, 10 * weeks, 7 * weeks)
    ))),
    "gap"
  )
  expect_equal(iso$A, c(10, 20, 30, NA, 50, 60, 70, 80))
  expect_equal(iso$week[1], as.Date("2021-01-04"))
  expect_equal(
    following(as_panel(data.frame(week = sprintf("2020-%02d", 30:53), series(24)))),
    as.Date(c("2021-01-04", "2021-01-11"))
  )
  epidemic <- as_panel(data.frame(
    Year = rep(2014:2015, c(53, 52)), Week = c(1:53, 1:52), series(105)
  ))
  expect_equal(epidemic$time, every("2013-12-29", "week", 105))
  expect_equal(
    nrow(as_panel(data.frame(Year = rep(2017:2018, each = 53), Week = 1:53, series(106)))), 106
  )
  thirds <- as.Date(sprintf("2020-%02d-%02d", rep(1:12, each = 3), c(1, 11, 21)))
  expect_equal(
    following(as_panel(data.frame(date = thirds, series(36)))),
    as.Date(c("2021-01-01", "2021-01-11"))
  )
  expect_equal(
    following(as_panel(data.frame(date = thirds[2:15] - 1, series(14)))),
    as.Date(c("2020-05-31", "2020-06-10"))
  )
  expect_equal(
    as_panel(data.frame(
      Tahun = 2020, Bulan = rep(bulan, each = 3), Dasarian = c("I", "II", "III"), series(36)
    ))$time,
    thirds
  )
  expect_equal(
    following(as_panel(data.frame(time = paste0(rep(2001:2010, each = 2), " H", 1:2), series(20)))),
    as.Date(c("2011-01-01", "2011-07-01"))
  )
  expect_equal(
    read_panel(workbook(data.frame(
      time = rep(2008:2010, each = 12) + 1:12 / 100, series(36)
    )))$time,
    months(2008, 36)
  )
  expect_equal(
    as_panel(data.frame(YEAR = rep(2019:2020, c(2, 3)), DOY = c(364, 365, 1:3), series(5)))$time,
    every("2019-12-30", "day", 5)
  )
  expect_equal(
    as_panel(data.frame(YEAR = 2020, MO = 2, DY = 27:29, series(3)))$time,
    every("2020-02-27", "day", 3)
  )
  expect_equal(
    as_panel(data.frame(season = c("2010/11", "2011/12", "2012/13"), series(3)))$season,
    years(2010, 3)
  )
})

test_that("days and months that a spreadsheet swapped are swapped back, with a warning", {
  days <- every("2020-01-01", "day", 366)
  typed <- ifelse(as.POSIXlt(days)$mday > 12, format(days, "%d/%m/%Y"), format(days, "%Y-%d-%m"))
  expect_caution(panel <- as_panel(data.frame(date = typed, A = 1:366 / 2)), "swapped")
  expect_panel(panel, days, list(A = 1:366 / 2))
})

test_that("a site spelt two ways is named and joined", {
  long <- data.frame(
    City = c("North", "NORTH", "North", "North", rep("South", 4)),
    Date = every("2024-01-01", "day", 4), Rain = 1:8 / 2
  )
  expect_caution(panel <- as_panel(long), "\"NORTH\".*joined")
  expect_panel(panel, long$Date[1:4], list(North = 1:4 / 2, South = 5:8 / 2))
})

test_that("codes for missing values are warned of, and `na` takes them in any spelling", {
  coded <- c(
    "Tanggal,A,B",
    sprintf("%02d-01-2024,%s,%s", 1:15, replace(15:1, 14:15, 8888), replace(2 * 1:15, 7, -999))
  )
  expect_caution(read_lines(coded), "na = c\\(-999, 8888\\)")
  expect_silent(panel <- read_lines(coded, na = c(-999, 8888)))
  expect_equal(sum(is.na(panel)), 3)
  expect_silent(read_lines(c("Date,A", "2020-01,9500", "2020-02,9999", "2020-03,10400")))
  series <- function(...) paste0(c("date;", paste0("2020-0", seq_along(c(...)), ";")), c("A", ...))
  expect_equal(read_lines(series("1.5", "-999.0", "2"), na = -999)$A, c(1.5, NA, 2))
  marked <- series("1", "TTU", "-99,9", "2,5")
  expect_equal(read_lines(marked, na = c("ttu", "-99.9"))$A, c(1, NA, NA, 2.5))
  path <- workbook(data.frame(date = months(2020, 3), A = c(1.5, -99.9, 2)))
  expect_equal(read_panel(path, na = -99.9)$A, c(1.5, NA, 2))
})

test_that("codes with decimals and accents survive, in a workbook and in the C locale", {
  long <- data.frame(expand.grid(code = c(32.01, 32.02), date = months(2020, 4)), v = 1:8 + 0.5)
  expect_named(read_panel(workbook(long), site = "code"), c("date", "32.01", "32.02"))
  path <- text_file(c("date,M\u00fcnchen,B", "2020-01,1,2", "2020-02,3,4"))
  withr::local_locale(c(LC_CTYPE = "C"))
  expect_equal(utf8ToInt(names(read_panel(path))[2])[2], 252)
})

test_that("a panel is drawn, a site to a plot", {
  panel <- as_panel(data.frame(date = months(2020, 5), A = c(1, NA, 3, NA, 2), B = NA))
  expect_equal(panels_drawn(plot(panel)), 2)
  expect_equal(panels_drawn(plot(as_panel(data.frame(A = c(4, 1), B = 3:2)), "B")), 1)
})
