# Records what mgcv reports for the families with several predictors, on simulated data.
# Run it in this folder: Rscript record.R
library(mgcv)
set.seed(15)
n <- 60
x <- runif(n)
z <- runif(n)
gumbel <- -log(rexp(n))
noise <- matrix(rnorm(3 * n), n)
rate <- exp(0.5 + x)
data <- data.frame(
  x, z,
  normal = 3 + 2 * x + exp(z - 1.5) * noise[, 1],
  second = x + noise[, 1] + noise[, 2],
  third = z - noise[, 2] + 0.5 * noise[, 3],
  gamma = rgamma(n, shape = exp(1 + z), scale = exp(x) / exp(1 + z)),
  extreme = 4 + x + exp(z - 1) * expm1(0.1 * gumbel) / 0.1,
  amount = rTweedie(exp(x), p = 1.4, phi = 1.5),
  count = qpois(runif(n, dpois(0, rate)), rate) * (runif(n) < 0.4 + 0.4 * z),
  skewed = x + sinh((asinh(noise[, 2]) + 0.4) / 0.8),
  class = apply(cbind(1, exp(x), exp(1 - 2 * z), 1), 1, function(p) sample(0:3, 1, prob = p))
)

record <- function(name, formulas, ...) {
  fit <- gam(formulas, family = do.call(name, list(...)), data = data)
  by_row <- function(values) t(unname(as.matrix(values)))
  residual <- function(type) {
    tryCatch(by_row(residuals(fit, type)), error = function(error) NULL)
  }
  list(
    family = name,
    arguments = list(...),
    y = by_row(fit$y),
    eta = by_row(predict(fit)),
    precision_factor = unname(coef(fit)[startsWith(names(coef(fit)), "R.")]),
    response = by_row(predict(fit, type = "response")),
    log_likelihood = as.numeric(logLik(fit)),
    deviance = deviance(fit),
    null_deviance = fit$null.deviance,
    residuals = sapply(c("deviance", "pearson", "response"), residual, simplify = FALSE)
  )
}

fits <- list(
  gaulss = record("gaulss", list(normal ~ x, ~z)),
  gaulss_log = record("gaulss", list(normal ~ x, ~z), link = list("log", "logb"), b = 0.1),
  gaulss_inverse = record("gaulss", list(normal ~ x, ~z), link = list("inverse", "logb")),
  gaulss_sqrt = record("gaulss", list(normal ~ x, ~z), link = list("sqrt", "logb")),
  gammals = record("gammals", list(gamma ~ x, ~z), b = -3),
  gammals_identity = record("gammals", list(gamma ~ x, ~z), link = list("identity", "identity")),
  gumbls = record("gumbls", list(extreme ~ x, ~z), b = -3),
  gumbls_identity = record("gumbls", list(extreme ~ x, ~z), link = list("identity", "identity")),
  gevlss = record("gevlss", list(extreme ~ x, ~z, ~1)),
  gevlss_log = record(
    "gevlss", list(extreme ~ x, ~z, ~1), link = list("log", "identity", "identity")
  ),
  twlss = record("twlss", list(amount ~ x, ~1, ~z), a = 1.1, b = 1.9),
  ziplss = record("ziplss", list(count ~ x, ~z)),
  shash = record("shash", list(skewed ~ x, ~z, ~1, ~1), b = 0.05, phiPen = 0.01),
  multinom = record("multinom", list(class ~ x, ~z, ~1), K = 3),
  mvn = record("mvn", list(normal ~ x, second ~ x, third ~ z), d = 3)
)
fits <- lapply(fits, jsonlite::toJSON, digits = I(13), auto_unbox = TRUE, null = "null")
lines <- paste0('"', names(fits), '": ', fits, collapse = ",\n")
writeLines(c("{", lines, "}"), "recorded.json")
