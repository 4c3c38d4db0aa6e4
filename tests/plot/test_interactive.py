"""The interactive page, in a headless browser that can reach no host."""

import dataclasses
import html
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest

import pgl
from pgl._common.edges import Edges

BROWSER = shutil.which("chromium")
in_browser = pytest.mark.skipif(
    not (BROWSER or os.environ.get("PGL_NEEDS_CHROMIUM")), reason="Chromium is not installed"
)
NAMES = (
    "</script><script>window.hit=1</script>",
    "<img src=x onerror=window.hit=1>",
    '<a href="x">b</a>',
    "<!--&amp;",
    "$x$ %{y}",
    "東京",
    "Alpha",
    "alphabet",
)
# Acts as a user does, and leaves what it saw in the page.
USER = """<script>
const seen = {errors: []};
addEventListener("error", (event) => seen.errors.push(event.message));
const pause = () => new Promise((done) => setTimeout(done, 300));
const enter = async (id, value) => {
  element(id).value = value;
  element(id).dispatchEvent(new Event("input"));
  await pause();
};
const edges = () => plot.data.filter((trace) => trace.name === "edges" && trace.x.length);
const drawn = () => edges().reduce((sum, trace) => sum + trace.x.length / 3, 0);
const width = () => plot.layout.xaxis.range[1] - plot.layout.xaxis.range[0];
const texts = (selector) => [...document.querySelectorAll(selector)].map((own) => own.textContent);
ready.then(async () => {
  Object.assign(seen, {edges: drawn(), labels: texts(".textpoint text"), width: width()});
  seen.key = texts("#key > *");
  seen.widths = edges().map((trace) => trace.line.width);
  const box = plot.getBoundingClientRect();
  const wheel = {deltaY: -120, clientX: box.width / 2, clientY: box.top + box.height / 2};
  plot.querySelector(".nsewdrag").dispatchEvent(new WheelEvent("wheel", wheel));
  await pause();
  seen.zoomed = width();
  await enter("strength", 0.9);
  seen.strong = drawn();
  await enter("search", "no such node");
  seen.none = element("found").textContent;
  await enter("search", WANTED);
  Object.assign(seen, {found: element("found").textContent, near: width()});
  Plotly.Fx.hover(plot, [{curveNumber: plot.data.length - 1, pointNumber: 0}]);
  await pause();
  seen.hover = texts(".hovertext .line");
  seen.harm = Boolean(window.hit || document.querySelector("img, #key a, svg text a"));
  document.body.replaceChildren("SEEN" + JSON.stringify(seen) + "SEEN");
});
</script></body>"""


def use(page, wanted, tmp_path):
    before, _, after = page.rpartition("</body>")
    wanted = json.dumps(wanted).replace("<", "\\u003c")
    (tmp_path / "page.html").write_text(before + USER.replace("WANTED", wanted) + after, "utf-8")
    command = [
        BROWSER or "chromium",
        *("--headless", "--no-sandbox", "--enable-unsafe-swiftshader", "--window-size=1000,800"),
        *("--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"),
        f"--user-data-dir={tmp_path / 'profile'}",
        *("--virtual-time-budget=20000", "--dump-dom", (tmp_path / "page.html").as_uri()),
    ]
    dom = subprocess.run(command, capture_output=True, check=True, timeout=200).stdout.decode()
    seen = json.loads(html.unescape(re.search(r"SEEN(\{.*\})SEEN", dom)[1]))
    assert not seen["errors"] and not seen["harm"]
    assert seen["zoomed"] < seen["width"] and seen["none"] == "No node has that name."
    return seen


@in_browser
def test_a_small_graph_with_odd_names(result, tmp_path):
    result = dataclasses.replace(result, nodes=NAMES)
    uneven = result.adjacency * np.outer(*2 * [np.linspace(1, 0.4, 8)])
    result = dataclasses.replace(result, adjacency=uneven / uneven.max())
    seen = use(pgl.plot.interactive(result, groups=NAMES), "<IMG", tmp_path)
    weights = result.to_pandas().weight
    assert (seen["edges"], seen["strong"]) == (len(weights), (weights >= 0.9).sum())
    assert tuple(seen["labels"]) == NAMES
    assert seen["found"].startswith(f"{NAMES[1]}: ")
    degree = np.count_nonzero(result.adjacency[1])
    assert seen["hover"] == [NAMES[1], f"group: {NAMES[1]}", f"{degree} edges"]
    assert min(seen["widths"]) / max(seen["widths"]) == pytest.approx(weights.min(), abs=0.03)
    assert seen["key"][:2] == ["weight", "1.0"] and seen["key"][-8:] == sorted(NAMES)


@in_browser
def test_ten_thousand_nodes(result, tmp_path):
    grid = np.arange(10_000).reshape(100, 100)
    ones, others = np.r_[grid[1:].flat, grid[:, 1:].flat], np.r_[grid[:-1].flat, grid[:, :-1].flat]
    weights = np.random.default_rng(0).uniform(0.3, 1, len(ones)).round(3)
    nodes = tuple(f"n{node}" for node in grid.flat)
    large = dataclasses.replace(
        result, nodes=nodes, _graph=Edges.between(10_000, ones, others, weights)
    )
    page = pgl.plot.interactive(large, groups=grid.ravel() // 1000)
    seen = use(page, "n505", tmp_path)
    assert len(page) < 8e6
    assert (seen["edges"], seen["strong"]) == (19_800, (weights >= 0.9).sum())
    assert sorted(re.findall(r"n\d+", seen["found"])) == ["n405", "n504", "n505", "n506", "n605"]
    assert seen["near"] < seen["width"] / 4


def test_the_command_writes_the_same_page(command, frame, result, tmp_path):
    frame.to_csv("data.csv", index=False)
    assert command("fit data.csv -o graph.html").code == 0
    page = pgl.plot.interactive(result, "own.html")
    assert (tmp_path / "graph.html").read_text("utf-8") == (tmp_path / "own.html").read_text(
        "utf-8"
    )
    assert page._repr_html_().startswith("<iframe") and len(repr(page)) < 40
