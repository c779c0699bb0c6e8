# Write the example tables from the R packages that data/README.md names.
# Run from the root of the repository:  Rscript data/export.R

export <- function(name, table) {
  write.csv(table, file.path("data", paste0(name, ".csv")), row.names = FALSE, quote = FALSE)
}

calendar <- function(series) {
  data.frame(year = floor(as.vector(time(series)) + 1e-6), month = as.vector(cycle(series)),
             time = seq_len(NROW(series)))
}

export("gbsg", with(survival::gbsg, data.frame(
  days = rfstime, status, age, size, grade, nodes, progesterone = pgr, hormone = c("no", "yes")[hormon + 1]
)))

# The survey gives longitude in degrees west. Its "Temperature" runs from 0 to 24 like a time of day, and is left out.
export("mackerel", with(sm::smacker, data.frame(
  density = Density, present = as.integer(Density > 0), lon = -smack.long, lat = smack.lat,
  depth = smack.depth, shelf_distance = D200
)))

export("mcycle", MASS::mcycle)

export("sitka", with(MASS::Sitka, data.frame(size, days = Time, tree = sprintf("t%02d", tree), treat)))

export("nottem", cbind(calendar(datasets::nottem), temperature = as.vector(datasets::nottem)))

export("seatbelts", cbind(calendar(datasets::Seatbelts), with(as.data.frame(datasets::Seatbelts), data.frame(
  drivers_killed = DriversKilled, van_killed = VanKilled, kms, petrol_price = PetrolPrice, law
))))

# The plots have Swiss grid coordinates, in metres. These are swisstopo's polynomials for degrees, good to a few metres.
export("meadows", with(ecospat::ecospat.testData, {
  y <- (long - 600000) / 1e6
  x <- (lat - 200000) / 1e6
  east <- 2.6779094 + 4.728982 * y + 0.791484 * y * x + 0.1306 * y * x^2 - 0.0436 * y^3
  north <- 16.9023892 + 3.238272 * x - 0.270978 * y^2 - 0.002528 * x^2 - 0.0447 * y^2 * x - 0.014 * x^3
  data.frame(present = Cynosurus_cristatus, degree_days = ddeg, slope = slp,
             lon = round(east * 100 / 36, 4), lat = round(north * 100 / 36, 4))
}))

export("chicks", with(datasets::ChickWeight, data.frame(
  weight, day = Time, chick = sprintf("c%02d", as.integer(as.character(Chick))), diet = LETTERS[Diet]
)))

export("gag", with(MASS::GAGurine, data.frame(age = Age, gag = GAG)))

export("manaus", data.frame(year = 1903:1992, peak = round(apply(matrix(boot::manaus, 12), 2, max), 3)))
