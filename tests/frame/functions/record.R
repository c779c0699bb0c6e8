# Records R's model matrices for splines, intervals, statistics and contrasts, and mgcv's
# fits with them. Run from the project's root:
#   Rscript tests/frame/functions/record.R
library(jsonlite)
library(mgcv)
library(splines)
set.seed(3)

n <- 60
data <- data.frame(
  x = round(runif(n, 0.05, 0.95), 3),
  z = round(rnorm(n), 2),
  tied = c(rep(0, 26), round(runif(14, 1, 9), 1), rep(10, 20))[sample(n)],
  peak = c(rep(2, 50), 0, 0.5, 1, 1.5, 2.5, 3, 3.5, 4, 4.5, 5)[sample(n)],
  tenths = rep(1:5, 12) / 10,
  f = rep(c("a", "b", "c", "d"), 15),
  g = sample(rep(c("u", "v", "w"), 20)),
  w = sample(1:4, n, replace = TRUE)
)
data$y <- round(sin(5 * data$x) + data$z^2 + (data$f == "b") + rnorm(n, sd = 0.3), 3)
data$gappy <- replace(data$y, order(data$x)[c(1:9, 30)], NA)
data$patchy <- replace(data$z, c(4, 17, 33), NA)
beyond <- data.frame(x = c(-0.4, 0.5, 1.3), z = c(-5, 0, 4), tied = c(-1, 5, 12), peak = c(-1, 2, 6))

# Two numbers for each column, which change if any entry does.
digest <- function(columns) {
  rows <- seq_len(nrow(columns))
  c(rbind(sin(rows), cos(3 * rows)) %*% columns)
}

splines <- lapply(c(
  "ns(x)", "ns(x, 1)", "ns(x, 2)", "ns(x, 3)", "ns(x, df = 4)", "ns(z, 2 * 6)",
  "ns(x, 2, intercept = TRUE)", "ns(x, 3, intercept = TRUE)", "ns(x, 4, intercept = TRUE)",
  "ns(x, 7, intercept = TRUE)", "ns(x, knots = c(0.6, 0.2))", "ns(x, NULL, 0.5)",
  "ns(x, 4, Boundary.knots = c(0.2, 0.7))", "ns(x, knots = seq(0.2, 0.8, 0.2), Boundary = c(0, 1))",
  "ns(tied, 6)", "ns(tied, 4)", "ns(-tied, 4)", "ns(peak, 4)", "ns(peak, 6)",
  "bs(x)", "bs(x, 5)", "bs(x, 2)", "bs(z, df = 9, intercept = TRUE)", "bs(x, degree = 1)",
  "bs(x, degree = 1, knots = c(0.3, 0.5))", "bs(x, 6, degree = 2)", "bs(x, 8, degree = 5)",
  "bs(x, 6, Boundary.knots = c(0.2, 0.7))", "bs(tied, 8)", "bs(peak, 6)", "bs(peak, 8)",
  "bs(x, knots = seq(0.1, 0.9, length.out = 4))"
), function(text) {
  basis <- suppressWarnings(eval(str2lang(text), data))
  argument <- eval(str2lang(text)[[2]], beyond)
  list(text = text, digest = digest(basis), beyond = c(suppressWarnings(predict(basis, argument))))
})

intervals <- lapply(c(
  "cut(x, 3)", "cut(z, 5, right = FALSE)", "cut(x, c(1, 0, 0.5))", "cut(tenths, 4)",
  "cut(tenths, seq(0, 0.5, 0.1))", "cut(tied, c(0, 5, 10), include.lowest = TRUE)",
  "cut(tied, c(0, 5, 10), include.lowest = TRUE, right = FALSE)", "cut(z, c(-Inf, 0, Inf))",
  "cut(1e6 * x, 3)", "cut(1000 + x, 4)", "cut(x, 3, dig.lab = 1)", "cut(x / 1e6, 2, dig.lab = 5)",
  "cut(x, 3, labels = c('low', 'mid', 'high'))", "cut(x, 3, c('out', 'in', 'out'))",
  "cut(x, c(0, 0.5, 0.5 + 1e-14, 1))", "cut(z - mean(z), 3, ordered_result = TRUE)"
), function(text) {
  value <- droplevels(eval(str2lang(text), data))
  list(text = text, levels = levels(value), codes = as.integer(value) - 1, ordered = is.ordered(value))
})

matrices <- lapply(c(
  "I(x - mean(x))", "I((z - min(z)) / (max(z) - min(z)))", "I(z / sd(z))", "I(tenths > mean(tenths))",
  "I(x * mean(z > 0))", "ns(x - mean(x), 3)", "bs(scale(z) / max(abs(scale(z))), 5)",
  "cut(x, 4, labels = FALSE)", "ns(x, 3) * f", "bs(x, 4):ns(z, 2)", "cut(x, 3) * z",
  "C(f, contr.sum)", "C(f, 'contr.helmert')", "C(f, poly)", "C(f, contr.SAS)", "C(f, treatment)",
  "C(f, contr.sum(4))", "C(f, base = 3)", "C(f, contr.treatment, base = 2)",
  "C(f, contr.treatment(4, base = 4))", "C(f, contr.poly, 2)", "C(f, poly, how.many = 1) * g",
  "C(f, sum) * C(g, helmert)", "C(f, sum) * x", "x:C(f, sum)", "C(f, sum):C(g, poly)",
  "g / C(f, helmert)", "0 + C(f, sum) + C(g, sum)", "0 + x + C(f, poly) * g",
  "C(f, sum) * ns(x, 2) * C(g, contr.SAS)", "C(cut(x, 4), contr.poly)", "C(relevel(f, 'c'), sum)"
), function(side) {
  factors <- transform(data, f = factor(f), g = factor(g))
  formula <- as.formula(paste("y ~", side))
  list(side = side, digest = digest(model.matrix(formula, factors)))
})

fits <- lapply(list(
  c("gappy ~ ns(x, 4) + s(z, k = 5)", NA),
  c("gappy ~ bs(patchy, 5) + cut(x, 3) + I(x - mean(x))", NA),
  c("y ~ C(f, contr.sum) * C(g, contr.helmert) + ns(x, 3)", "w / mean(w)"),
  c("y ~ ns(x * mean(patchy, na.rm = TRUE), 3)", NA),
  c("gappy ~ s(x, k = 5) + z", "w^2 / max(w) / mean(x)")
), function(case) {
  factors <- transform(data, f = factor(f), g = factor(g))
  factors$prior <- if (is.na(case[2])) 1 else eval(str2lang(case[2]), data)
  model <- gam(as.formula(case[1]), data = factors, weights = prior, method = "REML")
  list(
    formula = case[1], weights = case[2], parametric = unname(coef(model)[1:model$nsdf]),
    fitted = unname(fitted(model)), scale = model$sig2,
    rows = as.integer(rownames(model$model)) - 1
  )
})

recorded <- list(
  data = as.list(data), beyond = as.list(beyond),
  splines = splines, intervals = intervals, matrices = matrices, fits = fits
)
write_json(
  recorded, "tests/frame/functions/recorded.json",
  digits = I(13), auto_unbox = TRUE, na = "null"
)
