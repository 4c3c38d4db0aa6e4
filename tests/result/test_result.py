"""A result is immutable, picklable and readable."""

import copy
import dataclasses
import pickle

import numpy as np
import pytest

import pgl


@pytest.fixture
def result():
    return pgl.Result(
        adjacency=np.array([[0, 0.25, 0], [0.25, 0, 1], [0, 1, 0]]),
        precision=np.eye(3),
        covariance=np.eye(3),
        location=np.zeros(3),
        nodes=("a", "b", "c"),
        n_samples=9,
        solver="admm",
        status="stalled",
    )


def test_edges_are_named_and_strongest_first(result):
    assert result.edges() == [("b", "c", 1.0), ("a", "b", 0.25)]
    assert dataclasses.replace(result, adjacency=np.zeros((3, 3))).edges() == []


def test_repr_and_status(result):
    assert repr(result) == "Result(nodes=3, edges=2, n_samples=9, solver='admm', status='stalled')"
    assert not result.converged
    assert dataclasses.replace(result, status="converged").converged


@pytest.mark.parametrize(
    "clone", [lambda same: same, copy.deepcopy, lambda one: pickle.loads(pickle.dumps(one, 4))]
)
def test_it_stays_immutable(result, clone):
    twin = clone(result)
    assert twin.edges() == result.edges()
    with pytest.raises(dataclasses.FrozenInstanceError):
        twin.status = "converged"
    for array in (twin.adjacency, twin.precision, twin.covariance, twin.location):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1


def test_the_array_passed_in_stays_writeable(result):
    mine = np.zeros((3, 3))
    dataclasses.replace(result, adjacency=mine)
    assert mine.flags.writeable
