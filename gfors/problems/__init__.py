"""The paper's problem families: builders for your own data, and seeded random instances."""

from gfors.problems._assignment import assignment_3d, facility_location
from gfors.problems._cut import max_cut
from gfors.problems._generators import FAMILIES, generate
from gfors.problems._selection import knapsack, set_cover
from gfors.problems._tour import tsp

__all__ = ["FAMILIES", "assignment_3d", "facility_location", "generate", "knapsack", "max_cut", "set_cover", "tsp"]
