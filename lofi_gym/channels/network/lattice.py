"""Hexagonal layouts with wrap-around. A point is x + jy, in units of the distance between sites.

Copies of a layout tile the plane, so every point of the lattice is an image of one of its sites.
"""

import numpy as np

SECTORS = 3
"""Of one site. Sector c is at site c // 3."""
FACING_DEG = np.array([30.0, 150.0, 270.0])
TURNS = np.exp(2j * np.pi * np.arange(SECTORS) / SECTORS)
"""The rotations that take a site's first sector to each of its sectors."""

# The point a + b exp(jπ/3) is an image of the centre if a + b times this is divisible by the sites.
_MULTIPLIER = {7: 3, 19: 8}
LAYOUTS = tuple(_MULTIPLIER)

_CORNERS = np.exp(1j * np.pi / 3 * np.arange(6))
_SECOND_RING = np.column_stack([2 * _CORNERS, _CORNERS + np.roll(_CORNERS, -1)]).ravel()
SITES = np.concatenate([[0], _CORNERS, _SECOND_RING])
"""The centre and two rings, each anticlockwise. The first 7 are the small layout."""


def _remainder(points: np.ndarray, sites: int) -> np.ndarray:
    slanted = points.imag / _CORNERS[1].imag
    along = points.real - slanted / 2
    return np.rint(along + _MULTIPLIER[sites] * slanted).astype(np.int64) % sites


def site_at(points: np.ndarray, sites: int) -> np.ndarray:
    """The site that has an image at each of these points of the lattice."""
    return np.argsort(_remainder(SITES[:sites], sites))[_remainder(points, sites)]


def nearest_images(users: np.ndarray) -> np.ndarray:
    """`(19, users)`: the image of each site of the large layout that is nearest to each user."""
    shifts = np.concatenate([[0], (3 + 2 * _CORNERS[1]) * _CORNERS])
    images = SITES[:, None] + shifts
    return np.take_along_axis(images, np.abs(images[..., None] - users).argmin(axis=1), axis=1)
