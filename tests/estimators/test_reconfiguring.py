import pytest

import wasscov as wc
from wasscov.estimators import get_estimator


class Plain:
    """An estimator that is no dataclass."""

    rate = 0.5

    def __init__(self, bandwidth=1, kernel="flat"):
        self.bandwidth, self.kernel = bandwidth, kernel

    def estimate(self, sample):
        return get_estimator("empirical").estimate(sample)


@pytest.mark.parametrize("estimator", ["boundary_kde", Plain])
def test_new_option_keeps_the_others(estimator):
    first = get_estimator(estimator, bandwidth=0.5)
    second = get_estimator(first, kernel="biweight")
    assert (second.bandwidth, second.kernel) == (0.5, "biweight")
    assert first.kernel != "biweight"


def test_hidden_setting_is_not_lost_in_silence():
    hidden = Plain(0.5)
    del hidden.bandwidth
    with pytest.raises(wc.InputError, match="does not show its setting 'bandwidth'"):
        get_estimator(hidden, kernel="biweight")
