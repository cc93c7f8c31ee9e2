#!/usr/bin/env bash
# Installs the built wheel, and then the last commit by its git URL, each in a new virtual environment outside the
# checkout. Each must serve, show the dashboard and solve a posted model. gfors-client, installed in the same way in an
# environment of its own, must stay small and have that server solve a PuLP model. The wheels get the tested versions of
# their dependencies. The git URLs get the newest, as a new user does, except for PyTorch, whose download is large.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

cat > submit.py <<'PYTHON'
import sys
from importlib.util import find_spec

import pulp

import gfors

assert not any(map(find_spec, ["torch", "numba", "fastapi", "redis"]))
problem = pulp.LpProblem("load", pulp.LpMaximize)
x, y, z = (pulp.LpVariable(name, cat="Binary") for name in "xyz")
problem += 5 * x + 4 * y + 3 * z
problem += 4 * x + 3 * y + 2 * z <= 6
problem.solve(gfors.pulp.Solver(server=sys.argv[1], msg=False))
assert pulp.value(problem.objective) == 8, problem
try:
    problem.solve(gfors.pulp.Solver(msg=False))
except (gfors.GforsError, pulp.PulpSolverError) as error:
    assert "install the full distribution" in str(error), error
else:
    sys.exit("the client solved without a server")
PYTHON

cat > serve.py <<'PYTHON'
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

import gfors

assert Path(gfors.__file__).is_relative_to(Path.cwd()), gfors.__file__
with tempfile.TemporaryDirectory() as folder, runpy.run_path(sys.argv[1])["Stack"](Path(folder)) as stack:
    assert "main.js" in stack.http.get("/").raise_for_status().text
    stack.http.get("/static/main.js").raise_for_status()
    result = gfors.Client(stack.url).submit(gfors.problems.generate("facility", 12), time_limit=30).result()
    assert result.status == "optimal", result
    subprocess.run(["client/bin/python", "-I", "submit.py", stack.url], check=True)
    subprocess.run(["client/bin/gfors", "jobs", "--server", stack.url], check=True, stdout=subprocess.DEVNULL)
PYTHON

new_environment() {
    "$checkout/.venv/bin/python" -m venv --clear --without-pip "$1"
}

add() {
    "$checkout/.venv/bin/pip" --python "$1/bin/python" install --quiet -c "$constraints" "$2"
}

check() {
    new_environment client
    add client "$2"
    megabytes=$(du -sm client | cut -f1)
    test "$megabytes" -lt 250 || { echo "gfors-client takes $megabytes MB" >&2; exit 1; }
    add client 'pulp<4'
    new_environment full
    add full "$1"
    full/bin/python -I serve.py "$checkout/tests/stack.py"
    echo "ok: $1, and $2 in $megabytes MB"
}

"$checkout/.venv/bin/pip" wheel --quiet --no-deps --wheel-dir dist "$checkout" "$checkout/client"
constraints=$checkout/constraints.txt
check dist/gfors-*.whl dist/gfors_client-*.whl

grep '^torch==' "$constraints" > torch.txt
constraints=torch.txt
check "git+file://$checkout" "git+file://$checkout#subdirectory=client"
