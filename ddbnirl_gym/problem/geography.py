"""Between degrees on the Earth and metres on a map."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

_EQUATOR, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.694_379_99e-3


class Projection(NamedTuple):
    """Azimuthal equidistant about a centre, and scaled to the WGS 84 ellipsoid there.

    Lengths are right to 1% within 1,500 km of the centre. Further coordinates pass unchanged.
    """

    longitude: float
    latitude: float

    @classmethod
    def around(cls, degrees: np.ndarray) -> "Projection":
        """The median direction, which neither a stray fix nor the date line upsets."""
        centre = np.nanmedian(_directions(degrees[:: 1 + len(degrees) // 10_000]), axis=0)
        return cls(*_degrees(centre).tolist())

    def to_metres(self, degrees: ArrayLike) -> np.ndarray:
        """From (longitude, latitude) to (east, north)."""
        points = np.array(degrees, np.float64)
        local = _directions(points) @ self._axes().T
        sine = np.hypot(local[..., :1], local[..., 1:2])
        stretch = np.arctan2(sine, local[..., 2:]) / np.maximum(sine, 1e-300)
        points[..., :2] = local[..., :2] * stretch * self._radii()
        return points

    def to_degrees(self, metres: ArrayLike) -> np.ndarray:
        points = np.array(metres, np.float64)
        angles = points[..., :2] / self._radii()
        angle = np.linalg.norm(angles, axis=-1, keepdims=True)
        local = np.concatenate([angles * np.sinc(angle / np.pi), np.cos(angle)], axis=-1)
        points[..., :2] = _degrees(local @ self._axes())
        return points

    def _axes(self) -> np.ndarray:
        """East, north and up."""
        east, up = _directions(np.array([(self.longitude + 90, 0), self]))
        return np.array([east, np.cross(up, east), up])

    def _radii(self) -> np.ndarray:
        """Of curvature, across the meridian and along it."""
        flattened = 1 - _ECCENTRICITY_SQUARED * np.sin(np.radians(self.latitude)) ** 2
        across = _EQUATOR / np.sqrt(flattened)
        return np.array([across, across * (1 - _ECCENTRICITY_SQUARED) / flattened])


def _directions(degrees: np.ndarray) -> np.ndarray:
    longitude, latitude = np.radians(degrees[..., 0]), np.radians(degrees[..., 1])
    flat = np.cos(latitude)
    return np.stack([flat * np.cos(longitude), flat * np.sin(longitude), np.sin(latitude)], axis=-1)


def _degrees(directions: np.ndarray) -> np.ndarray:
    x, y, z = np.moveaxis(directions, -1, 0)
    return np.degrees(np.stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))], axis=-1))
