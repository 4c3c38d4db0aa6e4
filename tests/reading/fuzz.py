"""Damage tables and saved results at random: each must be read, or refused with a ValueError.

The tests run a few hundred seeds. For a longer run: python tests/reading/fuzz.py FIRST LAST
"""

import gzip
import io
import json
import random
import sys
import tempfile
import warnings
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np

import pgl

SAVED = sorted((Path(__file__).parents[1] / "result" / "saved").glob("*.pgl"))
ROWS = [[f"{value:.2f}" for value in row] for row in np.random.default_rng(0).normal(9, 1, (30, 4))]
DAYS = [f"2024-01-{day:02}" for day in range(1, 31)]
DATED = [[day, *row] for day, row in zip(DAYS, ROWS, strict=True)]
TABLES = [
    [list("abcd"), *ROWS],
    [["date", *"abcd"], ["Code:", *"1255"], *DATED, [], ["Title"], ["date", *"abcd"], *DATED],
    [["", "Close", "Close", "Open", "Open"], ["", *"abab"], ["date", *[""] * 4], *DATED],
    [["gene", *"abcd"], *([f"g{at}", *row] for at, row in enumerate(ROWS))],
    [["date", "a", "b"], *([row[0], "wxyz"[at], row[at + 1]] for row in DATED for at in range(4))],
    ROWS,
]
PIECES = [
    *'\n\r",;\t |#!.-e:\0\ufeff%()',
    *("", "", "\n\n", "NA", "inf", "1e999", "Total", "sep=", "a", "0", "9" * 500, "²", "٣", "1_0"),
]
OPTIONS = {
    "missing": ["use", "drop"],
    "transpose": [True, False],
    "log_returns": [True],
    "header_line": [0, 1, 2, 3, 40],
    "separator": [",", " ", "\t", "a", "."],
    "decimal": [",", "."],
    "confounds": ["a", "date"],
    "categorical": ["b"],
    "columns": ["a,b", "0,1"],
    "drop": ["a"],
    "name_column": ["a", "gene"],
    "index_column": ["date", "a"],
    "value_column": ["b"],
    "field": ["open"],
    "stack": [True],
    "missing_codes": ["9", "a"],
    "encoding": ["utf-16", "ascii"],
}
ODD_VALUES = [None, 0, -1, 10**30, 2.5, float("nan"), True, "", "log", [], [[]], {}, {"array": "x"}]


def damaged_text(rng):
    separator = rng.choice(",,;\t ")
    rows = [list(row) for row in rng.choice(TABLES)][: rng.choice([2, 3, 12, 200, 200, 200])]
    for _ in range(rng.randrange(4)):
        row = rng.choice(rows)
        first = rng.randrange(len(row) + 1)
        row[first : first + rng.randrange(3)] = rng.choices(PIECES, k=rng.randrange(3))
    text = "\n".join(map(separator.join, rows))
    for _ in range(rng.randrange(4)):
        first = int(len(text) * rng.random() ** 3)
        text = text[:first] + rng.choice(PIECES) + text[first + rng.choice([0, 1, 30]) :]
    data = text.encode(rng.choice(["utf-8"] * 5 + ["utf-16"]))
    return with_flips(gzip.compress(data), rng) if rng.random() < 0.05 else data


def with_flips(data, rng):
    data = bytearray(data)
    for _ in range(rng.randrange(4)):
        data[rng.randrange(len(data))] = rng.choice([0, 255, rng.randrange(256)])
    return bytes(data)


def try_table(seed, path):
    rng = random.Random(seed)
    path.write_bytes(damaged_text(rng))
    options = {name: rng.choice(OPTIONS[name]) for name in rng.sample([*OPTIONS], rng.randrange(3))}
    try:
        table = pgl.read_table(path, **options)
    except ValueError as error:
        # Ours are sentences, and those that escape from NumPy or Python are not.
        assert str(error)[0] in "-ABCDEFGHIJKLMNOPQRSTUVWXYZ" or str(error).endswith("."), error
        assert len(str(error)) > 15 and "." in str(error), error
        return False
    assert table.shape == (len(table), len(set(table.columns))) and min(table.shape) >= 2
    assert not np.isinf(table.values).any()
    assert options.get("missing", "use") == "use" or not np.isnan(table.values).any()
    return True


def places_in(record):
    for key in range(len(record)) if isinstance(record, list) else record:
        yield record, key
        if isinstance(record[key], list | dict):
            yield from places_in(record[key])


def damaged_result(rng):
    with zipfile.ZipFile(rng.choice(SAVED)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    record, name = json.loads(members["result.json"]), rng.choice([*members][1:])
    if (kind := rng.randrange(5)) == 0:
        members[name] = with_flips(members[name][:128], rng) + members[name][128:]
    elif kind == 1:
        array, member = np.load(io.BytesIO(members[name])), io.BytesIO()
        forms = [array[:0], array[1:], array[None], array.sum(), array.astype(str), -array]
        np.save(member, rng.choice([*forms, array * np.nan, array + 1j, 10**9 * array]))
        members[name] = member.getvalue()
    elif kind < 4:
        holder, key = rng.choice(list(places_in(record)))
        holder[key] = rng.choice(ODD_VALUES)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in (members | {"result.json": json.dumps(record)}).items():
            archive.writestr(name, data)
    return with_flips(buffer.getvalue(), rng) if kind == 4 else buffer.getvalue()


def try_result(seed, path):
    path.write_bytes(damaged_result(random.Random(seed)))
    try:
        result = pgl.load(path)
    except ValueError as error:
        assert "damaged" in str(error) or "Upgrade" in str(error)
        return False
    assert len(result.edges()) == result.to_sparse().nnz // 2
    for use in (result.summary, lambda: result.score(np.eye(6)), lambda: result.covariance):
        with suppress(ValueError, RuntimeError):  # The numbers themselves may be impossible.
            use()
    return True


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(*map(int, sys.argv[1:])):
            for attempt in (try_table, try_result):
                try:
                    attempt(seed, Path(folder, "file"))
                except Exception as error:
                    print(attempt.__name__, seed, repr(error)[:200], flush=True)
