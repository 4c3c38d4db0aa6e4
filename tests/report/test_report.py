"""A report says what was fitted, gives nothing away, and opens without a network."""

import base64
import dataclasses
import html
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import pgl
import wide
from pgl._common.records import Step

BROWSER = shutil.which("chromium")
NAMES = (
    "</td><script>hit=1</script>",
    "<img src=x onerror=window.hit=1>",
    "{{ 7 * 7 }}",
    "<!--&amp;",
    r"$\oops$ 5%",
    "東京",
    "=SUM(A1)",
    "nan",
)


class Page:
    """A report as its reader sees it."""

    def __init__(self, path):
        self.source = Path(path).read_text("utf-8")
        encoded = re.findall(r'src="data:image/svg\+xml;base64,([^"]*)"', self.source)
        pictures = [ElementTree.fromstring(base64.b64decode(own)) for own in encoded]
        self.pictures = [[own.text for own in svg.findall(".//{*}text")] for svg in pictures]
        body = self.source.partition("<body>")[2]
        self.text = " ".join(html.unescape(re.sub("<[^>]*>", " ", body)).split())
        self.methods = html.unescape(re.search('id="methods">([^<]*)', body)[1])
        self.everything = " ".join([self.text, *map(" ".join, self.pictures)])

    def table(self, heading):
        section = self.source.partition(f"<h2>{heading}</h2>")[2].partition("</table>")[0]
        header, *rows = (
            [html.unescape(own.strip()) for own in re.findall("<t[hd](?: [^>]*)?>([^<]*)", row)]
            for row in section.split("<tr>")[1:]
        )
        return pd.DataFrame(rows, columns=header)


@pytest.fixture
def written(tmp_path):
    def write(fitted, **options):
        fitted.report(tmp_path / "report.html", **options)
        return Page(tmp_path / "report.html")

    return write


def assert_shows(shown, values):
    np.testing.assert_allclose(shown.astype(float), values, atol=5.1e-4)


def test_the_page_has_the_results_numbers(result, written):
    page, edges = written(result), result.to_pandas(details=True)
    shown = page.table("Edges")
    assert shown["node"].to_numpy().tolist() == edges[["source", "target"]].to_numpy().tolist()
    for name in ("weight", "standard_error", "partial_correlation"):
        assert_shows(shown[name.replace("_", " ")], edges[name])
    nodes = page.table("Nodes").set_index("node").loc[list(result.nodes)]
    assert_shows(nodes.strength, np.abs(result.adjacency).sum(axis=0))
    assert f"8 variables from 2,000 observations, using pgl {pgl.__version__}" in page.methods
    assert f"had {len(edges)} edges. A test of fit did not reject" in page.methods
    assert not re.search("elastic|normal scores|bootstrap|blend|confound", page.methods)
    assert not re.search("row a weight|in advance|did not record", page.text)
    assert "Palomar" in page.text and set(result.nodes) <= set(page.pictures[0])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"fdr": 0.03}, "false discovery rate of 0.03"),
        ({"n_edges": 5}, "number of edges was set in advance"),
        ({"edge_price": 25}, "penalty of 25 "),
        ({"n_factors": 1}, "1 common factor "),
        ({"ranks": True}, "every variable by the normal scores"),
        ({"heavy_tails": 5}, "5 degrees of freedom"),
        ({"confounds": ["a", "b"]}, "2 confounds out of every variable (a, b)."),
        ({"confounds": np.arange(2000.0)}, "1 confound out of every variable."),
        ({"sample_weight": np.linspace(1, 2, 2000)}, "each row a weight"),
        ({"required": [("a", "b")]}, "We required 1 edge "),
        ({"forbidden": [("a", "b"), ("a", "c")]}, "We ruled out 2 pairs "),
        ({"solver": "admm"}, "ADMM"),
        ({"time_limit": 1e-9}, "stopped before it converged"),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_methods_follow_the_options(frame, written, options, words):
    assert words in written(pgl.fit(frame, **options)).methods


