# Graphical lasso with a choice of penalty, timed here so that R's start and the files cost nothing.
# Arguments: the file of rows, the file for the answer, R, N, "ebic" or "held-out", and the seconds
# for which the fit is repeated. The answer is the median time, and then the precision.
suppressMessages(library(glassoFast))
given <- commandArgs(trailingOnly = TRUE)
shape <- as.numeric(given[3:4])
table <- matrix(readBin(given[1], "double", prod(shape)), shape[1], byrow = TRUE)

second_moments <- function(rows) crossprod(rows) / nrow(rows)

# cor() would not use the BLAS.
correlations <- function(rows) cov2cor(second_moments(rows) - outer(colMeans(rows), colMeans(rows)))

# The diagonal is not penalised. The dual of the last fit is pulled inside the new bounds.
lasso <- function(S, penalty, last = NULL) {
  bounds <- penalty * (1 - diag(nrow(S)))
  if (is.null(last)) return(glassoFast(S, bounds))
  dual <- (last$w - S) * (bounds > 0)
  dual <- dual / max(1, max(abs(dual)) / penalty)
  glassoFast(S, bounds, start = "warm", w.init = S + dual, wi.init = last$wi)
}

deviance_on <- function(S, precision) sum(S * precision) - 2 * sum(log(diag(chol(precision))))

# Goes down ten penalties, to `span` of the one that leaves no edge, while the loss falls.
descend <- function(S, span, loss_of) {
  best <- list(loss = Inf)
  for (penalty in max(abs(S[upper.tri(S)])) * span^seq(0.1, 1, 0.1)) {
    fit <- lasso(S, penalty, best$fit)
    loss <- loss_of(fit$wi)
    if (loss > best$loss) break
    best <- list(loss = loss, fit = fit, penalty = penalty)
  }
  best
}

by_ebic <- function(rows) {
  S <- correlations(rows)
  price <- log(nrow(rows) * ncol(rows)^2) / nrow(rows)
  descend(S, 0.03, function(P) deviance_on(S, P) + price * sum(P[upper.tri(P)] != 0))$fit$wi
}

by_last_fifth <- function(rows) {
  seen <- seq_len(floor(0.8 * nrow(rows)))
  fitted <- scale(rows[seen, ])
  unseen <- scale(rows[-seen, ], attr(fitted, "scaled:center"), attr(fitted, "scaled:scale"))
  test <- second_moments(unseen)
  best <- descend(correlations(fitted), 0.01, function(P) deviance_on(test, P))
  lasso(correlations(rows), best$penalty)$wi
}

fit <- if (given[5] == "ebic") by_ebic else by_last_fifth
invisible(replicate(3, fit(table[, 1:4])))  # R compiles a function after its first calls.
times <- NULL
while (length(times) == 0 || (sum(times) < as.numeric(given[6]) && length(times) < 25)) {
  began <- Sys.time()
  precision <- fit(table)
  times <- c(times, as.numeric(Sys.time() - began, units = "secs"))
}
writeBin(c(median(times), precision), given[2])
