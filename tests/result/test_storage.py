"""Saved results open whole, in this release and in every later one.

``python tests/result/test_storage.py`` writes the fixture of the current format version. A fixture
that has been released is never written again.
"""

import dataclasses
import datetime
import io
import json
import os
import stat
import zipfile
from pathlib import Path

import numpy as np
import pytest

import pgl
from pgl._common.records import Finding
from pgl._files.archive import VERSION
from pgl._load import CLASSES
from pgl._result.prediction import from_scores, to_scores

FIXTURES = Path(__file__).parent / "saved"
CURRENT = FIXTURES / f"version{VERSION}.pgl"


def make_full_result():
    """Join the parts of several fits, so that every class is in one file."""
    graph = pgl.datasets.make_graph("ba", 6, seed=0)
    X = pgl.datasets.draw_samples(pgl.datasets.make_covariance(graph, "diffusion"), 500, seed=1)
    fitted = pgl.fit(X, n_factors=1, node_scales=True)
    sites = {"site": np.arange(500).astype(str).astype("U1"), "age": np.arange(500.0)}
    changed = pgl.fit(X, ranks=True, prewhiten=True, confounds=sites)
    return dataclasses.replace(
        fitted,
        _transforms=changed._transforms,
        nodes=("a", "Zürich", 7, 2.5, ("b", 1), "007"),
        admm=pgl.fit(X, reweight=True).admm,
        edge_price=9.5,
        selection=pgl.load(FIXTURES / "version3.pgl").selection,
        effective_samples=480.5,
        _findings=(Finding(code="gaps", cause="Gaps.", remedy="Drop.", columns=(1,), rows=(4, 9)),),
        _errors=fitted._edge_errors,
        _error_factors=np.ones(len(fitted._graph)),
        _affinities=fitted._graph,
    )


def assert_same(one, other):
    assert type(one) is type(other)
    if dataclasses.is_dataclass(one):
        for field in dataclasses.fields(one):
            assert_same(getattr(one, field.name), getattr(other, field.name))
    elif isinstance(one, tuple):
        for pair in zip(one, other, strict=True):
            assert_same(*pair)
    elif isinstance(one, np.ndarray):
        np.testing.assert_array_equal(one, other, strict=True)
        assert not other.flags.writeable
    else:
        assert repr(one) == repr(other)


def records_in(record):
    if isinstance(record, dict) and "class" in record:
        yield record
        for field in record["fields"].values():
            yield from records_in(field)


def rewrite(source, target, change):
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        members = {name: old.read(name) for name in old.namelist()}
        record = json.loads(members["result.json"])
        change(record, members)
        for name, data in (members | {"result.json": json.dumps(record)}).items():
            new.writestr(name, data)


def test_every_field_comes_back(tmp_path, result):
    for original in (make_full_result(), result):
        original.save(tmp_path / "saved")
        assert_same(original, pgl.load(tmp_path / "saved"))
    assert pgl.load(tmp_path / "saved").summary() == result.summary()
    assert os.listdir(tmp_path) == ["saved"]


@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_files_of_every_version_open_whole(version):
    path = FIXTURES / f"version{version}.pgl"

    def check(stored, loaded):
        if isinstance(stored, dict) and "class" in stored:
            for name, field in stored["fields"].items():
                check(field, getattr(loaded, name))
        elif isinstance(stored, dict):
            np.testing.assert_array_equal(loaded, archive[stored["array"]], strict=True)
        elif isinstance(stored, list):
            for pair in zip(stored, loaded, strict=True):
                check(*pair)
        else:
            assert json.dumps(loaded) == json.dumps(stored)

    with np.load(path) as archive:
        check(json.loads(archive["result.json"])["result"], pgl.load(path))
    assert pgl.load(path).nodes == ("a", "Zürich", 7, 2.5, ("b", 1), "007")
    assert "6 nodes" in pgl.load(path).summary()


@pytest.mark.parametrize("version", [1, 2])
def test_older_files_predict_only_if_their_rows_cannot_have_been_changed(version):
    old, row = pgl.load(FIXTURES / f"version{version}.pgl"), np.array([[np.nan, 1, 2, 3, 4, 5]])
    for predict in (old.impute, old.residuals):
        with pytest.raises(ValueError, match="ranks, confounds or prewhiten"):
            predict(row)
    plain = dataclasses.replace(old, effective_samples=None)
    shift = -old.precision[0, 1:] @ (row[0, 1:] - old.location[1:]) / old.precision[0, 0]
    assert plain.impute(row)[0, 0] == pytest.approx(old.location[0] + shift)


