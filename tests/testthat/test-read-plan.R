# What the caller states, and the laws of readings. The numbers and names are made up.

months <- every("2020-01-01", "month", 4)
years <- every("2019-01-01", "year", 4)
both <- list(North = c(11, 15, 12, 18), South = c(24, 21, 29, 22))
values <- paste(both$North, both$South, sep = ",")
wide <- c("Date,North,South", paste0("2020-0", 1:4, ",", values))
across <- c("Name,2019,2020,2021,2022", "North,11,15,12,18", "South,24,21,29,22")
long <- c("City,Year,v", paste(rep(names(both), each = 4), 2019:2022, unlist(both), sep = ","))

test_that("rows that start with # are data, and comments are left out and named", {
  pairs <- list(c("#999", "#1000"), c("1001", "#1002"), c("#A1", "#ff0"), c("# of beds", "South"))
  for (sites in pairs) {
    rename <- function(lines) sub("^South", sites[2], sub("^North", sites[1], lines))
    expect_reading(read_text_lines(rename(long)), years, setNames(both, sites))
    expect_reading(read_text_lines(chartr(",", ";", rename(across))), years, setNames(both, sites))
  }
  commented <- c("# Rain, in mm", "# lat, -6.2", wide[1:3], "#2020-02,0,0", wide[4:5], "# end")
  expect_reading(read_text_lines(commented), months, both)
  expect_match(left_out(read_text_lines(commented)), "4 rows marked by # \\(\"# Rain")
  expect_reading(read_text_lines(append(long, "#North,2019,0", 3)), years, both)
  expect_reading(read_text_lines(append(long, "#adm1+name,#date,#affected", 1)), years, both)
})

test_that("a comment may be as wide as the table, wherever it stands", {
  notes <- c("# checked, 2021, 4", "#checked,2021,4", "## seen, 2021-03, 4", "# 2021 was dry, 1, 2")
  for (note in notes) {
    for (after in c(1, 3, 5)) {
      expect_reading(read_text_lines(append(long, note, after)), years, both)
      expect_reading(read_text_lines(append(wide, note, after)), months, both)
    }
  }
  expect_reading(read_text_lines(append(across, "# West,1,2,3,4", 2)), years, both)
  expect_reading(read_text_lines(c(long, paste0("# West,", 2019:2022, ",7"))), years, both)
})

test_that("a label with # is a name if it is quoted, or listed in `where`", {
  named <- setNames(both, c("# Well", "South"))
  for (lines in list(long, across)) {
    expect_reading(read_text_lines(sub("North", '"# Well"', lines)), years, named)
    chosen <- setNames(list(names(named)), sub(",.*", "", lines[1]))
    expect_reading(read_text_lines(sub("North", "# Well", lines), where = chosen), years, named)
  }
  expect_note(read_text_lines(c(across, "#West,1,2,3,4")), "\"#West\" were read as data")
  expect_named(quietly(read_text_lines(c(long, "#1001,2020,5"))), c("Year", names(both), "#1001"))
})

test_that("a header may start with #", {
  expect_reading(read_text_lines(c("# Rain", paste0("#", wide[1]), wide[-1])), months, both)
  expect_reading(read_text_lines(paste0("#", long)), years, setNames(both, c("#North", "#South")))
  expect_reading(read_text_lines(paste(c("#", 1:2), across, sep = ",")), years, both)
  spaced <- chartr(",", " ", c("# Rain by city", paste("#", wide[1]), wide[-1]))
  expect_refusal(read_text_lines(spaced), "`header`")
  expect_reading(read_text_lines(spaced, header = 2), months, both)
})

test_that("a quoted cell is kept whole", {
  for (name in c('Bogor, "Kota"', '"A", "B"', 'x; "y"')) {
    header <- paste0('Date, "', gsub('"', '""', name), '",South')
    expect_named(read_text_lines(c(header, wide[-1])), c("Date", name, "South"))
  }
})

