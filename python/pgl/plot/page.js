// Draws `graph`, whose edges come strongest first.
"use strict";

const element = (id) => document.getElementById(id);
const plot = element("plot");
const size = graph.names.length;
const MOST_NAMES = 60;
const MOST_MATCHES = 20;
// Beyond so many nodes, SVG is slow.
const MOST_FOR_SVG = 1500;
const canvas = document.createElement("canvas");
const type = size > MOST_FOR_SVG && canvas.getContext("webgl") ? "scattergl" : "scatter";

// Plotly reads tags and links in its labels.
const literal = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
const pick = (values, places) => places.map((place) => values[place]);
const everyNode = graph.names.map((_, node) => node);
const lowerNames = graph.names.map((name) => name.toLowerCase());
const edgesAt = graph.names.map(() => []);
graph.sources.forEach((source, edge) => {
  edgesAt[source].push(edge);
  edgesAt[graph.targets[edge]].push(edge);
});
const otherEnd = (edge, node) => graph.sources[edge] + graph.targets[edge] - node;
const dotSize = Math.max(4, Math.min(14, 160 / Math.sqrt(size)));
// An edge's size is one of these steps, each of which has a width and an opacity.
const STEPS = graph.widths.length - 1;
const steps = graph.weights.map((weight) => Math.round((STEPS * Math.abs(weight)) / graph.largest));
const widthAt = (step) => 1.5 * graph.widths[step];

function lines(edges, color, width, opacity) {
  const along = (values) =>
    edges.flatMap((edge) => [values[graph.sources[edge]], values[graph.targets[edge]], null]);
  const line = { color, width };
  return { type, mode: "lines", x: along(graph.x), y: along(graph.y), line, opacity, hoverinfo: "skip" };
}

function dots(nodes, marker, named) {
  return {
    type,
    mode: named ? "markers+text" : "markers",
    x: pick(graph.x, nodes),
    y: pick(graph.y, nodes),
    customdata: nodes,
    text: named ? pick(graph.names, nodes).map(literal) : undefined,
    textposition: "top center",
    hovertext: nodes.map((node) => {
      const name = graph.groupNames[graph.groups[node]];
      const group = name === undefined ? "" : `<br>${graph.groupKind}: ${literal(name)}`;
      return `${literal(graph.names[node])}${group}<br>${edgesAt[node].length} edges`;
    }),
    hoverinfo: "text",
    marker,
  };
}

const color = pick(graph.groupColours, graph.groups);
const allDots = dots(everyNode, { size: dotSize, color }, size <= MOST_NAMES);
const layout = {
  xaxis: { visible: false },
  yaxis: { visible: false, scaleanchor: "x" },
  margin: { l: 0, r: 0, t: 0, b: 0 },
  showlegend: false,
  dragmode: "pan",
  hovermode: "closest",
};
// Without the button that would send the graph to a server.
const modeBarButtons = [["toImage"], ["zoom2d", "pan2d"], ["zoomIn2d", "zoomOut2d", "autoScale2d"]];
const settings = { scrollZoom: true, responsive: true, displaylogo: false, modeBarButtons };
let chosen = -1;

function draw() {
  const least = Number(element("strength").value);
  const shown = graph.weights.flatMap((weight, edge) => (Math.abs(weight) >= least ? [edge] : []));
  const traces = [];
  for (let step = 0; step <= STEPS; step++) {
    const own = shown.filter((edge) => steps[edge] === step);
    for (const [sign, colour] of [[1, graph.signs.positive], [-1, graph.signs.negative]]) {
      const signed = own.filter((edge) => sign * graph.weights[edge] > 0);
      traces.push({ ...lines(signed, colour, widthAt(step), graph.opacities[step]), name: "edges" });
    }
  }
  const near = chosen < 0 ? [] : edgesAt[chosen];
  const marked = chosen < 0 ? [] : [chosen, ...near.map((edge) => otherEnd(edge, chosen))];
  traces.push(lines(near, "#f2a900", 3, 1), allDots);
  const sizes = marked.map((node) => (node === chosen ? 20 : 11));
  const marker = { size: sizes, color: "#f2a900", opacity: 1, line: { color: "black", width: 1 } };
  traces.push({ ...dots(marked, marker, size > MOST_NAMES), type: "scatter" });
  const total = graph.weights.length.toLocaleString("en");
  element("count").textContent =
    `${least.toFixed(3)}: ${shown.length.toLocaleString("en")} of ${total} edges, ${size.toLocaleString("en")} nodes`;
  return Plotly.react(plot, traces, layout, settings);
}

function choose(node) {
  chosen = node;
  const links = (edgesAt[node] ?? []).map(
    (edge) => `${graph.names[otherEnd(edge, node)]} (${graph.weights[edge].toFixed(2)})`,
  );
  const none = element("search").value.trim() ? "No node has that name." : "";
  element("found").textContent = node < 0 ? none : `${graph.names[node]}: ${links.join(", ") || "no edges"}`;
}

function search() {
  const typed = element("search").value.trim();
  const wanted = typed.toLowerCase();
  const matches = wanted ? everyNode.filter((node) => lowerNames[node].includes(wanted)) : [];
  element("matches").replaceChildren(
    ...pick(graph.names, matches.slice(0, MOST_MATCHES)).map((name) => new Option(name)),
  );
  const exact = [graph.names.indexOf(typed), lowerNames.indexOf(wanted)].find((node) => node >= 0);
  choose(wanted ? (exact ?? matches[0] ?? -1) : -1);
  const reach = Math.min(0.6, 6 / Math.sqrt(size));
  for (const [axis, values] of [[layout.xaxis, graph.x], [layout.yaxis, graph.y]]) {
    axis.autorange = chosen < 0 || size <= MOST_NAMES;
    if (!axis.autorange) axis.range = [values[chosen] - reach, values[chosen] + reach];
  }
  redraw();
}

// However fast the slider moves, it draws once for each turn of the event loop.
let waiting = false;
function redraw() {
  if (waiting) return;
  waiting = true;
  setTimeout(() => {
    waiting = false;
    draw();
  });
}

function addToKey(text, look) {
  const entry = document.createElement(look ? "span" : "b");
  if (look) Object.assign(entry.appendChild(document.createElement("i")).style, look);
  entry.append(text);
  element("key").append(entry);
}

addToKey(graph.measure);
for (const share of [1, 0.5, 0.25, 0.1]) {
  const step = share * STEPS;
  const look = { width: "30px", height: `${widthAt(step)}px`, opacity: graph.opacities[step] };
  addToKey((share * graph.largest).toPrecision(2), { ...look, background: graph.signs.positive });
}
for (const [sign, background] of Object.entries(graph.signs)) {
  addToKey(sign, { width: "30px", height: "3px", background });
}
if (graph.groupNames.length) addToKey(graph.groupKind);
graph.groupNames.forEach((name, group) =>
  addToKey(name, { width: "10px", height: "10px", borderRadius: "50%", background: graph.groupColours[group] }),
);

element("findings").textContent = graph.findings.join(" ");
element("search").addEventListener("input", search);
element("strength").addEventListener("input", redraw);
const ready = draw().then(() =>
  plot.on("plotly_click", (event) => {
    choose(event.points[0].customdata);
    redraw();
  }),
);
