"""Comparing groups: the level holds, moved edges are named, and the statistic is what it claims."""

import dataclasses
import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import pgl
from pgl.analysis import compare
from pgl.analysis._compare import _difference_about
from pgl.analysis._permutations import Design

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

RING = np.roll(np.eye(15), 1, axis=1) + np.roll(np.eye(15), -1, axis=1)
MOVED = {(0, 1): 0, (5, 6): 0, (10, 11): 0, (0, 7): 1, (3, 12): 1, (5, 9): 1}
OTHER = RING.copy()
for (one, two), weight in MOVED.items():
    OTHER[one, two] = OTHER[two, one] = weight
NAMES = list("abcdefghijklmno")


def rows_on(graph, n_rows, seed):
    noise = np.random.default_rng(seed).normal(size=(n_rows, len(graph)))
    return noise @ np.linalg.inv(np.eye(len(graph)) - 0.3 * graph)


@pytest.fixture(scope="module")
def frames():
    return [pd.DataFrame(rows_on(g, 300, s), columns=NAMES) for s, g in enumerate((RING, OTHER))]


@pytest.fixture(scope="module")
def compared(frames):
    return compare(*frames, 199, seed=0)


def test_moved_edges_are_named(compared):
    assert compared.p_value == 1 / 200
    assert {edge[:2] for edge in compared.edges()} == {(NAMES[a], NAMES[b]) for a, b in MOVED}
    table = compared.to_pandas().set_index(["source", "target"])
    for (a, b), weight in MOVED.items():
        row = table.loc[NAMES[a], NAMES[b]]
        assert (row.z > 0, row.weight_b > 0, row.weight_a > 0) == (weight, weight, not weight)
    assert table.p_adjusted.is_monotonic_increasing and len(table) >= 18
    assert "The graphs differ" in compared.summary() and "a - h" in compared.summary()


def repeated(n_subjects, seed):
    return np.repeat(rows_on(RING, n_subjects, seed), 8, axis=0) + rows_on(
        RING, 8 * n_subjects, seed + 1
    )


WHOSE = np.arange(240) // 8
EQUAL = {
    "unequal": lambda s: (0.3 * rows_on(RING, 50, s) + 7, rows_on(RING, 250, s + 1), {}),
    "paired": lambda s: (
        a := rows_on(RING, 80, s),
        a + rows_on(RING, 80, s + 1) / 2,
        {"paired": True},
    ),
    "subjects": lambda s: (
        repeated(10, s),
        repeated(20, s + 2),
        {"subject": (WHOSE[:80], WHOSE[80:])},
    ),
}


@pytest.mark.parametrize("design", EQUAL)
def test_equal_graphs_give_uniform_p_values(design):
    trials = (EQUAL[design](4 * seed) for seed in range(40))
    p_values = np.array(
        [compare(a, b, 39, seed=0, n_factors=0, **more).p_value for a, b, more in trials]
    )
    assert (p_values <= 0.05).sum() <= 6
    assert 0.36 < p_values.mean() < 0.66


def test_repeated_measures_mislead_without_their_subjects():
    assert compare(repeated(10, 0), repeated(20, 2), 39, seed=0).p_value <= 0.05


def test_the_estimate_is_the_change_of_the_graph_whatever_the_scales():
    """Rows with exact covariances, a small step apart."""

    def exact(graph, scales):
        root = np.linalg.inv(np.eye(15) - 0.3 * graph) * scales
        return np.vstack([root, -root] * 200) * np.sqrt(15)

    step, scales = 0.01 * (OTHER - RING), 1 + 0.01 * np.random.default_rng(0).normal(size=15)
    rows = np.vstack([exact(RING, 1), exact(RING + step, scales)])
    model = pgl.fit(exact(RING, 1), node_scales=False)
    found = _difference_about(model, rows).estimate(np.arange(12_000) >= 6000)[:-1] / np.sqrt(3000)
    np.testing.assert_allclose(found, step[np.triu_indices(15, 1)], atol=0.0015)


def test_permutations_keep_to_the_design():
    subjects = np.array([0, 0, 1, 2, 2, 3, 0, 1, 1, 4, 4])
    in_second = np.arange(11) >= 6
    design, rng = Design(in_second, subjects), np.random.default_rng(0)
    splits = {tuple(design.draw(rng)) for _ in range(300)}
    assert len(splits) == 4 * 3 == round(1 / design.least_p_value())
    for split in map(np.array, splits):
        assert all(len(set((split ^ in_second)[subjects == own])) == 1 for own in range(5))


