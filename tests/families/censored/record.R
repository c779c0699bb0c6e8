# Records mgcv's censored normal fits, and survreg's, on simulated data.
# Run it in this folder: Rscript record.R
library(mgcv)
set.seed(8)
n <- 120
x <- round(runif(n), 3)
w <- round(runif(n, 0.5, 3), 2)
y <- round(2 + sin(6 * x) + rnorm(n, sd = 0.6 / sqrt(w)), 3)
kind <- sample(c("exact", "rounded", "left", "right"), n, replace = TRUE)
first <- ifelse(kind == "rounded", floor(y), y)
second <- ifelse(kind == "rounded", first + 1, y)
open <- (kind == "left" & y < 2) | (kind == "right" & y > 2)
first[open] <- 2
second[open] <- ifelse(y[open] < 2, -Inf, Inf)

record <- function(link, method, theta = NULL) {
  family <- do.call(cnorm, list(theta = theta, link = link))
  control <- list(epsilon = 1e-11, newton = list(conv.tol = 1e-10))
  fit <- gam(cbind(first, second) ~ s(x, bs = "cr"), family = family, weights = w,
             method = method, control = control)
  at <- predict(fit, data.frame(x = c(0.1, 0.5, 0.9)), se.fit = TRUE)
  list(link = link, method = method, theta = theta, sigma = fit$family$getTheta(TRUE),
       edf = sum(fit$edf), deviance = deviance(fit), null_deviance = fit$null.deviance,
       fit = as.vector(at$fit), se = as.vector(at$se.fit))
}
fits <- list(record("identity", "REML"), record("identity", "ML"), record("log", "REML"),
             record("sqrt", "REML"), record("identity", "REML", 0.8))

limits <- survival::Surv(pmin(first, second), pmax(first, second), type = "interval2")
line <- survival::survreg(limits ~ x, dist = "gaussian")
survreg <- list(params = unname(coef(line)), sigma = line$scale, llf = line$loglik[2])

data <- list(x = x, w = w, first = first, second = second)
jsonlite::write_json(list(data = data, fits = fits, survreg = survreg), "recorded.json",
                     auto_unbox = TRUE, digits = 10, null = "null", na = "string")
