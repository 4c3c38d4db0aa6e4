"""Recover a generated graph from samples alone. Exits with an error if the graph is missed."""

import sys

import pgl

LARGEST_ERROR = 0.1  # An empty graph scores 1.

graph = pgl.datasets.make_graph("ba", 20, seed=0)
covariance = pgl.datasets.make_covariance(graph, "poly", seed=1)
samples = pgl.datasets.draw_samples(covariance, 10_000, seed=2)

result = pgl.fit(samples)

print(result)
print("Strongest edges:")
for source, target, weight in result.edges()[:5]:
    print(f"  {source:>2} - {target:<2}  {weight:.3f}")
error = pgl.metrics.nme(graph, result.adjacency)
print(f"Against the true graph: F1 {pgl.metrics.f1(graph, result.adjacency):.3f}, nme {error:.2g}")
if error > LARGEST_ERROR:
    sys.exit("The graph was not recovered.")
