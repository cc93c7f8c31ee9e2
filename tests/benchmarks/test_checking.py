from itertools import product

import numpy as np
import pytest

import gfors
from benchmarks.compare import mps, tsplib
from benchmarks.compare.instances import select, to_reference
from benchmarks.compare.reference import Reference
from benchmarks.compare.runner import checked
from benchmarks.compare.trace import Task, Trace

MODEL = gfors.Model(
    [3, -2, 5], [[1, 1, 1]], 1, 2, Q=[[1, 4, 0], [0, 0, -6], [0, 0, 0]], constant=7, sense="max", names=list("abc")
)


def objectives(reference):
    found = (reference.check(np.array(x)) for x in product((0.0, 1.0), repeat=reference.costs.size))
    return sorted(value for value in found if value is not None)


def test_every_form_of_a_model_has_the_same_objectives(tmp_path):
    gfors.write(MODEL, tmp_path / "model.mps")
    to_reference(MODEL).save(tmp_path / "model.npz")
    read, loaded = mps.read(tmp_path / "model.mps"), Reference.load(tmp_path / "model.npz")
    assert objectives(read) == objectives(loaded) == objectives(read.shuffled(1)) == [4, 5, 11, 12, 13, 16]
    assert read.shuffled(3).costs.tolist() != read.costs.tolist()
    assert objectives(mps.read(mps.written(read, tmp_path / "peer.mps"))) == [-9, -6, -5, -4, 2, 3]


def test_linearising_keeps_the_best_value_of_each_point():
    reference = to_reference(MODEL)
    linear = reference.linearised()
    for x in product((0.0, 1.0), repeat=3):
        values = {linear.check(np.array(x + extra)) for extra in product((0.0, 1.0), repeat=2)} - {None}
        assert max(values, default=None) == reference.check(np.array(x))


def test_only_feasible_truthful_improving_solutions_count(tmp_path):
    task = Task("", None, str(tmp_path / "trace"), 1000, 1, 0, {})
    trace = Trace(task)
    trace.solution([0, 1 + 1e-9, 0])
    for wrong in ([1, 1, 1], [0.5, 0, 1], [2, 0, 0], [np.nan, 0, 1], [1, 0]):
        trace.solution(wrong)
    trace.solution([1, 0, 1], claimed=17.0)
    trace.solution([0, 1, 1])
    trace.finish("feasible")
    trace.solution([1, 0, 1])
    (tmp_path / "trace").write_bytes((tmp_path / "trace").read_bytes()[:-1])
    facts = checked(task, to_reference(MODEL))
    assert ([value for _, value in facts["incumbents"]], facts["rejected"], facts["status"]) == ([5], 6, "feasible")


@pytest.mark.parametrize(
    ("kind", "data", "expected"),
    [
        ("EUC_2D", "NODE_COORD_SECTION\n1 0 0\n2 3e0 4\n3 -1 1", [5, 1, 5]),
        ("ATT", "NODE_COORD_SECTION\n1 0 0\n2 30 10\n3 0 10", [10, 4, 10]),
        ("GEO", "NODE_COORD_SECTION\n1 0 0\n2 0 1.00\n3 0 -0.30", [112, 56, 167]),
        ("EXPLICIT", "EDGE_WEIGHT_FORMAT: UPPER_ROW\nEDGE_WEIGHT_SECTION\n1 2\n3", [1, 2, 3]),
        ("EXPLICIT", "EDGE_WEIGHT_FORMAT: LOWER_DIAG_ROW\nEDGE_WEIGHT_SECTION\n0 1 0 2 3 0", [1, 2, 3]),
    ],
)
def test_tsplib_distances(tmp_path, kind, data, expected):
    (tmp_path / "three.tsp").write_text(f"DIMENSION : 3\nEDGE_WEIGHT_TYPE: {kind}\n{data}\nEOF\n")
    matrix = tsplib.distances(tmp_path / "three.tsp")
    assert matrix[np.triu_indices(3, 1)].tolist() == matrix.T[np.triu_indices(3, 1)].tolist() == expected


def test_instances_are_chosen_by_folder_name_pattern_or_family(tmp_path):
    (tmp_path / "index.csv").write_text("file,best_known\ngap/a1.mps.gz,5\ngap/b1.mps,\nbqp/a2.mps,1\n")
    chosen = select(["b1", "a*", "gap", "tsp:6,12"], tmp_path)
    assert [instance.name for instance in chosen] == ["gap/b1", "gap/a1", "bqp/a2", "tsp:6", "tsp:12"]
    with pytest.raises(ValueError, match="did you mean 'gap'"):
        select(["gapp"], tmp_path)
