"""What users are told about noise. No statement leaves out what was taken as independent."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from wasscov._noise.formula import FOR_BLOCKS, FOR_OBSERVATIONS
from wasscov._noise.record import Noise
from wasscov._utils.errors import DependenceWarning, NoiseWarning
from wasscov._utils.messages import Option, Piece, listed
from wasscov._utils.types import Array

LARGE_NOISE, _LARGE_CORRECTION, _MANY_CELLS = 0.1, 0.5, 0.1
_DEBIAS, _BLOCK = Option("debias", True), Option("block", of="from_frame")
#: The results that rest on variances, and so on how the noise is treated.
NOISE_TOUCHES = ("matrix", "test", "decomposition", "modes")
IF_SAMPLES = "If the cells are samples, and not whole populations,"


def dependence_warning(correlation: float, option: str = "block") -> DependenceWarning:
    return DependenceWarning(
        f"Successive observations in a cell are correlated (about {correlation:.2f}), so they are "
        "not independent. Sampling noise may then be far from what is reported or removed. "
        "Name the days, visits or other stretches that are independent with ",
        Option(option),
        ", or cut each series into four with ",
        Option(option, "runs"),
        ".",
        kind="dependence",
        touches=NOISE_TOUCHES,
    )


def splitting_warnings(
    units: Array, largest_shares: Array, noise: Noise, name: Callable[[int], str], option: str
) -> Iterator[NoiseWarning]:
    """Where cells, of which ``name`` names one, had too few ``units`` to be split well."""
    present = units > 0
    if noise.blocks is None:
        fewest = FOR_OBSERVATIONS.fewest
        rough = present & (largest_shares > 1.001 / fewest)
        fault = f"fewer than {fewest} observations, or one with over 1/{fewest} of the weight"
    else:
        rough = present & (units < FOR_BLOCKS.fewest)
        fault = f"only two {noise.blocks}, or nearly all their observations in two"
        if (single := present & (units <= 1)).any():
            rough &= ~single
            yield NoiseWarning(
                f"{single.sum():,} cell(s) have a single block, first "
                f"{name(int(single.argmax()))}. Their noise cannot be measured, so it is unknown "
                "how much of a variance it makes. Leave those subjects out, or use smaller blocks, "
                "as with ",
                Option(option, "runs"),
                ".",
                kind="single_block",
                touches=NOISE_TOUCHES,
            )
    if (rough.sum(axis=0) > _MANY_CELLS * present.sum(axis=0)).any():
        yield NoiseWarning(
            f"Many cells ({rough.sum():,}, first {name(int(rough.argmax()))}) have {fault}. Their "
            "noise is measured only roughly, and much of it may stay in.",
            kind="rough_noise",
            touches=NOISE_TOUCHES,
        )


def noise_warning(
    share: Array, components: pd.Index, noise: Noise, sizes: Array
) -> NoiseWarning | None:
    """The warning that uncorrected noise is large, if it is."""
    if noise.removed or not share.max() > LARGE_NOISE:
        return None
    remedy: list[Piece] = [_DEBIAS]
    if (np.ceil(sizes) == 1).any() and (sizes > 0).all():  # with gaps, that is already so
        remedy += [". Some cells have one observation, so add ", Option("missing", "pairwise")]
    if noise.serial_correlation is not None:
        remedy += [". The observations are not independent, so name the blocks with ", _BLOCK]
    return NoiseWarning(
        f"Sampling noise looks to be over a tenth (up to about {min(share.max(), 1):.0%}) of the "
        f"variance of component(s) {listed(components[share > LARGE_NOISE])}, "
        f"{noise.assumption}. It inflates variances and shrinks correlations. {IF_SAMPLES} "
        "remove it with ",
        *remedy,
        ".",
        kind="noise",
        about=components[share > LARGE_NOISE],
        touches=NOISE_TOUCHES,
    )


def correction_warning(share: Array, components: pd.Index) -> Iterator[NoiseWarning]:
    """What the correction gets wrong grows with the ``share`` that it removes."""
    if (large := share > _LARGE_CORRECTION).any():
        yield NoiseWarning(
            f"Sampling noise was over half (up to {share.max():.0%}) of the variance of "
            f"component(s) {listed(components[large])}. So large a correction is rough: what is "
            "left may be off by a tenth or more either way, which the intervals do not allow for. "
            "More observations in each cell would help, and more subjects would not.",
            kind="large_correction",
            about=components[large],
            touches=NOISE_TOUCHES,
            gravity=1,
        )


def theorem_note(
    n: int, share: Array | None, noise: Noise, sizes: Array | None, rate: float | None
) -> tuple[Piece, ...]:
    """Whether the error of estimating the distributions is negligible, as Theorem 1 asks."""
    if noise.population:
        return ("Each cell is taken as a whole population, so it has no sampling noise.",)
    if sizes is None or rate is None or share is None:
        return ("The distributions were given, not estimated here, and are taken as exact.",)
    if noise.serial_correlation is not None:
        return (
            "The observations in a cell are not independent, so their sampling noise was not "
            "properly measured or removed. See ",
            _BLOCK,
            ".",
        )
    if np.isnan(share).any():
        return (
            "Many cells have a single block or observation, so their sampling noise is unknown. "
            f"{IF_SAMPLES} it may bias the results.",
        )
    # A variance's standard error is about √(2/n) of it.
    bias = 0 if noise.removed else share.max() * np.sqrt(n / 2)
    biases = f"noise biases a variance by about {bias:.1f} standard errors"
    if noise.blocks:
        found = f"Noise is up to {min(share.max(), 1):.0%} of a variance, {noise.assumption}"
        if noise.removed:
            return (f"{found}. Its main part was removed.",)
        return (f"{found}. It was not removed, and {biases}; see ", _DEBIAS, ".")
    smallest = sizes[sizes > 0].min()
    product = np.sqrt(n) * smallest**-rate
    start = f"√n·b_N = {product:.2f} (n = {n:,}, smallest N = {smallest:,.0f})"
    # The rate hides a constant: noise that is large beside the subjects' variation.
    if product < 1 and bias > 0.5:
        verdict = f"below 1, yet not small enough for Theorem 1, as {biases}"
        return (f"{start}: {verdict}, {noise.assumption}. {IF_SAMPLES} use ", _DEBIAS, ".")
    if product < 1:
        return (
            f"{start}: below 1, so small enough for Theorem 1's Gaussian limit, "
            f"{noise.assumption}.",
        )
    start += ": not small enough for Theorem 1, which needs it near zero."
    if noise.removed:
        return (f"{start} The main part of the estimation error was removed, {noise.assumption}.",)
    return (f"{start} {IF_SAMPLES} their noise may bias the results; see ", _DEBIAS, ".")
