"""The stage that solves for slip under the Gaussian prior, and draws its errors."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ruptcore import InputError
from ruptcore.internal.checks import Floats, require_memory
from ruptcore.internal.parallel import Progress, Stages
from ruptinv.methods.slip.errors.bootstrap import (
    UNFINISHED,
    Bootstrap,
    Uncertainty,
    bootstrap_uses,
    if_too_few,
    or_warning,
    quantile_range,
    spread,
)
from ruptinv.methods.slip.errors.figures import centroids, durations
from ruptinv.methods.slip.errors.layers import layer_errors
from ruptinv.methods.slip.evidence.draws import drawn, resolved_subfaults
from ruptinv.methods.slip.evidence.noise import variances_from
from ruptinv.methods.slip.evidence.solving import (
    Estimate,
    Rows,
    first_estimate,
    reweighted,
    solved,
    with_best_deviation,
)
from ruptinv.methods.slip.linear.scan import if_best_at_edge, scan_of
from ruptinv.methods.slip.linear.system import blas_for
from ruptinv.methods.slip.priors.space_time import SlipPrior, usual_length
from ruptinv.methods.slip.stage import Problem, Solution, Stage, rupture_uses, weights_used
from ruptinv.predict.data_set import DataSet, Delays, LayerChange
from ruptinv.predict.data_sets import DataSets
from ruptinv.predict.record_sketch import in_rough_layers
from ruptinv.predict.records import Records
from ruptinv.predict.sketches import can_move
from ruptinv.solvers.resampling import interval_on_grid
from ruptinv.source.front_speed import trial_ruptures
from ruptinv.source.rupture import Rupture, slowest_speed
from ruptinv.source.slip_model import UNTIMED, SlipModel, unit_moment
from ruptinv.source.unknowns import Unknowns

_LENGTHS = (0.5, 2.0)  # the factors on the prior's length that the evidence may choose
# If no search has trimmed the fault to its slip, the prior must do that: it learns so many times,
# with this higher power.
_LEARNINGS = 3
_UNTRIMMED = 0.75
_WORTH_IT = 4.0  # the fall in minus twice its logarithm for which another length is taken


@dataclass(frozen=True, eq=False, kw_only=True)
class Variants:
    """Draws of what a search has solved for, and what each does.

    Attributes
    ----------
    pulls : ndarray, shape (draw, unknown)
        The change of the right-hand side of the normal equations.
    centres : ndarray, shape (draw, subfault, 3)
        In m, in the frame of the fault that was found.
    unit_moments, arrivals : ndarray, shape (draw, subfault)
        The moment in N m of 1 m of slip, and when the front arrives in s.
    figures : mapping of str to ndarray, shape (draw,)
        The values themselves, as `Uncertainty.draws` names them.
    """

    pulls: Floats
    centres: Floats
    unit_moments: Floats
    arrivals: Floats
    figures: Mapping[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, kw_only=True)
class Beginning:
    """What a search hands over, as a finding: its prior, its slip, and its errors if it has any."""

    prior: SlipPrior
    x: Floats
    by_station: bool
    variants: Callable[[np.random.Generator, int], Variants] | None


@dataclass(frozen=True, eq=False, kw_only=True)
class EvidenceFit:
    """What the evidence has chosen.

    Attributes
    ----------
    deviation, length : float
        The prior's largest standard deviation for one window's slip, and its length, in m.
    resolved : float
        How many unknowns the data decide.
    explained : float
        In per cent, of the power of the data with the weights that were used.
    predicted : float or None
        The same for stations that are left out in turn; None without records.
    station_weights : mapping of str to float
        By station, its share in per cent of what the records resolve.
    """

    deviation: float
    length: float
    resolved: float
    explained: float
    predicted: float | None
    station_weights: Mapping[str, float]


def _fit_of(estimate: Estimate) -> EvidenceFit:
    rows = estimate.rows
    leverage = np.sum(estimate.influence**2, axis=0)
    shares: dict[str, float] = {}
    power = misfit = 0.0
    for (_, block), span in zip(rows.data.blocks(), rows.spans, strict=True):
        if block.station:
            name = block.station.name
            shares[name] = shares.get(name, 0.0) + float(leverage[span].sum())
            residual = rows.observed[span] - estimate.left_out(span) @ rows.kernel[:, span]
            misfit += float(np.sum(residual**2 / estimate.variances[span]))
            power += float(np.sum(rows.observed[span] ** 2 / estimate.variances[span]))
    whole = sum(shares.values()) or 1.0
    return EvidenceFit(
        deviation=estimate.prior.deviation,
        length=estimate.prior.length,
        resolved=estimate.resolved,
        explained=100 * estimate.explained,
        predicted=100 * (1 - misfit / power) if len(shares) > 1 else None,
        station_weights={name: 100 * share / whole for name, share in shares.items()},
    )


def _with_best_length(estimate: Estimate) -> Estimate:
    """The prior's length stays, unless the evidence clearly prefers half or twice it."""
    prior = estimate.prior
    best = estimate
    least = estimate.objective + estimate.complexity - _WORTH_IT
    for factor in _LENGTHS:
        other = replace(prior, length=factor * prior.length, deviation=np.nan)
        tried = with_best_deviation(estimate.with_prior(other))
        if (score := tried.objective + tried.complexity) < least:
            best, least = tried, score
    return best