def test_the_methods_tell_of_a_penalised_fit_and_its_blend(written):
    rng = np.random.default_rng(0)
    result = pgl.fit(rng.normal(size=(3000, 30)) @ (np.eye(30) + rng.normal(0, 0.1, (30, 30))))
    methods = written(result).methods
    assert re.search(f"elastic net.*weight of {result.slack:.2f}.*rejected the model", methods)


def test_every_documented_step_has_its_sentence(result, written):
    names = re.findall(r"^ *``([a-z-]+)``", Step.__doc__, re.MULTILINE)
    steps = tuple(Step(name=name, columns=(0,), rows=(1,), value=2) for name in names)
    page = written(dataclasses.replace(result, _steps=steps))
    assert len(names) >= 15 and "took the step" not in page.text
    assert page.methods.count("Only to choose the links") == len(names) - 5


def test_no_row_label_value_or_path_is_told(frame, written, tmp_path):
    table = frame.set_axis([f"patient{k}" for k in range(2000)]).assign(
        site=["Oslo", "Bern"] * 1000
    )
    table.iloc[1234, :8], table.iloc[::50, 1] = 7654321.0, -999
    page = written(pgl.fit(table, confounds=["site"]))
    assert "1 row as corrupt" in page.methods and "code for missing values" in page.methods
    assert not re.search("patient|Oslo|Bern|7654321|7,654|1,?234|-999", page.everything)
    assert str(tmp_path) not in page.source


def test_resamples_add_intervals_and_stability(frame, result, written):
    resampled = pgl.analysis.bootstrap(frame, 20, seed=0)
    stability = pgl.analysis.stability(frame, 10, seed=0)
    page = written(result, resampled=resampled, stability=stability, partial_correlations=True)
    expected = resampled.to_pandas(details=True)
    assert_shows(page.table("Edges")["2.5%"], expected[["low", "partial_low"]])
    assert_shows(page.table("Stability").correlation, stability.to_pandas().correlation)
    assert "20 bootstrap resamples" in page.methods
    assert page.methods.endswith(f"was {stability.coefficient:.2f}.")
    assert "partial correlation, with 95% intervals" in page.pictures[1]
    with pytest.raises(ValueError, match="belongs to another fit"):
        written(pgl.fit(frame[:900]), resampled=resampled)
    with pytest.raises(TypeError, match="Pass the Stability"):
        written(result, stability=resampled)


def test_tables_are_numbered_unless_named(frame, written):
    fitted = pgl.fit_groups({"Ann": frame[:800], "Bob": np.exp(frame[800:])})
    page = written(fitted)
    assert "Ann" not in page.everything and len(page.pictures) == 3
    assert page.table("Tables").to_numpy()[:, :2].tolist() == [
        ["Table 1", "800"],
        ["Table 2", "1200"],
    ]
    assert "in 1 of the tables, we replaced 8 non-Gaussian" in page.methods
    assert_shows(page.table("Shared edges").weight, fitted.shared.to_pandas().weight)
    assert written(fitted, table_names=NAMES[:2]).table("Tables").table.tolist() == [*NAMES[:2]]
    with pytest.raises(ValueError, match="one name for each table"):
        written(fitted, table_names=["one"])


@pytest.fixture
def diary():
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(900, 3)), columns=[*"xyz"])
    return table.assign(
        y=table.y + table.x.shift(2, fill_value=0) / 2, who=np.repeat([*"PQR"], 300)
    )


def test_series_have_their_arrows(diary, written):
    page = written(pgl.fit_series(diary, subject="who"))
    assert page.table("Arrows").iloc[0, :3].tolist() == ["x", "y", "2"]
    assert re.search("each subject's means.*1 arrow between series, at lags up to 2", page.methods)
    assert "confound" not in page.methods and len(page.pictures) == 2


