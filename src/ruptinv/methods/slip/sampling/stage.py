"""The stage that draws slip and rupture velocities from their posterior (Song, 2007, 4.3)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from ruptcore import InputError
from ruptcore.internal.checks import Floats, require_memory
from ruptcore.internal.parallel import Stages
from ruptinv.formats.chains_npz import StoredChains
from ruptinv.methods.slip.errors.bootstrap import (
    UNFINISHED,
    checked_model_error,
    or_warning,
)
from ruptinv.methods.slip.errors.layers import layer_errors
from ruptinv.methods.slip.linear.stage import LinearFit
from ruptinv.methods.slip.priors.constraints import Constraints
from ruptinv.methods.slip.sampling.chains import lengthen, new_chains, repeat_stored
from ruptinv.methods.slip.sampling.draws import (
    if_unconverged,
    on_target,
    summarised,
    typical_source,
    uncertainty_of_draws,
    with_values,
)
from ruptinv.methods.slip.sampling.layer_shifts import widened
from ruptinv.methods.slip.sampling.likelihood import WaveformPosterior
from ruptinv.methods.slip.sampling.prior import Gaussian, given_prior, static_prior, with_speeds
from ruptinv.methods.slip.sampling.resuming import Checkpoint, fingerprint
from ruptinv.methods.slip.sampling.settings import Metropolis
from ruptinv.methods.slip.sampling.variables import SLOWEST, Variables
from ruptinv.methods.slip.stage import Problem, Solution, Stage, rupture_uses, weights_used
from ruptinv.notices import Notice
from ruptinv.predict.data_set import DataSet
from ruptinv.solvers.metropolis import Chain
from ruptinv.source.rupture import Rupture, slowest_speed
from ruptinv.source.slip_model import SlipModel, unit_moment
from ruptinv.source.unknowns import Unknowns

# From the speeds about which the waves are shifted, typical slips, and whether those fit the data,
# to the posterior.
PosteriorAbout = Callable[[Floats, Floats, bool], WaveformPosterior]


def _shares(
    fitted: Sequence[DataSet], prior_emphasis: float | None
) -> tuple[dict[DataSet, float], float]:
    """The factors on the information of each fitted set, and on that of a static prior.

    Only the ratios of the user's weights count: the largest takes its data as their residuals show
    them, so that no weight can narrow the posterior. `prior_emphasis` is the square of the weight
    on the prior's data, if it has any. A weight on stated errors can be judged only once there are
    residuals, which `WaveformPosterior.within_residuals` does.
    """
    squares = {each: 1.0 if each.states_errors else (each.weight or 1.0) ** 2 for each in fitted}
    largest = max(*squares.values(), prior_emphasis or 0.0)
    shares = {each: square / largest for each, square in squares.items()}
    return shares, prior_emphasis / largest if prior_emphasis else 1.0


class Sampling(Stage):
    """Its prior is a given slip, or else the static inversion before it.

    Every data set that is not already in the prior is in the likelihood.

    Parameters
    ----------
    problem : Problem
        With a given slip, its constraints on the final slip join the prior. A static inversion
        has them already, and its rakes are held.
    rupture : Rupture
        The slip rate, the delays, and the prior's mean speeds.
    method : Metropolis
        The sampler's settings.
    given : SlipModel or None
        Its slip is the prior's mean.
    model_error : float
        The standard deviation of the layers' speeds, as a share of them.

    Attributes
    ----------
    checkpoint : Checkpoint or None
        Where the chains are kept, if that is set before it runs.
    steps : int
        Of all chains together.
    """

    title = "the sampling"

    def __init__(
        self,
        problem: Problem,
        rupture: Rupture,
        method: Metropolis,
        given: SlipModel | None,
        model_error: float,
    ) -> None:
        self.checkpoint: Checkpoint | None = None
        self.model_error = checked_model_error(model_error)
        self._problem = problem
        self._method = method
        self._given = given
        if not given and (method.slip_std is not None or method.correlation_length is not None):
            raise InputError(
                "a geodetic prior has its own errors: remove slip_std and its correlation"
            )
        rake_range = problem.regularisation.rake_range if given else 0.0
        unknowns = Unknowns(problem.fault, problem.model, 1, rake_range)
        self._variables = Variables(unknowns, rupture, method)
        if method.misfit == "envelope" and any(each.mixes_samples for each in problem.data.timed):
            raise InputError(
                "a covariance is of waveforms, not of envelopes: remove one of the two"
            )
        if rupture.windows > 1:
            text = (
                f"the sampling shares each subfault's slip equally among the {rupture.windows} "
                "time windows, which biases slip and speed unless that is the true pulse: use one"
            )
            self.warnings = (Notice("windows_not_sampled", text),)
        self.steps = method.chains * (method.warmup + method.draws)
        self.memory = len(unknowns) * (60.0 * self.steps + 40 * method.chains * len(unknowns))
        require_memory(self.memory, "the chains", "use larger subfaults or fewer draws")
        for data in problem.data:
            data.require_suitable(unknowns, rupture)
        self._constraints = Constraints(unknowns, problem.regularisation) if given else None
        # Two standard deviations under the slowest mean, but no less than half of it.
        likely = 1 - 2 * method.velocity_std / self._variables.mean_speeds.min()
        self.slowest_front = float(slowest_speed(rupture) * max(likely, 0.5))

    @property
    def uses(self) -> set[str]:
        names = {"sampling", "model_error", *rupture_uses(self._variables.rupture)}
        if self._constraints:
            names |= self._constraints.on_final_slip
        return names | weights_used(self._problem.data)

    def _settings(self) -> dict[str, Any]:
        """All that stored chains must share with this run, beside the posterior."""
        settings = asdict(self._method) | {"sections": self._variables.sections.tolist()}
        del settings["draws"]  # They may be raised.
        del settings["slip_std"]  # It is part of the prior, and may be computed.
        for name, value in settings.items():
            if isinstance(value, Real):
                settings[name] = repr(float(value))
        return settings | {"seed": int(self._method.seed)}

    def _posterior(
        self,
        shares: Mapping[DataSet, float],
        rake: Floats,
        prior: Gaussian,
        speeds: Floats,
        slips: Floats,
        are_fitted: bool,
    ) -> WaveformPosterior:
        """With the waves shifted about those speeds, and the constraints set at those slips."""
        variables = self._variables
        posterior = WaveformPosterior(shares, variables, rake, speeds, prior, self._method)
        x = np.append(slips, speeds[: variables.speeds] - SLOWEST)
        if are_fitted:
            posterior = posterior.within_residuals(x)
        if self._constraints:
            posterior = posterior.constrained(self._constraints, x)
        return posterior

    def _run_chains(
        self, about: PosteriorAbout, mean_slips: Floats, progress: Stages
    ) -> tuple[Sequence[Chain], WaveformPosterior]:
        """Chains of full length, from the checkpoint as far as it serves; and their posterior."""
        method = self._method
        variables = self._variables
        checkpoint = self.checkpoint
        threads = self._problem.threads
        posterior = about(variables.mean_speeds, mean_slips, False)
        present = None
        if checkpoint:
            unit_moments = unit_moment(self._problem.fault, self._problem.model)
            present = fingerprint(posterior, unit_moments, self._settings())
            checkpoint.compare(present)
        stored = checkpoint.stored if checkpoint else None
        if stored and stored.fingerprint is not None:
            chains, speeds = stored.chains, stored.speeds
        else:
            chains = new_chains(posterior, method, threads, progress)
            speeds = variables.speeds_of(min((c.path[0] for c in chains), key=posterior.energy))
        starts = np.mean([chain.path[0] for chain in chains], axis=0)
        posterior = about(speeds, starts[: variables.slips], True)
        if checkpoint and stored and stored.fingerprint is None:
            if not repeat_stored(chains, stored.chains, posterior, method, threads, progress):
                checkpoint.start_afresh(
                    "is of format version 1, and these data and settings do not give its steps"
                )
            elif len(stored.chains[0].path) > len(chains[0].path):
                chains = stored.chains
        state = StoredChains(chains, speeds, present)
        steps = method.warmup + method.draws
        for done in lengthen(chains, posterior, steps, method.warmup, threads):
            if checkpoint:
                checkpoint.save(state, last=False)
            progress("Sampling", done / steps)
        if checkpoint:
            checkpoint.save(state, last=True)
        return chains, posterior

    def _with_layer_errors(
        self,
        draws: Floats,
        chains: Sequence[Chain],
        posterior: WaveformPosterior,
        fitted: Sequence[DataSet],
        rake: Floats,
        progress: Stages,
    ) -> tuple[Floats, Floats, bool]:
        """What `widened` returns, about the best of the chains."""
        # The end of the warm-up is the same however many draws follow.
        settled = slice(1 + self._method.warmup // 2, 1 + self._method.warmup)
        centres = [np.mean(chain.path[settled], axis=0) for chain in chains]
        centre = min(centres, key=posterior.energy)
        errors = layer_errors(
            self._problem.data.only(fitted),
            typical_source(self._variables, centre, rake),
            {},
            self.model_error,
            partial(progress, "Errors of the layers"),
        )
        return widened(draws, centre, posterior, errors, self._method.seed)

    def run(self, start: Solution | None, progress: Stages) -> Solution:
        method = self._method
        variables = self._variables
        fitted = list(self._problem.data)
        emphasis = None
        if self._given:
            start = Solution(self._given)
            of_slip = given_prior(self._given, variables.unknowns, method)
        else:
            linear = start.found(LinearFit) if start else None
            assert start and linear
            of_slip, emphasis = static_prior(self._problem, start, linear)
            fitted = [each for each in fitted if each.name not in linear.fitted]
        shares, prior_share = _shares(fitted, emphasis)
        prior = with_speeds(of_slip.scaled(prior_share), variables, method)
        rake = start.source.rake
        mean_slips = (variables.unknowns.for_one_metre(rake) * start.source.slip).ravel()
        about = partial(self._posterior, shares, rake, prior)
        chains, posterior = self._run_chains(about, mean_slips, progress)

        kept = slice(1 + method.warmup, 1 + method.warmup + method.draws)
        draws = np.array([chain.path[kept] for chain in chains])
        target = self._problem.regularisation.moment
        source = typical_source(variables, on_target(variables, draws, target), rake)
        found = summarised(variables, draws, chains, method)
        failures = if_unconverged(found)
        rigidities: Floats | float = 1.0
        if self.model_error:
            with or_warning(failures):
                draws, rigidities, converged = self._with_layer_errors(
                    draws, chains, posterior, fitted, rake, progress
                )
                if not converged:
                    failures.append(UNFINISHED)
        found = with_values(found, variables, on_target(variables, draws, target), rigidities)
        variances = {
            each.name: each.variance_from(each.misfit(source, {}), resolved=0.0) for each in fitted
        }
        return start.then(
            found,
            source=source,
            variances={**start.variances, **variances},
            uncertainty=uncertainty_of_draws(found, variables),
            failures=failures,
            doubts=self.checkpoint.warnings if self.checkpoint else (),
        )
