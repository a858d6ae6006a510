# What `make demo` runs: daily wind speeds at twelve Irish stations.

library(spacelag)
W <- weights_distance(irish_stations, longlat = TRUE)
fit <- GSTARfit(irish_wind, W, p = 1)
print(summary(fit))
cat("\n")
print(predict(fit, n.ahead = 3))
