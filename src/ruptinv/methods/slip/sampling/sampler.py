"""Running the chains, and what they return."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from ruptcore import InputError
from ruptcore.internal.checks import Floats, count, one_of, positive, require_memory, within
from ruptcore.internal.parallel import Stages, run, silent, thread_count
from ruptinv.data.fit import Fit
from ruptinv.data.records import Station
from ruptinv.data.waveforms import Waveforms
from ruptinv.formats.chains_npz import StoredChains
from ruptinv.formats.text import FilePath
from ruptinv.greens.library import Library
from ruptinv.methods.slip.errors.bootstrap import Uncertainty, checked_seed
from ruptinv.methods.slip.linear.static import StaticInversion
from ruptinv.methods.slip.priors.gaussian import correlation
from ruptinv.methods.slip.sampling.likelihood import SLOWEST, WaveformPosterior, at_speeds
from ruptinv.methods.slip.sampling.resuming import Checkpoint, fingerprint, retraces, tuned_alike
from ruptinv.predict.records import Observations
from ruptinv.solvers.convergence import diagnostics
from ruptinv.solvers.metropolis import Chain
from ruptinv.source.front_speed import front_speed
from ruptinv.source.rupture import Rupture, slowest_speed
from ruptinv.source.slip_model import SlipModel, per_subfault, unit_moment

_BATCH = 50  # steps
_FEWEST_DRAWS = 20
_MOST_R_HAT, _FEWEST_EFFECTIVE = 1.05, 100


@dataclass(frozen=True, kw_only=True)
class Metropolis:
    """Settings of the sampler.

    Args:
        velocity_std: of the prior in m/s, about the rupture's own speeds; 0 holds them.
        sections: a label for each segment; those with the same one share a speed. By default each
            has its own.
        misfit: "waveform", or "envelope", which forgives polarity and small delays.
        noise: the errors' rms as a share of the records'. By default the residuals tell.
        slip_std, correlation_length: in m, if the prior is a source and no static inversion. The
            defaults are its rms slip, and a tenth of the root of the fault's area.
        chains, warmup, draws, seed: each chain takes `warmup` steps, and keeps the next `draws`.
    """

    velocity_std: float = 500.0
    sections: Sequence[int] | None = None
    misfit: str = "waveform"
    noise: float | None = None
    slip_std: ArrayLike | None = None
    correlation_length: float | None = None
    chains: int = 4
    warmup: int = 250
    draws: int = 500
    seed: int = 0

    def __post_init__(self) -> None:
        if self.velocity_std:
            within("velocity_std", self.velocity_std, 5, 5e3, "m/s")
        one_of("misfit", self.misfit, ("waveform", "envelope"))
        if self.noise is not None:
            within("noise", self.noise, 1e-4, 10, "(a share, not per cent)")
        for name, least in (("chains", 1), ("warmup", 20), ("draws", _FEWEST_DRAWS)):
            within(name, count(name, getattr(self, name)), least, 1e7, name)
        checked_seed(self.seed)


@dataclass(frozen=True, eq=False, kw_only=True)
class Samples:
    """The draws, and the source of their mean slip and median speeds. Read `fit.warnings`.

    Attributes:
        slips, velocities, moments: as (chain, draw, subfault or section), in m, m/s and N m.
        sections: each segment's index into the velocities.
        prior_velocities: the prior's mean.
        r_hat, effective_size: for "slip", "velocity" and "moment", a value a variable.
        acceptance: the share of the main proposals that each chain took.
        converged: whether every R-hat is under 1.05 and every effective size over 100.
    """

    source: SlipModel
    fit: Fit
    method: Metropolis
    slips: Floats
    velocities: Floats
    moments: Floats
    sections: Floats
    prior_velocities: Floats
    r_hat: Mapping[str, Floats]
    effective_size: Mapping[str, Floats]
    acceptance: Floats
    uncertainty: Uncertainty
    converged: bool
    station_delays: Mapping[Station, float] = field(default_factory=dict)


class Sampler:
    """Making one checks the settings and plans the Green's functions. `run` needs them computed."""

    def __init__(self, observations: Observations, rupture: Rupture, method: Metropolis) -> None:
        self._observations, self._rupture, self._method = observations, rupture, method
        fault = observations.fault
        labels = range(len(fault.segments)) if method.sections is None else method.sections
        if len(labels) != len(fault.segments):
            raise InputError(
                f"sections has {len(labels)} labels for {len(fault.segments)} segments"
            )
        _, first, self._sections = np.unique(labels, return_index=True, return_inverse=True)
        self._mean = np.array(
            [rupture.segment_velocity.get(i, rupture.velocity) for i in first.tolist()], float
        )
        self._rough = len(self._mean) * bool(method.velocity_std)
        if method.misfit == "envelope" and any(group.covariance for group in observations.groups):
            raise InputError(
                "a covariance is of waveforms, not of envelopes: remove one of the two"
            )
        self.steps = steps = method.chains * (method.warmup + method.draws)
        self.memory = len(fault) * (60.0 * steps + 40 * method.chains * len(fault))
        require_memory(self.memory, "the chains", "use larger subfaults or fewer draws")

    @property
    def slowest(self) -> float:
        """The slowest front that is likely."""
        speed = self._mean.min()
        return float(
            slowest_speed(self._rupture) * max(1 - 2 * self._method.velocity_std / speed, 0.5)
        )

    def _prior(self, prior: StaticInversion | SlipModel) -> tuple[Floats, Floats]:
        method = self._method
        if isinstance(prior, StaticInversion):
            if method.slip_std is not None or method.correlation_length is not None:
                raise InputError(
                    "a geodetic prior has its own errors: remove slip_std and its correlation"
                )
            precision, pull = prior._gaussian()
            precision.flat[:: len(pull) + 1] += (30 * prior.source.slip.max()) ** -2
        else:
            typical = np.sqrt(np.mean(prior.slip**2))
            std = per_subfault(
                "slip_std",
                typical if method.slip_std is None else method.slip_std,
                len(prior.fault),
            )
            positive("slip_std", std.min())
            precision = np.linalg.inv(
                correlation(prior.fault, method.correlation_length)
            ) / np.outer(std, std)
            pull = precision @ prior.slip
        firmness = np.full(self._rough, (method.velocity_std or 1.0) ** -2)
        pull = np.append(pull, firmness * (self._mean[: self._rough] - SLOWEST))
        return linalg.block_diag(precision, np.diag(firmness)), pull

    def _settings(self) -> dict[str, Any]:
        """All that stored chains must share with this run, beside the posterior."""
        settings = asdict(self._method) | {"sections": self._sections.tolist()}
        del settings["draws"]  # They may be raised.
        del settings["slip_std"]  # It is part of the prior, and may be computed.
        return {
            name: repr(float(value)) if isinstance(value, Real) else value
            for name, value in settings.items()
        } | {"seed": int(self._method.seed)}

    def _search(
        self, posterior: WaveformPosterior, progress: Stages
    ) -> tuple[Sequence[Chain], Floats]:
        """New chains, each at its own start, and the sections' speeds at the best of those."""
        method = self._method
        seeds = np.random.SeedSequence(method.seed).spawn(method.chains)
        randoms = [np.random.default_rng(seed) for seed in seeds]
        starts = run(
            [partial(posterior.search, random) for random in randoms],
            self._observations.threads,
            lambda done: progress("Search", done / method.chains),
        )
        chains = [Chain(random, x, [x]) for random, x in zip(randoms, starts, strict=True)]
        if not self._rough:
            return chains, self._mean
        best = min(starts, key=posterior.energy)
        return chains, best[-self._rough :] + SLOWEST

    def _advance(
        self, chains: Sequence[Chain], posterior: WaveformPosterior, steps: int
    ) -> Iterator[int]:
        """Lengthen the chains to so many steps, and yield their length after each batch."""
        while (done := len(chains[0].path) - 1) < steps:
            until = min(done + _BATCH, steps)
            tasks = [partial(c.advance, posterior, until, self._method.warmup) for c in chains]
            run(tasks, self._observations.threads)
            yield until

    def _arrive_at(
        self,
        stored: Sequence[Chain],
        chains: Sequence[Chain],
        posterior: WaveformPosterior,
        progress: Stages,
    ) -> bool:
        """Whether new chains repeat stored ones, through the warm-up and the first draws.

        The steps follow from the seed and the posterior alone, so this proves chains that have no
        fingerprint. It stops at the first difference, and the new chains are sound either way.
        """
        warmup = self._method.warmup
        if not retraces(chains, stored):
            return False
        stored_steps = len(stored[0].path) - 1
        for done in self._advance(chains, posterior, min(stored_steps, warmup + _FEWEST_DRAWS)):
            progress("Sampling", done / (warmup + self._method.draws))
            if not retraces(chains, stored):
                return False
        if stored_steps < warmup:
            return True
        subfaults = len(self._observations.fault)
        pairs = zip(chains, stored, strict=True)
        return all(tuned_alike(chain, old, warmup, subfaults) for chain, old in pairs)

    def run(
        self, prior: StaticInversion | SlipModel, checkpoint: Checkpoint | None, progress: Stages
    ) -> Samples:
        method = self._method
        if isinstance(prior, StaticInversion):
            start = prior.timed(self._rupture)
        else:
            shares = np.outer(prior.slip, np.full(self._rupture.windows, 1 / self._rupture.windows))
            start = SlipModel(prior.fault, prior.model, self._rupture, shares, rake=prior.rake)
        about = partial(
            WaveformPosterior,
            self._observations,
            start,
            self._sections,
            prior=self._prior(prior),
            rough=self._rough,
            envelope=method.misfit == "envelope",
            noise=method.noise,
        )
        posterior = about(self._mean)
        present = None
        if checkpoint:
            unit_moments = unit_moment(start.fault, start.model)
            present = fingerprint(posterior, unit_moments, self._settings())
            checkpoint.compare(present)
        stored = checkpoint.stored if checkpoint else None
        if stored and stored.fingerprint is not None:
            chains, speeds = stored.chains, stored.speeds
        else:
            chains, speeds = self._search(posterior, progress)
        posterior = about(speeds)
        if checkpoint and stored and stored.fingerprint is None:
            if not self._arrive_at(stored.chains, chains, posterior, progress):
                checkpoint.start_afresh(
                    "is of format version 1, and these data and settings do not give its steps"
                )
            elif len(stored.chains[0].path) > len(chains[0].path):
                chains = stored.chains
        state = StoredChains(chains, speeds, present)
        steps = method.warmup + method.draws
        for done in self._advance(chains, posterior, steps):
            if checkpoint:
                checkpoint.save(state, last=False)
            progress("Sampling", done / steps)
        doubts = list(getattr(prior, "warnings", ()))
        if checkpoint:
            checkpoint.save(state, last=True)
            doubts += checkpoint.warnings
        return self._result(start, chains, doubts)

    def _result(self, start: SlipModel, chains: Sequence[Chain], doubts: list[str]) -> Samples:
        method, fault, sections = self._method, start.fault, self._sections
        draws = np.array([c.path[1 + method.warmup :][: method.draws] for c in chains])
        slips, speeds = np.split(draws, [len(fault)], axis=2)
        moments, judged = slips @ unit_moment(fault, start.model), {"slip": slips}
        judged |= {"moment": moments[..., None]} | ({"velocity": speeds} if self._rough else {})
        r_hat, sizes = ({k: diagnostics(v)[i] for k, v in judged.items()} for i in (0, 1))
        worst, fewest = max(map(np.max, r_hat.values())), min(map(np.min, sizes.values()))
        failures = [
            f"the chains have not converged (R-hat up to {worst:.2f}, effective size down to "
            f"{fewest:.0f}): take more draws; or, if they disagree on a speed, lower the band"
        ] * bool(worst > _MOST_R_HAT or fewest < _FEWEST_EFFECTIVE)
        speeds = speeds + SLOWEST if self._rough else np.tile(self._mean, (*moments.shape, 1))
        middle, slip = np.median(speeds, axis=(0, 1)), slips.mean(axis=(0, 1))
        # Each draw's mean speed, which is harmonic and by area.
        factor = 1.0 if self._rupture.speed_factor is None else np.array(self._rupture.speed_factor)
        weights = np.bincount(sections[fault.segment_index], fault.area / factor)
        whole = fault.area.sum() / (1 / speeds @ weights)
        rupture = at_speeds(self._rupture, sections, middle)
        rupture = replace(rupture, velocity=front_speed(fault, rupture).velocity)
        shares = np.outer(slip, np.full(rupture.windows, 1 / rupture.windows))
        source = SlipModel(fault, start.model, rupture, shares, rake=start.rake)
        flat = slips.reshape(-1, len(fault))

        def interval(values: Floats) -> tuple[float, float]:
            return float(np.quantile(values, 0.05)), float(np.quantile(values, 0.95))

        doubts = failures + doubts + self._observations.too_late(rupture)
        return Samples(
            source=source, fit=self._observations.fit(source, {}, doubts), method=method,
            slips=slips, velocities=speeds, moments=moments, sections=sections,
            prior_velocities=self._mean, r_hat=r_hat, effective_size=sizes,
            acceptance=np.array([c.accepted / (len(c.path) - 1 - method.warmup) for c in chains]),
            uncertainty=Uncertainty(
                flat.std(axis=0), interval(moments), interval(whole) if self._rough else None,
                flat, moments.ravel(),
            ),
            converged=not failures,
        )  # fmt: skip


