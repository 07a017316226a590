"""From the draws of the chains to a source, its error bars and the signs of convergence."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ruptcore.internal.checks import Floats, Indices
from ruptinv.methods.slip.errors.bootstrap import Uncertainty, quantile_range
from ruptinv.methods.slip.sampling.settings import Metropolis
from ruptinv.methods.slip.sampling.variables import Variables
from ruptinv.notices import Notice
from ruptinv.solvers.convergence import diagnostics
from ruptinv.solvers.metropolis import Chain
from ruptinv.source.front_speed import front_speed
from ruptinv.source.slip_model import SlipModel, unit_moment

_LARGEST_R_HAT = 1.05
_LEAST_EFFECTIVE_SIZE = 100


@dataclass(frozen=True, eq=False, kw_only=True)
class Drawn:
    """What a sampling finds beside its source. `Samples` describes each field."""

    method: Metropolis
    slips: Floats
    velocities: Floats
    moments: Floats
    sections: Indices
    prior_velocities: Floats
    r_hat: Mapping[str, Floats]
    effective_size: Mapping[str, Floats]
    acceptance: Floats


def _slips_and_moments(variables: Variables, draws: Floats) -> tuple[Floats, Floats]:
    unknowns = variables.unknowns
    slips = unknowns.slip(draws[..., : variables.slips])
    return slips, slips @ unit_moment(unknowns.fault, unknowns.model)


def on_target(variables: Variables, draws: Floats, target: float | None) -> Floats:
    """With a free rake, a Gaussian holds a target moment only nearly: scale each draw the rest."""
    if not (target and variables.unknowns.rake_range):
        return draws
    _, moments = _slips_and_moments(variables, draws)
    scaled = draws.copy()
    scaled[..., : variables.slips] *= (target / moments)[..., None]
    return scaled


def typical_source(variables: Variables, draws: Floats, held_rake: Floats) -> SlipModel:
    """The source of the mean slip and the median speeds of draws (..., variable)."""
    draws = draws.reshape(-1, draws.shape[-1])
    slips = draws[:, : variables.slips]
    rupture = variables.rupture_at(np.median(variables.speeds_of(draws), axis=0))
    rupture = replace(rupture, velocity=front_speed(variables.unknowns.fault, rupture).velocity)
    rake = variables.rake_of(slips.mean(axis=0), held_rake)
    return variables.source(variables.unknowns.slip(slips).mean(axis=0), rake, rupture)


def summarised(
    variables: Variables, draws: Floats, chains: Sequence[Chain], method: Metropolis
) -> Drawn:
    """The draws (chain, draw, variable) in physical terms, and how well their chains agree."""
    slips, moments = _slips_and_moments(variables, draws)
    velocities = variables.speeds_of(draws)
    judged = {"slip": slips, "moment": moments[..., None]}
    if variables.speeds:
        judged["velocity"] = velocities
    judgements = {name: diagnostics(values) for name, values in judged.items()}
    steps_after_warmup = len(chains[0].path) - 1 - method.warmup
    return Drawn(
        method=method,
        slips=slips,
        velocities=velocities,
        moments=moments,
        sections=variables.sections,
        prior_velocities=variables.mean_speeds,
        r_hat={name: r_hat for name, (r_hat, _) in judgements.items()},
        effective_size={name: size for name, (_, size) in judgements.items()},
        acceptance=np.array([chain.accepted for chain in chains]) / steps_after_warmup,
    )


def with_values(
    found: Drawn, variables: Variables, draws: Floats, rigidities: Floats | float
) -> Drawn:
    """With draws that have been corrected. The signs of convergence stay those of the chains."""
    slips, moments = _slips_and_moments(variables, draws)
    velocities = variables.speeds_of(draws)
    return replace(found, slips=slips, velocities=velocities, moments=moments / rigidities)


def if_unconverged(found: Drawn) -> list[str]:
    """A warning, if the chains disagree or have too few independent draws."""
    worst = max(map(np.max, found.r_hat.values()))
    fewest = min(map(np.min, found.effective_size.values()))
    if not (worst > _LARGEST_R_HAT or fewest < _LEAST_EFFECTIVE_SIZE):
        return []
    text = (
        f"the chains have not converged (R-hat up to {worst:.2f}, effective size down to "
        f"{fewest:.0f}): take more draws; or, if they disagree on a speed, lower the band"
    )
    return [Notice("chains_unconverged", text)]


def _mean_speeds(variables: Variables, speeds: Floats) -> Floats:
    """Each draw's speed over the whole fault, as a harmonic mean by area."""
    fault = variables.unknowns.fault
    factor = variables.rupture.speed_factor
    areas = fault.area if factor is None else fault.area / np.array(factor)
    by_section = np.bincount(variables.sections[fault.segment_index], areas)
    return fault.area.sum() / (1 / speeds @ by_section)


def uncertainty_of_draws(found: Drawn, variables: Variables) -> Uncertainty:
    """Their standard deviations, and the intervals that hold the middle 90 % of them."""
    slips = found.slips.reshape(-1, found.slips.shape[-1])
    velocity_interval = None
    if variables.speeds:
        velocity_interval = quantile_range(_mean_speeds(variables, found.velocities))
    return Uncertainty(
        slip_std=slips.std(axis=0),
        moment_interval=quantile_range(found.moments),
        velocity_interval=velocity_interval,
        slips=slips,
        moments=found.moments.ravel(),
    )
