months <- seq(as.Date("2008-01-01"), by = "month", length.out = 15)
values <- cbind(1000.25 + 111 * 1:15, replace(-0.5 * 1:15, 4, NA))
sites <- c("Malm\u00f6", "West Java")
year <- format(months, "%Y")
month <- as.POSIXlt(months)$mon + 1

sheet <- function(
  time = format(months), heading = "Date", sep = ",", number = as.character, missing = ""
) {
  cells <- replace(number(values), is.na(values), missing)
  c(paste(c(heading, sites), collapse = sep), paste(time, cells[1:15], cells[16:30], sep = sep))
}

expect_clean_panel <- function(path, ..., times = months) {
  panel <- quietly(read_panel(path, ...))
  testthat::expect_equal(unname(as.list(panel)[1:3]), list(times, values[, 1], values[, 2]))
  testthat::expect_equal(names(panel)[-1], sites)
}

test_that("separators, decimal marks, encodings and line endings make no difference", {
  european <- function(x) formatC(x, format = "f", digits = 2, big.mark = ".", decimal.mark = ",")
  grouped <- function(mark) {
    function(x) paste0("\"", formatC(x, format = "f", digits = 2, big.mark = mark), "\"")
  }
  expect_clean_panel(text_file(sheet()))
  expect_clean_panel(text_file(sheet(sep = ";", number = european, missing = "-")))
  expect_clean_panel(text_file(c("sep=;", sheet(sep = ";", number = european))))
  expect_clean_panel(text_file(sheet(sep = "\t", missing = "NA"), ".txt", newline = "\r"))
  for (mark in c(",", " ", "'")) {
    expect_clean_panel(text_file(sheet(number = grouped(mark))))
  }
  expect_clean_panel(text_file(sheet(), mark = "\ufeff", newline = "\r\n"))
  expect_clean_panel(text_file(sheet(), encoding = "WINDOWS-1252"))
  for (encoding in c("UTF-16LE", "UTF-16BE")) {
    for (mark in c("", "\ufeff")) {
      expect_clean_panel(text_file(sheet(sep = "\t"), encoding = encoding, mark = mark))
    }
  }
  expect_clean_panel(text_file(sheet(missing = "-999")), na = -999)
  for (negative in c("(\\1)", "\\1-", "\u2212\\1")) {
    expect_clean_panel(text_file(sheet(number = function(x) sub("-(.*)", negative, x))))
  }
  expect_clean_panel(text_file(append(sheet(), ",(mm),(mm)", 1)))
  blank <- text_file(c("Rain,Date,Heat", ",2008-01,7", ",2008-02,9"))
  expect_equal(read_panel(blank)$Rain, c(NA_real_, NA))
})

test_that("titles, blanks, counters and notes are left out, and the panel says so", {
  body <- paste0(
    c("No", 1:15), ", ", sheet(paste(year, month, sep = ","), "Year,Month", sep = " , "), ",,"
  )
  path <- text_file(c(
    "Inflation, by city", "Percent", "", body[1:5], ",,,,", body[-(1:5)], "", "Source: BPS"
  ))
  expect_clean_panel(path)
  expect_note(panel <- read_panel(path), "2 rows above the header.*Source: BPS.*\"No\"")
  expect_match(printed(panel), "from \"Year\", \"Month\"")
  expect_clean_panel(text_file(c(sheet(), "Total,1,2")))
  expect_clean_panel(text_file(c(sheet()[1], paste0(1:15, ",", sheet()[-1]))))
  merged <- paste(replace(year, duplicated(year), ""), month.abb[month], sep = ";")
  expect_clean_panel(text_file(sheet(merged, "Tahun;Bulan", sep = ";")))
})

test_that("every spelling of the months is read", {
  indonesian <- c(
    "Januari", "Februari", "Maret", "April", "Mei", "Juni", "Juli", "Agustus", "September",
    "Oktober", "November", "Desember"
  )
  spellings <- c(
    lapply(
      c(
        "%Y-%m", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%m/%Y", "%YM%m", "%Y%m", "%Y%m%d", "%d/%m/%y",
        "%Y-%m-%d 00:00"
      ),
      format,
      x = months
    ),
    list(
      paste0(month.abb[month], "-", substr(year, 3, 4)),
      paste(indonesian[month], year),
      as.numeric(months) + 25569
    )
  )
  for (time in spellings) {
    expect_clean_panel(text_file(sheet(time)))
  }
  ends <- seq(as.Date("2008-02-01"), by = "month", length.out = 15) - 1
  expect_clean_panel(text_file(sheet(format(ends, "%d/%m/%Y"))), times = ends)
  quarters <- seq(months[1], by = "3 months", length.out = 15)
  expect_clean_panel(
    text_file(sheet(paste(format(quarters, "%Y"), quarters(quarters)))),
    times = quarters
  )
})

