"""Comparing groups: the level holds, moved edges are named, and the statistic is what it claims."""

import dataclasses
import io
import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.signal import lfilter

import pgl
from pgl.analysis import compare
from pgl.analysis._design import Split
from pgl.analysis._pairs import _filled, difference_about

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
    trials = [
        said_by(repeated(10, seed), repeated(20, seed + 2), 39, prewhiten=False)
        for seed in range(0, 20, 4)
    ]
    assert np.median([compared.p_value for compared, _ in trials]) <= 0.05
    assert all("subject=" in said for _, said in trials)


def test_the_estimate_is_the_change_of_the_graph_whatever_the_scales():
    """Rows with exact covariances, a small step apart."""

    def exact(graph, scales):
        root = np.linalg.inv(np.eye(15) - 0.3 * graph) * scales
        return np.vstack([root, -root] * 200) * np.sqrt(15)

    step, scales = 0.01 * (OTHER - RING), 1 + 0.01 * np.random.default_rng(0).normal(size=15)
    rows = np.vstack([exact(RING, 1), exact(RING + step, scales)])
    model = pgl.fit(exact(RING, 1), node_scales=False, ranks=False, prewhiten=False)
    contrast = np.repeat([-1.0, 1.0], 6000)
    found = difference_about(model, rows).estimate(contrast)[:-1] / np.sqrt(3000)
    np.testing.assert_allclose(found, step[np.triu_indices(15, 1)], atol=0.0015)


def test_permutations_keep_to_the_design():
    subjects = np.array([0, 0, 1, 2, 2, 3, 0, 1, 1, 4, 4])
    in_second = np.arange(11) >= 6
    design = Split.of_subjects(in_second, subjects)
    splits = {tuple(contrast > 0) for contrast in design.contrasts(300, 0)}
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


def said_by(*arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        compared = compare(*arguments, seed=0, **options)
    return compared, " ".join(str(warning.message) for warning in caught)


def test_any_contrast_is_a_difference_of_weighted_covariances():
    """Without edges, and on white rows, the estimate is that difference itself."""
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(200, 5))
    rows = np.linalg.qr(rows - rows.mean(axis=0))[0] * np.sqrt(200)
    contrast = rng.normal(size=200)
    contrast -= contrast.mean()
    second, first = (np.cov(rows.T, aweights=(sign * contrast).clip(0)) for sign in (1, -1))
    model = pgl.fit(rows)
    size = np.abs(contrast).sum() / 2 / np.linalg.norm(contrast) / model.covariance[0, 0]
    np.testing.assert_allclose(
        difference_about(model, rows).estimate(contrast)[:-1],
        size * (second - first)[np.triu_indices(5, 1)],
        atol=1e-4,
    )


def test_every_contrast_is_blind_to_the_covariates():
    rng = np.random.default_rng(0)
    subjects = np.r_[np.arange(20), np.arange(14, 34)].repeat(rng.integers(1, 5, 40))
    in_second = np.arange(len(subjects)) > np.diff(subjects).argmin()
    design = Split.of_subjects(in_second, subjects)
    site, age = rng.integers(3, size=40).astype(float), rng.uniform(20, 80, 40)
    design = design.adjusted(site, categorical=True).adjusted(age, categorical=False)
    traits = np.column_stack([site == 0, site == 1, site == 2, age, age**2])[design.units]
    traits = np.column_stack([traits, subjects[:, None] == np.arange(14, 20)])
    for contrast in (design.contrast, *design.contrasts(20, 0)):
        np.testing.assert_allclose(contrast @ traits / np.linalg.norm(contrast), 0, atol=1e-8)
    assert design.contrast @ in_second == pytest.approx(design.information)


def people(amounts, n_rows, first, extra=0, **traits):
    """Each subject's graph lies its amount of the way from RING to OTHER."""
    graphs = [RING + amount * (OTHER - RING) + extra for amount in amounts]
    rows = np.vstack([rows_on(graph, n_rows, first + k) for k, graph in enumerate(graphs)])
    traits["who"] = first + np.arange(len(amounts))
    labels = {name: np.repeat(own, n_rows) for name, own in traits.items()}
    return pd.DataFrame(rows, columns=NAMES).assign(**labels)


# The second group starts with the other sex, and at another age.
MEN = np.arange(20) < 16, np.arange(20) >= 16
AGES = np.linspace(0.3, 1, 20), np.linspace(0, 0.6, 20)
TRAITS = {
    "text": (MEN, lambda men: np.where(men, "M", "F")),
    "number": (AGES, lambda age: 20 + 60 * age),
    "date": (AGES, lambda age: pd.Timestamp(0, tz="UTC") + pd.to_timedelta(900 * age, unit="D")),
}


