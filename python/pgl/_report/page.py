"""The tables and pictures of a report. Its words are in the templates."""

import base64
import io
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from .. import __version__, analysis, plot
from .._common.extras import require
from .._common.messages import harmless, name_some
from .._groups.result import GroupResult
from .._series.result import SeriesResult
from ..plot import _graphs, _pictures
from ..plot._scene import Scene, edges_of, ends_of, expect
from ..plot._style import measure, mpl, template

# Closeness and betweenness take time in the square of the number of nodes.
_MOST_FOR_CENTRALITY = 2000
# With more nodes and edges than this, a picture is smaller as pixels.
_MOST_SHAPES = 3000
_PICTURED_TABLES = 4
# Names stay text, in the reader's fonts, and the same result gives the same file.
_STYLE = ["default", {"svg.fonttype": "none", "svg.hashsalt": "pgl"}]


class Page:
    """The parts of a report. `result` is the one graph, the shared one or that of the shocks."""

    def __init__(
        self, fitted: Any, groups: Any, coordinates: Any, partials: bool, table_names: Any
    ) -> None:
        self.fitted, self.partials, nodes = fitted, partials, fitted.nodes
        self.kind, self.result, self.parts = "table", fitted, [fitted]
        if isinstance(fitted, GroupResult):
            self.kind, self.result, self.parts = "groups", fitted.shared, list(fitted)
        elif isinstance(fitted, SeriesResult):
            self.kind, self.result = "series", fitted.contemporaneous
        names = [f"Table {place + 1}" for place in range(len(self.parts))]
        self.names = names if table_names is None else list(map(harmless, table_names))
        if table_names is not None and (self.kind != "groups" or len(self.names) != len(names)):
            raise ValueError("table_names must have one name for each table of fit_groups.")

        graphs = _graphs.graphs_of(fitted) if self.kind == "series" else [self._edges(False)]
        self.scene = scene = Scene(nodes, graphs, groups, coordinates)
        draw = partial(scene.draw, edges=self._edges(partials), measure=measure(partials))
        self.pictures = {"graph": self._picture(draw, scene.inches)}
        self.tables = {"edges": self.result.to_pandas(details=True), "nodes": self._nodes()}
        if self.kind == "groups":
            self._add_differences()
        elif self.kind == "series":
            self._add_arrows()

    def _edges(self, partials: bool) -> Any:
        return edges_of(self.result, self.result.nodes, partials)

    def _picture(self, draw: Callable[[Any], object], inches: tuple[float, float]) -> str:
        """Draw on new axes, and return the picture as the address of an SVG image."""
        with mpl("style").context(_STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            ax, file = mpl("figure").Figure(inches, layout="constrained").subplots(), io.BytesIO()
            draw(ax)
            if len(self.scene.nodes) + len(self.scene.graph) > _MOST_SHAPES:
                ax.set_rasterization_zorder(2.5)  # All but the text.
            ax.figure.savefig(file, format="svg", dpi=120, metadata={"Date": None, "Creator": None})
        return f"data:image/svg+xml;base64,{base64.b64encode(file.getvalue()).decode()}"

    def _nodes(self) -> Any:
        scene, centrality = self.scene, len(self.scene.nodes) <= _MOST_FOR_CENTRALITY
        table = analysis.node_table(self.result, 1, centrality=centrality).drop(columns="cluster")
        if scene.groups is not None:
            table.insert(1, "group", np.take(*scene.groups))
        table["community"] = np.where(scene.communities < 0, "", scene.communities + 1)
        return table

    def _add_differences(self) -> None:
        shared, changes = _graphs.differences(self.fitted, self.partials)
        for place in _graphs.most_different(changes, _PICTURED_TABLES):
            name = self.names[place]
            draw = partial(_graphs.draw_difference, self.scene, shared, changes, place, name)
            self.pictures[f"difference {place}"] = self._picture(draw, (5.5, 5))
        known = {edge[:2] for edge in self.result.edges()}
        rows = [
            (name, *edge)
            for name, table in zip(self.names, self.parts, strict=True)
            for edge in table.edges()
            if edge[:2] not in known
        ]
        frame = require("pandas", "A report").DataFrame
        self.tables["own"] = frame(rows, columns=["table", "source", "target", "weight"], dtype="O")
        size = np.linalg.norm(shared.weights) or np.nan
        self.tables["tables"] = frame(
            {
                "table": self.names,
                "rows": [table.n_samples for table in self.parts],
                "variables": [len(table.nodes) for table in self.parts],
                "edges": [len(table.edges()) for table in self.parts],
                "distance": [np.linalg.norm(change.weights) / size for change in changes],
            }
        )

    def _add_arrows(self) -> None:
        draw = partial(_graphs.draw_arrows, self.scene, fitted=self.fitted)
        self.pictures["arrows"] = self._picture(draw, self.scene.inches)
        self.tables["arrows"] = self.fitted.to_pandas(own=True).drop(columns="coefficient")
        nodes, ends = self.tables["nodes"], ends_of(self.fitted.arrows(), self.fitted.nodes)
        for name, own in zip(("arrows_out", "arrows_in"), ends.T, strict=True):
            nodes[name] = np.bincount(own, minlength=len(nodes))

    def add_resamples(self, resampled: Any, stability: Any) -> None:
        """Add the intervals and the stability, where they are given."""
        self.resampled, self.stability = resampled, stability
        if resampled is not None:
            self._check(resampled, analysis.Bootstrap, "bootstrap")
            found, edges = resampled.to_pandas(details=True), self.tables["edges"]
            edges = self.tables["edges"] = edges.join(found, rsuffix="_prepared")
            if np.allclose(found.partial_correlation, edges.partial_correlation):
                del edges["partial_correlation_prepared"]
            self.tables["nodes"][["low", "high"]] = resampled.strengths()[["low", "high"]]
            of: Any = "partial_correlations" if self.partials else "edges"
            self.pictures["intervals"] = self._picture(
                lambda ax: plot.intervals(resampled, of=of, ax=ax),
                _pictures.inches_for(len(edges)),
            )
        if stability is not None:
            self._check(stability, analysis.Stability, "stability")
            self.tables["stability"] = stability.to_pandas()

    def _check(self, outcome: Any, kind: type, source: str) -> None:
        expect(outcome, kind, source)
        if self.kind != "table" or outcome.result.edges() != self.result.edges():
            raise ValueError(
                f"The outcome of {source} belongs to another fit. Call report on its own result."
            )

    def render(self, title: str, notes: Sequence[str]) -> str:
        """Fill in the template."""
        words = {"title": title, "notes": notes, "version": __version__}
        tools = {"text": harmless, "name_some": name_some, "steps_of": _steps_of}
        return str(template(__package__, "report.html").render(vars(self) | words | tools))


def _steps_of(parts: list[Any]) -> dict[str, dict[str, Any]]:
    """Merge the steps of one kind over the tables, and leave out the rows' places and any codes."""
    merged: dict[str, dict[str, Any]] = {}
    for place, part in enumerate(parts):
        for step in part.preparation:
            empty = {"tables": set(), "columns": {}, "rows": 0, "order": 0}
            own = merged.setdefault(step.name, empty)
            own["tables"].add(place)
            own["columns"] |= {node: harmless(node) for node in step.columns}
            own["rows"] += len(step.rows)
            if step.name == "autoregression":
                own["order"] = max(own["order"], round(step.value))
    return merged
