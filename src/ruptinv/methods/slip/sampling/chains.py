"""Starting the chains, taking up stored ones, and running them to their length."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ruptcore.internal.parallel import Stages, run
from ruptinv.methods.slip.sampling.likelihood import WaveformPosterior
from ruptinv.methods.slip.sampling.resuming import retraces, tuned_alike
from ruptinv.methods.slip.sampling.settings import FEWEST_DRAWS, Metropolis
from ruptinv.solvers.metropolis import Chain

_BATCH = 50  # steps between reports and checkpoints


def new_chains(
    posterior: WaveformPosterior, method: Metropolis, threads: int, progress: Stages
) -> list[Chain]:
    """Chains of no steps, each at the start that its own search has found."""
    seeds = np.random.SeedSequence(method.seed).spawn(method.chains)
    randoms = [np.random.default_rng(seed) for seed in seeds]
    starts = run(
        [partial(posterior.search, random) for random in randoms],
        threads,
        lambda done: progress("Search", done / method.chains),
    )
    return [Chain(random, x, [x]) for random, x in zip(randoms, starts, strict=True)]


def lengthen(
    chains: Sequence[Chain], posterior: WaveformPosterior, steps: int, warmup: int, threads: int
) -> Iterator[int]:
    """Lengthen the chains to so many steps, and yield their length after each batch."""
    done = len(chains[0].path) - 1
    while done < steps:
        done = min(done + _BATCH, steps)
        run([partial(chain.advance, posterior, done, warmup) for chain in chains], threads)
        yield done


def repeat_stored(
    chains: Sequence[Chain],
    stored: Sequence[Chain],
    posterior: WaveformPosterior,
    method: Metropolis,
    threads: int,
    progress: Stages,
) -> bool:
    """Whether new chains repeat stored ones, through the warm-up and the first draws.

    The steps follow from the seed and the posterior alone, so this proves chains that have no
    fingerprint. It stops at the first difference, and the new chains are sound either way.
    """
    if not retraces(chains, stored):
        return False
    stored_steps = len(stored[0].path) - 1
    steps = min(stored_steps, method.warmup + FEWEST_DRAWS)
    for done in lengthen(chains, posterior, steps, method.warmup, threads):
        progress("Sampling", done / (method.warmup + method.draws))
        if not retraces(chains, stored):
            return False
    if stored_steps < method.warmup:
        return True
    slips = len(posterior.pull) - posterior.rough
    pairs = zip(chains, stored, strict=True)
    return all(tuned_alike(chain, old, method.warmup, slips) for chain, old in pairs)
