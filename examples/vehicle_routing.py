"""Routes for vans that leave one depot and carry a limited number of crates. The load on each leg rules out loops.

With `gfors serve` running, or GFORS_SERVER set: python examples/vehicle_routing.py
"""

from itertools import permutations
from math import dist

import gfors

# Invented data. Places are kilometres east and north of the depot.
SHOPS = ["Bakery", "Butcher", "Cafe", "Chemist", "Deli", "Florist", "Grocer", "Hotel", "Kiosk", "School"]
CRATES = dict(zip(SHOPS, [8, 6, 5, 3, 7, 4, 12, 11, 2, 9], strict=True))
POINTS = [(0, 0), (-9, 4), (-12, -3), (3, 8), (7, 11), (14, 2), (-4, 13), (10, -7), (-6, -11), (2, -5), (17, 9)]
PLACE = dict(zip(["Depot", *SHOPS], POINTS, strict=True))
VAN_CRATES, VANS, POUNDS_PER_VAN, POUNDS_PER_KM = 25, 4, 80, 1.2


def build() -> dict:
    legs = list(permutations(PLACE, 2))
    cost = {f"drive[{a},{b}]": POUNDS_PER_KM * dist(PLACE[a], PLACE[b]) for a, b in legs}
    variables = [*cost, {"name": "vans", "type": "integer", "upper": VANS}]
    variables += [{"name": f"load[{a},{b}]", "type": "continuous"} for a, b in legs]
    rows = [{"name": "fleet", "terms": {f"drive[Depot,{shop}]": 1 for shop in SHOPS} | {"vans": -1}, "equals": 0}]
    for shop in SHOPS:
        others = [place for place in PLACE if place != shop]
        dropped = {f"load[{a},{shop}]": 1 for a in others} | {f"load[{shop},{b}]": -1 for b in others}
        rows.append({"name": f"arrive[{shop}]", "terms": {f"drive[{a},{shop}]": 1 for a in others}, "equals": 1})
        rows.append({"name": f"leave[{shop}]", "terms": {f"drive[{shop},{b}]": 1 for b in others}, "equals": 1})
        rows.append({"name": f"deliver[{shop}]", "terms": dropped, "equals": CRATES[shop]})
    for a, b in legs:
        room = 0 if b == "Depot" else VAN_CRATES - CRATES.get(a, 0)
        rows.append({"name": f"fits[{a},{b}]", "terms": {f"load[{a},{b}]": 1, f"drive[{a},{b}]": -room}, "upper": 0})
    objective = {"linear": cost | {"vans": POUNDS_PER_VAN}}
    return {"name": "routes", "variables": variables, "objective": objective, "constraints": rows}


def show(result: gfors.Result) -> None:
    print(f"{result.solution['vans']} vans: £{result.objective:,.2f} ({result.status})")
    driven = [(a, b) for a, b in permutations(PLACE, 2) if f"drive[{a},{b}]" in result.solution]
    after = dict(driven)
    for van, first in enumerate((b for a, b in driven if a == "Depot"), 1):
        stops = [first]
        while after[stops[-1]] != "Depot":
            stops.append(after[stops[-1]])
        route = " → ".join(f"{shop} ({CRATES[shop]})" for shop in stops)
        print(f"  Van {van}, {sum(CRATES[shop] for shop in stops)} of {VAN_CRATES} crates: Depot → {route} → Depot")


if __name__ == "__main__":
    result = gfors.Client().submit(build(), time_limit=5).result()
    if result.solution is None:
        raise SystemExit(f"No routes ({result.status}). Broken rules: {[rule.name for rule in result.violations]}")
    show(result)
