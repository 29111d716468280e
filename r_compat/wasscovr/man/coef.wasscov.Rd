\name{coef.wasscov}
\alias{coef.wasscov}
\alias{vcov.wasscov}
\alias{confint.wasscov}
\alias{as.data.frame.wasscov}
\title{The entries of a Wasserstein covariance matrix, with their errors}
\description{
The coefficients are the distinct entries of a matrix, named \code{var(a)}, \code{cov(a, b)},
\code{cor(a, b)} or \code{pcor(a, b)}. \code{vcov} gives the sampling covariance of those
estimates. It is not the Wasserstein covariance matrix, which is \code{object$covariance}.
}
\usage{
\method{coef}{wasscov}(object, target = "covariance", group = NULL, ...)
\method{vcov}{wasscov}(object, target = "covariance", group = NULL, ...)
\method{confint}{wasscov}(object, parm, level = object$level, target = "covariance",
        group = NULL, method = object$interval_method, ...)
\method{as.data.frame}{wasscov}(x, row.names = NULL, optional = FALSE, ...,
              target = NULL, group = NULL)
}
\arguments{
  \item{object, x}{The result of \code{\link{wasscov}}.}
  \item{target}{\code{"covariance"}, \code{"correlation"} or \code{"partial_correlation"}. By
    default \code{as.data.frame} gives all that the result has.}
  \item{group}{A group's label; by default all subjects together.}
  \item{parm}{Names or positions of coefficients; by default all.}
  \item{level, method}{The confidence level, and \code{"asymptotic"}, \code{"widened"} or
    \code{"bootstrap"}. For intervals that the result does not hold, the analysis is run again
    with the same data and seed.}
  \item{row.names}{Names for the rows.}
  \item{optional, ...}{Not used.}
}
\details{
\code{vcov} allows for clusters, covariates, gaps and noise correction, as the standard errors do.
Its rank is less than the number of subjects, so with many components it is singular.

Intervals are made on the log scale for variances and on Fisher's for correlations, so they are not
the estimate plus or minus a multiple of its standard error. With few subjects the
\code{"asymptotic"} ones are too short, and \code{method = "widened"} does better.
}
\value{
A named vector; a square matrix with those names; a matrix with a row for each coefficient; and a
data frame with the columns \code{target}, \code{row}, \code{column}, \code{estimate},
\code{std.error}, \code{low} and \code{high}.
}
\examples{
if (nzchar(Sys.which(Sys.getenv("WASSCOV_COMMAND", "wasscov")))) {
  set.seed(1)
  data <- expand.grid(draw = 1:200, side = c("left", "right"), id = 1:20)
  data$x <- rnorm(20)[data$id] + rep(rnorm(40), each = 200) + rnorm(nrow(data))
  fit <- wasscov(data, "id", "side", "x")
  print(confint(fit, target = "correlation", method = "widened"))

  # The difference of the two variances, and its standard error.
  contrast <- c(1, 0, -1)
  c(contrast \%*\% coef(fit), sqrt(contrast \%*\% vcov(fit) \%*\% contrast))
}
}