test_that("`header` names the header, whatever lies above, below or beside it", {
  details <- c("Unit,Points,Points", "First,2019-01-01,2019-01-01", "Count,4,4", "Code,X1K,X2L")
  lines <- c(",North,South", details, wide[-1])
  expect_reading(read_text_lines(lines, header = 1), months, both)
  expect_match(left_out(read_text_lines(lines, header = 1)), "4 rows between the header and")
  stated <- quietly(read_text_lines(lines, header = 1, site = FALSE, time = 1, value = 2:3))
  expect_reading(stated, months, both)
  scratch <- paste0(wide, c(",,1.204,0.987", ",,Std dev,", rep(",,,", 3)))
  expect_reading(read_text_lines(scratch, header = 1, value = names(both)), months, both)
  preamble <- c(rep("read 1 2 3 4 5 6", 400), "")
  expect_reading(read_text_lines(c(preamble, wide), header = 402), months, both)
  units <- c("Rain", "", across[1], "Unit,mm,mm,mm,mm", "(1),(2),(3),(4),(5)", across[-1])
  expect_reading(read_text_lines(units, header = 3), years, both)
  titled <- c("Rain,by,city,and,year", sub("Name", "Keterangan", across))
  expect_reading(read_text_lines(titled, header = 2), years, both)
  merged <- c("Kota,2020,,,", ",Jan,Feb,Mar,Apr", across[-1])
  expect_reading(read_text_lines(merged, header = 1:2), months, both)
  expect_refusal(read_text_lines(units, header = 2), "`header` is 2.*empty")
  expect_refusal(read_text_lines(wide, header = 5), "no data below row 5")
})

test_that("beside `header`, `range` says which rows are data", {
  empty <- c(both, West = list(rep(NA, 4)))
  expect_match(left_out(read_text_lines(c(across, "West,,,,"))), "below the table \\(\"West")
  expect_reading(read_text_lines(c(across, "West,,,,"), header = 1, range = "A1:E4"), years, empty)
  worded <- c(sub("Name", "", across[1]), "West,x,x,x,x", across[-1])
  expect_reading(read_text_lines(worded, na = "x"), years, empty[c(3, 1, 2)])
  expect_refusal(read_text_lines(worded, header = 1, range = "A2:E4"), "\"x\" in row 2")
  expect_refusal(read_text_lines(wide, header = 1, range = "F2:G5"), "no table.*`range`")
  expect_refusal(read_text_lines(wide, skip = 5, range = "B:C"), "no table.*`skip`")
  later <- quietly(read_text_lines(wide, header = 1, range = "A3:B4"))
  expect_reading(later, months[2:3], list(North = c(15, 12)))
  expect_match(left_out(later), "outside `range`.*between the header.*below the table")
})

test_that("under a stated layout, every row with a site, a time and a number is read", {
  read_across <- function(lines, ...) {
    read_text_lines(lines, header = 1, site = 1, time = 2:5, value = 2:5, ...)
  }
  for (name in c("Total", "Mean", "Total Wells", "Sumber: Jaya")) {
    for (cells in list(c(1, NA, NA, NA), c(2001, 2003, 2004, 2.5))) {
      row <- gsub("NA", "", csv_line(name, cells))
      expected <- c(both, setNames(list(cells), name))
      expect_reading(read_across(c(across, row)), years, expected)
      expect_reading(read_across(c(across, "", "Notes", row, "Source: BPS, 2023")), years, expected)
      expect_reading(read_across(append(across, row, 1)), years, expected[c(3, 1, 2)])
    }
  }
  like_years <- c(both, list(West = c(2001, 2003, 2004, 2006)))
  expect_reading(read_across(c(across, "", csv_line("West", like_years$West))), years, like_years)
  coded <- c(across[1], "X1,1,2,3,4", sub("North", 101, sub("South", 102, across[-1])))
  expect_named(quietly(read_across(coded))[-1], c("X1", "101", "102"))
  second <- c(across, "", "Name,2015,2016,2017,2018", "West,1,2,3,4")
  expect_refusal(read_across(second), "Another table.*`range")
  expect_reading(read_across(second, where = list(Name = names(both))), years, both)
  footed <- c(wide, "Total,56,96", "", "Source: BPS, 2023")
  panel <- quietly(read_text_lines(footed, header = 1, site = FALSE, time = 1, value = 2:3))
  expect_reading(panel, months, both)
})

