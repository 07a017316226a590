"""The review of a finished search: flags that make it no answer, and lesser doubts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ruptinv.data.fit import Fit
from ruptinv.methods.point import judging
from ruptinv.methods.point.bootstrap import FEWEST_STATIONS, redraws_stations
from ruptinv.methods.point.descent import KINDS
from ruptinv.methods.point.network import Network
from ruptinv.methods.point.poor_fit import why_misaligned, why_poor
from ruptinv.methods.point.result import PointSearch, PointUncertainty
from ruptinv.methods.point.search import Grid
from ruptinv.methods.point.source import PointSource, mechanism_angles
from ruptinv.methods.point.source_types import SourceTypes, why_unresolved
from ruptinv.notices import Notice

_MOST_TURN = 1.5 * judging.DIFFERENT  # degrees, within which 90 % of the replicates must lie
_MOST_SHIFT_FREEDOM = 4  # unknowns that one site's shift is worth, if it spans a period or more
_LARGEST_MAGNITUDE = 8.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Review:
    """All that a search has found, and the judgement of it. A flag's key is its code.

    `samples` is the number of independent samples, and `limit` the largest misfit that is about as
    good as the best. Stations whose weight leaves them no say are not counted or named.
    """

    network: Network
    search: PointSearch
    grid: Grid
    source: PointSource
    fit: Fit
    samples: float
    limit: float
    rivals: Sequence[PointSource]
    uncertainty: PointUncertainty | None
    source_types: SourceTypes | None

    def flags(self) -> dict[str, str]:
        """Return why the best source is no answer, by code."""
        found = [
            self._depth_at_edge(),
            self._like_noise(),
            why_poor(self.fit, self.search.max_shift, self.network.stations_with_a_say()),
            self._unresolved_mechanism(),
        ]
        if not self._is_routine_tensor():
            found.append(self._unresolved_type())
        return {flag.code: flag for flag in found if flag}

    def doubts(self) -> list[Notice]:
        """Return what the user should know of a source that may still be an answer."""
        found = []
        if self._is_routine_tensor():
            found.append(self._unresolved_type())
        found += [
            self._shifts_at_bound(),
            *self._few_stations(),
            why_misaligned(self.fit, self.search.max_shift, self._shortest_period()),
            self._too_large(),
            self._rival_at_other_depth(),
            self._unresolved_duration(),
        ]
        return [doubt for doubt in found if doubt]

    def resolves_duration(self) -> bool:
        """Tell whether durations were searched, and both ends of their range fit clearly worse."""
        grid = self.grid
        misfits = np.reshape([cell.least_misfit for cell in grid.cells], (len(grid.depths), -1))
        return len(grid.durations) > 1 and bool(misfits[:, [0, -1]].min() > self.limit)

    def _shortest_period(self) -> float:
        """Return that of the groups with a say, in s."""
        groups = [self.network.groups[site.group] for site in self.network.sites_with_a_say()]
        return 1 / max(group.processing.band[1] for group in groups)

    def _depth_at_edge(self) -> Notice | None:
        depths = self.grid.depths
        index = self.grid.depth_index(self.grid.best)
        if len(depths) == 1 or 0 < index < len(depths) - 1:
            return None
        return Notice(
            "depth",
            f"the best depth, {depths[index] / 1e3:g} km, is at the edge of the range: widen it",
        )

    def _like_noise(self) -> Notice | None:
        freedom: float = KINDS[self.search.kind]
        if len(self.grid.cells) > 1:
            freedom += 2  # for depth and duration
        periods = self.search.max_shift / self._shortest_period()
        freedom += _MOST_SHIFT_FREEDOM * min(periods, 1) * len(self.network.sites_with_a_say())
        cell = self.grid.best_cell
        explained = 100 * cell.explained[cell.best]
        chance = judging.by_chance(freedom, self.samples)
        if explained >= chance:
            return None
        return Notice(
            "noise",
            f"the variance reduction, {explained:.0f} %, is no better than the {chance:.0f} % "
            "that noise can reach: check the origin time, or try another band or more stations",
        )

    def _unresolved_mechanism(self) -> Notice | None:
        for rival in self.rivals:
            if rival.hypocenter.depth == self.source.hypocenter.depth:
                return Notice(
                    "mechanism",
                    f"the mechanism is not resolved, since {mechanism_angles(rival)} fits about as "
                    "well: add stations or components",
                )
        if self.uncertainty is None:
            return None
        best_tensor = self.grid.best_cell.best_tensor
        turns = judging.turn(self.search.kind, self.uncertainty.tensors, best_tensor)
        turn = float(np.quantile(turns, 0.9))
        if turn > _MOST_TURN:
            return Notice(
                "mechanism",
                f"the mechanism is not resolved, since it turns by {turn:.0f} degrees with the "
                "choice of stations: add some, or remove those that fit badly",
            )
        return None

    def _is_routine_tensor(self) -> bool:
        """Tell whether it is a deviatoric tensor that is mostly a double couple.

        That is the routine way to a fault's planes, which hold without the source type.
        """
        if self.source_types is None or self.search.kind != "deviatoric":
            return False
        _, double_couple, clvd = self.source.decomposition
        return double_couple >= abs(clvd)

    def _unresolved_type(self) -> Notice | None:
        if self.source_types is None or self.source_types.resolved:
            return None
        return why_unresolved(self.source_types, self.search.kind)

    def _shifts_at_bound(self) -> Notice | None:
        if not self.search.max_shift:
            return None
        cell = self.grid.best_cell
        free = self.network.shifts.free(cell.descent.picks[cell.best])
        counted = self.network.sites_with_a_say()
        names = dict.fromkeys(
            site.station.name
            for site, is_free in zip(self.network.sites, free, strict=True)
            if site in counted and not is_free
        )
        if not names:
            return None
        return Notice(
            "shift_at_bound",
            f"the shift is at its bound of {self.search.max_shift:g} s at {', '.join(names)}: "
            "check the timing and the model",
        )

    def _few_stations(self) -> Iterator[Notice]:
        stations = len(self.network.stations_with_a_say())
        worth = self.network.independent_stations
        if self.search.replicates and not redraws_stations(self.network):
            yield Notice(
                "few_stations",
                f"with only {stations} station(s), the error bars come from reweighting the "
                "traces, and may be far too small",
            )
        elif self.search.replicates and round(worth) < FEWEST_STATIONS:
            yield Notice(
                "uneven_weights",
                f"their weights make the {stations} stations worth only {worth:.1f} of equal "
                "weight, so the error bars may be too small: weight them more alike",
            )
        if stations == 1:
            yield Notice(
                "one_station",
                "with one station, an error of 10 km in the place can turn the mechanism by 20 "
                "degrees or more: add a second",
            )

    def _too_large(self) -> Notice | None:
        if self.source.magnitude <= _LARGEST_MAGNITUDE:
            return None
        return Notice(
            "too_large",
            f"Mw {self.source.magnitude:.1f} is too large for a point source: are the records in "
            "SI units?",
        )

    def _rival_at_other_depth(self) -> Notice | None:
        if not self.rivals or self._unresolved_mechanism():
            return None
        rival = self.rivals[0]
        return Notice(
            "mechanism_by_depth",
            f"the mechanism hangs on the depth: at {rival.hypocenter.depth / 1e3:g} km, "
            f"{mechanism_angles(rival)} fits about as well",
        )

    def _unresolved_duration(self) -> Notice | None:
        if len(self.grid.durations) == 1 or self.resolves_duration():
            return None
        return Notice(
            "duration",
            "the duration is not resolved within its range, so there is no stress drop: widen the "
            "range, or raise the band",
        )
