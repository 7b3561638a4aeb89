"""Tables and charts as data. A problem's `presentation` makes them, and this folder draws them."""

from typing import Any, NamedTuple


class Metric(NamedTuple):
    """A field of the results, and how it is shown."""

    field: str
    header: str
    meaning: str
    """One sentence for the table's caption."""
    decimals: int | None = 2
    """None: as many as the column's smallest value needs."""
    scale: float = 1.0
    axis: str = ""
    """Its label in a figure."""
    paired: bool = False
    """A difference to the baseline: it has a sign, and the baseline's own row has a dash."""
    with_interval: bool = True
    logarithmic: bool = False


class Column(NamedTuple):
    metric: Metric
    values: list[float | str | None]
    """A number, words in its place, or None for a dash."""
    intervals: list[list[float | None] | None]
    marks: list[str]
    """What follows each value, such as + for work that is not counted."""


class Table(NamedTuple):
    title: str
    schedulers: list[str]
    columns: list[Column]


class Series(NamedTuple):
    scheduler: str
    x: Any  # a sequence or an array
    y: Any
    y_intervals: Any = ()
    x_intervals: Any = ()


class Chart(NamedTuple):
    """`kind` is `curves`, `distributions`, or `points`, which are joined within each family."""

    title: str
    kind: str
    series: list[Series]
    axes: dict[str, Any]
    """Keywords of Matplotlib's `Axes.set`. The scale `count` is logarithmic, with room for 0."""
    level: float | None = None
    """The height of a horizontal line."""
    marks_uncounted: bool = False
