"""Tables and charts as data. A problem's `presentation` makes them, and this folder draws them."""

from typing import Any, NamedTuple


class Mark(NamedTuple):
    """A sign after the values whose entry has a true `field`."""

    field: str
    sign: str
    meaning: str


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
    mark: Mark | None = None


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
    """`kind` is `curves`, `distributions`, `categories`, or `points`, joined within each family."""

    title: str
    kind: str
    series: list[Series]
    axes: dict[str, Any]
    """Keywords of Matplotlib's `Axes.set`. The scale `count` is logarithmic, with room for 0."""
    level: float | None = None
    """The height of a horizontal line."""
    marks_uncounted: bool = False
    most_curves: int | None = 8
    """More are drawn only for a reader who asks for them. It does not limit `points`."""
    remark: str = ""
    """Sentences for its footer."""


class Quality(NamedTuple):
    """A figure by which the closing sentence ranks schedulers. `metric.axis` is `NAME (UNIT)`."""

    metric: Metric
    lower_is_better: bool
    difference: str = ""
    """The field of its paired difference, if that is not `FIELD_vs_baseline`."""


class Overview(NamedTuple):
    """The one table of the terminal, and what the sentence under it compares."""

    rows: list[dict[str, Any]]
    """Each scheduler's figures, in the order of the table."""
    metrics: list[Metric]
    """About five. They are shown without intervals, and a header `NAME, UNIT` takes two lines."""
    caption: str
    qualities: list[Quality]
    """The sentence uses the first in which both schedulers have a value."""
    same_cost: bool = False
    """Whether a scheduler's rival may make no more evaluations than it does."""


class MainFigure(NamedTuple):
    """A chart with all its curves. The SVG groups of curve k have ids that begin `curve-k-`."""

    svg: str
    curves: list[tuple[str, bytes, bool]]
    """Each curve's label, a sample of its line as SVG, and whether it is shown at first."""
    caption: str


class Picture(NamedTuple):
    title: str
    png: bytes
    as_main: MainFigure | None
    """The report opens with the first picture, in this form."""
