# Made-up tows, with the kinds of column and object that real R files hold.
tows <- data.frame(latitude = c(45, 45, 45.3), longitude = c(-20, -19.7, -20))
tows$date <- as.POSIXct(c("2020-06-13", "2020-06-14", "2020-06-15"), tz = "Europe/Madrid")
tows$time <- structure(c(300, 49920, 64800), units = "secs", class = c("hms", "difftime"))
tows$density <- matrix(c(10, 20, 30))
tows$coordinates <- cbind(tows$latitude, tows$longitude)
helper <- compiler::cmpfun(function(x) x + 1)
save(helper, tows, file = "tows.rda")
write.table(data.frame(day = 5:7, density = c(10, 20, 30)), "tows.txt")
