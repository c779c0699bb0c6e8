# Records mgcv's bands, robust covariances and influence, for test_recorded_bands.py.
# Run from this folder, after record_diagnostics.R: Rscript record_bands.R
suppressMessages(library(mgcv))
data <- read.csv("diagnostics.csv", stringsAsFactors = TRUE)
data$positive <- exp(data$y)

cases <- list(
  gaussian = list(formula = "y ~ w + f + s(x) + s(z)", family = "gaussian"),
  weighted = list(formula = "y ~ w + s(x, bs='cr') + s(z)", family = "gaussian", weights = "area"),
  poisson = list(formula = "count ~ f + s(x) + te(z, v, k=4) + offset(log(area))", family = "poisson"),
  binomial = list(formula = "hit ~ w + s(x) + s(z, by=v, k=5)", family = "binomial"),
  quasipoisson = list(formula = "count ~ f + s(x) + s(z)", family = "quasipoisson"),
  gamma = list(formula = "positive ~ f + s(x) + s(z)", family = "Gamma", link = "log"),
  probit = list(formula = "hit ~ f + s(x)", family = "binomial", link = "probit"),
  nb = list(formula = "count ~ f + s(x) + s(z)", family = "nb"),
  random = list(formula = "y ~ w + s(x) + s(f, bs='re')", family = "gaussian"),
  by = list(formula = "y ~ f + s(z) + s(x, by=f, k=5)", family = "gaussian")
)

numbers <- function(x) paste0("[", paste(sprintf("%.10g", x), collapse = ", "), "]")
entries <- sapply(names(cases), function(name) {
  case <- cases[[name]]
  data$prior <- if (is.null(case$weights)) 1 else data[[case$weights]]
  family <- do.call(case$family, case[names(case) == "link"])
  model <- gam(as.formula(case$formula), family = family, data = data, weights = prior, method = "REML",
               control = gam.control(epsilon = 1e-11, newton = list(conv.tol = 1e-10)))
  new <- data[1:5, ]
  # A column for each term. Outside its own level, a smooth by a factor has no band.
  term <- function(type, ...) {
    found <- predict(model, new, type = type, se.fit = TRUE, ...)
    found$se.fit * (found$fit != 0)
  }
  X <- predict(model, new, type = "lpmatrix")
  fields <- c(
    sapply(case, function(text) sprintf('"%s"', text)),
    sapply(list(
      with_intercept = term("iterms"),
      unconditional = term("terms", unconditional = TRUE),
      both = term("iterms", unconditional = TRUE),
      link_unconditional = predict(model, new, se.fit = TRUE, unconditional = TRUE)$se.fit,
      sandwich = X %*% vcov(model, sandwich = TRUE) %*% t(X),
      leverage = model$hat[1:5],
      cooks_distance = cooks.distance(model)[1:5]
    ), numbers)
  )
  sprintf('"%s": {\n%s\n}', name, paste0('  "', names(fields), '": ', fields, collapse = ",\n"))
})
writeLines(c("{", paste(entries, collapse = ",\n"), "}"), "bands.json")
