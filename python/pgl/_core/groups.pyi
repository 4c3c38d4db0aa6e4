from .._common.arrays import Array, EdgeArrays
from . import Monitor
from .data import Source
from .fit import Settings, Solution

class Member:
    def __init__(self, source: Source, given: Source, nodes: list[int], /) -> None: ...

class Solutions:
    shared: Solution
    tables: list[Solution]
    scored: Array
    precisions: Array
    refitted: Array
    tolerance: float
    def pairs(self) -> EdgeArrays: ...

def solve(
    members: list[Member], n_nodes: int, settings: Settings, monitor: Monitor, /
) -> Solutions: ...
