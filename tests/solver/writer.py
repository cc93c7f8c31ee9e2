"""Models written row by row, as people write them, and then disguised."""

from collections import defaultdict

import numpy as np
from scipy import sparse

import gfors


class Writer:
    def __init__(self):
        self.columns, self.bounds, self.cost, self.rows = {}, [], [], []

    def variable(self, key, lower=0, upper=1, integer=True, cost=0):
        self.columns[key] = len(self.cost)
        self.bounds.append((lower, upper, integer))
        self.cost.append(cost)

    def row(self, *parts, lower=-np.inf, upper=np.inf, equals=None):
        """Each part is a coefficient and the keys that have it. Keys that name no variable are left out."""
        terms = defaultdict(float)
        for a, keys in parts:
            for key in keys if isinstance(keys, list) else [keys]:
                if key in self.columns:
                    terms[self.columns[key]] += a
        self.rows.append((terms, *((lower, upper) if equals is None else (equals, equals))))

    def model(self, rng):
        """With rows and columns shuffled, and rows scaled and negated."""
        i, j, a = np.array([(i, j, a) for i, (terms, _, _) in enumerate(self.rows) for j, a in terms.items()]).T
        scale = rng.choice([-4, -1, 0.5, 1, 2], len(self.rows))
        A = sparse.csr_array((a * scale[i.astype(int)], (i.astype(int), j.astype(int))), (scale.size, len(self.cost)))
        sides = np.sort(np.array([row[1:] for row in self.rows], float).T * scale, axis=0)
        rows, columns = rng.permutation(scale.size), rng.permutation(len(self.cost))
        lower, upper, integer = np.array(self.bounds, float)[columns].T
        cost = np.array(self.cost, float)[columns]
        return gfors.Model(cost, A[rows][:, columns], *sides[:, rows], lower=lower, upper=upper, integer=integer > 0)
