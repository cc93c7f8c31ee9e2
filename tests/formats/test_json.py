import json
import re
from math import inf

import numpy as np
import pytest

import gfors
from gfors.formats import parse_json, read_submission
from tests.formats.reference import assert_same

NAMED = {
    "sense": "max",
    "variables": ["a", "b", {"name": "trucks", "type": "integer", "lower": 0, "upper": 3}],
    "objective": {"linear": {"a": 5, "b": 4, "trucks": -1}, "quadratic": [["a", "b", 2]], "constant": 0},
    "constraints": [{"name": "load", "terms": {"a": 3, "b": 4, "trucks": -5}, "upper": 0}],
}
CSR = {"indptr": [0, 2], "indices": [0, 1], "data": [1, 1]}
MATRIX = {"sense": "min", "c": [2, 3, 4], "A": CSR, "b": [1], "B": [[0, 1, 1]], "d": [1]}


def edited(document, old, new):
    assert old in json.dumps(document)
    return json.dumps(document).replace(old, new, 1).encode()


def test_form_by_name():
    sizes = {"upper": [1, 1, 3], "names": ["a", "b", "trucks"], "row_names": ["load"]}
    Q = [[0, 2, 0], [0, 0, 0], [0, 0, 0]]
    assert_same(gfors.read(NAMED), gfors.Model([5, 4, -1], [[3, 4, -5]], row_upper=0, Q=Q, sense="max", **sizes))


def test_form_by_matrix():
    assert_same(gfors.read(MATRIX), gfors.Model([2, 3, 4], [[1, 1, 0], [0, 1, 1]], [1, 1], [inf, 1]))
    document = {"c": np.array([1, 2]), "Q": [[1, 3], [0, 0]], "upper": [None, 4], "integer": [False, True]}
    assert_same(gfors.read(document), gfors.Model([1, 2], Q=[[1, 3], [0, 0]], upper=[inf, 4], integer=[0, 1]))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"max"', '"MAX"'),
        ('"max"', '"Maximize"'),
        ('"integer"', '"Integer"'),
        ('"a": 5', '"a": " 5.0 "'),
        ('"upper": 0', '"upper": "0", "lower": null, "equals": null'),
        ('"upper": 0', '"upper": 0, "lower": -Infinity'),
        ('"upper": 0', '"upper": 0, "lower": "-inf"'),
        ('"upper": 0', '"upper": 0, "lower": -1e30'),
        ('"a", "b", {', '{"name": "a", "upper": null, "lower": null}, "b", {'),
    ],
)
def test_other_spellings(old, new):
    assert_same(gfors.read(edited(NAMED, old, new)), gfors.read(NAMED))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings(encoding):
    assert gfors.read('\r\n{"variables": ["Köln €"]}'.encode(encoding)).names == ["Köln €"]


def test_null_is_no_bound_and_an_absent_lower_bound_is_zero():
    variables = [{"name": "a", "type": "continuous", "lower": None, "upper": None}, {"name": "b", "type": "integer"}]
    model = gfors.read({"variables": variables})
    assert (model.lower.tolist(), model.upper.tolist()) == ([-inf, 0], [inf, inf])


