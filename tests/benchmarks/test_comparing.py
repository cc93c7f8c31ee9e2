import json
import subprocess
import sys
import time
from dataclasses import asdict, replace

import psutil
import pytest

import gfors
from benchmarks import headline
from benchmarks.compare import records
from benchmarks.compare.__main__ import main
from benchmarks.compare.comparison import by_conditions
from benchmarks.compare.instances import to_reference
from benchmarks.compare.plots import gap_curves, plot
from benchmarks.compare.records import Record
from benchmarks.compare.report import faults, report
from benchmarks.compare.runner import ROOT
from benchmarks.compare.trace import Task


def run(solver, instance, incumbents, best_known=100, status="feasible", **more):
    kind = (solver != "gfors", "gap", False, "linear binary", 50, 1.0)
    return Record(instance, 0, solver, 10.0, 2, *kind, best_known, status, incumbents, megabytes=90, **more)


def test_primal_gap_and_integral():
    assert [run("gfors", "a", []).gap_of(value) for value in (None, -1, 100.00001, 125)] == [1, 0, 0, 0.2]
    assert run("gfors", "a", [(1, 5)], best_known=-5).gap == 1
    assert run("gfors", "a", [(1, 200), (3, 125), (10.2, 100)]).integral == pytest.approx(1 + 2 * 0.5 + 7 * 0.2)


def test_the_best_peer_is_taken_on_each_instance_that_both_sides_ran(tmp_path):
    runs = [
        *(run("gfors", "a", [(1, 125), (2, 100)]), run("highs", "a", [(5, 125)]), run("scip", "a", [(1, 200)])),
        *(run("gfors", "b", []), run("highs", "b", []), run("scip", "b", [(4, 100)])),
        *(run("gfors", "c", [(3, 7)], None), run("highs", "c", [(1, 7)], None), run("scip", "c", [], None, "skipped")),
        run("highs", "d", []),
    ]
    text = report(runs)
    assert "| gap | gfors | best peer | 3 | 33.333% | 6.667% | 67% | 33% | 1 | 3.00 | 3.00 | 10.00 |" in text
    assert "| gap | gfors | scip | 2 | 50.000% | 25.000% |" in text
    assert plot(runs, tmp_path / "runs")[0].read_bytes().startswith(b"\x89PNG")


def test_the_curve_of_the_best_peer_follows_whichever_is_ahead_at_each_time():
    runs = [run("gfors", "a", [(10.1, 100)]), run("highs", "a", [(5, 125)]), run("scip", "a", [(1, 200)])]
    curves = gap_curves(by_conditions([*runs, run("highs", "b", [])])[10, 2], [0.5, 2, 10])
    assert curves == {"gfors": [1, 1, 0], "best peer": [1, 0.5, 0.2], "highs": [1, 1, 0.2], "scip": [1, 0.5, 0.5]}


def test_the_headline_counts_losses_and_gives_no_mean_to_a_peer_that_lacks_runs(tmp_path, capsys):
    runs = [
        *(run("gfors", "won", [(1, 100)]), run("highs", "won", [(5, 125)]), run("scip", "won", [(1, 200)])),
        *(run("gfors", "lost", []), run("highs", "lost", [(2, 125)]), run("scip", "lost", [(4, 125)])),
        *(run("gfors", "tied", [(3, 100)]), run("highs", "tied", [(1, 100.00001)])),
        run("gfors", "alone", []),
        *(replace(run(solver, "generated", []), generated=True) for solver in ("gfors", "highs")),
    ]
    for each in runs:
        records.append(tmp_path / "runs.jsonl", each)
    headline.main([f"--results={tmp_path / 'runs.jsonl'}", f"--plot={tmp_path / 'gap.png'}"])
    text = capsys.readouterr().out
    assert "| all | 3 | 33.33% | 13.33% | 13.33% |  | 1 | 1 | 1 |" in text
    assert text.endswith("--- |\n| lost | none | 125 | highs, scip | 100.00% | 20.00% |\n")
    assert (tmp_path / "gap.png").read_bytes().startswith(b"\x89PNG")


def test_a_run_ends_when_its_harness_does(tmp_path):
    to_reference(gfors.problems.generate("maxcut", 300)).save(tmp_path / "model.npz")
    task = Task(str(tmp_path / "model.npz"), None, str(tmp_path / "trace"), 200.0, 1, 0, {})
    command = [sys.executable, "-m", "benchmarks.compare.launcher", "gfors"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, cwd=ROOT) as launcher:
        print(json.dumps(asdict(task)), file=launcher.stdin, flush=True)
        while not (tmp_path / "trace").exists():
            assert launcher.poll() is None
            time.sleep(0.05)
        solvers = psutil.Process(launcher.pid).children()
        assert launcher.communicate()[0] == ""  # A run that had gone on to its limit would have been reported.
    assert solvers
    assert all(left.status() == psutil.STATUS_ZOMBIE for left in psutil.wait_procs(solvers, timeout=10)[1])


def test_false_proofs_are_reported():
    assert list(faults(run("gfors", "a", [(1, 100)], status="optimal", bound=100))) == []
    assert len(list(faults(run("gfors", "a", [(1, 110)], status="optimal", bound=110)))) == 2


def test_a_comparison_runs_resumes_and_survives_a_cut_off_line(tmp_path, capsys):
    gfors.write(gfors.problems.knapsack([5, 4, 3], [4, 3, 2], 6), tmp_path / "small.mps")
    (tmp_path / "index.csv").write_text("file,family,best_known\nsmall.mps,own,8\n")
    results = tmp_path / "runs.jsonl"
    results.write_text('{"instance": "own/sm')
    command = [str(tmp_path), "maxcut:4", f"--results={results}", f"--cache={tmp_path}", "-t", "1", "-s", "gfors"]
    main(command)
    assert "| own/small | 3 | 8 | **8** |" in capsys.readouterr().out
    assert [(bool(run.incumbents), run.rejected) for run in records.load(results).values()] == [(True, 0)] * 2
    before = results.read_text()
    main(command)
    assert results.read_text() == before
