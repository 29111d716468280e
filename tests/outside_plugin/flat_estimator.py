"""A plugin package for the tests to install."""

from wasscov import Distribution


class Flat:
    """Uniform between the sample's extremes."""

    rate = 1.0

    def estimate(self, sample):
        return Distribution([0, 1], [sample.values.min(), sample.values.max()])


class Unbuildable(Flat):
    def __init__(self):
        raise RuntimeError("no licence file")
