"""A warehouse's repeating weekly rota: cover each shift, respect rest and days off, and hire temps for the remainder.

With `gfors serve` running, or GFORS_SERVER set: python examples/shift_scheduling.py
"""

from itertools import combinations, product

import gfors

# Invented data. Pay is in pounds a shift.
DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
NEEDED = {"early": [4, 4, 3, 4, 5, 2, 1], "late": [3, 3, 3, 3, 4, 2, 1], "night": [2, 2, 2, 2, 2, 1, 1]}
PAY = {f"picker-{number:02}": 100 + 4 * number for number in range(1, 11)}
DAY_OFF = {"picker-01": "Fri", "picker-02": "Fri", "picker-05": "Mon", "picker-08": "Wed"}
PREMIUM = {"early": 1.0, "late": 1.1, "night": 1.3}
TEMP_PAY, FEWEST_SHIFTS, MOST_SHIFTS = 190, 3, 5


def build() -> dict:
    wages = {f"work[{p},{d},{s}]": PAY[p] * PREMIUM[s] for p, d, s in product(PAY, DAYS, NEEDED)}
    fees = {f"temps[{d},{s}]": TEMP_PAY * PREMIUM[s] for d, s in product(DAYS, NEEDED)}
    rows = []
    for d, s in product(DAYS, NEEDED):
        present = {f"work[{p},{d},{s}]": 1 for p in PAY} | {f"temps[{d},{s}]": 1}
        rows.append({"name": f"cover[{d},{s}]", "terms": present, "lower": NEEDED[s][DAYS.index(d)]})
    for p in PAY:
        week = {f"work[{p},{d},{s}]": 1 for d, s in product(DAYS, NEEDED)}
        rows.append({"name": f"contract[{p}]", "terms": week, "lower": FEWEST_SHIFTS, "upper": MOST_SHIFTS})
        for d, next_day in zip(DAYS, DAYS[1:] + DAYS[:1], strict=True):
            today = {f"work[{p},{d},{s}]": 1 for s in NEEDED}
            rows.append({"name": f"day[{p},{d}]", "terms": today, "upper": 0 if DAY_OFF.get(p) == d else 1})
            for earlier, later in combinations(NEEDED, 2):
                too_soon = {f"work[{p},{d},{later}]": 1, f"work[{p},{next_day},{earlier}]": 1}
                rows.append({"name": f"rest[{p},{d},{later},{earlier}]", "terms": too_soon, "upper": 1})
    variables = [*wages, *({"name": name, "type": "integer"} for name in fees)]
    return {"name": "rota", "variables": variables, "objective": {"linear": wages | fees}, "constraints": rows}


def show(result: gfors.Result) -> None:
    print(f"Wages and fees: £{result.objective:,.0f} a week ({result.status})")
    table = {"": DAYS}
    for p in PAY:
        table[p] = [next((s for s in NEEDED if f"work[{p},{d},{s}]" in result.solution), "-") for d in DAYS]
    for s in NEEDED:
        table[f"{s} temps"] = [result.solution.get(f"temps[{d},{s}]", "-") for d in DAYS]
    for label, cells in table.items():
        print(f"  {label:<13}" + "".join(f"{cell:<7}" for cell in cells).rstrip())


if __name__ == "__main__":
    result = gfors.Client().submit(build(), time_limit=5).result()
    if result.solution is None:
        raise SystemExit(f"No rota ({result.status}). Broken rules: {[rule.name for rule in result.violations]}")
    show(result)