test_that("what is ambiguous or broken is named, and an argument settles it", {
  one_year <- text_file(sheet(format(months, "%d/%m/%Y"))[1:13])
  expect_refusal(read_panel(one_year), "ambiguous.*date_order")
  expect_equal(read_panel(one_year, date_order = "dmy")[[1]], months[1:12])
  thousands <- text_file(c("Date;A", "2008-01;1.234", "2008-02;987"))
  expect_refusal(read_panel(thousands), "\"1.234\" in row 2.*ambiguous")
  expect_equal(read_panel(thousands, decimal = ",")$A, c(1234, 987))
  expect_refusal(read_panel(text_file(sheet(missing = "12x"))), "\"12x\" in row 5 of \"West Java\"")
  expect_refusal(
    read_panel(text_file(sheet(replace(format(months), 3, "2008-02-30")))), "not dates.*2008-02-30"
  )
  expect_refusal(read_panel(text_file(sheet()[-1])), "not names")
  expect_refusal(read_panel(text_file(sheet(number = function(x) chartr(".", ",", x)))))
  expect_refusal(read_panel(tempfile()), "no file")
})

test_that("long and transposed tables give the same panel", {
  long <- data.frame(
    city = rep(sites, each = 15), month = format(months, "%Y-%m"), value = c(values)
  )
  expect_clean_panel(text_file(c("city,month,value", do.call(paste, c(long, sep = ",")))))
  across <- c(
    paste(c("City", format(months)), collapse = ","),
    paste(sites, apply(values, 2, paste, collapse = ","), sep = ",")
  )
  expect_clean_panel(text_file(across))
  expect_note(panel <- as_panel(long[-19, ], "city", "month", "value"), "lacks 1 pair")
  expect_equal(unname(as.matrix(panel[-1])), values)
  twice <- rbind(long, transform(long[2, ], value = 0))
  expect_refusal(as_panel(twice, "city", "month", "value"), "repeated.*2008-02-01")
  coded <- as_panel(
    data.frame(code = rep(c(3201, 3202), each = 15), t = 1:15, x = c(values)), "code", "t", "x"
  )
  expect_equal(predict(quietly(GSTARfit(coded, NULL, lambda = 0)))$time, 16)
})

test_that("Excel files keep their dates and every digit", {
  skip_if_not_installed("openxlsx")
  skip_if_not_installed("readxl")
  path <- tempfile(fileext = ".xlsx")
  openxlsx::write.xlsx(
    setNames(data.frame(months, values), c("Date", sites)),
    path,
    startRow = 3,
    startCol = 2
  )
  expect_clean_panel(path)
  openxlsx::write.xlsx(
    list(first = data.frame(a = 1), second = data.frame(Date = months[1:2], A = c(1.234, 2.345))),
    path
  )
  expect_equal(read_panel(path, sheet = "second")$A, c(1.234, 2.345))
})

test_that("calendar columns and counters never become sites, whatever their headings", {
  expect_clean_panel(text_file(sheet(paste(year, month, sep = ","), "Rok,Miesiac")))
  expect_clean_panel(text_file(sheet(
    paste(paste0(year, "*"), month.abb[month], sep = ","), "Tahun,Periode"
  )))
  expect_clean_panel(text_file(sheet(paste(format(months), 1:15, sep = ","), "Date,Urutan")))
  expect_clean_panel(text_file(sheet(paste0(months, "T00:00:00+07:00"))))
  expect_clean_panel(text_file(sheet(1:15, "t")), times = 1:15)
  weeks <- data.frame(Year = rep(2008:2009, each = 52), Week = 1:52, A = sin(1:104))
  expect_equal(as_panel(weeks, time = c("Year", "Week"))$time, 2008 + 0:103 / 52)
  expect_refusal(as_panel(weeks, time = c("Year", "A")), "cannot be read from the column \"A\"")
  expect_clean_panel(text_file(sheet(paste0("2008-W", 1:15))), times = months[1] - 1 + 7 * 0:14)
  expect_refusal(read_panel(text_file(sheet(paste0("round ", 1:15)))), "cannot be read")
  expect_refusal(as_panel(data.frame(city = rep(sites, 9), k = sin(1:18))), "no times were found")
  expect_refusal(as_panel(data.frame(date = months[1:2], A = c("987", "1.012"))), "ambiguous")
})