test_that("a column that the caller excludes drops no row", {
  for (kinds in list(c(rep("part", 7), "Total"), c(rep("2023-01", 5), "Annual", 2021, 2022))) {
    lines <- paste(c("Kind", kinds), long, sep = ",")
    for (header in list(NULL, 1)) {
      panel <- quietly(read_text_lines(lines, header = header, site = 2, time = 3, value = 4))
      expect_reading(panel, years, both)
    }
  }
})

test_that("the printed call states the totals that were guessed", {
  expect_match(printed(quietly(read_text_lines(c(across, "Total,1,2,3,4")))), '"A2:E3"')
  totals <- paste0("Total,", 2019:2022, ",9")
  tables <- list(
    c(across, "Total,1,2,3,4"), append(across, "Total,1,2,3,4", 1), append(long, totals, 5),
    c(paste0(",", across), "Total,,1,2,3,4"), c(long, "Total,,152"),
    sub("^\\w+,(202)", ",\\1", append(long, totals, 1))
  )
  for (lines in tables) {
    expect_reading(read_text_lines(lines), years, both)
  }
})

test_that("columns named in `value` are not taken for months", {
  for (sites in list(c("AGO", "MAR"), c("Mei", "Juni"), c("Q1", "Q2"))) {
    table <- setNames(data.frame(2019:2022, both), c("Year", sites))
    expect_reading(as_panel(table, value = sites), years, setNames(both, sites))
  }
  grid <- c(csv_line("Year", month.abb, "Rank"), csv_line(2019, 1:12, 2), csv_line(2020, 13:24, 1))
  expect_equal(quietly(read_text_lines(grid, value = month.abb))[[2]], 1:24)
  expect_read_again(quietly(read_text_lines(grid, value = "Dec")))
})

test_that("what the caller excludes causes no error", {
  spoilt <- list(paste0(1201:1208, ".00.00"), paste0(c(12, 3, 7, 30), ".05.", 1:8 * 9), "#REF!")
  for (cells in spoilt) {
    lines <- paste(long, c("Rain", rep_len(cells, 8)), sep = ",")
    expect_reading(read_text_lines(lines, value = "v"), years, both)
  }
  mixed <- c(paste0(long, c(",Measure", rep(",Rain", 8))), "North,soon,lots,Heat")
  expect_reading(read_text_lines(mixed, where = list(Measure = "Rain")), years, both)
  longer <- c(paste0(wide, c(",Sum", ",1", ",2", ",3", ",9")), ",,,15", ",,,20")
  expect_reading(read_text_lines(longer, time = "Date", value = names(both)), months, both)
})

nested <- function() {
  areas <- data.frame(
    Region = c("", "N", "N", "N", "S", "S"), Province = c("", "", "A", "B", "", "C")
  )
  table <- merge(areas, expand.grid(Measure = c("Guests", "Nights"), Year = 2019:2022))
  cbind(table, Count = (1:48 * 37) %% 101)
}

test_that("`where` keeps rows, and rows with no site are left out and named", {
  table <- nested()
  guests <- table[table$Province != "" & table$Measure == "Guests", ]
  expected <- split(guests$Count, guests$Province)
  suppressMessages(expect_note(as_panel(table), "\"Region\", \"Province\".*`where`"))
  for (rows in list(1:48, order(table$Region, table$Province), order(table$Region == ""))) {
    sorted <- table[rows, ]
    panel <- quietly(as_panel(sorted, "Province", where = list(measure = "guests")))
    expect_reading(panel, years, expected)
    expect_match(left_out(panel), "not chosen.*no site")
  }
  chosen <- list(Measure = "Guests", Year = 2020:2021, Province = c("A", "C"))
  fewer <- lapply(expected[-2], `[`, 2:3)
  expect_reading(as_panel(table, "Province", where = chosen), years[2:3], fewer)
  regions <- list(Measure = "Guests", Province = NA)
  expect_named(quietly(as_panel(table, "Region", where = regions)), c("Year", "N", "S"))
  expect_refusal(as_panel(table, where = list(Measure = "Beds")), "Beds.*Guests.*Nights")
  expect_refusal(as_panel(table, where = list(Kind = "Guests")), "`where` has \"Kind\"")
  expect_refusal(as_panel(table, where = "Guests"), "named list")
  total <- c(across, "Total,1,2,3,4")
  expect_length(quietly(read_text_lines(total, where = list(Name = c(names(both), "Total")))), 4)
  rows <- paste0(rbind(2019:2022, ""), c(",M,", ",F,"), rbind("0,0", values))
  merged <- c("Year,Sex,North,South", rows)
  expect_reading(read_text_lines(merged, where = list(Sex = "F")), years, both)
})

