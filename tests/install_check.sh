#!/usr/bin/env bash
# Installs the built wheel, and then the last commit by its git URL, each in a new virtual environment outside the
# checkout. Each must serve, show the dashboard and solve a posted model.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

"$checkout/.venv/bin/pip" wheel --quiet --no-deps --wheel-dir dist "$checkout"
for source in dist/gfors-*.whl "git+file://$checkout"; do
    "$checkout/.venv/bin/python" -m venv --clear venv
    venv/bin/pip install --quiet -c "$checkout/constraints.txt" "$source"
    venv/bin/python -I - "$checkout/tests/stack.py" <<'PYTHON'
import runpy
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
PYTHON
    echo "ok: $source"
done
