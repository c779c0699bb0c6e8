# Records mgcv's bases, penalties and fits on simulated data, as recorded.json.
# Run it from this folder: Rscript record.R
suppressMessages({
  library(mgcv)
  library(jsonlite)
})
options(contrasts = c("contr.treatment", "contr.treatment"))
set.seed(20)
n <- 100
uniform <- function(count, lower = 0, upper = 1) round(runif(count, lower, upper), 5)
pick <- function(count) factor(sample(letters[1:count], n, TRUE))
data <- list(
  x = uniform(n), z = round(rnorm(n), 5), w = round(rexp(n), 5), tied = round(rpois(n, 5)^1.3, 3),
  lat = uniform(n, -80, 80), lon = uniform(n, -180, 180), f = pick(3), g = pick(2), region = pick(9),
  heat = matrix(round(rnorm(4 * n), 2), n), lag = matrix(rep(c(0, 1, 2, 4), each = n), n),
  dose = matrix(uniform(4 * n), n), even = matrix(0.25, n, 4)
)
data$steps <- round(data$heat)
data$stage <- ordered(pick(3))
data$sparse <- factor(sample(letters[c(1:4, 6:9)], n, TRUE), levels = letters[1:9])
truth <- with(data, sin(6 * x) + (as.integer(stage) - 1) * cos(5 * x) + as.integer(region) / 3 +
  as.integer(sparse) / 4 + rowSums(tanh(heat) * exp(-lag / 2)))
data$y <- round(truth + rnorm(n, sd = 0.3), 4)
neighbours <- lapply(list(
  a = "bd", b = "ace", c = "bf", d = "aeg", e = "bdfh", f = "cei", g = "dh", h = "egi", i = "fh"
), function(text) strsplit(text, "")[[1]])

