# Record mgcv's fits of models.json. From the root of the repository:
#   Rscript tests/several/record.R
suppressMessages({library(mgcv); library(jsonlite)})

models <- read_json("tests/several/models.json")
lines <- sapply(names(models), function(name) {
  model <- models[[name]]
  data <- read.csv(file.path("data", paste0(model$data, ".csv")), stringsAsFactors = TRUE)
  family <- do.call(sub(" .*", "", name), as.list(model$arguments))
  fit <- gam(lapply(model$formula, as.formula), family = family, data = data)
  stopifnot(fit$outer.info$conv == "full convergence")
  rows <- round(seq(1, nrow(data), length.out = 6))
  link <- predict(fit, data[rows, ], se.fit = TRUE)
  record <- list(
    rows = rows - 1, link = unname(link$fit), se = unname(link$se.fit),
    edf = I(unname(summary(fit)$s.table[, "edf"])), deviance = deviance(fit),
    sp = I(unname(fit$sp))
  )
  sprintf(' "%s": %s', name, toJSON(record, digits = I(7), auto_unbox = TRUE))
})
writeLines(c("{", paste(lines, collapse = ",\n"), "}"), "tests/several/recorded.json")
