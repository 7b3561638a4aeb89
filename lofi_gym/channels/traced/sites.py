"""What the tracer is told: where the masts stand, and the settings of the shipped pools.

The shipped pools have up to three specular reflections, and vertically polarized isotropic
antennas. Users are 1.65 m high and outdoors. Each position keeps its 12 strongest paths.

- `city` and `city-test`: the mast is 10 m high. The users' area is 110 m x 165 m, centred 40 m in
  front of it. A position more than 30 dB below the site's strongest is left out. At 60 GHz,
  concrete replaces marble and brick, which have no material data at that frequency.
- `city-sub6` and `city-sub6-test`: the mast is 20 m high. The area is 160 m x 170 m, centred 95 m
  in front. The limit is 22 dB, because the downlink has no power control.

6 sites of `city` and 2 of `city-sub6` are in narrow streets, with an area 30 m wide.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

from lofi_gym import _checks


@dataclass(frozen=True)
class Site:
    """A mast at (x, y) whose array has its broadside towards `facing_deg`.

    `street_m` narrows the area of the users to a street of that width, in front of the mast.
    """

    scene: str
    x: float
    y: float
    facing_deg: float = 0.0
    street_m: float | None = None


@dataclass(frozen=True)
class TraceSettings:
    positions: int = _checks.option(4200, "user positions to trace at each site")
    frequency_ghz: float = _checks.option(60.0, "carrier frequency")
    mast_height_m: float = _checks.option(10.0, "z coordinate of the base station")
    user_height_m: float = _checks.option(1.65, "z coordinate of the users")
    width_m: float = _checks.option(110.0, "extent of the area along the array")
    length_m: float = _checks.option(165.0, "extent of the area along the broadside")
    ahead_m: float = _checks.option(40.0, "distance from the mast to the centre of the area")
    depth: int = _checks.option(3, "the most reflections on a path")
    rays: int = _checks.option(100_000, "rays launched from the mast")
    paths: int = _checks.option(12, "strongest paths to keep for each position")
    range_db: float = _checks.option(30.0, "drop positions this far below a site's strongest")
    seed: int = _checks.option(0, "seed of the positions")

    def __post_init__(self) -> None:
        _checks.integer("positions", self.positions, 1, 10**6)
        _checks.integer("depth", self.depth, 0, 10)
        _checks.integer("paths", self.paths, 1, 256)
        _checks.integer("rays", self.rays, 1, 10**8)
        _checks.seed(self.seed)
        _checks.number("frequency_ghz", self.frequency_ghz, 1.0, 100.0)
        _checks.number("range_db", self.range_db, 0.1, 300)
        _checks.number("width_m", self.width_m, 0.1, 1e5)
        _checks.number("length_m", self.length_m, 0.1, 1e5)


class Recipe(NamedTuple):
    sites: tuple[Site, ...]
    settings: TraceSettings


_SQUARES = (
    Site("munich", 45, 90, 160),
    Site("munich", 5, -260, 270),
    Site("munich", -40, -95, 345),
    Site("munich", 130, 255, 320),
    Site("munich", -205, -268, 20),
    Site("etoile", -60, 60, 0),
    Site("etoile", 80, -60, 335),
    Site("etoile", -140, -70, 270),
)
_STREETS = (
    Site("munich", 85, -114, 55, 30),
    Site("munich", -303, 164, 335, 30),
    Site("munich", -74, 15, 165, 30),
    Site("munich", -66, -199, 50, 30),
    Site("etoile", 28, -129, 335, 30),
    Site("etoile", 84, 205, 170, 30),
)
_FLORENCE = (
    Site("florence", -5, -58, 110),
    Site("florence", -140, -290, 90),
    Site("florence", 185, -65, 150),
)
# The range is smaller so that the downlink, which has no power control, can reach every user.
_SUB6 = TraceSettings(
    2250, 3.5, mast_height_m=20, width_m=160, length_m=170, ahead_m=95, range_db=22
)

SHIPPED = {
    "city": Recipe(_SQUARES + _STREETS, TraceSettings(2250)),
    "city-test": Recipe(_FLORENCE, TraceSettings(3000)),
    "city-sub6": Recipe(_SQUARES + _STREETS[:2], _SUB6),
    "city-sub6-test": Recipe(_FLORENCE, replace(_SUB6, positions=3250)),
}