@pytest.mark.parametrize(("name", "edges"), [("no_edges", []), ("only_required", [(0, 1, 1.0)])])
def test_files_without_scores_for_their_ranking_open(name, edges):
    path = FIXTURES / f"version3_{name}.pgl"
    with np.load(path) as archive:
        assert np.isnan(archive["runners_up.weights.npy"]).all()
    result = pgl.load(path)
    ranked = result.ranking(99)
    assert result.edges() == ranked[: len(edges)] == edges
    assert len({pair[:2] for pair in ranked}) == len(ranked) == 15
    assert (np.diff([pair[2] for pair in ranked]) < 0).all()
    truth = pgl.datasets.make_graph("ba", 6, seed=0)
    assert all(truth[pair[:2]] for pair in ranked[: int(truth.sum()) // 2])


def test_quantiles_from_before_the_bins_still_give_the_units():
    table = pgl.load(FIXTURES / "version3.pgl")._transforms.quantiles
    np.testing.assert_allclose(to_scores(table, table.values.T), table.scores.T)
    deviates = np.tile(table.grid[:, None], 6)
    filled, _ = from_scores(table, np.ones(deviates.shape, bool), deviates, 0 * deviates)
    np.testing.assert_allclose(filled, table.values.T)


def test_changing_a_field_takes_a_new_version():
    with zipfile.ZipFile(CURRENT) as archive:
        stored = list(records_in(json.loads(archive.read("result.json"))["result"]))
    assert stored
    for record in stored:
        fields = dataclasses.fields(CLASSES[record["class"]])
        assert set(record["fields"]) == {field.name for field in fields}


def test_a_newer_file_says_to_upgrade(tmp_path):
    rewrite(CURRENT, tmp_path / "new", lambda record, _: record.update(version=99, result=None))
    with pytest.raises(ValueError, match=r"version 99.*Upgrade"):
        pgl.load(tmp_path / "new")


def test_damage_is_refused_or_harmless(tmp_path):
    data, original, path = CURRENT.read_bytes(), pgl.load(CURRENT), tmp_path / "bad"
    for length in (0, 3, len(data) // 2, len(data) - 1):
        path.write_bytes(data[:length])
        with pytest.raises(ValueError, match="damaged"):
            pgl.load(path)
    refused = 0
    for place in np.random.default_rng(0).integers(len(data), size=100):
        path.write_bytes(data[:place] + bytes([data[place] ^ 0x10]) + data[place + 1 :])
        try:
            assert_same(original, pgl.load(path))
        except ValueError as error:
            assert "damaged" in str(error)
            refused += 1
    assert refused > 50


def pickled_array(_, members):
    member = io.BytesIO()
    np.save(member, np.array([{}], dtype=object))
    members["node_scales.npy"] = members["graph.weights.npy"] = member.getvalue()


@pytest.mark.parametrize(
    "change",
    [
        pickled_array,
        lambda record, _: record["result"].update({"class": "dict"}),
        lambda record, _: record["result"]["fields"]["nodes"].pop(),
        lambda record, _: record.update(format="other"),
        lambda _, members: members.pop("precision.npy"),
        lambda _, members: members.update({"graph.sources.npy": members["graph.targets.npy"]}),
        lambda _, members: members.update({"graph.sources.npy": members["graph.weights.npy"]}),
        lambda record, _: record["result"]["fields"].update(_precision=None, filter=None),
        lambda _, members: members.update(
            {"transforms.whitening.means.npy": members["transforms.quantiles.grid.npy"]}
        ),
        lambda _, members: members.update(
            {"transforms.whitening.taps.npy": members["transforms.quantiles.grid.npy"]}
        ),
    ],
)
def test_foreign_content_is_refused(tmp_path, change):
    rewrite(CURRENT, tmp_path / "bad", change)
    with pytest.raises(ValueError, match="is not a result saved by pgl"):
        pgl.load(tmp_path / "bad")


def test_a_failed_save_leaves_the_old_file(tmp_path, result, monkeypatch):
    path = tmp_path / "saved"
    path.write_text("old")
    dated = dataclasses.replace(result, nodes=(datetime.date(2020, 1, 1), *"bcdefgh"))
    with pytest.raises(TypeError, match=r"datetime\.date.*in nodes"):
        dated.save(path)

    def full_disk(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(np, "save", full_disk)
    with pytest.raises(OSError, match=r"No space.*saved"):
        result.save(path)
    assert path.read_text() == "old"
    assert os.listdir(tmp_path) == ["saved"]


@pytest.mark.skipif(os.name != "posix", reason="links and modes")
def test_links_and_modes_survive(tmp_path, result):
    (tmp_path / "file").touch(0o600)
    (tmp_path / "link").symlink_to("file")
    result.save(tmp_path / "link")
    assert (tmp_path / "link").is_symlink()
    assert stat.S_IMODE((tmp_path / "file").stat().st_mode) == 0o600
    assert pgl.load(tmp_path / "file").edges() == result.edges()


if __name__ == "__main__":
    FIXTURES.mkdir(exist_ok=True)
    make_full_result().save(CURRENT)
