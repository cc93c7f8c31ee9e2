"""What gfors writes it reads back, and what other tools write it reads as they mean it."""

import io
from math import inf

import numpy as np
import pulp
import pyomo.environ as pyomo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import gfors
from gfors.formats.arrays import dump_model, load_model
from tests.formats.reference import assert_same, optimum, read_with_highs, write_with_highs

ODD_NAMES = st.sampled_from(["RHS", "ENDATA", "obj", "BND", "MARKER", "1", "1e3", "$", "*x"]) | st.text(
    "xé€[,]$#'\"\\.-1", min_size=1, max_size=20
)
ANY_NUMBERS = st.sampled_from([0, 0, 1, -1]) | st.floats(-1e19, 1e19, allow_subnormal=False)
PLAIN_NUMBERS = st.integers(-400, 400).map(lambda quarters: quarters / 4)


@st.composite
def intervals(draw, size, numbers):
    lower, upper = np.sort(draw(arrays(float, (2, size), elements=numbers)), axis=0)
    kinds = draw(arrays(int, size, elements=st.integers(0, 5)))
    lower = np.select([kinds == 0, kinds <= 2], [0, -inf], lower)
    return lower, np.select([kinds == 0, kinds == 2, kinds == 3, kinds == 4], [1, inf, inf, lower], upper)


def odd_names(size):
    return st.lists(ODD_NAMES, min_size=size, max_size=size, unique=True)


@st.composite
def models(draw, numbers=ANY_NUMBERS, names=odd_names):
    columns, rows = draw(st.integers(1, 5)), draw(st.integers(0, 4))
    lower, upper = draw(intervals(columns, numbers))
    return gfors.Model(
        draw(arrays(float, columns, elements=numbers)),
        draw(arrays(float, (rows, columns), elements=numbers)),
        *draw(intervals(rows, PLAIN_NUMBERS)),  # MPS gives a row's second side as a difference, which must be exact.
        Q=draw(st.none() | arrays(float, (columns, columns), elements=numbers)),
        constant=draw(numbers),
        sense=draw(st.sampled_from(["min", "max"])),
        lower=lower,
        upper=upper,
        integer=draw(arrays(bool, columns)),
        names=draw(names(columns)),
        row_names=draw(names(rows)),
    )


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("models")


@given(models())
def test_writing_then_reading_gives_the_same_model(folder, model):
    for name in ("model.mps", "model.json.gz"):
        gfors.write(model, folder / name)
        assert_same(gfors.read(folder / name), model)
    dump_model(model, file := io.BytesIO())
    assert_same(load_model(file.getvalue()), model)
    assert_same(gfors.read(file.getvalue()), model)


@settings(max_examples=50)
@given(models(PLAIN_NUMBERS, lambda _: st.none()))
def test_highs_reads_our_mps_and_we_read_its_lp(folder, model):
    gfors.write(model, folder / "model.mps")
    assert_same(read_with_highs(folder / "model.mps"), model)
    write_with_highs(folder / "model.mps", folder / "highs.lp")
    found = gfors.read(folder / "highs.lp")
    order = [model.names.positions[name] for name in found.names]
    for key in ("c", "lower", "upper", "integer"):
        np.testing.assert_array_equal(getattr(found, key), getattr(model, key)[order])
    for x in np.random.default_rng(0).integers(-2, 3, (5, model.num_variables)) * np.isin(range(model.c.size), order):
        assert found.objective(x[order]) == pytest.approx(model.objective(x))
        assert row_excess(found, x[order]) == pytest.approx(row_excess(model, x))


def row_excess(model, x):
    return sum(violation.amount for violation in model.violations(x) if violation.kind == "row")


def test_a_name_with_a_space_is_refused_before_the_file_is_made(tmp_path):
    with pytest.raises(gfors.ModelError, match="'van 1'"):
        gfors.write(gfors.Model([1], names=["van 1"]), tmp_path / "model.mps")
    assert not list(tmp_path.iterdir())


def test_highs_agrees_on_every_public_instance(shared):
    files = sorted((shared / "instances").rglob("*.mps*"))
    assert files
    for file in files:
        assert_same(gfors.read(file), read_with_highs(file))


@pytest.mark.filterwarnings("ignore:LpProblem.addVariable is deprecated")
@pytest.mark.parametrize("style", ["lp", "mps", "objsense", "renamed"])
def test_files_from_pulp(style, tmp_path):
    problem = pulp.LpProblem("plan", pulp.LpMaximize)
    use = [problem.add_variable(name, cat="Binary") for name in ("bin", "end", "Köln-Bonn (2)", "e1", "free")]
    trucks, debt = problem.add_variable("trucks", 0, cat="Integer"), problem.add_variable("debt", None, -2)
    problem.addVariable(problem.add_variable("idle", cat="Binary"))
    problem += pulp.lpDot([9, 8, 7, 6, -1], use) - 3 * trucks + debt
    problem += pulp.lpSum(use) <= trucks, "max"
    problem += pulp.lpSum([]) <= 4
    path = tmp_path / "plan"
    if style == "lp":
        problem.writeLP(path)
    else:
        problem.writeMPS(path, with_objsense=style == "objsense", rename=style == "renamed")
    assert optimum(gfors.read(path)) == pytest.approx(6 + 5 + 4 + 3 - 2)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("symbolic", [False, True])
def test_files_from_pyomo(suffix, symbolic, tmp_path):
    plan = pyomo.ConcreteModel()
    plan.x = pyomo.Var(["New York", "Köln", "a-b"], within=pyomo.Binary)
    plan.n = pyomo.Var(within=pyomo.Integers, bounds=(-2, 3))
    a, b, c = plan.x.values()
    plan.gain = pyomo.Objective(expr=5 * a + 4 * b + 3 * c + 2 * a * c - plan.n**2 + 10, sense=pyomo.maximize)
    plan.room = pyomo.Constraint(expr=(0, a + b + c + plan.n, 1))
    plan.either = pyomo.SOSConstraint(var=plan.x, index=["New York", "Köln"], sos=1)
    plan.write(str(tmp_path / f"plan.{suffix}"), io_options={"symbolic_solver_labels": symbolic})
    assert optimum(gfors.read(tmp_path / f"plan.{suffix}")) == 5 + 3 + 2 - 1 + 10
