# Records mgcv's diagnostics and predictions on simulated data, for the tests beside this file.
# Run from this folder: Rscript record_diagnostics.R
suppressMessages(library(mgcv))
set.seed(7)
n <- 200
data <- data.frame(x = runif(n), z = 10 * runif(n), v = runif(n), t = sample(0:24, n, TRUE))
data$w <- 3 * data$x + rnorm(n)
data$area <- runif(n, 0.5, 2)
data <- round(data, 5)
data$f <- factor(sample(c("a", "b", "c"), n, TRUE))
data$g <- factor(sample(LETTERS[1:8], n, TRUE))
eta <- with(data, sin(6 * x) + cos(z / 3) * v + 0.3 * (f == "b") + sin(t / 4) / 2)
data$y <- round(eta + rnorm(n, sd = 0.4), 5)
data$count <- rpois(n, data$area * exp(eta + 1))
data$hit <- rbinom(n, 1, plogis(2 * eta))
write.csv(data, "diagnostics.csv", row.names = FALSE, quote = FALSE)

# t is there for its ties. It gets cr because, on even values, rounding decides the scale of sp for mgcv's tp.
cases <- list(
  additive = list(formula = "y ~ s(x) + s(w) + s(t, bs='cr')"),
  small_k = list(formula = "y ~ s(z, k=4) + s(x, k=4) + s(t, bs='cr')"),
  parametric = list(formula = "y ~ w + f + s(x, bs='cr') + s(z, v, k=12)", weights = "area"),
  no_intercept = list(formula = "y ~ w - 1 + s(x, bs='ps') + s(z)"),
  only_smooths = list(formula = "y ~ s(x) + s(z) - 1"),
  tensor = list(formula = "count ~ s(x) + te(z, v, k=4) + offset(log(area))", family = "poisson"),
  interaction = list(formula = "y ~ s(x) + s(z) + ti(x, z, k=4)"),
  three = list(formula = "y ~ te(x, z, v, k=3) + s(t, bs='cr')"),
  by = list(formula = "hit ~ f + s(x, by=f, k=6) + s(z, by=v, k=5)", family = "binomial"),
  random = list(formula = "y ~ s(x) + s(t, bs='cr') + s(g, bs='re')")
)

numbers <- function(x) paste0("[", paste(ifelse(is.na(x), "null", sprintf("%.10g", x)), collapse = ", "), "]")
entries <- sapply(names(cases), function(name) {
  case <- cases[[name]]
  family <- if (is.null(case$family)) "gaussian" else case$family
  data$prior <- if (is.null(case$weights)) 1 else data[[case$weights]]
  model <- gam(as.formula(case$formula), family = family, data = data, weights = prior, method = "REML")
  basis <- k.check(model, n.rep = 4000)
  pairwise <- concurvity(model, full = FALSE)
  response <- predict(model, data[1:5, ], type = "response", se.fit = TRUE)
  terms <- predict(model, data[1:5, ], type = "terms", se.fit = TRUE)
  last <- ncol(terms$fit)
  fields <- c(
    formula = sprintf('"%s"', case$formula), family = sprintf('"%s"', family),
    weights = if (is.null(case$weights)) "null" else sprintf('"%s"', case$weights),
    sapply(list(
      sp = model$sp, k = basis[, 1], edf = basis[, 2], k_index = basis[, 3], p_value = basis[, 4],
      concurvity = concurvity(model), worst = pairwise$worst, observed = pairwise$observed,
      estimate = pairwise$estimate, fit = response$fit, se = response$se.fit,
      last_term = terms$fit[, last], last_term_se = terms$se.fit[, last]
    ), numbers)
  )
  sprintf('"%s": {\n%s\n}', name, paste0('  "', names(fields), '": ', fields, collapse = ",\n"))
})
writeLines(c("{", paste(entries, collapse = ",\n"), "}"), "diagnostics.json")
