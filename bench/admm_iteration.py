"""Time the inner iterations of Algorithms 1 and 2 beside the BLAS and LAPACK calls that they make.

The library's routines are wrapped in a stopwatch before pgl picks them up, so both times come from
the same iterations. It needs the bindings that `scripts/install` adds for the tests.
"""

import argparse
import ctypes
import importlib
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.linalg import cython_blas, cython_lapack

N_SAMPLES = 100_000
# Each routine that the loops call, with its number of arguments.
ROUTINES = [(cython_blas, "dgemm", 13), (cython_blas, "dsyrk", 10), (cython_lapack, "dsyevd", 11)]
# Library calls at the head of a run that belong to its set-up and first steps.
SKIPPED_CALLS = 10

# When each library call began and ended.
calls: list[tuple[float, float]] = []
# A capsule holds only raw pointers to these.
kept_alive: list[object] = []


def timed(capsule: object, n_arguments: int) -> object:
    """A capsule like this one, whose routine also logs when it began and ended."""
    api, address, text = ctypes.pythonapi, ctypes.c_void_p, ctypes.c_char_p
    name_of = ctypes.PYFUNCTYPE(text, ctypes.py_object)(("PyCapsule_GetName", api))
    unwrap = ctypes.PYFUNCTYPE(address, ctypes.py_object, text)(("PyCapsule_GetPointer", api))
    wrap = ctypes.PYFUNCTYPE(ctypes.py_object, address, text, address)(("PyCapsule_New", api))
    signature = ctypes.CFUNCTYPE(None, *[address] * n_arguments)
    name = name_of(capsule)
    routine = signature(unwrap(capsule, name))

    @signature
    def logged(*arguments: int) -> None:
        began = time.perf_counter()
        routine(*arguments)
        calls.append((began, time.perf_counter()))

    kept_alive.extend([logged, name])
    return wrap(ctypes.cast(logged, address), name, None)


def import_pgl_with_stopwatch() -> None:
    originals = [module.__pyx_capi__[name] for module, name, _ in ROUTINES]
    for module, name, n_arguments in ROUTINES:
        module.__pyx_capi__[name] = timed(module.__pyx_capi__[name], n_arguments)
    importlib.import_module("pgl")
    for (module, name, _), original in zip(ROUTINES, originals, strict=True):
        module.__pyx_capi__[name] = original


def measure(run: Callable[..., object], steps: int) -> tuple[float, float]:
    """Milliseconds per iteration, and that over the time spent in the library."""
    calls.clear()
    run(max_iter=steps)
    began, ended = np.array(calls[SKIPPED_CALLS:]).T
    whole = ended[-1] - began[0]
    return 1000 * whole / (steps * len(began) / len(calls)), whole / (ended - began).sum()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=1000)
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    import_pgl_with_stopwatch()
    from pgl import _core, datasets

    graph = datasets.make_graph("ba", args.nodes, seed=0) / 2
    truth = datasets.make_covariance(graph, "diffusion")
    covariance = datasets.draw_covariance(truth, N_SAMPLES, seed=0)
    precision = np.linalg.inv(covariance)
    precision = (precision + precision.T) / 2
    delta = np.linalg.norm(precision @ graph - graph @ precision)
    # With tol=0 each loop takes all its steps. The other settings hardly affect a step's cost.
    graph_loop = partial(
        _core.parts.solve_graph, precision, graph, rho=0.01, eta=1e-4, delta=delta, beta=10, tol=0
    )
    precision_loop = partial(
        _core.parts.solve_precision, covariance, graph, delta=delta / 20, beta=1, tol=0
    )
    print(f"N = {args.nodes}, threads = {_core.thread_count()}, medians of {args.repeats} runs")
    for name, loop, steps in (("Algorithm 1", graph_loop, 40), ("Algorithm 2", precision_loop, 10)):
        each, ratio = np.median([measure(loop, steps) for _ in range(args.repeats)], axis=0)
        print(f"{name}: {each:.0f} ms an iteration, {ratio:.2f} times its library calls")


if __name__ == "__main__":
    main()
