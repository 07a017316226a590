"""Whether stored chains are of the present posterior, and the keeping of their checkpoint.

No list of inputs is kept, since it could miss one. A posterior is known by what it computes: its
data, its prior, and its synthetics and misfit for a fixed trial source. Whatever changes the
posterior changes those. Names, folders and the number of threads do not.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ruptcore.internal.checks import Floats
from ruptinv.formats.chains_npz import ChainsFile, StoredChains
from ruptinv.formats.checkpoint_files import agree
from ruptinv.methods.slip.sampling.likelihood import WaveformPosterior
from ruptinv.notices import Notice
from ruptinv.solvers.metropolis import Chain

_SAVE_EVERY = 5.0  # s


def fingerprint(
    posterior: WaveformPosterior, unit_moments: Floats, settings: Mapping[str, Any]
) -> dict[str, Floats]:
    """Numbers that tell a posterior and a way to sample it from any other.

    Parameters
    ----------
    posterior : WaveformPosterior
        About the prior's mean speeds.
    unit_moments : ndarray, shape (subfault,)
        The moment of 1 m of slip on each, in N m.
    settings : mapping
        Those of the sampler, as JSON can hold them.

    Returns
    -------
    dict of str to ndarray
        Under the names by which a warning calls them. Checkpoints store those names.
    """
    size = len(posterior.pull)
    subfaults = size - posterior.rough
    # Irregular shares from 0.5 to 1.5, so that no two subfaults or sections can change places.
    shares = 0.5 + (np.arange(1, size + 1) * np.sqrt(2)) % 1
    deviation = np.diag(posterior.precision) ** -0.5
    scaled_precision = posterior.precision * np.outer(deviation, deviation)
    # The trial source has about 1 m of slip, and speeds within a twentieth of the prior's mean.
    trial = shares.copy()
    mean_speeds = (posterior.pull * deviation**2)[subfaults:]
    trial[subfaults:] = mean_speeds * (0.9 + 0.1 * shares[subfaults:])
    # Without slip the misfit is all the data's, which shows how the errors are weighed.
    no_slip = np.where(np.arange(size) < subfaults, 0.0, trial)
    described = json.dumps(settings, sort_keys=True)
    return {
        "the sampler's settings": np.frombuffer(described.encode(), np.uint8),
        "the records or their processing": posterior.data,
        "the prior's mean": posterior.pull * deviation,
        "the prior's errors": np.append(np.log(deviation), scaled_precision @ shares),
        "the fault, timing, layers, stations, weights or scale": posterior.synthetics(trial),
        "the rigidity": unit_moments,
        "the size of the errors": np.array([posterior.misfit(no_slip), posterior.independent]),
    }


def retraces(chains: Sequence[Chain], stored: Sequence[Chain]) -> bool:
    """Whether the chains have taken the steps of the stored ones, as far as both go."""
    if len(chains) != len(stored):
        return False
    for chain, old in zip(chains, stored, strict=True):
        steps = min(len(chain.path), len(old.path))
        path = np.array(chain.path[:steps])
        old_path = np.array(old.path[:steps])
        # Each variable by itself, since slips are far smaller numbers than speeds.
        if path.shape != old_path.shape or not all(map(agree, old_path.T, path.T)):
            return False
    return True


def tuned_alike(chain: Chain, old: Chain, warmup: int, subfaults: int) -> bool:
    """Whether a stored chain ended its warm-up when, and as, this one did."""
    slips = np.array(old.path[warmup:])[:, :subfaults]
    accepted = np.count_nonzero(np.diff(slips, axis=0).any(axis=1))
    return (
        accepted == old.accepted
        and agree(np.array(old.angle), np.array(chain.angle))
        and agree(old.anchor[:subfaults], chain.anchor[:subfaults])
    )


class Checkpoint(ChainsFile):
    """The file in which a run keeps its chains. Making one checks and reads it."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, interval=_SAVE_EVERY)

    def compare(self, present: Mapping[str, Floats]) -> None:
        """Set the file aside if its fingerprint is not the present one."""
        if changes := self.changes(present):
            # The names are those in stored files, where "the records" are all the data.
            change = changes[0].replace("the records", "the records, the geodetic data")
            self.start_afresh(f"is of other data or settings, with a change in {change}")
        elif self.stored:
            self.notes += [Notice("checkpoint_set_aside", note) for note in self.stored.notes]

    def start_afresh(self, reason: str) -> None:
        """Keep the file under another name, and say why."""
        kept = self.set_aside()
        text = (
            f"the checkpoint {self.path} {reason}, so the sampling started afresh; the old "
            f"chains are kept as {kept.name}"
        )
        self.notes.append(Notice("checkpoint_set_aside", text))

    def save(self, state: StoredChains, last: bool) -> None:
        """Write the state, if it is the last or enough time has passed."""
        # A run that is cut off gives no warnings, so it leaves them to the one that resumes it.
        notes = [] if last else self.notes
        super().save(replace(state, notes=notes), last)
