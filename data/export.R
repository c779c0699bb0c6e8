# Write the example tables from Debian's r-cran-sm, r-cran-mass, r-cran-survival and r-base.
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