test_that("equal repeats are kept once, and `repeats` settles the others", {
  for (lines in list(wide[c(1:3, 3:5)], wide[c(1:5, 2:5)], c(wide, "2020-02,,21"))) {
    expect_note(panel <- read_text_lines(lines), "kept once")
    expect_reading(panel, months, both)
  }
  expect_reading(read_text_lines(long[c(1:9, 3)]), years, both)
  expect_reading(read_text_lines(across[c(1:3, 2)]), years, both)
  west <- sub("South", "West", long[c(6:9, 9)])
  grouped <- paste0(c("Region,", rep("N,", 8), rep("S,", 5)), c(long, west))
  expect_named(quietly(read_text_lines(grouped)), c("Year", "North", "South", "West"))
  revised <- c(long, "North,2020,3", "North,2020,6")
  expect_refusal(read_text_lines(revised), "row 3 and row 10.*`repeats`")
  for (rule in c("first", "last", "mean", "sum")) {
    settled <- replace(both$North, 2, c(first = 15, last = 6, mean = 8, sum = 24)[[rule]])
    expect_note(panel <- read_text_lines(revised, repeats = rule), paste("Took the", rule))
    expect_reading(panel, years, list(North = settled, South = both$South))
  }
  paths <- text_files(list(hilltop = wide, harbour = sub("15", "16", wide)))
  expect_refusal(read_panel(paths), "row 3 of \"hilltop.csv\" and row 3 of \"harbour.csv\"")
  expect_equal(quietly(read_panel(paths, repeats = "last"))$North[2], 16)
})

test_that("a table with no values is refused, and empty times at its ends are left out", {
  cover <- c(
    "Visitor statistics,,,", "Description:,Guests,,", "Data refreshed:,,,03/05/2022 11:00",
    "Layout changed:,,,03/05/2022 11:00", "Source,,Statistics office,", ",Contents,Unit,Frequency"
  )
  expect_refusal(read_text_lines(cover, date_order = "dmy"), "`sheet`")
  expect_refusal(read_panel(workbook(data.frame())), "no table.*`sheet`")
  expect_refusal(read_text_lines(c("Date,A", "2020-01,-", "2020-02,")), "no values.*`value`")
  padded <- c(wide[1], "2019-12,,", wide[-1], "2020-05,-,-", "2020-06,-,:")
  expect_reading(read_text_lines(padded), months, both)
  expect_match(left_out(read_text_lines(padded)), "2019-12-01.*2 times.*2020-05-01 to 2020-06-01")
  expect_reading(read_text_lines(paste0(across, c(",2023", ",-", ",-"))), years, both)
  expect_equal(nrow(read_text_lines(sub("15,21", "-,-", wide))), 4)
})

test_that("a site that is about the sum of the others is pointed out, and kept", {
  table <- data.frame(Date = months, both, West = c(7, NA, 3, 9))
  expect_silent(as_panel(table))
  table <- cbind(table[1], Ruritania = rowSums(table[-1], na.rm = TRUE) * 1.004, table[-1])
  expect_note(panel <- as_panel(table), "\"Ruritania\" is about the sum")
  expect_named(panel, names(table))
})