def test_unnamed_rows_get_names_that_are_free():
    row = {"terms": {"a": 1}, "upper": 1}
    assert gfors.read({"variables": ["a"], "constraints": [row, {**row, "name": "r0"}]}).row_names == ["r0_", "r0"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (edited(NAMED, '"b": 4, "trucks": -5', '"a": 4'), "constraints[0].terms.a: this key appears twice"),
        (edited(NAMED, '"sense": "max"', '"sense": {"a": 1, "a": 2}, "sense": 1'), "sense: this key appears twice"),
        (edited(NAMED, '"upper": 0', '"uper": 0'), "constraints[0].uper: unknown field; did you mean 'upper'?"),
        (edited(NAMED, '"constraints"', '"Constraints"'), "Constraints: unknown field; did you mean 'constraints'?"),
        (edited(NAMED, '"variables"', '"varaibles"'), "varaibles: unknown field; did you mean 'variables'?"),
        (edited(NAMED, ', "upper": 0', ""), 'constraints[0]: a row needs "lower", "upper" or "equals"'),
        (edited(NAMED, '"upper": 0', '"upper": 0, "equals": 1'), 'constraints[0]: give either "equals"'),
        (edited(NAMED, '"trucks": -1', '"truck": -1'), "objective.linear.truck: unknown variable 'truck'; did you"),
        (edited(NAMED, '"a": 5', '"a": NaN'), "objective.linear.a: expected a number below 1e+20 in size, found NaN"),
        (edited(NAMED, '"a": 5', '"a": true'), "objective.linear.a: expected a number, found True"),
        (edited(NAMED, '"a": 5', '"a": null'), "objective.linear.a: expected a number, found null"),
        (edited(NAMED, '"a": 5', '"a": "1,5"'), "objective.linear.a: '1,5' is not a number"),
        (edited(NAMED, '"a": 5', '"a": 1' + "0" * 400), "objective.linear.a: expected a number below"),
        (edited(NAMED, '"a": 5', '"a": 1' + "0" * 5000), "thousands of digits"),
        (edited(NAMED, '"b", 2]', "2]"), "objective.quadratic[0]: expected two variables and a number"),
        (edited(NAMED, '"type": "integer", ', ""), "variables[2].upper: a binary cannot reach 3"),
        (edited(NAMED, '"a", "b", {', '"a", "a", {'), "variables[1]: the name 'a' is already used"),
        (edited(NAMED, '"load"', '"\\ud800"'), "surrogate"),
        (edited(NAMED, '"max"', '"best"'), "sense: expected 'min' or 'max', found 'best'"),
        (edited(NAMED, "0}]}", "0},]}"), "remove the comma"),
        (json.dumps(NAMED).encode()[:-2], "cut off"),
        (b"{\n  'c': [1]}", "line 2, column 3: not valid JSON: JSON needs straight double quotes"),
        (edited(MATRIX, '"b": [1]', '"b": [1, 2]'), "b: has 2 entries, but A has 1 rows"),
        (edited(MATRIX, ', "d": [1]', ""), "d: has 0 entries, but B has 1 rows"),
        (edited(MATRIX, "[[0, 1, 1]]", "[[0, 1]]"), "B[0]: has 2 entries, but c has 3"),
        (edited(MATRIX, "[0, 1], ", "[0, 3], "), "A.indices[1]: expected a whole number from 0 to 2"),
        (edited(MATRIX, "[0, 1], ", "[0, 0.5], "), "A.indices[1]: expected a whole number"),
        (edited(MATRIX, "[0, 2]", "[0, 1]"), "A.indptr: must rise from 0 to 2"),
        (edited(MATRIX, '"data"', '"shape": [1e12, 1e12], "data"'), "A.shape: disagrees"),
        (b'{"c": [1, 2], "Q": [[1, 2]]}', "Q: has 1 rows"),
        (b'{"c": []}', "c: a model needs at least one variable"),
        (b"{}", 'needs "variables"'),
        (b"[1, 2]", "expected a model"),
        (b'{"model": {"c": [1, "x"]}}', "model.c[1]: 'x' is not a number"),
        (b'{"model": {"c": [1]}, "option": {}}', "option: unknown field; did you mean 'options'?"),
        (b'{"c": [1], "options": {}}', '{"model": …, "options": …}'),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(content, message):
    with pytest.raises(gfors.ModelError, match=re.escape(message)):
        gfors.read(content)


def test_envelope():
    envelope = json.dumps({"model": MATRIX, "options": {"seed": 1}, "name": "plan"}).encode()
    assert read_submission(envelope).fields == {"options": {"seed": 1}, "name": "plan"}
    assert read_submission(MATRIX).fields == {}
    assert "not the options" in gfors.read(envelope).warnings[0]


def test_brackets_in_text_are_not_nesting():
    value = ['\\"' + "[" * 100, "\\", "{" * 100]
    assert parse_json(json.dumps(value).encode()) == value


def test_an_accent_may_be_written_either_way():
    assert gfors.read({"variables": ["Ko\u0308ln"], "objective": {"linear": {"K\u00f6ln": 2}}}).c.tolist() == [2]
