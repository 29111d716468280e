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
means and their matrices differ. It runs \code{wasscov analyze --json}, and passes numbers at full precision.
}
\usage{
wasscov(data, subject, component = NULL, value = NULL, group = NULL, ...,
        time = NULL, every = NULL, period = NULL, block = NULL,
        cluster = NULL, covariates = NULL, adjust = NULL, regress = NULL,
        weight = NULL, subject_weight = NULL, bin = NULL, count = NULL, seed = NULL,
        command = Sys.getenv("WASSCOV_COMMAND", "wasscov"))

\method{print}{wasscov}(x, digits = 4, ...)
\method{summary}{wasscov}(object, ...)
\method{plot}{wasscov}(x, target = "correlation", ...)
}
\arguments{
  \item{data}{A data frame with one row for each observation.}
  \item{subject, component, group, weight}{Names of columns. A factor's levels give the order
    of the components or groups. With several columns in \code{subject}, each combination of
    their labels is a subject; several in \code{component} give labels such as
    \code{"stroop/congruent"}. \code{weight} weighs the rows within a cell.}
  \item{subject_weight}{A column with each subject's sampling weight.}
  \item{bin, count}{In place of \code{value}, for a table of counts: the column of labels such as
    \code{"0-4"} or \code{"85+"}, and one column of counts, or one for each component.}
  \item{time, every, period}{In place of \code{component}: a column of time stamps, the length of
    a component such as \code{"6h"}, and what is cut into such parts: \code{"day"} (the default),
    \code{"week"} or \code{"year"}. The clock is that of the column's own time zone.}
  \item{block}{A column that says which rows are not independent, such as a day or a visit; or
    \code{"runs"}, to cut each series into stretches. With \code{time}, it defaults to the periods.}
  \item{cluster}{One or more columns that say which subjects belong together, such as a family;
    or \code{"runs"}, for subjects that follow each other in time.}
  \item{covariates}{Columns that are constant within a subject. Those in a formula are added.}
  \item{adjust, regress}{A formula such as \code{~ age + factor(site)}, or its text: the
    covariates to take out of the covariance, and those whose effects on the mean are tested.}
  \item{value}{The name of the column of observations. For a wide table, leave out
    \code{component} and give one name for each component.}
  \item{...}{For \code{wasscov}, any flag of \code{wasscov analyze} with underscores for its
    hyphens, such as \code{estimator = "empirical"}, \code{debias = TRUE}, \code{population = TRUE},
    \code{min_size = 20}, \code{missing = "pairwise"},
    \code{support = c(0, Inf)} or \code{n_resamples = 999}. For \code{plot}, arguments of
    \code{\link[graphics]{image}}.}
  \item{seed}{A whole number: Python's \code{rng}. By default R's generator draws it.}
  \item{command}{The program, or a vector such as \code{c("python3", "-m", "wasscov")}.}
  \item{x, object}{The result of \code{wasscov}.}
  \item{digits}{Significant digits to print.}
  \item{target}{The matrix to draw, for each group on one scale: \code{"correlation"},
    \code{"covariance"} or \code{"partial_correlation"}.}
}
\value{
A list of class \code{"wasscov"}, with all that the command's JSON has. A part that the data do
not allow is \code{NULL}, and \code{absent} says why.
  \item{covariance, correlation}{Named matrices, of all \code{n} subjects together. With
    \code{target = "partial_correlation"}, there is that matrix too.}
  \item{std_errors, intervals, widened_intervals}{By target; for example
    \code{intervals$covariance$low}. The widened ones cover better.}
  \item{subjects, n_pairs, reliability}{The labels, the number of subjects behind each entry, and
    the share of each variance that is not sampling noise.}
  \item{groups}{The same for each group.}
  \item{within_groups}{The same for all subjects, each measured from their own group's mean. With
    groups, this is the correlation to report.}
  \item{test}{With groups, an \code{"htest"} of equal matrices. Its \code{second_opinion} is the
    paper's test, or \code{"auto"} if another method was named. It is printed if it disagrees at
    the 5\% level.}
  \item{pairwise, entries}{Data frames of that test for each pair of groups, and of the 100 entries
    that differ most.}
  \item{means}{With groups, an \code{"htest"} of equal means, with the data frames
    \code{components}, \code{pairwise}, \code{differences} and \code{bands}.}
  \item{contrasts, component_test}{With \code{contrasts = list(gain = c(after = 1, before = -1))},
    all results are for such differences, and \code{contrasts} has them written out. The
    \code{"htest"} is that their means are zero, with the data frames \code{contrasts},
    \code{differences} and \code{bands}. \code{compare_components = TRUE} tests every pair instead.}
  \item{entry_comparisons}{With \code{compare_entries = c("a", "b", "a", "c")}, or a list of
    such, a data frame that compares the correlation of a and b with that of a and c.}
  \item{distances}{With \code{distances = TRUE}, a \code{"dist"} of the subjects, for
    \code{hclust} or \code{cmdscale}.}
  \item{regression}{With \code{regress}, the data frames \code{tests}, \code{components},
    \code{r_squared}, \code{effects} and \code{bands}.}
  \item{decomposition}{The matrices \code{location}, \code{spread} and \code{shape}, and their
    \code{shares}.}
  \item{modes}{The principal modes: \code{explained}, \code{scores}, \code{composition} and
    \code{curves}.}
  \item{zero_tests, influence, ruling_subjects}{Tests that entries are zero, each subject's share of
    each variance, and the subjects who decide one.}
  \item{findings, methods}{The results in plain sentences, and a paragraph for a paper.}
  \item{warnings, assumptions, theorem_note, interval_note}{What may make the result misleading.}
  \item{adjust, level, estimator, debiased, seed, options, versions, call}{How it came about.}
The result also holds the columns of \code{data} that were used.
}
\seealso{\code{\link{coef.wasscov}}, for \code{coef}, \code{vcov}, \code{confint} and
\code{as.data.frame}.}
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
