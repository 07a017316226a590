"""Surveyed networks: changes of the lengths of lines, and angles before and after."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pyproj import Geod
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ruptcore.internal.checks import Floats, Indices, InputError
from ruptinv.data.geodesy import Geodesy
from ruptinv.data.measurements import Measurements, checked_measurements, shaped
from ruptinv.data.records import Station

_WGS84 = Geod(ellps="WGS84")
_ADJUSTMENTS = 6  # steps in which the stations of a triangulation are moved to fit its angles


@dataclass(frozen=True)
class _Lines:
    """Azimuths in degrees, and how the lines change with the offsets (site and ZNE) of their ends.

    `stretch` is in m, and `turn` in degrees, for each metre of offset.
    """

    azimuth: Floats
    stretch: Floats
    turn: Floats


def _lines(places: Floats, start: Indices, end: Indices) -> _Lines:
    ahead, back, length = _WGS84.inv(*places[start].T[::-1], *places[end].T[::-1])
    stretch, turn = np.zeros((2, len(start), len(places), 3))
    line = np.arange(len(start))
    for site, azimuth in ((start, np.radians(ahead)), (end, np.radians(back))):
        stretch[line, site, 1:] = -np.transpose([np.cos(azimuth), np.sin(azimuth)])
        across = np.array([np.sin(azimuth), -np.cos(azimuth)]) / length
        turn[line, site, 1:] = np.degrees(across).T
    return _Lines(ahead, stretch.reshape(len(start), -1), turn.reshape(len(start), -1))


class Network(Geodesy):
    """Measurements between stations, which no rigid motion of the whole changes."""

    def _number_stations(self, rows: Sequence[Sequence[Station]], width: int) -> None:
        """Keep the distinct stations, their places, and each measurement's numbers among them."""
        if not len(rows) or any(len(row) != width for row in rows):
            raise InputError(f"give at least one measurement, each between {width} stations")
        for row in rows:
            if len({(s.latitude, s.longitude) for s in row if s.located}) < width:
                names = ", ".join(station.name for station in row)
                raise InputError(
                    f"{names} must be at {width} different, known places: correct them"
                )
        self.stations = tuple(dict.fromkeys(station for row in rows for station in row))
        self._places = np.array([(s.latitude, s.longitude) for s in self.stations])
        numbers = {station: number for number, station in enumerate(self.stations)}
        self._index = np.array([[numbers[station] for station in row] for row in rows])

    def _between(self, kept: Floats) -> tuple[Floats, list[Any]]:
        """Which measurements need only the stations marked, and the stations of each of those."""
        rows = kept[self._index].all(axis=1)
        return rows, [tuple(self.stations[i] for i in row) for row in self._index[rows]]

    def _if_disconnected(self) -> list[str]:
        ends = self._index[:, :-1].ravel(), self._index[:, 1:].ravel()
        size = len(self.stations)
        links = sparse.coo_array((np.ones(len(ends[0])), ends), (size, size))
        count, part = connected_components(links, directed=False)
        if count == 1:
            return []
        apart = [self.stations[i].name for i in np.flatnonzero(part != np.bincount(part).argmax())]
        return [
            f"the network falls into {count} parts, with {', '.join(apart[:8])} apart from the "
            "largest: how the parts moved against each other comes from the model alone"
        ]


def model_coordinate_solution(measured: Measurements, modelled: Floats) -> tuple[Floats, Floats]:
    """The offsets (site, ZNE) of a network's stations in m, and their covariance.

    What the network cannot sense is taken from the `modelled` offsets (Segall and Matthews, 1988).
    """
    inverse = np.linalg.pinv(measured.reduced(measured.operator.toarray()), 1e-3)
    residual = measured.reduced(measured.values - measured.operator @ modelled.ravel())
    return modelled + (inverse @ residual).reshape(-1, 3), inverse @ inverse.T


class LineLengths(Network):
    """Changes of horizontal distances, as from trilateration.

    Parameters
    ----------
    lines : sequence of (Station, Station)
        The ends of each line.
    changes : array_like, shape (line,)
        In m, positive where a line has grown.
    sigma : array_like, optional
        The standard deviation in m: one number, or one a line.
    covariance : array_like, shape (line, line), optional
        In place of `sigma`, in square metres.
    weight : float, optional
        As for `Gnss`.
    """

    kind = "line_lengths"

    def __init__(
        self,
        lines: Sequence[tuple[Station, Station]],
        changes: ArrayLike,
        *,
        sigma: ArrayLike | None = None,
        covariance: ArrayLike | None = None,
        weight: float | None = None,
    ) -> None:
        self._number_stations(lines, 2)
        measurements = checked_measurements(
            sites=[station.name for station in self.stations],
            places=self._places,
            labels=[f"{start.name} to {end.name}" for start, end in lines],
            values=shaped("changes", changes, len(lines)),
            operator=sparse.csr_array(_lines(self._places, *self._index.T).stretch),
            sigma=sigma,
            covariance=covariance,
            groups=np.sort(self._index) @ [len(self.stations), 1],
        )
        measurements = replace(measurements, doubts=tuple(self._if_disconnected()))
        super().__init__(measurements, weight, self._at_sites)

    def _at_sites(self, kept: Floats) -> Self:
        rows, lines = self._between(kept)
        errors = self.measurements.errors_of(rows)
        return type(self)(lines, self.measurements.values[rows], weight=self.weight, **errors)


