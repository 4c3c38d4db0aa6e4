from .._common.arrays import Array
from . import Monitor
from .data import Rows, Survey

class Glance:
    is_odd: bool
    is_discrete: bool

class Allowed:
    def __init__(self, codes: bool, scores: bool, order: bool, totals: bool, /) -> None: ...

class Note:
    name: str
    columns: list[int]
    rows: list[int]
    value: float | None

class Sheet: ...

class Prepared:
    rows: Rows | None
    weights: Array
    worth: float
    notes: list[Note]
    sheet: Sheet | None

def glance_at(rows: Rows, survey: Survey, monitor: Monitor, /) -> Glance: ...
def cleaned(rows: Rows, weights: Array, allowed: Allowed, monitor: Monitor, /) -> Prepared: ...
def for_edges(
    rows: Rows,
    weights: Array,
    glance: Glance,
    allowed: Allowed,
    copy: Sheet | None,
    monitor: Monitor,
    /,
) -> Prepared: ...
def log_ratios(rows: Rows, weights: Array, monitor: Monitor, /) -> Rows: ...
