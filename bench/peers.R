# The work of peers.py in R:  Rscript peers.R PACKAGE WORK FOLDER
# FOLDER has the input as doubles. The result goes there too, with the best time in front.
arguments <- commandArgs(trailingOnly = TRUE)
suppressMessages(library(arguments[1], character.only = TRUE))

path <- file.path(arguments[3], "input")
input <- readBin(path, "double", file.size(path) / 8)
N <- input[1]
K <- input[2]
x <- if (K == 1) input[-(1:2)] else matrix(input[-(1:2)], ncol = K, byrow = TRUE)

# GG is the symmetric variance-gamma distribution whose lambda is N / 2.
distribution <- function() {
  sigma <- if (K == 1) 1 else 0.3 + 0.7 * diag(K)
  VG(lambda = N / 2, mu = rep(0, K), sigma = sigma, gamma = rep(0, K))
}
work <- switch(arguments[2],
  logpdf = function() dghyp(x, distribution(), logvalue = TRUE),
  cdf = function() pghyp(x, distribution()),
  ppf = function() qghyp(x, distribution()),
  fit = function() fit.VGuv(x, symmetric = TRUE, silent = TRUE, save.data = FALSE),
  fit_joint = function() fit.VGmv(x, symmetric = TRUE, silent = TRUE, save.data = FALSE),
  # ECME is the method that maximises the likelihood over the degrees of freedom too.
  student = function() fit_mvt(x, nu = "iterative", nu_iterative_method = "ECME")
)

seconds <- Inf
for (round in 1:3) {
  start <- Sys.time()
  result <- work()
  seconds <- min(seconds, as.numeric(Sys.time() - start, units = "secs"))
}
if (arguments[2] %in% c("fit", "fit_joint")) {
  result <- sum(dghyp(x, result, logvalue = TRUE))
} else if (arguments[2] == "student") {
  result <- c(result$nu, result$mu, result$scatter)
}
writeBin(as.double(c(seconds, result)), file.path(arguments[3], "output"))
