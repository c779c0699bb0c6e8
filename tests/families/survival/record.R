# Record Cox models from survival::coxph and mgcv.
# Run from the root of the repository:  Rscript tests/families/survival/record.R
suppressMessages({library(mgcv); library(survival)})
d <- read.csv("data/gbsg.csv", stringsAsFactors = TRUE)
d$month <- ceiling(d$days / 30)  # many ties
d$clinic <- factor((seq_len(nrow(d)) - 1) %% 30)
rows <- c(1, 2, 50)
times <- c(12, 30, 60)

formula <- Surv(month, status) ~ hormone + age + log(nodes) + offset(log(size) / 4) + strata(grade)
cox <- coxph(formula, d, ties = "breslow")
curves <- lapply(rows, function(i) {
  summary(survfit(cox, d[i, ], stype = 2, ctype = 1, conf.type = "log-log"), times = times)
})
of_curves <- function(name) unlist(lapply(curves, function(curve) as.vector(curve[[name]])))

smooth <- gam(cbind(month, grade) ~ hormone + s(age) + s(log(nodes)) + offset(log(size) / 4),
              family = cox.ph, data = d, weights = status,
              control = gam.control(epsilon = 1e-9, newton = list(conv.tol = 1e-8)))
link <- predict(smooth, d[rows, ], se.fit = TRUE)
frailty <- gam(month ~ hormone + s(factor_nodes, bs = "re"), family = cox.ph, weights = status,
               data = transform(d, factor_nodes = factor(nodes)))

jsonlite::write_json(list(
  rows = rows - 1, times = times,
  coxph = list(
    params = unname(coef(cox)), covariance = unname(vcov(cox)), llf = cox$loglik[2],
    martingale = unname(residuals(cox)[rows]), deviance = unname(residuals(cox, "deviance")[rows]),
    clustered = unname(vcov(coxph(formula, d, ties = "breslow", cluster = clinic))),
    fit = of_curves("surv"), se = of_curves("std.err"), lower = of_curves("lower"), upper = of_curves("upper")
  ),
  mgcv = list(
    edf = unname(summary(smooth)$edf), link = as.vector(link$fit), se = as.vector(link$se.fit),
    aic = AIC(smooth), frailty_sp = unname(frailty$sp)
  )
), "tests/families/survival/recorded.json", digits = 10, auto_unbox = TRUE)
