"""Linear inversion of waveforms for slip in one or several time windows (Cohee, 1995, ch. 2)."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace

import numpy as np

from ruptcore import InputError, LayeredModel
from ruptcore._checks import Floats, require_memory, vector
from ruptcore._parallel import single_threaded_blas, thread_count
from ruptinv.data.waveforms import Waveforms
from ruptinv.fault.geometry import Fault
from ruptinv.fault.rupture import Rupture
from ruptinv.finite.forward import silent
from ruptinv.finite.observations import Fit, Observations, Stages, variance_reduction
from ruptinv.finite.regularisation import Constraints, Regularisation
from ruptinv.finite.source import SlipModel, unit_moment
from ruptinv.greens.library import Library
from ruptinv.solvers.nnls import nnls


@dataclass(frozen=True, eq=False)
class Scan:
    """For each rupture velocity tried (m/s), the variance reduction (%) and the moment (N m)."""

    velocity: Floats
    variance_reduction: Floats
    moment: Floats


@dataclass(frozen=True, eq=False)
class Inversion:
    """The source at the best rupture velocity, its fit, and the scan. Read `fit.warnings`."""

    source: SlipModel
    fit: Fit
    scan: Scan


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
        libraries: Sequence[Library] = (),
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
        rows = 3 * max(len(trace.time) for trace in observations.traces)
        # The solver holds four square matrices, and each thread three copies of a station's rows.
        self.memory = 8.0 * self.unknowns * (4 * self.unknowns + 3 * self.threads * rows)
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
        small = self.unknowns < 2000 or self.threads == 1
        with single_threaded_blas() if small else nullcontext():
            return self._solve(progress)

    def _solve(self, progress: Stages) -> Inversion:
        observations, n = self.observations, len(self.ruptures)
        observations.compute(self.threads, progress)
        slips, fits, scale = np.zeros((n, self.unknowns)), np.zeros(n), 0.0
        # From the middle outwards: it sets the weights for all, and each starts from a neighbour.
        order = sorted(range(n), key=lambda i: abs(i - n // 2))
        for done, i in enumerate(order):

            def report(fraction: float, done: int = done) -> None:
                progress("Inversion", (done + 0.8 * fraction) / n)

            gram, target = observations.normal_equations(self.ruptures[i], self.threads, report)
            scale = scale or self.constraints.scale(gram)
            start = slips[i + np.sign(n // 2 - i)]
            slips[i] = x = nnls(*self.constraints.added_to(gram, target, scale), start)
            power = observations.power
            fits[i] = variance_reduction(power - x @ (2 * target - gram @ x), power)
        progress("Inversion", 1.0)

        fault, model, best = observations.fault, observations.model, int(fits.argmax())
        if not slips[best].any():
            raise InputError(
                "no slip in the direction of the rake fits the records at all: check the rake, "
                "the polarity of the records and the origin time"
            )
        by_window = slips.reshape(n, -1, len(fault))
        speeds = np.array([rupture.velocity for rupture in self.ruptures])
        scan = Scan(speeds, fits, by_window.sum(axis=1) @ unit_moment(fault, model))
        source = SlipModel(fault, model, self.ruptures[best], by_window[best].T)
        return Inversion(
            source, observations.fit(source, self.threads, self._doubts(source, scan)), scan
        )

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
