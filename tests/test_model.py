import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

from gfors import Model, ModelError, Result, Violation
from gfors.names import Names


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"c": []}, "at least one"),
        ({"c": [1, np.nan]}, r"c\[1\], the cost of 'x1', is nan"),
        ({"c": ["one", 2]}, "c must hold numbers"),
        ({"A": [[1, 2, 3]], "row_lower": 0}, r"A has shape \(1, 3\), but c has 2"),
        ({"A": [[1, 2]]}, "give row_lower, row_upper or both"),
        ({"A": [[1, np.inf]], "row_lower": 0}, r"A\[0, 1\], at 'r0' and 'x1', is inf"),
        ({"A": [[1, 2]], "row_upper": [1, 2]}, "row_upper has shape"),
        ({"Q": [[1, 2]]}, "must be square"),
        ({"lower": [0, np.inf]}, r"lower\[1\], of 'x1', is inf"),
        ({"names": ["a", "a"]}, "'a' more than once"),
        ({"names": ["a"]}, "names has 1 entries"),
        ({"sense": "most"}, "use 'min' or 'max'"),
    ],
)
def test_a_malformed_model_is_refused_with_the_place(arguments, message):
    with pytest.raises(ModelError, match=message):
        Model(**{"c": [1, 2], **arguments})


def test_repeated_entries_add_up_and_the_callers_matrix_is_untouched():
    A = sparse.csr_array(([1.0, 2.0, 0.0], [1, 1, 0], [0, 3]), shape=(1, 2))
    assert Model([1, 1], A, 0).A.toarray().tolist() == [[0, 3]]
    assert A.nnz == 3


def test_the_objective_counts_both_triangles_and_the_constant():
    assert Model([1, 2], Q=[[1, 4], [0, 0]], constant=10).objective(np.ones(2)) == 18


def test_violations_come_worst_first():
    model = Model([1, 1], [[1, 1], [1, 0]], [3, -np.inf], [np.inf, 0], row_names=["need", "ban"])
    expected = [Violation("ban", 1.5), Violation("need", 1.25), Violation("x0", 0.5, "bound")]
    assert model.violations(np.array([1.5, 0.25]), most=3) == expected


def test_the_tolerance_allows_rounding_error_but_no_whole_unit():
    assert not Model([1, 1], [[1e11 + 0.1, 0.2]], None, 1e11 + 0.3).violations(np.ones(2))
    assert Model([1, 1], [[1e15, 1]], None, 1e15).violations(np.ones(2))
    assert Model([1], [[1]], None, 1 - 2e-6).violations(np.ones(1))


def test_a_name_is_found_in_either_unicode_form():
    assert Model([1, 1], names=["Bonn", "K\u00f6ln"]).vector({"Ko\u0308ln": 1}).tolist() == [0, 1]


def test_names_behave_like_a_list():
    names = Names.of(["dépôt", "b", "c"])
    assert (names[0], names[-1], names[1:], "b" in names) == ("dépôt", "c", ["b", "c"], True)
    assert Names.numbered("x", 2) == ["x0", "x1"]


def test_a_result_survives_its_json_form():
    result = Result("feasible", 4.0, 3.0, x=np.array([0, 2.0, 0.5]), _names=Names.numbered("x", 3))
    assert result.to_dict()["solution"] == {"x1": 2, "x2": 0.5}
    assert Result.from_dict(result.to_dict()).to_dict() == result.to_dict()
    assert result.gap == 0.25


def test_importing_gfors_loads_neither_torch_nor_numba():
    code = "import sys, gfors; gfors.Model([1]); assert not {'torch', 'numba'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
