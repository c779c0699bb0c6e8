# Records mgcv's working residuals and variance components, for the data that record_diagnostics.R writes.
# Run from this folder: Rscript record_families.R
suppressMessages({
  library(mgcv)
  library(jsonlite)
})
data <- read.csv("diagnostics.csv", stringsAsFactors = TRUE)

case <- function(response, family, link, ...) {
  formula <- paste(response, "~ s(x) + z")
  model <- gam(
    as.formula(formula), family = do.call(family, list(link = link, ...)), data = data, method = "REML",
    control = gam.control(epsilon = 1e-10, newton = list(conv.tol = 1e-8))
  )
  capture.output(components <- gam.vcomp(model))
  list(
    formula = formula, family = sub(".", "_", family, fixed = TRUE), arguments = list(link = link, ...),
    working = as.numeric(residuals(model, "working")[1:20]), components = unname(components)
  )
}

write_json(list(
  case("hit", "binomial", "probit"), case("hit", "binomial", "cloglog"), case("count", "poisson", "sqrt"),
  case("exp(y)", "Gamma", "log"), case("exp(y)", "inverse.gaussian", "log"), case("exp(y)", "gaussian", "log"),
  case("count", "nb", "log"), case("count", "tw", "log"), case("I(1 / (1 + exp(-y)))", "betar", "logit"),
  case("y", "scat", "identity"), case("I(1 + (y > -0.5) + (y > 0.5))", "ocat", "identity", R = 3),
  case("count", "ziP", "identity")
), "families.json", auto_unbox = TRUE, digits = I(8))