@pytest.mark.parametrize("kind", TRAITS)
def test_a_subjects_trait_is_adjusted_for(kind):
    (ones, others), spell = TRAITS[kind]
    link = np.zeros((15, 15))
    link[2, 8] = link[8, 2] = 1
    a = people(ones, 150, 0, trait=spell(ones))
    b, linked = (people(others, 150, 100, extra, trait=spell(others)) for extra in (0, link))
    plain = (frame.drop(columns="trait") for frame in (a, b))
    assert compare(*plain, 99, subject="who", seed=0).p_value <= 0.05
    adjusted, said = said_by(a, b, 99, subject="who", confounds=["trait", "who"])
    assert adjusted.p_value > 0.05 and "Adjusted for: trait\n" in adjusted.summary() + "\n"
    assert not said
    found = compare(a, linked, 99, subject="who", confounds="trait", seed=0)
    assert [edge[:2] for edge in found.edges()] == [("c", "i")]


def test_without_subjects_each_row_is_one():
    a, b = (people(men, 100, 100 * side, sex=men) for side, men in enumerate(MEN))
    assert compare(a[NAMES], b[NAMES], 99, seed=0).p_value <= 0.05
    sexes = a.sex, b.sex.to_numpy()
    adjusted, said = said_by(a[NAMES], b[NAMES], 99, confounds=sexes)
    assert adjusted.p_value > 0.05 and not said


def test_categories_are_matched_by_their_labels():
    """The first group lacks the level "a", so its levels have other numbers."""
    sites = np.array(["b"] * 16 + ["c"] * 4), np.array(["a"] * 2 + ["b"] * 4 + ["c"] * 14)
    a, b = (people(own == "b", 150, 100 * side, site=own) for side, own in enumerate(sites))
    assert (
        compare(a[[*NAMES, "who"]], b[[*NAMES, "who"]], 99, subject="who", seed=0).p_value <= 0.05
    )
    assert compare(a, b, 99, subject="who", confounds="site", seed=0).p_value > 0.05


def test_confounds_that_separate_the_groups_are_named():
    a, b = (
        people(np.zeros(20), 10, 100 * side, sex=men, site=[f"{side}x", f"{side}y"] * 10)
        for side, men in enumerate(MEN)
    )
    compared, said = said_by(a, b, 39, subject="who", confounds=["site", "sex"])
    assert "cannot adjust for 'site'," in said and "Adjusted for: sex" in compared.summary()
    a, b = (frame[NAMES].assign(age=frame.who) for frame in (a, b))
    assert "nearly separate" in said_by(a, b, 39, confounds="age")[1]


def test_wide_groups_hold_the_level():
    """The groups' own means and scales must not show in the z of the pairs or of the strength."""
    ring = np.roll(np.eye(80), 1, axis=1) + np.roll(np.eye(80), -1, axis=1)
    trials = [
        compare(rows_on(ring, 20, seed), rows_on(ring, 20, 99 - seed), 19, seed=0)
        for seed in range(30)
    ]
    assert np.mean([trial.p_value for trial in trials]) > 0.43
    assert abs(np.mean([trial._overall[0] for trial in trials])) < 0.55


@pytest.mark.parametrize("prewhiten", [False, True])
def test_stacked_subjects_are_warned_of_and_the_remedy_works(prewhiten):
    def stack(seed, spread):
        series = lfilter([1], [1, -0.4 * prewhiten], rows_on(RING, 600, seed), axis=0)
        return series + np.random.default_rng(seed + 9).normal(0, spread, (15, 15)).repeat(40, 0)

    a, b = (stack(seed, 2 if prewhiten else 0.5) for seed in (0, 1))
    assert "subject=" in said_by(a, b, 39, prewhiten=prewhiten)[1]
    whose = tuple(np.arange(30).repeat(40).reshape(2, -1))
    cured, said = said_by(a, b, 39, prewhiten=prewhiten, subject=whose)
    assert cured.p_value > 0.05 and "subject=" not in said
    assert not said_by(stack(0, 0), stack(1, 0), 39, prewhiten=prewhiten)[1]


