"""List the density estimators that are installed."""

import argparse
import inspect
from fractions import Fraction

from wasscov.estimators import available_estimators


def configure(parser: argparse.ArgumentParser) -> None:
    """This command has no options."""


def run(options: argparse.Namespace) -> int:
    found = available_estimators()
    width = max(map(len, found), default=0)
    for name, estimator in found.items():
        rate = f"N^(-{Fraction(estimator.rate).limit_denominator(20)})"
        summary = (inspect.getdoc(estimator) or "").partition("\n")[0]
        print(f"{name:{width}}  {rate:9} {summary}")
    return 0
