# Records R's reading of formulas and expressions. Run from the project's root:
#   Rscript tests/formula/record.R
library(jsonlite)
set.seed(1)

n <- 36
data <- data.frame(
  f = rep(c("a", "b", "c"), 12), g = rep(c("u", "v"), each = 18), h = sample(rep(c("p", "q", "r", "s"), 9)),
  x = round(runif(n, 0.1, 0.9), 3), z = round(rnorm(n), 2), flag = runif(n) < 0.5, y = round(rnorm(n), 2)
)

random_terms <- function(depth) {
  if (depth == 0 || runif(1) < 0.15) return(sample(c("f", "g", "h", "x", "z", "flag"), 1))
  operator <- sample(c("+", "-", ":", "*", "/", "%in%", "^"), 1, prob = c(5, 1, 3, 2, 1, 1, 1))
  if (operator == "^") return(sprintf("(%s + %s)^%d", random_terms(depth - 1), random_terms(0), sample(2:3, 1)))
  text <- paste(random_terms(depth - 1), operator, random_terms(depth - 1))
  # A difference may be empty, and an empty side of a product is refused here.
  if (operator == "-") sprintf("(%s + %s)", text, random_terms(0))
  else if (runif(1) < 0.6) sprintf("(%s)", text) else text
}
sides <- unique(c(
  "1", "-1", "0 + f + 1", "f - 0", "f + (g - 1)", "f - (g - 1)", "-f + g", "f * 1", "f:g", "f:g - 1", "x:f",
  "x + x:f", "x + f - 1", "x:f + g - 1", "x:f - 1", "g:f + f + g", "f/g/h", "(f + g)/x", "(g + h) %in% (f + x)",
  "f * g * h - f:g", "(f + g + h + x)^3", "f - f + g + f:g", "x^2", "f:x + f:g", "f:g + f:h + g:h:x",
  "poly(x, 2) * f", "poly(x, 3):poly(z, 2)", "f:poly(x, 2, raw = TRUE)", "log(x):I(z^2) + offset(z) + flag",
  "factor(x > 0.5) * scale(z)", "relevel(factor(h), 'r') + interaction(f, g)",
  "factor(f, levels = c('c', 'a', 'b')) * ifelse(z > 0, 'up', 'down')",
  replicate(250, paste0(random_terms(3), sample(c("", "", " - 1"), 1)))
))
probe <- sin(seq_len(n))
models <- lapply(sides, function(side) {
  layout <- terms(as.formula(paste("y ~", side)))
  columns <- model.matrix(layout, data)
  # One number that changes if any entry, or the order of the columns, does.
  digest <- sum(drop(probe %*% columns) * sqrt(seq_len(ncol(columns))))
  list(
    side = side, terms = I(attr(layout, "term.labels")), intercept = attr(layout, "intercept") == 1,
    size = ncol(columns), names = I(as.character(head(colnames(columns), 12))), digest = digest
  )
})

texts <- c(
  "-x^2", "2^-x", "x^z^2", "x - z - 1", "x/z/2", "-z %% 0.3", "3 * z %/% 0.3", "1e-3 * x + .5", "(x + z) * 2L",
  "!z > 0 & flag | x < 0.3", "flag + flag", "-flag", "f == 'a'", "f != 'b' & h %in% c('p', 'r')", "z %in% 0:2",
  "ifelse(z > 0, log(abs(z)), x)", "pmin(x, z, 0.4)", "pmax(x, z)", "log(x, 2)", "log(base = 3, x)",
  "round(x, 2)", "round(z, 1)", "round(10 * z)", "round(100 * z, -1)", "atan2(z, x)", "sin(2 * pi * x)",
  "as.integer(3 * z)", "as.numeric(flag)", "acosh(1 + x)", "scale(x)", "scale(x, center = FALSE)",
  "scale(x, scale = FALSE)", "scale(x, 1)", "scale(x, 1, 2)", "poly(x, 1)", "poly(x, degree = 6)",
  "poly(log(x), 2)", "poly(scale(z), 3)",
  sprintf("%s(z)", c("abs", "sign", "floor", "ceiling", "trunc", "exp", "expm1", "plogis", "pnorm", "asinh")),
  sprintf("%s(x)", c("sqrt", "log", "log2", "log10", "log1p", "sin", "cos", "tan", "asin", "acos", "atan")),
  sprintf("%s(x)", c("sinh", "cosh", "tanh", "atanh", "gamma", "lgamma", "qlogis", "qnorm"))
)
expressions <- lapply(texts, function(text) {
  list(text = text, label = deparse(str2lang(text)), values = as.numeric(eval(str2lang(text), data)))
})

lines <- function(items) paste(sapply(items, toJSON, auto_unbox = TRUE, digits = NA), collapse = ",\n")
cat(
  '{"data": ', toJSON(data, dataframe = "columns", digits = NA), ',\n"models": [\n', lines(models),
  '],\n"expressions": [\n', lines(expressions), "]}\n",
  sep = "", file = "tests/formula/recorded.json"
)