def sample(
    prior: StaticInversion | SlipModel,
    waveforms: Waveforms | Sequence[Waveforms],
    rupture: Rupture,
    method: Metropolis | None = None,
    *,
    checkpoint: FilePath | None = None,
    libraries: Sequence[Library] = (),
    tolerance: float = 1e-3,
    threads: int | None = None,
    progress: Stages = silent,
) -> Samples:
    """Draw slip and rupture velocities from their posterior. The rakes are held.

    Args:
        prior: the geodetic solution, or a source whose slip is the prior's mean.
        rupture: the slip rate, the delays, and the prior's mean speeds.
        checkpoint: a file in which the chains are kept. If it exists they go on from there, with
            the same result as in one run, and `draws` may be raised. After any other change of the
            data or settings they start afresh, with a warning, and the old file is renamed.
        libraries, tolerance, threads, progress: as for `invert`.
    """
    source = prior.source if isinstance(prior, StaticInversion) else prior
    observations = Observations(source.fault, source.model, waveforms)
    sampler = Sampler(observations, rupture, method or Metropolis())
    saved = Checkpoint(Path(checkpoint)) if checkpoint else None
    observations.plan(sampler.slowest, tolerance, libraries)
    observations.compute(thread_count(threads), progress)
    return sampler.run(prior, saved, progress)
