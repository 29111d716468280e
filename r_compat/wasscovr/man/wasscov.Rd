\name{wasscov}
\alias{wasscov}
\alias{print.wasscov}
\alias{summary.wasscov}
\alias{print.summary.wasscov}
\alias{plot.wasscov}
\title{Wasserstein covariance of several distributions per subject}
\description{
Estimates one distribution for each subject and component, then their Wasserstein covariance
and correlation matrices with confidence intervals. With groups, it also tests whether their
matrices differ. It runs \code{wasscov analyze --json}, and passes numbers at full precision.
}
\usage{
wasscov(data, subject, component = NULL, value, group = NULL, ...,
        time = NULL, every = NULL, period = NULL, block = NULL,
        cluster = NULL, covariates = NULL, adjust = NULL, regress = NULL,
        weight = NULL, seed = NULL,
        command = Sys.getenv("WASSCOV_COMMAND", "wasscov"))

\method{print}{wasscov}(x, digits = 4, ...)
\method{summary}{wasscov}(object, ...)
\method{plot}{wasscov}(x, target = c("correlation", "covariance"), ...)
}
\arguments{
  \item{data}{A data frame with one row for each observation.}
  \item{subject, component, group, weight}{Names of columns. A factor's levels give the order
    of the components or groups. With several columns in \code{subject}, each combination of
    their labels is a subject.}
  \item{time, every, period}{In place of \code{component}: a column of time stamps, the length of
    a component such as \code{"6h"}, and what is cut into such parts: \code{"day"} (the default),
    \code{"week"} or \code{"year"}. The clock is that of the column's own time zone.}
  \item{block}{A column that says which rows are not independent, such as a day or a visit; or
    \code{"runs"}, to cut each series into stretches. With \code{time}, it defaults to the periods.}
  \item{cluster}{A column that says which subjects belong together, such as a family.}
  \item{covariates}{Columns that are constant within a subject. Those in a formula are added.}
  \item{adjust, regress}{A formula such as \code{~ age + factor(site)}, or its text: the
    covariates to take out of the covariance, and those whose effects on the mean are tested.}
  \item{value}{The name of the column of observations. For a wide table, leave out
    \code{component} and give one name for each component.}
  \item{...}{For \code{wasscov}, any flag of \code{wasscov analyze} with underscores for its
    hyphens, such as \code{estimator = "empirical"}, \code{debias = TRUE},
    \code{min_size = 20}, \code{missing = "pairwise"},
    \code{support = c(0, Inf)} or \code{n_resamples = 999}. For \code{plot}, arguments of
    \code{\link[graphics]{image}}.}
  \item{seed}{A whole number: Python's \code{rng}. By default R's generator draws it.}
  \item{command}{The program, or a vector such as \code{c("python3", "-m", "wasscov")}.}
  \item{x, object}{The result of \code{wasscov}.}
  \item{digits}{Significant digits to print.}
  \item{target}{The matrix to draw, for each group on one scale.}
}
\value{
A list of class \code{"wasscov"}:
  \item{covariance, correlation}{Named matrices, of all \code{n} subjects together.}
  \item{std_errors, intervals}{By target; for example \code{intervals$covariance$low}.}
  \item{groups}{The same for each group.}
  \item{test, pairwise}{With groups, an \code{"htest"}, and a data frame of the pairs' tests.}
  \item{regression}{With \code{regress}, its formula and data frames of its results.}
  \item{adjust, level, estimator, debiased, seed, versions, warnings, theorem_note}{How the result came
    about, and what may make it misleading.}
}
\references{
Petersen, A. and \enc{Müller}{Mueller}, H.-G. (2019). Wasserstein covariance for multiple random
densities. \emph{Biometrika} \bold{106}.
}
\examples{
if (nzchar(Sys.which(Sys.getenv("WASSCOV_COMMAND", "wasscov")))) {
  set.seed(1)
  data <- expand.grid(draw = 1:200, side = c("left", "right"), id = 1:20)
  data$x <- rnorm(20)[data$id] + rep(rnorm(40), each = 200) + rnorm(nrow(data))
  fit <- wasscov(data, "id", "side", "x")
  print(summary(fit))
  plot(fit)
}
}
