"""Linear inversion of waveforms for slip in one or several time windows (Cohee, 1995, ch. 2)."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ruptcore import InputError, LayeredModel
from ruptcore.internal.checks import require_memory, vector, within
from ruptcore.internal.parallel import Stages, silent, thread_count
from ruptinv.data.geodesy import Geodesy
from ruptinv.data.waveforms import Waveforms
from ruptinv.greens.library import Library
from ruptinv.methods.slip.errors.bootstrap import DEFAULT_BOOTSTRAP, Bootstrap, or_warning, too_few
from ruptinv.methods.slip.linear.result import Inversion, Scan
from ruptinv.methods.slip.linear.scan import Trial, scan_velocities, slip_errors
from ruptinv.methods.slip.linear.smoothing import (
    FEWEST_STATIONS,
    FIRST_GUESS,
    FOLDS,
    TradeOff,
    choose,
    side_by_side,
)
from ruptinv.methods.slip.linear.system import LARGE, UNBALANCED, System, blas_for
from ruptinv.methods.slip.priors.regularisation import Regularisation
from ruptinv.predict.geodetic import Statics, poor_fits
from ruptinv.predict.records import Delays, Observations
from ruptinv.source.fault import Fault
from ruptinv.source.front_speed import trial_ruptures
from ruptinv.source.rupture import Rupture, slowest_speed
from ruptinv.source.slip_model import SlipModel, implausible
from ruptinv.source.unknowns import Unknowns

_KEPT_BYTES = 250e6  # of normal equations, from the scan before the smoothing is chosen


class Problem:
    """An inversion that has been checked and planned, but has cost nearly nothing yet."""

    def __init__(
        self,
        observations: Observations,
        rupture: Rupture,
        regularisation: Regularisation,
        *,
        velocities: Sequence[float] | None,
        max_station_delay: float,
        bootstrap: Bootstrap | None,
        tolerance: float,
        threads: int | None,
        libraries: Sequence[Library],
        statics: Statics,
    ) -> None:
        self.observations, self.regularisation = observations, regularisation
        self.threads, self.bootstrap = thread_count(threads), bootstrap
        self.max_delay = within("the largest station delay", max_station_delay, 0, 30, "s")
        speeds = vector("velocities", rupture.velocity if velocities is None else velocities)
        self.ruptures, unscanned = trial_ruptures(observations.fault, rupture, speeds)
        self.unknowns = Unknowns(
            observations.fault, observations.model, rupture.windows, regularisation.rake_range
        )
        observations.require_usable()
        rule, stations = regularisation.smoothing, len(observations.stations)
        starved = isinstance(rule, str) and rule == "auto" and stations < FEWEST_STATIONS
        self.chooses = isinstance(rule, str) and not starved
        self.warnings = [
            f"cross-validation needs {FEWEST_STATIONS} stations and there are {stations}, so the "
            f'smoothing is left at {FIRST_GUESS}: try other values by hand, or "abic"'
        ] * starved
        self.warnings += unscanned
        self.warnings += too_few(observations) if bootstrap else []
        self._keeps = 8 * len(self.unknowns) ** 2 * len(self.ruptures) < _KEPT_BYTES
        self.memory = self._matrix_bytes()
        what = f"solving for {len(self.unknowns):,} unknowns"
        require_memory(self.memory, what, "use larger subfaults or fewer time windows")
        if regularisation.rake_range and any(group.small_event for group in observations.groups):
            raise InputError("a small event has one mechanism, so the rake cannot be free: hold it")
        if observations.unseen(self.ruptures[-1]) == 1:
            raise InputError(
                "the window ends before an S wave from any part of the fault reaches a station, so "
                "it holds no signal to fit: lengthen it, or check the delay"
            )
        observations.plan(slowest_speed(self.ruptures[0]), tolerance, libraries, self.max_delay)
        self.system = System(observations, self.unknowns, regularisation, statics=statics)
        self.statics, self._failures = statics, list[str]()
        self.warnings += statics.warnings
        greens = sum(synthesis.memory for synthesis, _ in observations.parts)
        self.memory += greens * (2 if bootstrap else 1)
        require_memory(self.memory, what, "use larger subfaults, a shorter window or a lower band")

    def _matrix_bytes(self) -> float:
        size, lengths = len(self.unknowns), [len(t.time) for t in self.observations.traces]
        # The solver holds five square matrices, and each thread three copies of a station's rows.
        held = 5 * size + 9 * self.threads * max(lengths)
        if self.chooses:
            # The rows are kept, twice over but thinned, and each solver has its own matrices.
            held += sum(lengths) + 5 * size * side_by_side(size, self.threads)
            held += size * ((len(self.ruptures) if self._keeps else 1) + FOLDS * (size < LARGE))
        return 8.0 * size * (held + 8 * (self.bootstrap.replicates if self.bootstrap else 0))

    def solve(self, progress: Stages = silent) -> Inversion:
        with blas_for(len(self.unknowns), self.threads):
            return self._solve(progress)

    def _balance(self, trial: Trial, smoothing: float) -> None:
        assert trial.equations
        self._failures = [UNBALANCED] * (
            not self.system.balance(*trial.equations, smoothing, trial.x)
        )

    def _scan(self, progress: Stages) -> tuple[float, TradeOff | None, list[Trial], Trial]:
        """The smoothing, how it was chosen, the trials at that weight, and the best of them."""
        scan = partial(scan_velocities, self.system, self.ruptures, max_delay=self.max_delay)
        given, trade_off, first = self.regularisation.smoothing, None, list[Trial]()
        smoothing = FIRST_GUESS if isinstance(given, str) else given
        rupture, system = self.ruptures[0], self.system
        delays: Delays = {}
        if self.statics or (self.chooses and (len(self.ruptures) > 1 or self.max_delay)):
            report = partial(progress, "First inversion")
            first, best = scan(smoothing, progress=report, keep=self._keeps)
            rupture, delays = best.rupture, best.delays
            self._balance(best, smoothing)
        if self.chooses:
            equations = partial(system.normal_equations, rupture, delays)
            blocks = partial(system.blocks, rupture, delays)
            trade_off = choose(system, equations, blocks, partial(progress, "Smoothing"))
            progress("Smoothing", 1.0)
            smoothing = trade_off.best
            if first:
                self._balance(best, smoothing)
        report = partial(progress, "Inversion")
        return smoothing, trade_off, *scan(smoothing, progress=report, earlier=first)

    def _solve(self, progress: Stages) -> Inversion:
        self.observations.compute(self.threads, progress)
        self.statics.compute(self.threads)
        # Until there are residuals, half of the records' power is taken to be error.
        self.statics.variance = self.system.power / self.observations.independent_samples / 2
        self.system.threads = self.threads
        smoothing, trade_off, trials, best = self._scan(progress)
        scan = Scan(
            *np.transpose(
                [(t.rupture.velocity, t.variance_reduction, t.source.moment) for t in trials]
            )
        )
        doubts, failures = self._doubts(best.source, scan), best.failures() + self._failures
        doubts += best.at_bound(self.max_delay)
        geodesy = self.statics.fits(best.source)
        doubts += poor_fits(geodesy) + (trade_off._doubts if trade_off else [])
        uncertainty = None
        if self.bootstrap:
            report = partial(progress, "Error bars")
            with or_warning(failures):
                uncertainty, late = slip_errors(
                    self.system, trials, best, smoothing, self.bootstrap, report
                )
                failures += late
        fit = self.observations.fit(best.source, best.delays, failures + self.warnings + doubts)
        return Inversion(
            *(best.source, fit, scan, smoothing, trade_off, uncertainty, best.delays, not failures),
            _settings=replace(self.regularisation, smoothing=smoothing),
            _scale=self.system.scale,
            geodesy=geodesy,
            _statics=self.statics,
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
        doubts += implausible(source)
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
    geodesy: Geodesy | Sequence[Geodesy] = (),
    kernel: str = "layered",
    max_station_delay: float = 0.0,
    bootstrap: Bootstrap | None = DEFAULT_BOOTSTRAP,
    libraries: Sequence[Library] = (),
    tolerance: float = 1e-3,
    threads: int | None = None,
    progress: Stages = silent,
) -> Inversion:
    """Find the non-negative slip that best fits the records, with error bars.

    Args:
        velocities: rupture velocities in m/s to try in place of the rupture's own. The one with
            the highest variance reduction is kept.
        geodesy, kernel: data to fit together with the records, as for `invert_static`.
        max_station_delay: each station's synthetics may be shifted by up to this many seconds.
        bootstrap: how the error bars are made; None for none.
        libraries: Green's functions to read in place of computing; one must match each model.
        tolerance: of the Green's functions.
        threads: by default one a processor.
        progress: called now and then with the name of a stage and the fraction of it done.
    """
    return Problem(
        *(Observations(fault, model, waveforms), rupture, regularisation or Regularisation()),
        velocities=velocities,
        max_station_delay=max_station_delay,
        bootstrap=bootstrap,
        tolerance=tolerance,
        threads=threads,
        libraries=libraries,
        statics=Statics(fault, model, geodesy, kernel),
    ).solve(progress)
