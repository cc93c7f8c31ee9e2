"""One roster, written in the ways that textbooks and people write it."""

from itertools import product

import numpy as np

from tests.solver.writer import Writer


def roster(size, weeks, seed, *ways):
    rng, has, w = np.random.default_rng(seed), set(ways).__contains__, Writer()
    staff, days, shifts, hours = range(size), range(7 * weeks), range(3), [7.5, 8, 10]
    wage = rng.integers(100, 160, size) * has("wages")
    for p, d, s in product(staff, days, shifts):
        w.variable(("x", p, d, s), cost=wage[p] * hours[s] / 10 + int(rng.integers(0, 6)))

    def on(p, *some):
        return [("on", p, d) for d in some] if has("days") else [("x", p, d, s) for d in some for s in shifts]

    for p in staff:
        for d in days:
            if has("days") or has("off"):
                w.variable(("on" if has("days") else "off", p, d))
            day = (1, [("x", p, d, s) for s in shifts]), (-1, ("on", p, d)), (1, ("off", p, d))
            w.row(*day, **({"equals": int(has("off"))} if has("days") or has("off") else {"upper": 1}))
        for d in days:
            for s in (0, 1) if d + 1 in days else ():
                w.row((1, ("x", p, d, 2)), (1, ("x", p, d + 1, s)), upper=1)
            if d + 5 in days or has("cyclic"):
                w.row((1, on(p, *((d + k) % len(days) for k in range(6)))), upper=5)
            if d + 3 in days:
                w.row((1, [("x", p, d + k, 2) for k in range(4)]), upper=3)
            if has("stretches") and d + 2 in days:
                w.row((1, on(p, d, d + 2)), (-1, on(p, d + 1)), lower=0, upper=1)
        if has("overtime"):
            w.variable(("over", p), upper=np.inf, integer=False, cost=6)
        worked = [(hours[s], [("x", p, d, s) for d in days]) for s in shifts]
        if has("hours") or has("overtime"):
            w.row(*worked, (-1, ("over", p)), upper=(34 if has("overtime") else 42) * weeks)
        else:
            w.row((1, on(p, *days)), lower=3 * weeks, upper=5 * weeks)
        for week in range(weeks) if has("weekends") else ():
            w.row((1, on(p, 7 * week + 5)), (-1, on(p, 7 * week + 6)), equals=0)
    for d, s in product(days, shifts):
        if has("soft"):
            w.variable(("short", d, s), upper=np.inf, integer=has("wages"), cost=200)
        wanted = max(int(size * (0.27, 0.23, 0.16)[s] * rng.uniform(0.85, 1.25)), 1)
        w.row((1, [("x", p, d, s) for p in staff]), (1, ("short", d, s)), lower=wanted)
        if has("skills"):
            w.row((1, [("x", p, d, s) for p in staff[::2]]), (1, ("short", d, s)), lower=wanted // 3)
    if has("fair"):
        w.variable("most", upper=np.inf, integer=False, cost=30)
        for p in staff:
            w.row((1, [("x", p, d, 2) for d in days]), (-1, "most"), upper=0)
    return w.model(rng)


WAYS = [
    "plain",
    "soft stretches",
    "days stretches weekends soft",
    "off stretches",
    "hours wages soft",
    "overtime stretches",
    "cyclic soft",
    "skills stretches soft",
    "fair stretches soft",
]
