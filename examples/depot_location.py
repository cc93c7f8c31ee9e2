"""Which depots to open, and how many tonnes each sends to each town. A town may be served from several depots.

With `gfors serve` running, or GFORS_SERVER set: python examples/depot_location.py
"""

from itertools import product
from math import dist

import gfors

# Invented data. Places are kilometres east and north; tonnes and pounds are for a week.
DEPOTS = ["Warrington", "Doncaster", "Rugby", "Swindon", "Dartford", "Gateshead"]
CAPACITY = dict(zip(DEPOTS, [420, 380, 500, 300, 450, 200], strict=True))
RENT = dict(zip(DEPOTS, [9000, 7500, 11000, 7000, 13000, 4000], strict=True))
TOWNS = ["London", "Birmingham", "Manchester", "Leeds", "Liverpool", "Bristol", "Newcastle", "Nottingham", "Norwich"]
DEMAND = dict(zip(TOWNS, [480, 210, 170, 140, 95, 90, 65, 70, 35], strict=True))
EAST = [360, 457, 450, 415, 554, 425, 530, 407, 384, 430, 335, 359, 425, 457, 623]
NORTH = [388, 403, 275, 185, 174, 561, 180, 287, 398, 434, 390, 173, 565, 340, 309]
PLACE = dict(zip(DEPOTS + TOWNS, zip(EAST, NORTH, strict=True), strict=True))
POUNDS_PER_TONNE_KM = 0.25


def build() -> dict:
    freight = {f"ship[{d},{t}]": POUNDS_PER_TONNE_KM * dist(PLACE[d], PLACE[t]) for d, t in product(DEPOTS, TOWNS)}
    rent = {f"open[{d}]": RENT[d] for d in DEPOTS}
    rows = [
        {"name": f"demand[{t}]", "terms": {f"ship[{d},{t}]": 1 for d in DEPOTS}, "equals": DEMAND[t]} for t in TOWNS
    ]
    for d in DEPOTS:
        shipped = {f"ship[{d},{t}]": 1 for t in TOWNS}
        rows.append({"name": f"capacity[{d}]", "terms": shipped | {f"open[{d}]": -CAPACITY[d]}, "upper": 0})
    variables = [*rent, *({"name": name, "type": "continuous"} for name in freight)]
    return {"name": "depots", "variables": variables, "objective": {"linear": rent | freight}, "constraints": rows}


def show(result: gfors.Result) -> None:
    print(f"Rent and freight: £{result.objective:,.0f} a week ({result.status})")
    for depot in DEPOTS:
        if f"open[{depot}]" in result.solution:
            tonnes = {town: round(result.solution.get(f"ship[{depot},{town}]", 0), 1) for town in TOWNS}
            lanes = ", ".join(f"{town} {load:g} t" for town, load in tonnes.items() if load)
            print(f"  {depot:<11} {sum(tonnes.values()):g} of {CAPACITY[depot]} t: {lanes}")


if __name__ == "__main__":
    result = gfors.Client().submit(build(), time_limit=5).result()
    if result.solution is None:
        raise SystemExit(f"No plan ({result.status}). Broken rules: {[rule.name for rule in result.violations]}")
    show(result)
