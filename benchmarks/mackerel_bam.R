# A field for each period of the 2019 western mackerel survey, by mgcv. It gives no posterior.
suppressMessages(library(mgcv))
tows <- read.csv(commandArgs(trailingOnly = TRUE)[1], check.names = FALSE, fileEncoding = "latin1")
tows <- tows[tows$Component %in% "W", ]
temperature <- ifelse(is.na(tows$Temp20m), tows[["TempSur(5m)"]], tows$Temp20m)
raised <- tows$Mac1 * ifelse(is.na(tows$MacFactor), 1, tows$MacFactor)
stage_days <- exp(6.90 - 1.31 * log(temperature)) / 24
survey <- data.frame(
  y = raised * tows$Sdepth / tows$VolFilt / stage_days,
  period = factor(tows$Period), lon = tows$declon, lat = tows$declat
)
fit <- bam(
  y ~ period + s(lon, lat, by = period, k = 60, id = 1),
  family = tw(), discrete = TRUE, data = survey
)
cat(nobs(fit), "\n")
