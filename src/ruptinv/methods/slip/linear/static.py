"""Slip from geodetic data alone (Cohee, 1995, 4.2.2; Song, 2007, 4.2)."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ruptcore import InputError, LayeredModel
from ruptcore.internal.checks import Floats, require_memory
from ruptcore.internal.parallel import Stages, silent, thread_count
from ruptinv.data.geodesy import Geodesy
from ruptinv.methods.slip.errors import bootstrap as resampling
from ruptinv.methods.slip.errors.appraisal import Recovery
from ruptinv.methods.slip.errors.bootstrap import DEFAULT_BOOTSTRAP, Bootstrap, Uncertainty
from ruptinv.methods.slip.errors.layers import rigidity_errors
from ruptinv.methods.slip.linear.smoothing import (
    FEWEST_STATIONS,
    FIRST_GUESS,
    FOLDS,
    TradeOff,
    choose,
)
from ruptinv.methods.slip.linear.system import UNBALANCED, Regularised, blas_for
from ruptinv.methods.slip.priors.regularisation import Regularisation
from ruptinv.predict.geodetic import GeodeticFit, Statics, poor_fits
from ruptinv.solvers.nearby import nearby_solutions
from ruptinv.solvers.resampling import Blocks
from ruptinv.source.fault import Fault
from ruptinv.source.rupture import Rupture
from ruptinv.source.slip_model import UNTIMED, SlipModel, changed, implausible, unit_moment
from ruptinv.source.unknowns import Unknowns


class StaticSystem(Regularised):
    """The geodetic rows are its data, and the constraints' scale follows their weights."""

    def __init__(self, statics: Statics, settings: Regularisation, threads: int) -> None:
        super().__init__(Unknowns(statics.fault, statics.model, 1, settings.rake_range), settings)
        self.data, self.threads, self.independent_samples = statics, threads, statics.count

    def slack(self, unexplained: float) -> float:
        """A few sites near the fault hold most of the power, so even 99.9 % can be a poor fit."""
        return min(0.1, 0.02 * unexplained)

    def equations(self) -> tuple[Floats, Floats]:
        gram, target = self.data.equations(self.unknowns)
        self.scale = self.constraints.scale(gram)
        self.power = self.data.misfit(self.unknowns, np.zeros(len(target)))
        return gram, target

    def blocks(self) -> Blocks:
        folds = min(
            FOLDS, max(int(part.data.measurements.groups.max()) + 1 for part in self.data.parts)
        )
        rows = [
            (fold, *self.data.spread(part.weight * own, self.unknowns))
            for part in self.data.parts
            for fold, own in enumerate(part.data.measurements.left_out(part.reduced(), folds))
            if len(own)
        ]
        return Blocks(folds, rows, whole=self.equations())

    def balanced(self, smoothing: float) -> tuple[Floats, float, bool]:
        """The solution, how many unknowns the data resolve, and whether the weights settled."""
        x = None
        for _ in range(30):
            x = self.solve(*(equations := self.equations()), smoothing, x)
            if not x.any():
                raise InputError(
                    "no slip in the direction of the rake fits the offsets at all: check the rake, "
                    "and the signs of the data"
                )
            total = self.regularised(*equations, smoothing)[0]
            change, resolved = self.data.balance(self.unknowns, total, x)
            if change < 0.01:
                break
        return self.solve(*self.equations(), smoothing, x), resolved, change < 0.01


@dataclass(frozen=True, eq=False)
class StaticInversion:
    """The final slip, and its fit to each data set. Read `warnings`.

    Attributes:
        source: it has no timing; `timed` gives it some.
        smoothing, trade_off, uncertainty, converged: as for `Inversion`.
    """

    source: SlipModel
    geodesy: tuple[GeodeticFit, ...]
    smoothing: float
    trade_off: TradeOff | None
    uncertainty: Uncertainty | None
    warnings: tuple[str, ...]
    converged: bool
    _system: StaticSystem = field(repr=False)

    def timed(self, rupture: Rupture) -> SlipModel:
        """The slip behind a front, shared equally among its windows: a start for `refine`."""
        source, shares = self.source, np.full(rupture.windows, 1 / rupture.windows)
        slip = np.outer(source.slip, shares)
        return SlipModel(source.fault, source.model, rupture, slip, rake=source.rake)

    def _gaussian(self) -> tuple[Floats, Floats]:
        """The precision of the slip along its rakes, and that times its mean, before the cut."""
        system = self._system
        total, pull = system.regularised(*system.equations(), self.smoothing)
        turn = np.radians(self.source.rake - self.source.fault.rake)
        axes = system.unknowns.axes
        parts = np.linalg.solve(axes, np.array([np.cos(turn), np.sin(turn)])[: len(axes)])
        basis = np.vstack([np.diag(part) for part in parts])
        variance = np.mean([part.variance * part.weight**2 for part in system.data.parts])
        return basis.T @ total @ basis / variance, pull @ basis / variance

    def _resolution(self) -> Floats:
        system, axes = self._system, self._system.unknowns.axes[0]
        gram, target = system.equations()
        total = system.regularised(gram, target, self.smoothing)[0]
        total.flat[:: len(total) + 1] += 1e-12 * total.diagonal().max()
        along = np.kron(axes, np.eye(len(self.source.fault)))
        return along @ np.linalg.solve(total, gram @ along.T) / (axes @ axes)

    def _recovered(self, slip: Floats, noise: float | None, seed: int) -> Recovery:
        """From a made-up slip. `noise` is a share of the data; by default that of the residuals."""
        system, source, data = self._system, self.source, self._system.data
        truth, (gram, target) = changed(source, slip=slip, rake=None), system.equations()
        usual = np.sqrt(
            sum(p.data.measurements.count * p.variance * p.weight**2 for p in data.parts)
            / system.power
        )
        noise = usual if noise is None else noise
        target += data.targets(system.unknowns, truth, np.random.default_rng(seed), noise / usual)
        found = system.told(truth).solve(gram, target, self.smoothing)
        return Recovery(truth, system.unknowns.source(UNTIMED, found), float(noise))


