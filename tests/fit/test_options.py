"""Options and starts are checked, and pick the solver."""

import dataclasses
import inspect
import re

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import pgl
from pgl._common.options import OPTIONS, check_options, choose_solver
from pgl._solve.prior import read_start

NODES = ("a", "b", "c")
PATH = np.array([[0, 1, 0], [1, 0, 0.5], [0, 0.5, 0]])


def test_every_option_is_documented():
    headings = [line.split(" : ")[0] for line in pgl.fit.__doc__.splitlines() if " : " in line]
    assert OPTIONS.keys() <= {name.strip() for heading in headings for name in heading.split(",")}


def test_none_is_not_given_and_numbers_become_plain():
    options = check_options({"rho": None, "max_iter": 1e3, "tol": np.float32(0.5), "eta": 0})
    assert repr(options) == "{'max_iter': 1000, 'tol': 0.5, 'eta': 0.0}"


@pytest.mark.parametrize(
    ("solver", "options", "chosen"),
    [
        ("auto", {}, "scoring"),
        ("auto", {"time_limit": 1, "degree": 2, "rho": None}, "scoring"),
        ("auto", {"n_factors": 1, "n_edges": 1}, "scoring"),
        ("auto", {"rho": 0}, "admm"),
        ("admm", {"progress": True}, "admm"),
        ("scoring", {"side": "log"}, "scoring"),
    ],
)
def test_the_choice_of_solver(solver, options, chosen):
    assert choose_solver(solver, check_options(options)) == chosen


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"max_iters": 5}, TypeError, "Did you mean 'max_iter'"),
        ({"alpha": 0.1}, TypeError, "edge_price"),
        ({"n_samples": 9}, TypeError, "fit_covariance"),
        ({"zzz": None}, TypeError, "The options are"),
        ({"solver": "glasso"}, ValueError, "'auto', 'scoring', 'admm'"),
        ({"solver": "scoring", "rho": 1}, ValueError, "rho: only solver='admm'"),
        ({"solver": "admm", "degree": 1}, ValueError, "degree: only solver='scoring'"),
        ({"rho": 1, "degree": 1}, ValueError, "options of one solver"),
        ({"edge_price": 9, "n_edges": 1}, ValueError, "only one"),
        ({"n_factors": 3}, ValueError, "3 nodes allow at most 2"),
        ({"n_edges": 4}, ValueError, "3 nodes allow at most 3"),
        ({"degree": 11}, ValueError, "from 1 to 10"),
        ({"degree": True}, TypeError, "number"),
        ({"side": "left"}, ValueError, "'covariance', 'precision', 'log'"),
        ({"rho": -1}, ValueError, "rho must"),
        ({"delta": np.nan}, ValueError, "delta must"),
        ({"beta": 0}, ValueError, "beta must"),
        ({"tol": "1e-3"}, TypeError, "tol must"),
        ({"max_iter": 2**40}, ValueError, "max_iter must"),
        ({"time_limit": 0}, ValueError, "seconds"),
        ({"progress": "yes"}, TypeError, "progress must"),
        ({"start": np.eye(4)}, ValueError, "3 nodes"),
    ],
)
def test_bad_options_are_refused(options, error, message):
    with pytest.raises(error, match=message):
        pgl.fit(np.random.default_rng(0).random((9, 3)), **options)


@pytest.mark.parametrize(
    "start",
    [
        3 * PATH + np.eye(3),
        PATH.tolist(),
        sparse.coo_array(PATH),
        sparse.csr_matrix(PATH),
        pd.DataFrame(PATH),
        pd.DataFrame(PATH, NODES, NODES).loc[["b", "c", "a"], ["c", "a", "b"]],
    ],
)
def test_each_form_of_start_gives_the_same_graph(start):
    checked = read_start(start, NODES, signed=False)
    np.testing.assert_array_equal(checked.edges.to_sparse().toarray(), PATH)
    assert checked.make_precision is None


def test_a_result_as_start_is_matched_by_name_and_brings_its_precision():
    precision = np.diag([1.0, 2, 3])
    result = pgl.Result(
        adjacency=PATH,
        precision=precision,
        covariance=np.linalg.inv(precision),
        location=np.zeros(3),
        nodes=NODES,
        n_samples=9,
        solver="admm",
        status="converged",
    )
    start = read_start(result, ("c", "a", "b"), signed=False)
    np.testing.assert_array_equal(
        start.edges.to_sparse().toarray(), [[0, 0, 0.5], [0, 0, 1], [0.5, 1, 0]]
    )
    np.testing.assert_array_equal(start.make_precision(), np.diag([3, 1, 2]))
    np.testing.assert_array_equal(
        read_start(result, (0, 1, 2), signed=False).edges.to_sparse().toarray(), PATH
    )


def test_an_empty_graph_is_a_valid_start():
    assert not read_start(np.eye(3), NODES, signed=False).edges


@pytest.mark.parametrize(
    ("start", "message"),
    [
        (-PATH, "negative weights.*absolute values"),
        (np.triu(PATH), "not symmetric"),
        (np.where(PATH == 1, np.nan, PATH), "NaN.* columns 'a', 'b'"),
        (pd.DataFrame(PATH, columns=["a", "b", "z"]), "lacks the data's column 'c'"),
        (sparse.coo_array((10**6, 10**6)), "3 nodes"),
    ],
)
def test_bad_starts_are_refused(start, message):
    with pytest.raises(ValueError, match=message):
        read_start(start, NODES, signed=False)


def described_in(docstring):
    """The names that head an entry of a NumPy-style section."""
    headings = re.findall(r"^(\w+(?:, \w+)*) : .*\n {4}\S", inspect.cleandoc(docstring), re.M)
    return {name for heading in headings for name in heading.split(", ")}


def test_the_docstrings_describe_every_option_and_member():
    assert {*OPTIONS, *pgl.fit.__kwdefaults__} <= described_in(pgl.fit.__doc__)
    fields = {field.name for field in dataclasses.fields(pgl.Result) if field.name[0] != "_"}
    assert fields - {"selection"} == described_in(pgl.Result.__doc__)
    for name, member in vars(pgl.Result).items():
        assert name[0] == "_" or member.__doc__, name