term <- function(terms, ...) list(terms = terms, options = list(...))
bases <- c(
  lapply(c(
    's(x) + s(z, k=20) + s(w, m=3)', 's(x, m=1) + s(tied, k=6)', 's(x, m=c(2, 0))', 's(x, z)',
    's(x, z, m=3, k=12)', 's(x, z, w, k=20)', 's(x, z, bs="ts", k=12) + s(w, bs="ts")',
    's(x, bs="cr") + s(z, bs="cc") + s(w, bs="ps") + s(lon, bs="cp")',
    's(x, bs="ps", m=c(3, 1)) + s(z, bs="ps", m=1) + s(w, bs="cp", m=c(1, 3))',
    's(f, bs="re") + s(f, g, bs="re") + s(x, f, bs="re") + s(z, bs="re")',
    'te(x, z)', 'te(x, z, bs=c("tp", "ps"), k=c(4, 6))', 'te(x, z, bs=c("cc", "cp"))',
    'te(x, z, w, d=c(2, 1), k=c(8, 4))', 'te(x, f, bs=c("cr", "re"))', 'ti(x, f, bs=c("cr", "re"))',
    'ti(x) + ti(z) + ti(x, z)', 'ti(x, z, bs=c("tp", "ps"))', 'te(x, z, fx=c(TRUE, FALSE))',
    'te(x, z, bs="ps", m=list(c(2, 1), 3), k=6)', 'g + te(x, z, by=g, k=4)', 'f + s(x, by=f) + s(z, by=w)',
    'stage + s(x) + s(x, by=stage)', 'f + s(tied, by=f, id=1, k=6)', 's(tied, id=1) + s(z, id=1, by=w)',
    'ti(x, z, id=1) + ti(w, tied, id=1)', 's(x, pc=0.3) + s(z, by=w, pc=1)',
    's(heat)', 's(heat, by=dose)', 's(heat, by=even, bs="cr")', 'te(heat, lag, k=4, by=dose)', 'te(steps, lag, k=4, by=dose)', 'te(heat, dose, k=4)', 'ti(dose, heat, k=4)',
    's(x, bs="bs") + s(z, bs="bs", m=c(3, 2, 1, 0)) + s(w, bs="bs", m=2)',
    's(x, bs="ad", k=20) + s(z, bs="ad", k=12, m=2) + s(w, bs="ad", k=12, m=3)', 's(x, z, bs="ad", k=7)',
    's(x, z, bs="ds")', 's(x, z, bs="ds", m=c(1, 0.5), k=12) + s(w, bs="ds", m=c(1, 0))', 's(x, z, bs="gp")',
    's(x, bs="gp", m=c(-2, 0.5, 1.5)) + s(z, bs="gp", m=1) + s(w, bs="gp", m=5, k=7) + s(lon, bs="gp", m=4, k=7)',
    sprintf('s(lat, lon, bs="sos", k=15, m=%d)', -2:4),
    's(region, bs="mrf")', 's(region, bs="mrf", k=5)', 'te(x, region, bs=c("cr", "mrf"), k=c(4, 9))',
    's(x, f, bs="fs", m=1, k=5)', 's(f, x, bs="sz", k=5)', 's(f, g, x, bs="sz", k=4, id=1)',
    's(x) + s(z) + te(x, z)', 'te(x, z) + s(x, bs="cr", k=5)', 'te(x, z, k=4) + te(x, w, k=4)',
    'g + s(x, by=g, k=5) + te(x, z, by=g, k=3)',
    's(x, k=6) + ti(x, f, bs=c("cr", "re"))', 's(x, bs="cr", k=5) + te(x, f, bs=c("cr", "re"))',
    's(x, bs="cr", k=5) + te(x, z)', 's(x, bs="ts") + s(x, z, k=12)', 's(x, bs="cc", k=5) + te(x, z, bs="cc")',
    's(x) + s(x, bs="cr")', 'ti(x, z, mc=c(FALSE, TRUE)) + s(z)', 'te(x, z, bs=c("ps", "tp"), np=FALSE)',
    'ti(x, z, bs="ps", np=FALSE, mc=c(1, 0))', 'f + s(x, by=f, bs="fs", xt="cr", k=5)',
    's(x, f, bs="fs", xt="cc", k=6)', 's(x, f, bs="fs", xt=list(bs="bs"), m=c(3, 1), k=6)',
    's(x, f, bs="fs", xt="cp", k=5)', 's(f, x, bs="sz", xt="cr", k=5)', 's(f, x, bs="sz", xt=list(bs="gp"), k=5)',
    sprintf('s(x, bs="ad", k=12, m=%d, xt=list(bs="%s"))', c(1, 2, 3, 4, 5, 3, 5), c("cc", "cp", "cc", "cp", "cc", "cr", "cr")),
    's(f, bs="re", k=10)'
  ), term),
  list(
    term('s(x) + te(z, w) + s(lon, fx=TRUE, k=4) + s(f, bs="re") + s(lat, by=w, bs="cc")', select = TRUE),
    term('s(x, k=6)', knots = list(x = c(0, 0.1, 0.3, 0.5, 0.7, 0.95))),
    term('s(x, k=6)', knots = list(x = (0:15 / 15)^2)),
    term('s(x, bs="cr", k=4)', knots = list(x = c(0.2, 0.4, 0.5, 0.8))),
    term('s(x, bs="cc") + s(z, bs="ps")', knots = list(x = c(0, 1), z = c(-4, 4))),
    term('s(x, bs="cp", k=4)', knots = list(x = c(0, 0.2, 0.5, 0.7, 1))),
    term('s(x) + te(x, z)', select = TRUE),
    term('te(x, z, bs=c("cp", "cr"))', knots = list(x = c(-0.1, 1.1))),
    term('s(x, f, bs="fs", xt="cc", k=5) + s(g, x, bs="sz", xt="cc", k=5)', knots = list(x = c(0, 1))),
    term('s(x, bs="cr", k=4, id=1) + s(w, bs="cr", k=4, id=1)', knots = list(x = 0:3, w = 0:3)),
    term('s(x, bs="bs", k=9)', knots = list(x = c(-1, 0, 1, 3)))
  )
)
fits <- list(
  term('s(x) + s(region, bs="mrf")'), term('s(x) + s(sparse, bs="mrf", k=6)'), term('s(x) + te(heat, lag, k=4)'),
  term('s(x) + s(lag, by=heat, k=4)'), term('stage + s(x) + s(x, by=stage)'), term('s(x, k=6) + s(stage, x, bs="sz", k=5)'),
  term('s(x) + s(z) + te(x, z, k=4)'), term('t2(x, z)'), term('t2(x, w, bs=c("ps", "cr"), k=c(6, 4))'),
  term('t2(x, stage, bs=c("cr", "re"), k=6)'), term('t2(x, z, bs="tp")'),
  term('s(x) + s(stage, bs="re") + ti(x, stage, bs=c("cr", "re"))'), term('s(x, bs="cr", k=5) + te(x, z)'),
  term('s(x, by=w) + te(x, z, by=w)')
)
# mgcv orders the unpenalised functions of these by rounding, so its sp cannot be passed on.
free_fits <- list(
  term('s(x, stage, bs="fs", xt="cr", k=6)'), term('s(x) + s(x, stage, bs="fs", xt="ps", k=5)'),
  term('t2(x, stage, bs=c("cr", "re"), k=6, full=TRUE)'), term('t2(x, z, k=c(6, 3), full=TRUE)')
)
# mgcv changes k here, with a warning or without.
small_k <- lapply(c(
  's(x, k=2)', 's(x, z, k=3)', 's(x, bs="cr", k=1)', 's(x, bs="cc", k=3)', 's(x, bs="gp", k=2)',
  's(x, f, bs="fs", k=2, m=1) + s(z, m=3, k=3)', 'te(x, z, k=c(2, 4))', 'ti(x, g, bs=c("cr", "re"), k=c(8, 2))',
  'te(x, z, w, d=c(2, 1), k=3)'
), term)

