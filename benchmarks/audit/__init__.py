"""Draw whole designs at random, and measure on each what the manual promises.

``Study(draw_design(seed, number))`` has a design's truth, and its ``draw(rng)`` gives one data
set. docs/evidence.md has the rules and the results.
"""

from audit.designs import Design, draw_design
from audit.studies import Study

__all__ = ["Design", "Study", "draw_design"]
