# A Tweedie GAM of the sole survey: a space by time smooth, and mortality linear in age.
suppressMessages(library(mgcv))
sole <- read.csv(commandArgs(trailingOnly = TRUE)[1])
sole$age <- (sole$a.0 + sole$a.1) / 2
fit <- gam(
  eggs ~ te(lo, la, t, d = c(2, 1), k = c(25, 5), bs = "tp") + age + offset(log(a.1 - a.0)),
  family = tw(), data = sole, method = "REML"
)
cat(sprintf("%.3f\n", -coef(fit)[["age"]]))