test_that("each refusal names an argument, and that argument works", {
  days <- paste0(c("Date", paste0(13:16, "-Jan")), ",", c("North,South", values))
  expect_refusal(read_text_lines(days), "`time = FALSE`.*`date_order")
  expect_equal(lapply(quietly(read_text_lines(days, time = FALSE)), c), both)
  expect_reading(read_text_lines(days, date_order = "ymd"), every("2013-01-01", "year", 4), both)
  expect_caution(read_text_lines(sub("(..)-Jan", "Jan-\\1", days)), "no year")
  stacked <- data.frame(City = rep(names(both), each = 4), v = unlist(both, use.names = FALSE))
  expect_refusal(as_panel(stacked), "`time = FALSE`")
  expect_equal(lapply(as_panel(stacked, "City", FALSE), c), both)
  uneven <- data.frame(Date = months[1] + c(0, 3, 10, 11), both)
  expect_refusal(as_panel(uneven), "with `where`, or give `time = FALSE`")
  expect_equal(lapply(quietly(as_panel(uneven, time = FALSE)), c), both)
  expect_refusal(read_text_lines(c(across, ",9,1,4,4")), "row 4.*`site`")
  expect_reading(read_text_lines(c(across, ",9,1,4,4"), site = "Name"), years, both)
  misspelt <- c("Rain 2020", csv_line("Name", month.abb[9:11], "Dcmbr"), across[-1])
  expect_caution(suppressMessages(read_text_lines(misspelt)), "\"Dcmbr\".*`time`")
  expect_reading(read_text_lines(misspelt, time = 2:5), every("2020-09-01", "month", 4), both)
  apart <- data.frame(City = stacked$City, Year = 2011:2018, v = stacked$v)
  expect_named(quietly(as_panel(apart, "City")), c("Year", names(both)))
  expect_refusal(read_text_lines(long, site = 1:2, time = 2), "`site` and `time`")
  rounds <- c("Name,Round 1,Round 2", "North,1,2", "South,4,5")
  expect_refusal(read_text_lines(rounds, site = 1, time = 2:3, value = 2), "one time.*`time`")
  footnoted <- utils::read.csv(text = sub("2020", "2020 1)", across))
  expect_reading(as_panel(footnoted), years, both)
})

test_that("stations known by number are not strung into one series in silence", {
  rows <- paste(rep(c(260, 356), each = 4), 20200101:20200104, unlist(both), sep = ",")
  lines <- c("STN,YYYYMMDD,v", rows)
  expect_caution(suppressMessages(read_text_lines(lines, value = "v")), "\"STN\".*`time`")
  days <- every("2020-01-01", "day", 4)
  expect_reading(read_text_lines(lines, time = 2, value = "v"), days, setNames(both, c(260, 356)))
})

test_that("rows of coordinates below the names are pointed to `header`, which keeps them", {
  lines <- append(wide, c("Latitude,-6.1,-7.8", "Longitude,106.8,110.4"), 1)
  expect_refusal(read_text_lines(lines), "`header`")
  expect_equal(site_table(read_text_lines(lines, header = 1:3))$lat, c(-6.1, -7.8))
})

test_that("printing gives the reasons for the guesses, and files may have plans of their own", {
  panel <- quietly(read_text_lines(c("Rain", "", long, "Source: BPS")))
  expect_match(printed(panel), "Guessed:.*`header`, as .*`site`, as ")
  expect_match(printed(panel), 'header = 3, range = "A4:C11", site = "City", time = "Year"')
  expect_equal(attr(panel, "layout")$cells, c(values = 8, labels = 19, left_out = 2))
  paths <- text_files(list(a = wide[1:3], b = c("Rain", "", chartr(",", ";", wide[-2:-3]))))
  expect_reading(read_panel(paths), months, both)
  expect_reading(read_panel(paths, header = list(1, 3)), months, both)
})

test_that("the reader stops if its accounts do not balance", {
  table <- frame_as_table(data.frame(Date = months, both), NULL)
  used <- list(values = 2:3, labels = 1, header = 1)
  expect_equal(sum(close_accounts(table, used)$cells), 15)
  expect_refusal(close_accounts(cut_table(table, months > months[1]), used), "15 cells.*12")
})
