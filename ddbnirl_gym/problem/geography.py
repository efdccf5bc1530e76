"""Between degrees on the Earth and metres on a map."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ddbnirl_gym.kernels.threads import in_parts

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
        centre = np.nanmedian(_directions(degrees), axis=0)
        return cls(*_degrees(centre).tolist())

    def to_metres(self, degrees: ArrayLike) -> np.ndarray:
        """From (longitude, latitude) to (east, north)."""
        given = np.asarray(degrees, np.float64)
        rows = given.reshape(-1, given.shape[-1])
        metres = np.empty_like(rows)

        def project(part: slice) -> None:
            metres[part, 0], metres[part, 1] = self._projected(*rows[part, :2].T)
            metres[part, 2:] = rows[part, 2:]

        in_parts(project, len(rows))
        return metres.reshape(given.shape)

    def to_degrees(self, metres: ArrayLike) -> np.ndarray:
        points = np.array(metres, np.float64)
        angles = points[..., :2] / self._radii()
        angle = np.linalg.norm(angles, axis=-1, keepdims=True)
        local = np.concatenate([angles * np.sinc(angle / np.pi), np.cos(angle)], axis=-1)
        points[..., :2] = _degrees(local @ self._axes())
        return points

    def _projected(self, longitude: np.ndarray, latitude: np.ndarray) -> tuple[np.ndarray, ...]:
        """From the angles to the centre, whose sines are small and take few terms."""
        east, east_sag = _sine_and_versine(longitude - self.longitude)
        north, north_sag = _sine_and_versine(latitude - self.latitude)
        sine, cosine = np.sin(np.radians(self.latitude)), np.cos(np.radians(self.latitude))
        flat = cosine * (1 - north_sag) - sine * north
        east *= flat
        east_sag *= flat
        north += sine * east_sag
        haversine = ((north_sag + cosine * east_sag) / 2).clip(1e-300, 1 - 1e-15)
        stretch = np.arcsin(np.sqrt(haversine)) / np.sqrt(haversine * (1 - haversine))
        return tuple(x * stretch * r for x, r in zip((east, north), self._radii(), strict=True))

    def _axes(self) -> np.ndarray:
        """East, north and up."""
        east, up = _directions(np.array([(self.longitude + 90, 0), self]))
        return np.array([east, np.cross(up, east), up])

    def _radii(self) -> np.ndarray:
        """Of curvature, across the meridian and along it."""
        flattened = 1 - _ECCENTRICITY_SQUARED * np.sin(np.radians(self.latitude)) ** 2
        across = _EQUATOR / np.sqrt(flattened)
        return np.array([across, across * (1 - _ECCENTRICITY_SQUARED) / flattened])


def _sine_and_versine(degrees: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Within a degree, three terms of their series are exact and several times as fast."""
    angle = degrees * (np.pi / 180)
    if np.fmax.reduce(square := angle * angle) > (np.pi / 180) ** 2:
        return np.sin(angle), 2 * np.sin(angle / 2) ** 2
    sine = angle * (1 - square * (1 / 6 - square / 120))
    return sine, square * (1 / 2 - square * (1 / 24 - square / 720))


def _directions(degrees: np.ndarray) -> np.ndarray:
    longitude, latitude = np.radians(degrees[..., 0]), np.radians(degrees[..., 1])
    flat = np.cos(latitude)
    return np.stack([flat * np.cos(longitude), flat * np.sin(longitude), np.sin(latitude)], axis=-1)


def _degrees(directions: np.ndarray) -> np.ndarray:
    x, y, z = np.moveaxis(directions, -1, 0)
    return np.degrees(np.stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))], axis=-1))