run <- function(case, ...) {
  text <- gsub('("mrf"\\)?)(, k|\\))', "\\1, xt=list(nb=neighbours)\\2", case$terms)
  suppressWarnings(gam(
    as.formula(paste("y ~", text)), data = data, knots = case$options$knots,
    select = isTRUE(case$options$select), drop.unused.levels = FALSE, ...
  ))
}

# What is recorded of a basis does not depend on the signs of its columns.
record_basis <- function(case) {
  setup <- run(case, fit = FALSE)
  case$smooths <- lapply(setup$smooth, function(smooth) {
    X <- setup$X[, smooth$first.para:smooth$last.para, drop = FALSE]
    probes <- rbind(cos(1:n), cos(2 * (1:n)), sqrt(1:n / n)) %*% X
    list(
      lengths = I(sqrt(colSums(X^2))), products = tcrossprod(probes),
      penalties = lapply(unname(smooth$S), function(S) probes %*% S %*% t(probes)),
      scales = I(as.numeric(smooth$S.scale))
    )
  })
  case
}

record_fit <- function(case) {
  fit <- run(case, method = "REML")
  at <- predict(fit, se.fit = TRUE)
  c(case, list(
    sp = I(unname(fit$sp)), score = unname(fit$gcv.ubre), edf = sum(fit$edf),
    fit = as.numeric(at$fit[1:12]), se = as.numeric(at$se.fit[1:12])
  ))
}

write_json(
  list(
    mgcv = as.character(packageVersion("mgcv")), data = data, neighbours = neighbours,
    bases = lapply(bases, record_basis), small_k = lapply(small_k, record_basis),
    fits = lapply(fits, record_fit), free_fits = lapply(free_fits, record_fit)
  ),
  "recorded.json", auto_unbox = TRUE, digits = I(10)
)
