# Records mgcv's fits of models written as scripts and textbooks write them.
# Run it in this folder: Rscript record.R
library(mgcv)
library(splines)

tables <- sapply(c("mackerel", "mcycle", "nottem", "seatbelts", "sitka"), function(name) {
  read.csv(file.path("../../data", paste0(name, ".csv")), stringsAsFactors = TRUE)
})
tables$sitka$tree <- factor(tables$sitka$tree)
K <- 12
steps <- crossprod(diff(diag(11)))

record <- function(data, formula, family = "gaussian", method = "REML", ...) {
  table <- tables[[data]]
  options <- list(...)
  call <- c(list(as.formula(formula), family, table, method = method), options)
  if (!is.null(options$weights)) call$weights <- eval(str2lang(options$weights), table)
  fit <- do.call(gam, call)
  rows <- round(seq(1, nrow(table), length = 12))
  at <- lapply(predict(fit, se.fit = TRUE), `[`, rows)
  list(data = data, formula = formula, family = family, method = method, options = options,
       sp = I(unname(fit$sp)), score = unname(fit$gcv.ubre), size = length(coef(fit)),
       edf = sum(fit$edf), rows = rows - 1, fit = as.vector(at$fit),
       se = as.vector(at$se.fit))
}

year <- list(month = c(0.5, 12.5))
cases <- list(
  record("mcycle", "accel~s(times,bs='ad',k=30,m=4)"),
  record("mcycle",
         "accel ~ s(times, k = -1, fx = F, bs = 'tp', m = NA, by = NA, xt = NULL)"),
  record("mcycle", "accel ~ s(times, k = K + 3L, fx = T)", method = "GCV.Cp"),
  record("mcycle",
         "accel ~ s(I(times^.5), bs = 'ps', m = c(2, 3), k = 2 * K)", gamma = 1.4),
  record("mcycle", "accel ~ s(times, bs = 'cr', k = 6)",
         knots = list(times = c(2, 14, 20, 30, 40, 58))),
  record("mcycle", "accel ~ s(times, k = 20, pc = 10)", weights = "1 / (1 + times)"),
  record("mcycle", "accel ~ times + s(times, m = c(2, 0))", method = "ML"),
  record("mcycle", "accel ~ bs(times, knots = seq(10, 50, by = 10), degree = 2)"),
  record("mcycle", "accel ~ ns(times, knots = quantile(times, c(0.25, 0.5, 0.75)))"),
  record("mcycle", "accel ~ cut(times, quantile(times), include.lowest = TRUE)"),
  record("mcycle", "accel ~ times + pmax(times - 15, 0) + I((times > 25) * (times - 25))"),
  record("mcycle", "accel ~ s(times, k = 20)", min.sp = 0.002),
  record("mcycle", "accel ~ s(times, k = 20)", min.sp = 0.001, method = "GCV.Cp"),
  record("nottem", "temperature ~ s(month, bs = 'cc', k = 12) + s(time, bs = 'cr')",
         knots = year),
  record("nottem", "temperature ~ te(year, month, bs = c('cr', 'cc'), k = c(5, 12))",
         knots = year),
  record("nottem", paste("temperature ~ s(year) + s(month, bs = 'cc') +",
                         "ti(year, month, bs = list('tp', 'cc'))"), knots = year),
  record("nottem", "temperature ~ sin(2*pi*month/12) + cos(2*pi*month/12) + s(time)"),
  record("nottem", "temperature ~ as.factor(month) + I(year - median(year))"),
  record("nottem", "temperature ~ cbind(sin(month / 2), cos(month / 2)) + s(year, k = 5)"),
  record("nottem", "temperature ~ factor(month) + s(year, k = 5)",
         paraPen = list("factor(month)" = list(steps, diag(11))), method = "ML"),
  record("seatbelts", "van_killed ~ factor(month) + s(time)", "poisson",
         paraPen = list("factor(month)" = list(steps)), min.sp = c(5000, 0)),
  record("seatbelts", "drivers_killed ~ s(time, id = 1) + s(kms, id = 1)", "nb",
         min.sp = c(1, 30)),
  record("seatbelts", paste("drivers_killed ~ offset(log(kms)) +",
                            "s(petrol_price, by = law, k = 4) + s(month, bs = 'cp')"),
         "quasipoisson", knots = year),
  record("seatbelts", paste("cbind(van_killed, drivers_killed - van_killed) ~",
                            "s(time, bs = 'ts') + s(kms, bs = 'cs')"), "binomial"),
  record("seatbelts", "van_killed / drivers_killed ~ s(time)", "binomial",
         weights = "drivers_killed"),
  record("seatbelts", paste("log(drivers_killed) ~ factor(law) +",
                            "s(time, by = factor(law), k = 4)")),
  record("seatbelts", "drivers_killed ~ s(time) + s(petrol_price) + s(log10(kms))", "Gamma",
         select = TRUE),
  record("seatbelts",
         "drivers_killed ~ I(kms / sqrt(var(kms))) + I(time > quantile(time, 0.9))"),
  record("seatbelts", "drivers_killed ~ I(month %in% 6:8) + s(time)", "poisson",
         weights = "192 * kms / sum(kms)"),
  record("mackerel", paste("density ~ s(lon, lat, k = 40) + s(I(depth^.5)) +",
                           "s(shelf_distance, bs = 'ts')"), "tw"),
  record("mackerel", "present ~ s(lon, lat, bs = 'ds', m = c(1, .5), k = 30)", "binomial"),
  record("mackerel", "log1p(density) ~ s(lon, lat, bs = 'gp', m = c(3, 2), k = 30)"),
  record("mackerel", paste("sqrt(density) ~ te(lon, lat, log(depth), d = c(2, 1),",
                           "k = c(15, 4), bs = c('tp', 'cr'))")),
  record("mackerel", "sqrt(density) ~ te(lon, lat, bs = 'ps', m = list(c(2, 1), c(2, 2)))"),
  record("mackerel", "sqrt(density) ~ t2(lon, lat, k = 4, full = TRUE)"),
  record("mackerel", "sqrt(density) ~ s(lon) + s(lat) + t2(lon, lat, k = 4, ord = 2)"),
  record("mackerel", "sqrt(density) ~ t2(lon, lat, k = 4, ord = c(0, 1))"),
  record("mackerel", "sqrt(density) ~ t2(lon, lat, depth, k = 3, ord = 1:2)"),
  record("mackerel", paste("sqrt(density) ~ cut(depth, breaks = quantile(depth,",
                           "probs = seq(0, 1, 0.1)), include.lowest = TRUE) + s(lat)")),
  record("mackerel", "sqrt(density) ~ te(lon, lat, pc = list(lat = 45, lon = -3))"),
  record("mackerel", "I(density > 0) ~ s(scale(depth)) + s(lat, sp = 0.1)", "binomial",
         method = "GCV.Cp"),
  record("nottem", paste("temperature ~ te(month, year, bs = c('cc', 'tp'), k = c(6, 4),",
                         "m = 2)"), knots = year),
  record("sitka", paste("size ~ s(days, k = 5, m = 2, bs = 'cr') + t2(days, tree,",
                        "bs = c('cr', 're'), k = c(3, 6), m = 2, full = TRUE)")),
  record("sitka",
         paste("size ~ s(days, k = 5, m = 2) + s(days, by = treat, k = 5, m = 1) +",
                        "s(treat, bs = 're', k = 2)")),
  record("seatbelts", paste("drivers_killed ~ s(month, bs = 'cc', k = 12, m = 2) +",
                            "s(time, k = 2 * 8, fx = TRUE) + ns(kms, 3) + law"),
         "quasipoisson", method = "GCV.Cp", scale = -1),
  record("seatbelts",
         "drivers_killed ~ s(time, kms, bs = 'tp', k = 12) + s(kms, by = month)"),
  record("seatbelts",
         "drivers_killed ~ te(time, month, fx = c(TRUE, FALSE), k = 4)", "scat"),
  record("seatbelts", "petrol_price ~ s(time, bs = 'bs', m = c(3, 1, 2), k = 15)", "betar"),
  record("mackerel", "present ~ s(lat, lon, bs = 'sos', k = 20, m = 2)", "binomial"),
  record("mackerel", "round(density) ~ s(depth, k = 5) + ifelse(lat > 45, lon, 0)", "ziP"),
  record("sitka",
         "size ~ treat + s(days, k = 5) + s(tree, bs = 're') + s(tree, days, bs = 're')"),
  record("sitka", "size ~ s(days, k = 5, m = 2) + s(days, tree, bs = 'fs', k = 3, m = 1)"),
  record("sitka", paste("size ~ treat + s(days, k = 4) +",
                        "s(days, by = as.ordered(treat), k = 4)")),
  record("sitka", "size ~ s(days, k = 4) + s(treat, days, bs = 'sz', k = 4, id = 'a')"),
  record("sitka",
         "size ~ s(days, k = 4) + s(days, by = as.numeric(treat == 'ozone'), k = 4)"),
  record("sitka", "size ~ 0 + treat / poly(days, 2) + s(tree, bs = 're')"),
  record("sitka", "size ~ relevel(treat, ref = 'ozone') * ns(days, df = 2)")
)
writeLines(c("[", paste(sapply(cases, jsonlite::toJSON, digits = I(10), auto_unbox = TRUE),
                        collapse = ",\n"), "]"), "recorded.json")
