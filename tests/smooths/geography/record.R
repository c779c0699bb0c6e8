# Records mgcv's soap films and Markov random fields on simulated data.
# Run it in this folder: Rscript record.R
library(mgcv)
set.seed(4)

record <- function(formula, data, ...) {
  fit <- gam(as.formula(formula), data = data, method = "REML", ...)
  at <- predict(fit, data[1:25, ], se.fit = TRUE)
  list(formula = formula, sp = I(unname(fit$sp)), score = unname(fit$gcv.ubre),
       size = length(coef(fit)), edf = sum(fit$edf), fit = as.vector(at$fit),
       se = as.vector(at$se.fit))
}

# A round lake with an island
angle <- seq(0, 2 * pi, length = 41)[-41]
lake <- list(list(x = round(sin(angle), 4), y = round(cos(angle), 4)),
             list(x = round(0.3 + 0.3 * sin(angle), 4), y = round(0.3 * cos(angle), 4)))
x <- round(runif(420, -1, 1), 3)
y <- round(runif(420, -1, 1), 3)
water <- data.frame(x, y)[inSide(lake, x, y), ]
water$t <- round(runif(nrow(water)), 3)
water$z <- round(with(water, sin(3 * x) * cos(3 * y) * (1 + t) + y + rnorm(x, sd = 0.2)), 3)
knots <- expand.grid(x = seq(-0.75, 0.75, 0.3), y = seq(-0.75, 0.75, 0.3))
knots <- knots[with(knots, x^2 + y^2 < 0.85 & (x - 0.3)^2 + y^2 > 0.15), ]
films <- lapply(c(
  'z ~ s(x, y, bs="so", k=c(15, 8), xt=list(bnd=lake))',
  'z ~ s(x, y, bs="so", xt=list(bnd=lake, bndSpec=list(bs="cp", m=2)))',
  'z ~ s(x, y, bs="so", by=t, xt=list(bnd=lake))',
  'z ~ s(x, y, bs="sf", xt=list(bnd=lake)) + s(x, y, bs="sw", xt=list(bnd=lake))',
  paste('z ~ te(x, y, t, bs=c("sf", "cr"), d=c(2, 1), k=c(10, 3),',
        'xt=list(list(bnd=shore), NULL)) + te(x, y, t, bs=c("sw", "cr"), d=c(2, 1),',
        'k=c(10, 3), xt=list(list(bnd=shore), NULL))')
), function(formula) {
  shore <<- lake[1]
  record(formula, water, knots = knots)
})

# Twelve squares in three rows. Those that meet at a corner share a vertex.
cells <- expand.grid(column = 1:4, row = 1:3)
names <- letters[1:12]
polys <- setNames(lapply(1:12, function(i) {
  cbind(cells$column[i] + c(0, 1, 1, 0), cells$row[i] + c(0, 0, 1, 1))
}), names)
distance <- as.matrix(dist(cells))
links <- round(ifelse(distance > 0 & distance < 1.5, 1 / distance, 0), 2)
weighted <- diag(rowSums(links)) - links
dimnames(weighted) <- list(names, names)
proper <- weighted + diag(12) / 2
curvature <- weighted %*% weighted
areas <- data.frame(region = factor(sample(names, 150, replace = TRUE)))
areas$t <- round(runif(150), 3)
areas$z <- round(sin(cells$column[areas$region] + areas$t) + rnorm(150, sd = 0.4), 3)
fields <- lapply(c(
  'z ~ s(region, bs="mrf", xt=list(polys=polys))',
  'z ~ s(region, bs="mrf", k=6, xt=list(polys=polys))',
  'z ~ s(region, bs="mrf", xt=list(penalty=weighted))',
  'z ~ s(region, bs="mrf", k=6, xt=list(penalty=weighted, polys=polys))',
  'z ~ s(region, bs="mrf", xt=list(penalty=proper))',
  'z ~ s(region, bs="mrf", k=6, xt=list(penalty=proper))',
  'z ~ s(region, bs="mrf", k=6, xt=list(penalty=curvature))',
  'z ~ te(region, t, bs=c("mrf", "cr"), k=c(12, 3), xt=list(list(polys=polys), NULL))',
  'z ~ te(region, t, bs=c("mrf", "cr"), k=c(6, 3), xt=list(list(penalty=weighted), NULL))',
  'z ~ ti(region, t, bs=c("mrf", "cr"), k=c(12, 3), xt=list(list(polys=polys), NULL))'
), record, areas)

jsonlite::write_json(
  list(lake = lake, water = as.list(water), knots = as.list(knots)[1:2], films = films,
       polys = polys, weighted = unname(weighted), areas = as.list(areas), fields = fields),
  "recorded.json", auto_unbox = TRUE, digits = 9)
