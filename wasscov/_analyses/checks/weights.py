"""What users are told about the subjects' sampling weights."""

from wasscov._moments.design import effective_number
from wasscov._utils.types import Array

WEIGHTS_NOTE = (
    "The subjects have sampling weights, and the errors allow for them. Strata and calibration are "
    "not used, so for a stratified or calibrated survey the errors tend to be too large."
)


def weight_facts(weights: Array | None) -> dict[str, str]:
    if weights is None:
        return {}
    return {"Effective subjects": f"{effective_number(weights):,.0f}"}


def worth_of(count: int, worth: int, units: str) -> str:
    """As in "30 clusters, so unequal in size or weight that they are worth 12"."""
    unequal = f", so unequal in size or weight that they are worth {worth:,}"
    return f"{count:,} {units}{unequal * (worth < count)}"
