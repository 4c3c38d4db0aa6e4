"""Input past a limit is refused soon and clearly, by a process with little memory and time."""

import gzip
import io
import json
import os
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from fuzz import SAVED, try_result, try_table

import pgl

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::RuntimeWarning")
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="caps are set with setrlimit")

# The cap on memory is above what the imports have taken.
CAPPED = """
import re, resource, sys
import numpy as np, pgl, pgl._cli, pyarrow.csv
used = 1024 * int(re.search(r"VmSize:\\s*(\\d+)", open("/proc/self/status").read())[1])
resource.setrlimit(resource.RLIMIT_AS, (used + {megabytes} * 2**20,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (40, 40))
{code}
"""
TABLE = b"a,b\n" + b"".join(b"%d.5,%d.25\n" % (at * at % 97, at * 7 % 13) for at in range(9000))


def capped(code, megabytes=700):
    command = [sys.executable, "-c", CAPPED.format(code=code, megabytes=megabytes)]
    # Whether a thread reserves an arena of 64 MiB under a tight cap is a matter of chance.
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "1"}
    ended = subprocess.run(command, capture_output=True, text=True, env=environment, check=False)
    assert ended.returncode == 1, ended.stderr
    return ended.stderr.splitlines()[-1]


def packed(first, piece, gigabytes=4):
    """A gzip file may have many members, so one is packed and then repeated."""
    block = gzip.compress(piece * (2**22 // len(piece)))
    return gzip.compress(first) + block * (256 * gigabytes)


PAST_A_LIMIT = {
    "a line without end": (b"", b"1", "Line 1 is longer than the limit"),
    "a late line without end": (TABLE, b"1,", "Line 9002 is longer than the limit"),
    "columns": (b"", b"1," * 2_050_000 + b"\n", "columns, and the limit is 2,000,000"),
    "blank lines": (b"", b"\n", "more blank lines"),
    "late blank lines": (TABLE, b",\r\n", "more blank lines"),
    "comments": (b"", b"# x\n", "limit of"),
    "words": (b"", b"x,y\n", "no rows of numbers within the limit"),
    "late words": (TABLE, b"x,y\n", "more rows of text"),
    "an open quote": (TABLE + b'"', b"x" * 99 + b"\n", "quote"),
}


@on_linux
@pytest.mark.parametrize("case", PAST_A_LIMIT)
def test_text(tmp_path, case):
    first, piece, message = PAST_A_LIMIT[case]
    (path := tmp_path / "table").write_bytes(packed(first, piece))
    assert message in capped(f"sys.exit(pgl._cli.main(['fit', {str(path)!r}]))")


@pytest.mark.parametrize(
    ("shape", "message"),
    [("900000000 5 1", "empty rows"), ("5 5 900000000", "cut short"), ("5 5 1", "damaged")],
)
def test_a_matrix_that_claims_too_much(tmp_path, shape, message):
    path = tmp_path / "matrix"
    path.write_text(f"%%MatrixMarket matrix coordinate real general\n{shape}\n9 1 1\n")
    with pytest.raises(ValueError, match=message):
        pgl.read_table(path)


@on_linux
def test_tall_text_is_read_under_a_tight_cap(tmp_path):
    (path := tmp_path / "table").write_bytes(TABLE + TABLE[4:] * 49)
    assert capped(f"sys.exit(str(pgl.read_table({str(path)!r}).shape))", 100) == "(450000, 2)"
    assert "MemoryError" in capped(f"pgl.read_table({str(path)!r})", 15)


def test_packing_has_an_end(tmp_path):
    data = TABLE
    for _ in range(5):
        data = gzip.compress(data)
    (tmp_path / "table").write_bytes(data)
    with pytest.raises(ValueError, match="packed more than 3 times"):
        pgl.read_table(tmp_path / "table")


def npy(shape, n_bytes):
    header = io.BytesIO()
    fields = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(header, fields)
    return header.getvalue() + bytes(n_bytes)


def twice(members):
    record = json.loads(members["result.json"])
    record["result"]["fields"]["node_scales"] = record["result"]["fields"]["location"]
    return {"result.json": json.dumps(record)}


@on_linux
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda _: {"location.npy": npy((10**6, 10**6), 48)}, "does not hold"),
        (lambda _: {"location.npy": npy((2**22,), 2**25)}, "too large"),
        (lambda _: {f"extra{at}": "" for at in range(1001)}, "more members"),
        (lambda _: {"result.json": " " * (2**27 + 1)}, "record is larger"),
        (lambda _: {"result.json": "[" * 10**6}, "recursion"),
        (twice, "location.npy"),
    ],
    ids=range(6),
)
def test_saved_results(tmp_path, change, message):
    path = tmp_path / "saved"
    with zipfile.ZipFile(SAVED[0]) as old, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as new:
        members = {name: old.read(name) for name in old.namelist()}
        for name, data in (members | change(members)).items():
            new.writestr(name, data, compresslevel=1)
    said = capped(f"pgl.load({str(path)!r})", megabytes=20)
    assert said.startswith("ValueError") and "damaged" in said and message in said


@on_linux
@pytest.mark.parametrize(
    ("megabytes", "first", "message"),
    [
        (300, "", "needs about"),
        (60, "", "ran out of memory"),
        (300, "pgl._common.memory._ALWAYS_FITS = 1e99; ", "ran out of memory"),
    ],
)
def test_a_fit_under_ulimit_names_the_limit(megabytes, first, message):
    code = "pgl.fit(np.random.default_rng(0).normal(size=(60, 4000)), solver='admm')"
    said = capped(first + code, megabytes)
    assert said.startswith("MemoryError") and message in said and "ulimit" in said


@pytest.mark.parametrize("attempt", [try_table, try_result])
def test_damaged_files_are_read_or_refused(tmp_path, attempt):
    outcomes = [attempt(seed, tmp_path / "file") for seed in range(400)]
    assert 20 < sum(outcomes) < 380