def test_names_units_and_jobs_do_not_matter(frames, compared):
    shuffled = frames[1][NAMES[::-1]] * np.arange(1, 16) + 3
    stages = []
    again = compare(frames[0], shuffled, 199, seed=0, n_jobs=2, progress=stages.append)
    assert again.edges() == compared.edges()
    assert (stages[-1].stage, stages[-1].fraction) == ("permutations", 1)


def test_confounds_are_taken_out_within_each_group():
    rng = np.random.default_rng(0)
    a, b = (pd.DataFrame(rows_on(RING, 300, seed), columns=NAMES) for seed in (0, 1))
    a["age"], b["age"] = rng.normal(size=(2, 300))
    b[["a", "h"]] += 2 * b[["age"]].to_numpy()
    assert compare(a[NAMES], b[NAMES], 99, seed=0).edges()[0][:2] == ("a", "h")
    assert compare(a, b, 99, seed=0, confounds=["age"]).p_value > 0.05


def test_too_few_permutations_are_warned_of(frames):
    with pytest.warns(UserWarning, match="10 permutations are too few for the level 0.05"):
        assert compare(*frames, 10, seed=0).p_value == 1 / 11
    a, b = (frame.assign(who=np.arange(300) // 100) for frame in frames)
    with pytest.warns(UserWarning, match="too few distinct permutations"):
        assert compare(a, b, 199, subject="who", seed=0).p_value > 0.15


def test_bad_input_is_named(frames):
    a, b = frames
    for other, options, message in [
        (
            b.rename(columns={"a": "z"}),
            {},
            "X_b lacks the column 'a', and X_a lacks the column 'z'",
        ),
        (b[:50], {"paired": True}, "300 and 50"),
        (b, {"subject": "who"}, "subject names 'who'"),
        (b, {"subject": ([1, 2], [3, 4])}, "one label for each"),
        (b, {"subject": (range(300), range(300, 600)), "paired": True}, "no subject is in both"),
        (b.assign(c=1), {}, "In X_b: X is constant in column 'c'"),
        (b[:3], {}, "In X_b: A group needs at least 4 rows"),
        (b, {"missing": "use"}, "Drop the incomplete rows"),
        (b, {"alpha": 1}, "alpha"),
    ]:
        with pytest.raises(ValueError, match=message):
            compare(a, other, 20, **options)


def test_both_graphs_share_one_layout(compared):
    left, right = pgl.plot.comparison(compared, ax=Figure().subplots(1, 2))
    (edges, dots, marks), (_, other_dots, _) = left.collections, right.collections
    np.testing.assert_array_equal(dots.get_offsets(), other_dots.get_offsets())
    assert len(edges.get_segments()) == len(compared.result_a.edges())
    np.testing.assert_array_equal(marks.get_segments(), dots.get_offsets()[np.array(sorted(MOVED))])


def test_names_stay_text_in_a_notebook(compared):
    named = dataclasses.replace(compared.result_a, nodes=("<b>", *NAMES[1:]))
    assert "&lt;b&gt; - " in dataclasses.replace(compared, result_a=named)._repr_html_()


def test_the_command_takes_two_files_or_one(command, frames, compared):
    for name, frame in zip("ab", frames, strict=True):
        frame.to_csv(f"{name}.csv", index=False)
    both = pd.concat(frame.assign(arm=arm) for arm, frame in enumerate(frames))
    both.to_csv("both.csv", index=False)
    for files in ("a.csv b.csv", "both.csv --group arm"):
        run = command(f"compare {files} --permutations 199 -o - -o both.png")
        assert run.code == 0 and "The graphs differ" in run.err
        table, expected = pd.read_csv(io.StringIO(run.out)), compared.to_pandas()
        pd.testing.assert_frame_equal(table, expected, check_dtype=False, atol=1e-4)
    both.assign(who=np.arange(600) % 300 // 10).to_csv("both.csv", index=False)
    run = command("compare both.csv --group arm --subject who --paired --permutations 9")
    assert run.code == 0 and "15 nodes" in run.out and "Raise --permutations" in run.err
    assert "two labels" in command("compare both.csv --group who").err
    assert command("compare a.csv").code == command("compare a.csv b.csv --alpha 2").code == 2
    assert "would replace the data" in command("compare a.csv b.csv -o b.csv").err