class Angles(Network):
    """Horizontal angles from triangulation, of which none need be repeated.

    The stations' positions are unknown, and are projected out (Yu and Segall, 1996; Song, 2007,
    appendix A). So the coordinates given need only be good to a few per cent of the lines.

    Parameters
    ----------
    corners : sequence of (Station, Station, Station)
        For each angle, the station at which it is measured, and those from and to which it runs
        clockwise.
    angles : array_like, shape (angle,)
        In degrees.
    after : array_like of bool, shape (angle,)
        Whether each was measured after the earthquake.
    sigma : array_like, optional
        The standard deviation in degrees: one number, or one an angle.
    covariance : array_like, shape (angle, angle), optional
        In place of `sigma`, in square degrees.
    weight : float, optional
        As for `Gnss`.
    """

    kind = "angles"

    def __init__(
        self,
        corners: Sequence[tuple[Station, Station, Station]],
        angles: ArrayLike,
        after: ArrayLike,
        *,
        sigma: ArrayLike | None = None,
        covariance: ArrayLike | None = None,
        weight: float | None = None,
    ) -> None:
        self._number_stations(corners, 3)
        self._angles = shaped("angles", angles, len(corners))
        self._later = shaped("after", after, len(corners)) != 0
        if self._later.all() or not self._later.any():
            raise InputError("give angles from both before and after the earthquake")
        labels = [
            f"{corner.name}: {start.name} to {end.name}, {'after' if later else 'before'}"
            for (corner, start, end), later in zip(corners, self._later, strict=True)
        ]
        residuals, derivatives = self._adjusted(labels)
        measurements = checked_measurements(
            sites=[station.name for station in self.stations],
            places=self._places,
            labels=labels,
            values=residuals,
            operator=sparse.csr_array(derivatives * self._later[:, None]),
            sigma=sigma,
            covariance=covariance,
            nuisance=derivatives,
            groups=self._index[:, 0],
            unit="degrees",
        )
        doubts = self._if_disconnected()
        # An angle that the positions alone can explain tells nothing.
        explained = np.sum(measurements.nuisance_basis**2, axis=1)
        if idle := int(np.sum(explained > 1 - 1e-6)):
            doubts.append(f"{idle} angles serve only to place their stations")
        super().__init__(replace(measurements, doubts=tuple(doubts)), weight, self._at_sites)

    def _at_sites(self, kept: Floats) -> Self:
        rows, corners = self._between(kept)
        errors = self.measurements.errors_of(rows)
        return type(self)(
            corners, self._angles[rows], self._later[rows], weight=self.weight, **errors
        )

    def _adjusted(self, labels: list[str]) -> tuple[Floats, Floats]:
        """Move the stations to fit the angles. Return what is left, and the angles' derivatives."""
        places = self._places
        corner, start, end = self._index.T
        for step in range(1, _ADJUSTMENTS + 1):
            first = _lines(places, corner, start)
            second = _lines(places, corner, end)
            residuals = (self._angles - second.azimuth + first.azimuth + 180) % 360 - 180
            derivatives = second.turn - first.turn
            worst = np.abs(residuals).argmax()
            allowed = 0.5 if step == _ADJUSTMENTS else 15  # degrees
            if abs(residuals[worst]) > allowed:
                raise InputError(
                    f"the angle at {labels[worst]}, is {abs(residuals[worst]):.2g} degrees from "
                    "what the stations' places give: check it, and that it runs clockwise"
                )
            _, north, east = np.linalg.lstsq(derivatives, residuals, 1e-4)[0].reshape(-1, 3).T
            azimuth = np.degrees(np.arctan2(east, north))
            longitude, latitude, _ = _WGS84.fwd(
                places[:, 1], places[:, 0], azimuth, np.hypot(north, east)
            )
            places = np.column_stack([latitude, longitude])
        # No angle senses a shift, a turn or a change of scale, but for traces from curvature.
        left, sizes, right = np.linalg.svd(derivatives, full_matrices=False)
        kept = sizes > 1e-4 * sizes[0]
        return residuals, left[:, kept] * sizes[kept] @ right[kept]