@pytest.mark.filterwarnings("error")
def test_graphs_without_edges(written):
    noise = np.random.default_rng(0).normal(size=(2, 300, 70))
    for fitted in pgl.fit(noise[0]), pgl.fit_groups(list(noise)), pgl.fit_series(noise[0, :, :4]):
        page = written(fitted)
        assert "had 0 edges" in page.methods and "No pair of variables has an edge" in page.text
        assert not re.search(r"\bnan\b", page.everything)


def test_findings_are_among_the_limits(frame, written):
    with pytest.warns(UserWarning):
        result = pgl.fit(frame.assign(copy=frame.a))
    assert result.findings[0].cause in written(result).text


def test_a_loaded_result_gives_the_same_page_in_any_style(frame, written, tmp_path):
    result = pgl.fit(np.exp(frame), confounds=["a"])
    result.save(tmp_path / "fit.pgl")
    first = written(result).source
    with matplotlib.rc_context({"text.usetex": True, "text.color": "white"}):
        assert written(pgl.load(tmp_path / "fit.pgl")).source == first


@pytest.mark.parametrize("path", sorted(Path(__file__).parents[1].glob("result/saved/*.pgl")))
def test_files_of_earlier_releases(path, written):
    result = pgl.load(path)
    assert len(written(result).table("Nodes")) == len(result.nodes)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_the_methods_name_the_release_that_made_the_fit(version, written, tmp_path):
    old = pgl.load(Path(__file__).parents[1] / f"result/saved/version{version}.pgl")
    old.save(tmp_path / "again.pgl")
    page = written(pgl.load(tmp_path / "again.pgl"))
    assert f"using pgl 0.{version}.0," in page.methods and "did not record any weights" in page.text


def test_a_failed_write_keeps_the_old_page(result, tmp_path, monkeypatch):
    def fail(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "report.html").write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match="No space"):
        result.report(tmp_path / "report.html")
    assert [own.read_text() for own in tmp_path.iterdir()] == ["old"]


def test_a_wide_table_gives_a_small_page(written):
    noise = np.random.default_rng(0).normal(size=(200, 5000))
    result = pgl.fit(lfilter([1], [1, -0.6], noise, axis=1))
    page = written(result)
    assert len(page.source) < 1e6
    assert f"the 2,000 strongest of {len(result.edges()):,}" in page.text


def test_a_large_polynomial_covariance_has_its_partial_correlations(written):
    rows = wide.filtered(wide.make_graph("random", 520), 1000, [0.3, 1, 0.5])
    resampled = pgl.analysis.bootstrap(rows, 1, seed=0)
    result, table = resampled.result, resampled.to_pandas(details=True)
    assert result.filter.side == "covariance" and result._precision is None
    inverse = np.linalg.inv(result.covariance)
    roots = np.sqrt(inverse.diagonal())
    np.testing.assert_allclose(result.precision, inverse, atol=1e-8)
    expected = (-inverse / np.outer(roots, roots))[table.source, table.target]
    assert_shows(
        written(result, resampled=resampled).table("Edges")["partial correlation"], expected
    )
    assert np.corrcoef(table.partial_low, expected)[0, 1] > 0.5


# Opens the page in a frame, since it allows no script of its own, and leaves what it saw.
READER = """<iframe src="report.html" width="700" onload='
const page = this.contentDocument, all = (selector) => [...page.querySelectorAll(selector)];
document.body.replaceChildren("SEEN" + JSON.stringify({
  title: page.title,
  names: all("td.name").map((cell) => cell.textContent),
  drawn: all("img").map((image) => image.naturalWidth > 0),
  foreign: all("script, link, iframe, [src]:not([src^=data]), a:not([href^=\\"#\\"])").length,
  overflows: page.documentElement.scrollWidth > page.documentElement.clientWidth,
}) + "SEEN")'></iframe>"""