def _errors(
    system: StaticSystem, x: Floats, smoothing: float, resolved: float, settings: Bootstrap
) -> tuple[Uncertainty, bool]:
    """Each replicate draws errors of the data, roughness that they miss, and the rigidity."""
    random, size, unknowns = (
        np.random.default_rng(settings.seed),
        settings.replicates,
        system.unknowns,
    )
    source = unknowns.source(UNTIMED, x)
    total, pull = system.regularised(*system.equations(), smoothing)
    if (change := system.constraints.turning(x, system.scale)) is not None:
        pull += change
    prior = smoothing * np.sqrt(system.scale) * system.constraints.rough
    unseen = random.standard_normal((size, prior.shape[0])) @ prior
    pulls = system.data.noise(unknowns, random, size)
    pulls += np.linalg.norm(prior @ x) / np.sqrt(max(resolved, 1)) * unseen
    norms = np.sqrt(np.diag(total))
    spectrum = np.linalg.eigvalsh(total / np.outer(norms, norms))
    stiffness = float(np.clip(3 / np.mean(1 / np.maximum(spectrum, 1e-9)), 1e-7, 1))
    found, converged = nearby_solutions(total, x, total @ x - pull, pulls, stiffness)
    slips, layers = unknowns.slip(found), rigidity_errors(source, settings.model_error)
    moments = slips @ unit_moment(source.fault, source.model)
    moments /= np.exp(random.standard_normal((size, len(layers))) @ np.log1p(layers))
    interval = resampling.interval(moments, source.moment)
    return Uncertainty(
        resampling.spread(slips, source.slip), interval, None, slips, moments
    ), converged


class StaticProblem:
    """A static inversion that has been checked, but has cost nearly nothing yet."""

    def __init__(
        self,
        statics: Statics,
        settings: Regularisation,
        bootstrap: Bootstrap | None,
        threads: int | None,
    ) -> None:
        if not statics:
            raise InputError("there are no geodetic data: give at least one set")
        self.system, self._bootstrap = (
            StaticSystem(statics, settings, thread_count(threads)),
            bootstrap,
        )
        size, rule = len(self.system.unknowns), settings.smoothing
        self.memory = 160.0 * size**2 + 150.0 * len(statics.fault) * statics.count
        require_memory(self.memory, f"solving for {size:,} unknowns", "use larger subfaults")
        starved = (
            isinstance(rule, str)
            and rule == "auto"
            and (
                max(int(data.measurements.groups.max()) + 1 for data in statics.sets)
                < FEWEST_STATIONS
            )
        )
        self._chooses = isinstance(rule, str) and not starved
        self.warnings = (
            statics.warnings
            + [
                f"cross-validation needs {FEWEST_STATIONS} stations, so the smoothing is left at "
                f'{FIRST_GUESS}: try other values by hand, or "abic"'
            ]
            * starved
        )

    def solve(self, progress: Stages = silent) -> StaticInversion:
        system, given, curve = self.system, self.system.settings.smoothing, None
        progress("Static kernels", 0.0)
        system.data.compute(system.threads)
        progress("Static kernels", 1.0)
        smoothing, errors = FIRST_GUESS if isinstance(given, str) else given, None
        with blas_for(len(system.unknowns), system.threads):
            if self._chooses:
                system.balanced(smoothing)
                curve = choose(
                    system, system.equations, system.blocks, partial(progress, "Smoothing")
                )
                smoothing = curve.best
            x, resolved, settled = system.balanced(smoothing)
            failures = [UNBALANCED] * (not settled)
            if self._bootstrap:
                with resampling.or_warning(failures):
                    errors, converged = _errors(system, x, smoothing, resolved, self._bootstrap)
                    failures += [resampling.UNFINISHED] * (not converged)
        source = system.unknowns.source(UNTIMED, x)
        fits = system.data.fits(source)
        doubts = (
            self.warnings + poor_fits(fits) + implausible(source) + (curve._doubts if curve else [])
        )
        return StaticInversion(
            source, fits, smoothing, curve, errors, (*failures, *doubts), not failures, system
        )


def invert_static(
    fault: Fault,
    model: LayeredModel,
    geodesy: Geodesy | Sequence[Geodesy],
    regularisation: Regularisation | None = None,
    *,
    kernel: str = "layered",
    bootstrap: Bootstrap | None = DEFAULT_BOOTSTRAP,
    threads: int | None = None,
    progress: Stages = silent,
) -> StaticInversion:
    """Find the non-negative slip that best fits geodetic data, with error bars.

    `kernel` is "layered", or "okada" for a uniform half-space; the moment has the layers' rigidity
    either way. The other arguments are as for `invert`.
    """
    statics = Statics(fault, model, geodesy, kernel)
    return StaticProblem(statics, regularisation or Regularisation(), bootstrap, threads).solve(
        progress
    )
