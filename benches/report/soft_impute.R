# softImpute with a validated lambda: Rscript soft_impute.R TABLE ROWS COLUMNS FILLED short|whole.
# Both files hold raw doubles, column by column. It prints its seconds.
suppressMessages(library(softImpute))
given <- commandArgs(TRUE)
m <- as.integer(given[2])
n <- as.integer(given[3])
table <- matrix(readBin(given[1], "double", m * n), m, n)
table[is.nan(table)] <- NA
set.seed(0)

# Ten values down to a hundredth of the largest that matters, each from the fit before, on 90% of
# the cells. The short path ends once the error on the others rises. The best then fits all cells.
seconds <- system.time({
  observed <- which(!is.na(table))
  held <- sample(observed, length(observed) %/% 10)
  training <- replace(table, held, NA)
  fit_at <- function(cells, lambda, start) {
    softImpute(cells, rank.max = min(m, n) - 1, lambda = lambda, type = "svd", warm.start = start)
  }
  best <- list(error = Inf)
  fit <- NULL
  for (lambda in lambda0(training) * 0.01^(1:10 / 10)) {
    fit <- fit_at(training, lambda, fit)
    error <- mean((impute(fit, row(table)[held], col(table)[held]) - table[held])^2)
    if (error > best$error && given[5] == "short") break
    if (error < best$error) best <- list(error = error, fit = fit, lambda = lambda)
  }
  filled <- complete(table, fit_at(table, best$lambda, best$fit))
})[["elapsed"]]
writeBin(as.vector(filled), given[4])
cat(seconds)
