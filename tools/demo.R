# What `make demo` runs: daily wind speeds at twelve Irish stations.

library(spacelag)
W <- weights_distance(irish_stations, longlat = TRUE)
fit <- auto_gstar(irish_wind, W)
print(summary(fit))
cat("\n")
print(predict(fit, n.ahead = 3))