@pytest.mark.skipif(
    not (BROWSER or os.environ.get("PGL_NEEDS_CHROMIUM")), reason="Chromium is not installed"
)
@pytest.mark.filterwarnings("error")
def test_names_stay_text_in_a_browser_and_the_page_prints(frame, written, tmp_path):
    def browse(name, *flags):
        command = [
            *(
                BROWSER or "chromium",
                "--headless",
                "--no-sandbox",
                "--allow-file-access-from-files",
            ),
            *("--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"),
            *(f"--user-data-dir={tmp_path / 'profile'}", *flags, (tmp_path / name).as_uri()),
        ]
        return subprocess.run(command, capture_output=True, check=True, timeout=200).stdout.decode()

    table = frame.set_axis(NAMES, axis=1).assign(**{NAMES[1]: np.exp(frame.b)})
    resampled = pgl.analysis.bootstrap(table, 5, seed=0)
    options = {"title": NAMES[0], "notes": NAMES[1], "groups": NAMES, "resampled": resampled}
    page = written(resampled.result, **options)
    assert set(NAMES) <= set(page.pictures[0]) and NAMES[1] in page.methods
    (tmp_path / "reader.html").write_text(READER)
    dom = browse("reader.html", "--virtual-time-budget=5000", "--dump-dom")
    seen = json.loads(html.unescape(re.search(r"SEEN(\{.*\})SEEN", dom)[1]))
    assert set(NAMES) <= set(seen.pop("names"))
    assert seen == {"title": NAMES[0], "drawn": [True, True], "foreign": 0, "overflows": False}
    browse("report.html", f"--print-to-pdf={tmp_path / 'report.pdf'}")
    assert 2 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "report.pdf").read_bytes())) <= 4


def test_the_command_reports_a_table(command, frame, result, monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly", None)
    np.exp(frame.cumsum() / 100).assign(town="Oslo").to_csv("prices.csv", index=False)
    assert command("report prices.csv --log-returns --resamples 10 -o r.html").code == 0
    page = Page("r.html")
    assert re.search("log returns.*left out 1 of the file.*10 bootstrap.*stability", page.methods)
    assert len(page.table("Edges")) == len(result.edges())
    assert not re.search("prices.csv|Oslo", page.everything)
    result.save("fit.pgl")
    Path("groups.csv").write_text("".join(f"{node},kind {node < 'd'}\n" for node in result.nodes))
    assert command("report fit.pgl --node-groups groups.csv -o r.html").code == 0
    assert {"kind True", "kind False"} <= set(Page("r.html").pictures[0])


def test_the_command_reports_tables_and_series(command, frame, diary, tmp_path):
    frame[:900].to_csv("one.csv", index=False)
    frame[900:].to_csv("two.csv", index=False)
    line = f"report {tmp_path}/one.csv {tmp_path}/two.csv -o r.html"
    assert command(line).code == 0 and "one.csv" not in Page("r.html").everything
    assert command(f"{line} --name-tables").code == 0
    assert Page("r.html").table("Tables").table.tolist() == ["one.csv", "two.csv"]
    diary.to_csv("diary.csv", index=False)
    assert command("report diary.csv --subject who -o r.html").code == 0
    assert Page("r.html").table("Arrows").iloc[0, :3].tolist() == ["x", "y", "2"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("a.csv", "Name the page"),
        ("a.csv -o r.pdf", "must end in"),
        ("a.csv -o r.html --resamples 3", "at least 10"),
        ("a.csv b.csv -o r.html --resamples 20", "many tables cannot be combined with --resamples"),
        ("a.csv -o r.html --series --n-edges 3", "time series cannot be combined with flags"),
        ("a.pgl -o r.html --log-returns", "saved result cannot be combined with flags"),
    ],
)
def test_the_command_refuses_what_it_cannot_honour(command, line, words):
    done = command(f"report {line}")
    assert done.code == 2 and words in done.err


def test_without_matplotlib_the_message_comes_before_the_fit(command, result, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "r.html needs matplotlib. Run: pip install" in command("report absent.csv -o r.html").err
    with pytest.raises(ImportError, match=r'pip install ".\[plot\]"'):
        result.report("r.html")