def test_a_groups_fit_keeps_its_confounds_labels_beside_the_subjects_means(frames):
    a, b = (own.assign(site=["east", "west"] * 150, who=np.arange(300) // 30) for own in frames)
    fitted = compare(a, b, 39, subject="who", confounds="site", prewhiten=True, seed=0).result_a
    rows = a.assign(subject=a.who).drop(columns="who")
    assert fitted.residuals(rows).std().to_numpy() == pytest.approx(1, abs=0.15)


def test_gaps_are_used(command, frames):
    rng = np.random.default_rng(0)
    a, b = (frame.mask(rng.random(frame.shape) < 0.1) for frame in frames)
    a.iloc[7] = np.nan
    with pytest.raises(ValueError, match=r"In X_a: X has missing values"):
        compare(a, b, 99, paired=True, missing="raise")
    named = {edge[:2] for edge in compare(a, b, 99, paired=True, seed=0).edges()}
    assert len(named) >= 4 and named <= {(NAMES[one], NAMES[other]) for one, other in MOVED}
    a.to_csv("a.csv", index=False)
    b.to_csv("b.csv", index=False)
    assert "graphs differ" in command("compare a.csv b.csv --permutations 99").out


def test_filled_gaps_keep_the_covariance():
    rows = rows_on(RING, 5000, 0)
    root, rng = np.eye(15) - 0.3 * RING, np.random.default_rng(1)
    model = dataclasses.replace(
        pgl.fit(rows), precision=root @ root, covariance=np.linalg.inv(root @ root)
    )
    filled = _filled(np.where(rng.random(rows.shape) < 0.4, np.nan, rows), model, rng)
    np.testing.assert_allclose(np.cov((filled @ root).T), np.eye(15), atol=0.07)


def test_a_change_of_strength_alone_is_called_so(compared):
    weaker = compare(rows_on(RING, 1000, 0), rows_on(RING / 2, 1000, 1), 99, seed=0)
    assert "Only the overall strength was found to differ: the edges are stronger in a" in (
        weaker.summary()
    )
    assert not weaker.edges() and "Only" not in compared.summary()
    for table in (weaker.to_pandas(), compared.to_pandas()):
        np.testing.assert_array_equal(np.sign(table.z), np.sign(table.weight_b - table.weight_a))


def test_an_only_edge_is_named_and_not_called_strength():
    link = np.zeros((6, 6))
    link[1, 4] = link[4, 1] = 1
    found = compare(rows_on(0 * link, 300, 0), rows_on(link, 300, 1), 99, seed=0)
    assert [edge[:2] for edge in found.edges()] == [(1, 4)] and "Only" not in found.summary()


def test_weights_are_shown_on_one_scale():
    """Each fit gives its strongest edge the weight 1, which would hide that edge's change."""
    graphs = [RING / 2, RING / 2]
    for graph, weight in zip(graphs, (0.8, 1.6), strict=True):
        graph[0, 1] = graph[1, 0] = weight
    found = compare(rows_on(graphs[0], 3000, 0), rows_on(graphs[1], 3000, 1), 99, seed=0)
    first = found.to_pandas().iloc[0]
    assert [edge[:2] for edge in found.edges()] == [(0, 1)] and first.z > 0
    assert first.weight_b / first.weight_a == pytest.approx(2, rel=0.2)


def test_constant_columns_are_left_out_of_the_test(frames, compared):
    a, b = (
        frame.assign(still=side)[["a", "still", *NAMES[1:]]] for side, frame in enumerate(frames)
    )
    found, said = said_by(a, b, 199)
    pd.testing.assert_frame_equal(found.to_pandas(), compared.to_pandas(), atol=1e-3)
    assert found.result_a.nodes == tuple(a) and not said
    found, said = said_by(frames[0], frames[1].assign(c=1), 199, forbidden=[("c", "k")])
    assert "One group is constant in column 'c'" in said
    assert "c" not in found.to_pandas()[["source", "target"]].to_numpy()
    assert {edge[:2] for edge in found.edges()} == {edge[:2] for edge in compared.edges()}
    with pytest.raises(ValueError, match="Fewer than 2 columns vary in both"):
        compare(a.iloc[:, :4], b.iloc[:, :4].assign(a=0, b=0, still=b.o))


def test_a_third_group_is_sent_to_fit_groups(frames):
    with pytest.raises(ValueError, match=r"given three.*pgl\.fit_groups"):
        compare(*frames, frames[0])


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
        (b.assign(**dict.fromkeys(NAMES[1:], 1)), {}, "In X_b: X is constant in columns 'b'"),
        (b[:3], {}, "In X_b: A group needs at least 4 rows"),
        (b, {"sample_weight": np.ones(300)}, "takes no sample_weight"),
        ([b, b], {}, "In X_b: .*several tables.*pgl.fit_groups"),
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


def test_names_stay_text_in_a_notebook(frames):
    named = (own.rename(columns={"a": "<b>"}) for own in frames)
    assert "&lt;b&gt; - " in compare(*named, 199, seed=0)._repr_html_()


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
    refusal = command("compare both.csv --group who").err
    assert "two labels" in refusal and "pgl.fit_groups(table, groups='who').test()" in refusal
    assert "pgl.fit_groups" in command("compare a.csv b.csv both.csv").err
    assert command("compare a.csv").code == command("compare a.csv b.csv --alpha 2").code == 2
    assert "would replace the data" in command("compare a.csv b.csv -o b.csv").err
