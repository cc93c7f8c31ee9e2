"""Run gfors and its peers on the same instances, add the runs to a results file, and report on all that it holds."""

import argparse
import math
import subprocess
import sys
from itertools import groupby, product
from pathlib import Path

from benchmarks.compare import records
from benchmarks.compare.instances import SHARED, Instance, select
from benchmarks.compare.records import Key, Record
from benchmarks.compare.reference import Reference
from benchmarks.compare.report import faults, report
from benchmarks.compare.runner import PEERS, ROOT, Runner, Solver, open_runner
from benchmarks.compare.trace import Task

_RESULTS = ROOT / "benchmarks" / "results"
_STANDARD_RUN = ["setcover:1280", "maxcut:320"]


def parser() -> argparse.ArgumentParser:
    flags = argparse.ArgumentParser("python -m benchmarks.compare", description=__doc__)
    add = flags.add_argument
    add("instances", nargs="*", help="family:size,…, a file, a folder with an index.csv, or a pattern for --folder")
    add("-s", "--solver", action="append", help=f"gfors[:key=value,…], peers, {', '.join(PEERS)}; default: all")
    add("-t", "--time-limit", type=float, default=10.0, help="seconds of solving for each run; default: 10")
    add("--threads", type=int, default=2, help="cores for each run; default: 2")
    add("--device", default="cpu", help="gfors's device; default: cpu")
    add("--seeds", type=int, default=1, help="how many seeds, for solvers and generators alike; default: 1")
    add("--first-seed", type=int, default=0, help="default: 0")
    add("--shuffle", action="store_true", help="permute rows and columns")
    add("--folder", type=Path, default=SHARED, help="where index.csv is; default: ../shared/instances")
    add("--results", type=Path, default=_RESULTS / "runs.jsonl", help="the file of runs to resume and add to")
    add("--cache", type=Path, default=_RESULTS / "cache", help="where converted instances are kept")
    add("--redo", action="store_true", help="repeat runs that the results file already has")
    add("--report", action="store_true", help="run nothing: report on the named instances, or on all")
    add("--convert", action="store_true", help="run nothing: fill the cache")
    add("--plot", action="store_true", help="also draw the measures against size and time, beside the results file")
    return flags


def main(argv: list[str] | None = None) -> None:
    flags = parser()
    args = flags.parse_intermixed_args(argv)
    if not 0 < args.time_limit < math.inf or min(args.threads, args.seeds) < 1 or args.first_seed < 0:
        flags.error("--time-limit, --threads and --seeds must be positive, and --first-seed not negative")
    try:
        instances = select(args.instances or ([] if args.report else _STANDARD_RUN), args.folder)
        cases = list(product(instances, range(args.first_seed, args.first_seed + args.seeds)))
        if args.convert:
            for instance, seed in cases:
                instance.convert(seed, args.shuffle, args.cache)
            return
        if not args.report:
            _run_missing(cases, _solvers(args), args)
    except (ValueError, OSError, subprocess.CalledProcessError) as error:
        flags.exit(2, f"error: {error}\n")
    except KeyboardInterrupt:
        flags.exit(130, "\nInterrupted. The same command resumes.\n")
    _show({instance.name for instance in instances}, args)


def _solvers(args: argparse.Namespace) -> list[Solver]:
    asked = args.solver or ["gfors", "peers"]
    names = [name for text in asked for name in (PEERS if text == "peers" else [text])]
    return [Solver.parse(_on_device(name, args.device)) for name in dict.fromkeys(names)]


def _on_device(solver: str, device: str) -> str:
    """The device is part of a variant's name, so that one results file can compare two devices."""
    if device == "cpu" or solver.partition(":")[0] != "gfors" or "device=" in solver:
        return solver
    return f"{solver}{',' if ':' in solver else ':'}device={device}"


def _key(instance: Instance, seed: int, solver: Solver, args: argparse.Namespace) -> Key:
    return Key(instance.name, seed, solver.label + " (shuffled)" * args.shuffle, args.time_limit, args.threads)


def _run_missing(cases: list[tuple[Instance, int]], solvers: list[Solver], args: argparse.Namespace) -> None:
    done = {key for key, run in records.load(args.results).items() if run.status != "failed" and not args.redo}
    todo = [(case, solver) for case, solver in product(cases, solvers) if _key(*case, solver, args) not in done]
    with open_runner() as runner:
        for (instance, seed), runs in groupby(enumerate(todo, 1), lambda run: run[1][0]):
            arrays = instance.convert(seed, args.shuffle, args.cache).resolve()
            for number, (_, solver) in runs:
                key = _key(instance, seed, solver, args)
                record = _run(runner, instance, arrays, solver, key, args.shuffle)
                records.append(args.results, record)
                print(f"[{number}/{len(todo)}] {_progress(record)}", file=sys.stderr)


def _run(runner: Runner, instance: Instance, arrays: Path, solver: Solver, key: Key, shuffle: bool) -> Record:
    reference = Reference.load(arrays)
    model_file = str(instance.model_file) if instance.model_file and not shuffle else None
    task = Task(str(arrays), model_file, str(runner.trace), key.time_limit, key.threads, key.seed, solver.options)
    return Record(
        *key,
        peer=solver.name in PEERS,
        folder=instance.folder,
        generated=instance.path is None,
        kind="TSPLIB" if instance.path and not instance.model_file else reference.kind,
        nonzeros=reference.nonzeros,
        sign=reference.sign,
        best_known=instance.best_known,
        **runner.run(solver, task, reference),
    )


def _progress(run: Record) -> str:
    found = "no solution" if run.objective is None else f"{run.objective:.10g} at {run.incumbents[-1][0]:.2f} s"
    if run.best_known is not None:
        found += f", gap {run.gap:.3%}"
    outcome = run.detail if run.status == "skipped" else "; ".join([found, *faults(run)])
    return f"{run.instance}, seed {run.seed}, {run.solver}: {outcome} ({run.status})"


def _show(names: set[str], args: argparse.Namespace) -> None:
    chosen = [run for run in records.load(args.results).values() if not names or run.instance in names]
    print(report(chosen))
    if args.plot:
        from benchmarks.compare.plots import plot  # matplotlib takes a second to load

        for path in plot(chosen, args.results.with_suffix("")):
            print(f"Wrote {path}", file=sys.stderr)


if __name__ == "__main__":
    main()