def _set_variances(
    data: DataSets, estimate: Estimate, source: SlipModel, delays: Delays
) -> dict[str, float]:
    """For later stages and for the review, one variance a data set."""
    variances = {}
    spans = dict(
        zip(
            (each.name for each, _ in estimate.rows.data.blocks()), estimate.rows.spans, strict=True
        )
    )
    for each in data:
        if each.states_errors:
            variances[each.name] = float(estimate.variances[spans[each.name]].mean())
        else:
            variances[each.name] = each.variance_from(each.misfit(source, delays), np.nan)
    return variances


class EvidenceInversion(Stage):
    """It chooses the prior's weights and the data sets' by the evidence, and makes error bars.

    Parameters
    ----------
    problem, rupture, velocities, bootstrap
        As for `LinearInversion`.
    advance : float
        The largest of the delays in s with which it may be started.

    Attributes
    ----------
    ruptures : list of Rupture
        Those that are tried, the slowest first.
    unknowns : Unknowns
        What is solved for.
    """

    def __init__(
        self,
        problem: Problem,
        rupture: Rupture = UNTIMED,
        velocities: Sequence[float] | Floats = (),
        *,
        bootstrap: Bootstrap | None,
        advance: float = 0.0,
    ) -> None:
        data = problem.data
        if not data:
            raise InputError("there are no geodetic data: give at least one set")
        self.problem = problem
        self.bootstrap = bootstrap
        self.advance = advance
        self.title = f"the {'linear' if data.timed else 'static'} inversion under a Gaussian prior"
        self.ruptures = [UNTIMED]
        unscanned: Sequence[str] = ()
        if data.timed:
            speeds = velocities if len(velocities) else [rupture.velocity]
            self.ruptures, unscanned = trial_ruptures(problem.fault, rupture, speeds)
            self.slowest_front = slowest_speed(self.ruptures[0])
        rake_range = problem.regularisation.rake_range
        self.unknowns = Unknowns(problem.fault, problem.model, self.ruptures[0].windows, rake_range)
        for each in data:
            each.require_suitable(self.unknowns, self.ruptures[-1])
        self.warnings = (*unscanned, *(if_too_few(data) if bootstrap else ()))
        size = len(self.unknowns)
        samples = sum(sum(each.series_lengths) / 3 if each.timed else each.units for each in data)
        draws = bootstrap.replicates if bootstrap else 0
        self.memory = 8.0 * size * (12 * size + 5 * samples + 8 * draws)
        remedy = "use larger subfaults" + (" or fewer time windows" if data.timed else "")
        require_memory(self.memory, f"solving for {size:,} unknowns", remedy)

    @property
    def uses(self) -> set[str]:
        names = {"smoothing", "rake_range"} | bootstrap_uses(self.bootstrap)
        if self.problem.data.timed:
            names |= rupture_uses(self.ruptures[0])
        return names | weights_used(self.problem.data)

    def run(self, start: Solution | None, progress: Stages) -> Solution:
        with blas_for(len(self.unknowns), self.problem.threads):
            return self._solve(start, progress)

    def _begun(self, rows: Rows, beginning: Beginning | None) -> Estimate:
        """A first solution, with weights that have nearly settled."""
        if beginning:
            prior = replace(beginning.prior, unknowns=self.unknowns)
            predicted = beginning.x @ rows.kernel
            variances = variances_from(rows.data, predicted, 0 * predicted, beginning.by_station)
            return solved(rows, variances, prior, beginning.x)
        flat = SlipPrior.first(self.unknowns, usual_length(self.problem.fault))
        estimate = first_estimate(rows, flat, by_station=False)
        return reweighted(reweighted(estimate, by_station=False), by_station=False)

    def _solve(self, start: Solution | None, progress: Stages) -> Solution:
        beginning = start.found(Beginning) if start else None
        by_station = beginning.by_station if beginning else False
        delays = start.delays if start else {}
        data = DataSets([each.in_few_samples() for each in self.problem.data])
        rows_for = partial(Rows.of, data, self.unknowns, delays=delays)
        progress("Inversion", 0.0)
        best = len(self.ruptures) // 2
        estimate = self._begun(rows_for(self.ruptures[best]), beginning)

        # The speeds are compared under the same weights, and only the slip of each is kept.
        solutions = [estimate.x] * len(self.ruptures)
        objectives = np.full(len(self.ruptures), estimate.objective)
        for index in [index for index in range(len(self.ruptures)) if index != best]:
            tried = solved(
                rows_for(self.ruptures[index]), estimate.variances, estimate.prior, estimate.x
            )
            solutions[index] = tried.x
            objectives[index] = tried.objective
            if tried.objective < estimate.objective:
                estimate, best = tried, index
        for _ in range(0 if beginning else _LEARNINGS):
            prior = estimate.prior.learnt_from(estimate.x, _UNTRIMMED)
            estimate = reweighted(estimate.with_prior(prior), by_station)
        estimate = reweighted(estimate, by_station)
        estimate = _with_best_length(estimate)
        if not estimate.x.any():
            raise InputError(
                "no slip in the direction of the rake explains any of the data: check the rake, "
                "and the data's signs"
            )
        progress("Inversion", 1.0)

        source = self.unknowns.source(self.ruptures[best], estimate.x)
        failures: list[str] = []
        uncertainty = None
        if self.bootstrap:
            shifts = np.array(solutions) - solutions[best]
            chances = np.exp((objectives.min() - objectives) / 2)
            with or_warning(failures):
                uncertainty, converged = self._error_bars(
                    estimate,
                    source,
                    delays,
                    beginning,
                    (shifts, chances / chances.sum()),
                    partial(progress, "Error bars"),
                )
                if not converged:
                    failures.append(UNFINISHED)
        findings: list[object] = [_fit_of(estimate)]
        doubts = []
        if data.timed:
            solutions[best] = estimate.x
            sources = list(map(self.unknowns.source, self.ruptures, solutions))
            scan = scan_of(
                sources, [self.problem.data.variance_reduction(each, delays) for each in sources]
            )
            findings.append(scan)
            doubts += if_best_at_edge(scan)
        return Solution(
            source=source,
            variances=_set_variances(self.problem.data, estimate, source, delays),
            delays=delays,
            uncertainty=uncertainty,
            findings=tuple(findings),
            failures=tuple(failures),
            doubts=tuple(doubts),
        )

    def _in_rough_layers(self, data: DataSet, change: LayerChange) -> DataSet | None:
        if not (isinstance(data, Records) and can_move(data)):
            return None
        return in_rough_layers(data, change, self.advance, self.problem.threads)

    def _error_bars(
        self,
        estimate: Estimate,
        source: SlipModel,
        delays: Delays,
        beginning: Beginning | None,
        scan: tuple[Floats, Floats],
        progress: Progress,
    ) -> tuple[Uncertainty, bool]:
        """`scan` holds the change of the unknowns at each speed, and that speed's probability."""
        assert self.bootstrap
        count = self.bootstrap.replicates
        random = np.random.default_rng(self.bootstrap.seed)
        fault = source.fault
        if beginning and beginning.variants:
            variants = beginning.variants(random, count)
        else:
            variants = Variants(
                pulls=np.zeros((count, len(estimate.x))),
                centres=fault.cells.centre[None],
                unit_moments=unit_moment(fault, source.model)[None],
                arrivals=source.rupture_time[None],
            )
        errors = layer_errors(
            estimate.rows.data,
            source,
            delays,
            self.bootstrap.model_error,
            lambda done: progress(0.7 * done),
            self._in_rough_layers,
        )
        layers = random.standard_normal((count, len(errors.moment)))
        of_layers = np.concatenate(errors.synthetics, axis=1) / estimate.variances
        pulls = variants.pulls + layers @ (of_layers @ estimate.rows.kernel.T)
        draws, converged = drawn(estimate, pulls, random)

        shifts, chances = scan
        chosen = random.choice(len(chances), count, p=chances)
        draws = np.maximum(draws + shifts[chosen], 0)
        figures = dict(variants.figures)
        velocity_interval = None
        if "rupture_velocity" in figures:
            velocity_interval = quantile_range(figures["rupture_velocity"])
        elif len(chances) > 1:
            speeds = np.array([rupture.velocity for rupture in self.ruptures])
            velocity_interval = interval_on_grid(speeds, chosen, int(chances.argmax()))

        if self.problem.data.timed:
            # What is left unexplained may be noise; or the source's own waves, out of phase with
            # their synthetics. The fit would then be too weak by the root of what it explains.
            draws *= max(estimate.explained, 0.25) ** (-0.5 * random.uniform(size=(count, 1)))
        slips = self.unknowns.slip(draws)
        moments = slips * variants.unit_moments / errors.rigidities(layers)[:, None]
        figures |= centroids(moments, variants.centres)
        if source.history.timed:
            by_window = draws.reshape(count, -1, self.unknowns.windows, len(fault)).sum(axis=1)
            weights = by_window.swapaxes(1, 2) * variants.unit_moments[..., None]
            figures["duration"] = durations(
                source, weights, variants.arrivals, random.uniform(size=count)
            )
        progress(1.0)
        uncertainty = Uncertainty(
            slip_std=spread(slips, source.slip),
            moment_interval=quantile_range(moments.sum(axis=1)),
            velocity_interval=velocity_interval,
            slips=slips,
            moments=moments.sum(axis=1),
            draws=figures,
            resolved=resolved_subfaults(estimate),
        )
        return uncertainty, converged
