"""Whether stored chains are of the present posterior, and the keeping of their checkpoint.

No list of inputs is kept, since it could miss one. A posterior is known by what it computes: its
data, its prior, and its synthetics and misfit for a fixed trial source. Whatever changes the
posterior changes those. Names, folders and the number of threads do not.
"""

import json
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ruptcore.internal.checks import Floats
from ruptinv.formats.chains_npz import StoredChains, read_chains, write_chains
from ruptinv.formats.checkpoint_files import require_writable, set_aside
from ruptinv.methods.slip.sampling.likelihood import WaveformPosterior
from ruptinv.solvers.metropolis import Chain

_SAVE_EVERY = 5.0  # s
_ROUNDING = 1e-6  # of the largest value: what another processor may change in double precision
_SINGLE_ROUNDING = 1e-5  # the same in single precision, in which the synthetics are summed


def fingerprint(
    posterior: WaveformPosterior, unit_moments: Floats, settings: Mapping[str, Any]
) -> dict[str, Floats]:
    """Numbers that tell a posterior and a way to sample it from any other.

    Args:
        unit_moments: the moment of 1 m of slip on each subfault, in N m.
        settings: of the sampler, as JSON can hold them.

    Returns:
        Arrays, under the names by which a warning calls them.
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


def _agree(old: Floats, new: Floats) -> bool:
    """Whether two arrays are the same but for rounding."""
    if old.shape != new.shape:
        return False
    rounding = _SINGLE_ROUNDING if new.dtype == np.float32 else _ROUNDING
    difference = np.abs(old.astype(float) - new).max(initial=0)
    return bool(difference <= rounding * np.abs(new).max(initial=0))


def retraces(chains: Sequence[Chain], stored: Sequence[Chain]) -> bool:
    """Whether the chains have taken the steps of the stored ones, as far as both go."""
    if len(chains) != len(stored):
        return False
    for chain, old in zip(chains, stored, strict=True):
        steps = min(len(chain.path), len(old.path))
        path = np.array(chain.path[:steps])
        old_path = np.array(old.path[:steps])
        # Each variable by itself, since slips are far smaller numbers than speeds.
        if path.shape != old_path.shape or not all(map(_agree, old_path.T, path.T)):
            return False
    return True


def tuned_alike(chain: Chain, old: Chain, warmup: int, subfaults: int) -> bool:
    """Whether a stored chain ended its warm-up when, and as, this one did."""
    slips = np.array(old.path[warmup:])[:, :subfaults]
    accepted = np.count_nonzero(np.diff(slips, axis=0).any(axis=1))
    return (
        accepted == old.accepted
        and _agree(np.array(old.angle), np.array(chain.angle))
        and _agree(old.anchor[:subfaults], chain.anchor[:subfaults])
    )


class Checkpoint:
    """The file in which a run keeps its chains. Making one checks and reads it.

    Attributes:
        stored: what the file holds, if it exists and has not been set aside.
    """

    def __init__(self, path: Path) -> None:
        require_writable(path)
        self._path = path
        self.stored = read_chains(path) if path.exists() else None
        self._notes: list[str] = []
        self._failures: list[str] = []
        self._saved_at = -np.inf

    @property
    def warnings(self) -> list[str]:
        return self._notes + self._failures

    def compare(self, present: Mapping[str, Floats]) -> None:
        """Set the file aside if its fingerprint is not the present one."""
        if self.stored is None or self.stored.fingerprint is None:
            return
        old = self.stored.fingerprint
        changed = [
            name for name in present if name not in old or not _agree(old[name], present[name])
        ]
        if changed:
            self.start_afresh(f"is of other data or settings, with a change in {changed[0]}")
        else:
            self._notes += self.stored.notes

    def start_afresh(self, reason: str) -> None:
        """Keep the file under another name, and say why."""
        self.stored = None
        self._notes.append(
            f"the checkpoint {self._path} {reason}, so the sampling started afresh; the old "
            f"chains are kept as {set_aside(self._path).name}"
        )

    def save(self, state: StoredChains, last: bool) -> None:
        """Write the state, if it is the last or enough time has passed."""
        if not last and time.monotonic() < self._saved_at + _SAVE_EVERY:
            return
        # A run that is cut off gives no warnings, so it leaves them to the one that resumes it.
        notes = [] if last else self._notes
        self._failures = write_chains(self._path, replace(state, notes=notes))
        self._saved_at = time.monotonic()
