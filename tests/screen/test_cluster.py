"""The candidate tiles on a cluster of processes give the graph of one machine, to the last bit."""

import dask.array
import numpy as np
import pytest
from dask.distributed import Client, LocalCluster, get_client, get_task_stream
from scipy import signal

import pgl

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

NOISE = np.random.default_rng(0).standard_t(5, size=(120, 2100))
ROWS = signal.lfilter([1], [1, -0.6], NOISE, axis=1) + NOISE[:, :1]


@pytest.fixture(scope="module")
def client():
    where = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **where)
    with cluster, Client(cluster) as client:
        yield client


def workers_of(stream):
    return {task["worker"] for task in stream.data if "scan" in str(task["key"])}


def test_a_dask_array_goes_to_the_current_client(client):
    with get_task_stream(client) as stream:
        result = pgl.fit(dask.array.from_array(ROWS, chunks=(40, 700)))
    assert len(workers_of(stream)) == 2
    assert result.edges() == pgl.fit(ROWS).edges()


def test_ties_signs_and_forbidden_pairs(client):
    rows = (ROWS > 0) * np.where(np.arange(2100) % 3, 1, -1)
    options = {"signed": True, "forbidden": [(node, node + 1) for node in range(0, 2099, 2)]}
    assert pgl.fit(rows, client=client, **options).edges() == pgl.fit(rows, **options).edges()


def test_a_worker_is_lost_midway(client, monkeypatch):
    submit, tasks, before = client.submit, [], set(client.nthreads())

    def submit_and_lose(*arguments, **options):
        tasks.append(submit(*arguments, **options))
        if len(tasks) == 10:
            client.cluster.sync(client.cluster.workers[0].kill)
        return tasks[-1]

    monkeypatch.setattr(client, "submit", submit_and_lose)
    assert pgl.fit(ROWS, client=client).edges() == pgl.fit(ROWS).edges()
    assert len(tasks) > 10 and before - set(client.nthreads())


def test_a_time_limit_and_a_wrong_client(client):
    assert pgl.fit(ROWS, client=client, time_limit=0.02).status == "time_limit"
    with pytest.raises(TypeError, match="must be a dask"):
        pgl.fit(ROWS, client="tcp://127.0.0.1:1")


def test_workers_get_bits_and_not_the_table(client, monkeypatch):
    scatter, sent = client.scatter, []
    monkeypatch.setattr(
        client, "scatter", lambda block, **more: scatter(sent.append(block) or block, **more)
    )
    rows = signal.lfilter([1], [1, -0.6], np.random.default_rng(0).normal(size=(320, 2100)), axis=1)
    assert pgl.fit(rows, client=client).edges() == pgl.fit(rows).edges()
    assert {block.dtype for block in sent} == {np.dtype(np.uint64)}
    # Each of the two passes has three signs and a mark for each value.
    assert 8 * sum(block.nbytes for block in sent) == 2 * 4 * rows.size


def test_a_fit_within_the_only_task_and_a_cluster_without_workers():
    def count_edges(rows, named):
        options = {"client": get_client()} if named else {}
        return len(pgl.fit(dask.array.from_array(rows), **options).edges())

    where = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    cluster = LocalCluster(n_workers=0, threads_per_worker=1, processes=False, **where)
    with cluster, Client(cluster, set_as_default=False) as client:
        assert pgl.fit(ROWS, client=client, time_limit=0.3).status == "time_limit"
        adaptive = cluster.adapt(minimum=0, maximum=1, interval="100ms", wait_count=1000)
        count = len(pgl.fit(ROWS, client=client).edges())
        adaptive.stop()
        for named in (False, True):
            assert client.submit(count_edges, ROWS, named).result(120) == count
