"""Linear inversion of waveforms for slip in one or several time windows (Cohee, 1995, ch. 2)."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ruptcore import InputError, LayeredModel
from ruptcore._checks import Floats, require_memory, vector
from ruptcore._parallel import single_threaded_blas, thread_count
from ruptinv.data.waveforms import Waveforms
from ruptinv.fault.geometry import Fault
from ruptinv.fault.rupture import Rupture
from ruptinv.finite.cross_validation import (
    FEWEST_STATIONS,
    FIRST_GUESS,
    WEIGHTS,
    TradeOff,
    cross_validate,
)
from ruptinv.finite.forward import silent
from ruptinv.finite.observations import Fit, Observations, Stages, variance_reduction
from ruptinv.finite.regularisation import Constraints, Regularisation
from ruptinv.finite.source import SlipModel
from ruptinv.greens.library import Library
from ruptinv.solvers.nnls import nnls

_LARGE = 2000  # unknowns


@dataclass(frozen=True, eq=False)
class Scan:
    """For each rupture velocity tried (m/s), the variance reduction (%) and the moment (N m)."""

    velocity: Floats
    variance_reduction: Floats
    moment: Floats


@dataclass(frozen=True, eq=False)
class Inversion:
    """The source at the best rupture velocity, its fit, and the scan. Read `fit.warnings`.

    `smoothing` is the weight used. `trade_off` is there if it was chosen automatically.
    """

    source: SlipModel
    fit: Fit
    scan: Scan
    smoothing: float
    trade_off: TradeOff | None


class Problem:
    """An inversion that has been checked and planned, but has cost nearly nothing yet."""

    def __init__(
        self,
        observations: Observations,
        rupture: Rupture,
        regularisation: Regularisation,
        velocities: Sequence[float] | None,
        tolerance: float,
        threads: int | None,
        libraries: Sequence[Library],
    ) -> None:
        self.observations, self.regularisation = observations, regularisation
        self.threads = thread_count(threads)
        fault, model = observations.fault, observations.model
        speeds = np.unique(
            vector("velocities", rupture.velocity if velocities is None else velocities)
        )
        self.ruptures = [replace(rupture, velocity=float(speed)) for speed in speeds]
        self.unknowns = len(fault) * rupture.windows
        observations.require_usable()
        auto = regularisation.smoothing == "auto"
        stations = len(observations.stations)
        self.validates = auto and stations >= FEWEST_STATIONS
        self.warnings = [
            f"cross-validation needs {FEWEST_STATIONS} stations and there are {stations}, so the "
            f"smoothing is left at {FIRST_GUESS}: try other values by hand"
        ] * (auto and not self.validates)
        # Small systems are solved side by side, and large ones in turn on BLAS's own threads.
        self._solvers = self.threads if self.unknowns < _LARGE else 1
        self._scale = 0.0  # of the constraints; the first solve sets it
        rows = 3 * max(len(trace.time) for trace in observations.traces)
        # The solver holds five square matrices, and each thread three copies of a station's rows.
        held = 5 * self.unknowns + 3 * self.threads * rows
        if self.validates:
            # The rows are kept, twice over but thinned, and each solver has its own matrices.
            samples = sum(len(trace.time) for trace in observations.traces)
            held += samples + 5 * self.unknowns * self._solvers
        self.memory = 8.0 * self.unknowns * held
        what = f"solving for {self.unknowns:,} unknowns"
        require_memory(self.memory, what, "use larger subfaults or fewer time windows")
        self.constraints = Constraints(fault, model, rupture.windows, regularisation)
        if observations.unseen(self.ruptures[-1]) == 1:
            raise InputError(
                "the window ends before an S wave from any part of the fault reaches a station, so "
                "it holds no signal to fit: lengthen it, or check the delay"
            )
        observations.plan(self.ruptures[0], tolerance, libraries)
        self.memory += sum(synthesis.memory for _, synthesis, _ in observations.parts)
        require_memory(self.memory, what, "use larger subfaults, a shorter window or a lower band")

    def solve(self, progress: Stages = silent) -> Inversion:
        # On small matrices BLAS's own threads gain nothing, and spin while ours are working.
        small = self.unknowns < _LARGE or self.threads == 1
        with single_threaded_blas() if small else nullcontext():
            return self._solve(progress)

    def _slip(
        self, gram: Floats, target: Floats, share: float, smoothing: float, start: Floats | None
    ) -> Floats:
        return nnls(*self.constraints.added_to(gram, target, share * self._scale, smoothing), start)

    def _source(self, i: int, slip: Floats) -> SlipModel:
        fault, model = self.observations.fault, self.observations.model
        return SlipModel(fault, model, self.ruptures[i], slip.reshape(-1, len(fault)).T)

    def _scan(self, smoothing: float, stage: str, progress: Stages) -> tuple[Floats, Floats]:
        """The slip and the variance reduction at each velocity."""
        observations, n = self.observations, len(self.ruptures)
        slips, fits = np.zeros((n, self.unknowns)), np.zeros(n)
        # From the middle outwards: it sets the weights for all, and each starts from a neighbour.
        for done, i in enumerate(sorted(range(n), key=lambda i: abs(i - n // 2))):

            def report(fraction: float, done: int = done) -> None:
                progress(stage, (done + 0.8 * fraction) / n)

            gram, target = observations.normal_equations(self.ruptures[i], self.threads, report)
            self._scale = self._scale or self.constraints.scale(gram)
            slips[i] = x = self._slip(gram, target, 1, smoothing, slips[i + np.sign(n // 2 - i)])
            power = observations.power
            fits[i] = variance_reduction(power - float(x @ (2 * target - gram @ x)), power)
        progress(stage, 1.0)
        if not slips[fits.argmax()].any():
            raise InputError(
                "no slip in the direction of the rake fits the records at all: check the rake, "
                "the polarity of the records and the origin time"
            )
        return slips, fits

    def _solve(self, progress: Stages) -> Inversion:
        observations, trade_off = self.observations, None
        observations.compute(self.threads, progress)
        given = self.regularisation.smoothing
        smoothing = FIRST_GUESS if given == "auto" else given
        if self.validates:
            fits = self._scan(smoothing, "First inversion", progress)[1]
            trade_off = cross_validate(
                observations.blocks(self.ruptures[fits.argmax()], self.threads),
                *(self._slip, self._solvers, partial(progress, "Smoothing")),
            )
            smoothing = trade_off.best
        slips, fits = self._scan(smoothing, "Inversion", progress)
        sources = [self._source(i, slip) for i, slip in enumerate(slips)]
        source, speeds = sources[fits.argmax()], [rupture.velocity for rupture in self.ruptures]
        scan = Scan(np.array(speeds), fits, np.array([each.moment for each in sources]))
        doubts = self._doubts(source, scan)
        if trade_off and smoothing in WEIGHTS[[0, -1]]:
            doubts.append(
                f"the best smoothing, {smoothing:g}, is at the edge of the range that was tried: "
                "look at the trade-off, and consider setting it by hand"
            )
        fit = observations.fit(source, self.threads, self.warnings + doubts)
        return Inversion(source, fit, scan, smoothing, trade_off)

    def _doubts(self, source: SlipModel, scan: Scan) -> list[str]:
        doubts, best = [], int(scan.variance_reduction.argmax())
        if len(scan.velocity) > 1 and best in (0, len(scan.velocity) - 1):
            doubts.append(
                f"the best rupture velocity, {scan.velocity[best] / 1e3:g} km/s, is at the edge of "
                "the scan: widen it"
            )
        doubts += self.observations.too_late(source.rupture)
        if scan.variance_reduction[best] < 20:
            doubts.append(
                f"the variance reduction is only {scan.variance_reduction[best]:.0f} %: do not "
                "rely on this model before checking the timing, the mechanism and the band"
            )
        if source.slip.max() > 0.005 * np.sqrt(source.fault.area.sum()):
            doubts.append(
                f"a slip of {source.slip.max():.3g} m is implausible on a fault of this size: "
                "check that the records are in SI units and hold the stated quantity"
            )
        target = self.regularisation.moment
        if target and abs(source.moment / target - 1) > 0.01:
            doubts.append(f"the other weights keep the moment from its target of {target:.3g} N m")
        return doubts


def invert(
    fault: Fault,
    model: LayeredModel,
    waveforms: Waveforms | Sequence[Waveforms],
    rupture: Rupture,
    regularisation: Regularisation | None = None,
    *,
    velocities: Sequence[float] | None = None,
    libraries: Sequence[Library] = (),
    tolerance: float = 1e-3,
    threads: int | None = None,
    progress: Stages = silent,
) -> Inversion:
    """Find the non-negative slip, along each segment's rake, that best fits the records.

    Args:
        velocities: rupture velocities in m/s to try in place of the rupture's own. The one with
            the highest variance reduction is kept.
        libraries: Green's functions to read in place of computing; one must match each model.
        tolerance: of the Green's functions.
        threads: by default one a processor.
        progress: called now and then with the name of a stage and the fraction of it done.
    """
    observations = Observations(fault, model, waveforms)
    settings = regularisation or Regularisation()
    return Problem(
        observations, rupture, settings, velocities, tolerance, threads, libraries
    ).solve(progress)
