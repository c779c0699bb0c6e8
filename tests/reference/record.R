# Record what mgcv gives for the models of models.json. It needs mgcv and jsonlite.
# Run from the root of the repository:  Rscript tests/reference/record.R

suppressPackageStartupMessages(library(mgcv))

wanted <- jsonlite::read_json("tests/reference/models.json")
tight <- gam.control(epsilon = 1e-11, mgcv.tol = 1e-13, newton = list(conv.tol = 1e-10))

read_table <- function(name) read.csv(file.path("data", paste0(name, ".csv")), stringsAsFactors = TRUE)

fit <- function(model, ...) {
  data <- read_table(model$data)
  family <- do.call(if (is.null(model$family)) "gaussian" else chartr("_", ".", model$family), as.list(model$arguments))
  arguments <- c(list(as.formula(model$formula), family = family, data = data, control = tight, ...), model$options)
  if (!is.null(model$weights)) arguments$weights <- data[[model$weights]]
  if (is.null(model$options$rho)) return(do.call(gam, arguments))
  # Without AR.start, bam's AIC counts the first row as if it had a predecessor, so a lone series is marked too.
  arguments$AR.start <- !duplicated(if (is.null(model$series)) rep(1, nrow(data)) else data[[model$series]])
  do.call(bam, arguments)
}

columns <- function(table, names) setNames(lapply(seq_along(names), function(j) I(unname(table[, j]))), names)

# Nine rows of the data, with the covariates of the smooths moved a little way toward their means.
new_rows <- function(fitted, data) {
  rows <- data[round(seq(1, nrow(data), length.out = 9)), ]
  for (name in unique(unlist(lapply(fitted$smooth, `[[`, "term")))) {
    if (is.numeric(data[[name]])) rows[[name]] <- 0.97 * rows[[name]] + 0.03 * mean(data[[name]])
  }
  rows
}

own_parameters <- function(family) if (inherits(family, "extended.family")) I(family$getTheta(TRUE))

# Whether each smoothing parameter is at its working infinity, where its value is arbitrary.
is_infinite <- function(fitted, model) {
  vapply(seq_along(fitted$sp), function(j) {
    # With only the scale left to estimate, mgcv can start at its optimum and warn that no step helps.
    larger <- suppressWarnings(fit(model, sp = replace(fitted$sp, j, 100 * fitted$sp[j])))
    abs(sum(larger$edf) - sum(fitted$edf)) < 1e-4
  }, TRUE)
}

# The next three functions are where the package differs from mgcv by design. Each derives the package's value from
# mgcv's fit.

# For the inverse Gaussian, mgcv's AIC puts n in place of the scaled deviance. This is the AIC of the density itself.
density_aic <- function(fitted) {
  if (fitted$family$family != "inverse.gaussian") return(AIC(fitted))
  y <- fitted$y
  mu <- fitted$fitted.values
  phi <- fitted$reml.scale
  sum(log(2 * pi * phi * y^3) + (y - mu)^2 / (phi * y * mu^2)) + 2 * attr(logLik(fitted), "df")
}

# For betar and scat, mgcv's null model is not the constant that fits best. This one is.
deviance_explained <- function(fitted, model) {
  if (!isTRUE(model$family %in% c("betar", "scat"))) return(summary(fitted)$dev.expl)
  loss <- function(mu) sum(fitted$family$dev.resids(fitted$y, mu + 0 * fitted$y, fitted$prior.weights))
  gain <- optimize(loss, range(fitted$y), tol = 1e-10)$objective - loss(fitted$fitted.values)
  gain / (gain + deviance(fitted))
}

components <- function(fitted) {
  capture.output(table <- gam.vcomp(fitted))
  table
}

describe <- function(fitted, model) {
  tables <- summary(fitted)
  rows <- new_rows(fitted, read_table(model$data))
  link <- predict(fitted, rows, se.fit = TRUE)
  found <- list(
    score = unname(fitted$gcv.ubre), edf_total = sum(fitted$edf), sp = I(unname(fitted$sp)), scale = fitted$sig2,
    deviance = deviance(fitted), aic = density_aic(fitted), theta = own_parameters(fitted$family),
    r2_adj = tables$r.sq, deviance_explained = deviance_explained(fitted, model), infinite = I(is_infinite(fitted, model)),
    parametric = columns(tables$p.table, c("estimate", "se", "statistic", "p_value")),
    smooth = columns(tables$s.table, c("edf", "ref_df", "statistic", "p_value")),
    rows = as.list(rows), link = as.vector(link$fit), se = as.vector(link$se.fit),
    response = as.vector(predict(fitted, rows, type = "response"))
  )
  if (fitted$method %in% c("REML", "ML") && is.null(model$options$rho)) {
    X <- predict(fitted, rows, type = "lpmatrix")
    found$corrected_se <- unname(sqrt(rowSums((X %*% vcov(fitted, unconditional = TRUE)) * X)))
    found$components <- columns(components(fitted), c("std_dev", "lower", "upper"))
  }
  Filter(Negate(is.null), found)
}

fits <- lapply(wanted$models, fit)

comparisons <- lapply(wanted$comparisons, function(pair) {
  small <- fits[[pair[[1]]]]
  large <- fits[[pair[[2]]]]
  table <- anova(small, large, test = if (large$scale.estimated) "F" else "Chisq")
  list(df_resid = table[["Resid. Df"]], deviance = table[["Resid. Dev"]], df = table$Df[2],
       delta_deviance = table$Deviance[2], p_value = table[2, ncol(table)])
})

recorded <- list(mgcv = format(packageVersion("mgcv")), models = Map(describe, fits, wanted$models), comparisons = comparisons)
jsonlite::write_json(recorded, "tests/reference/mgcv.json", auto_unbox = TRUE, digits = I(12), na = "null", pretty = TRUE)
