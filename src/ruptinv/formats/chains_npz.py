"""The state of a sampler, from which it can go on."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ruptcore.internal.checks import Floats
from ruptinv.formats.checkpoint_files import CheckpointFile
from ruptinv.solvers.metropolis import Chain

FORMAT_VERSION = 2
_FINGERPRINT = "fingerprint of "  # the start of the names of its arrays


@dataclass(frozen=True, eq=False)
class StoredChains:
    """The content of a sampler's checkpoint.

    Attributes
    ----------
    chains : sequence of Chain
        Each with its steps so far, its tuning and its random generator.
    speeds : ndarray, shape (section,)
        The rupture speeds in m/s about which the likelihood is expanded.
    fingerprint : mapping or None
        Numbers that tell the posterior from any other. Version 1 has none.
    notes : sequence of str
        Warnings that the run has yet to give.
    """

    chains: Sequence[Chain]
    speeds: Floats
    fingerprint: Mapping[str, Floats] | None
    notes: Sequence[str] = ()


def _head(arrays: Mapping[str, Any]) -> dict[str, Any]:
    return json.loads(str(arrays["head"]))


class ChainsFile(CheckpointFile[StoredChains]):
    """A checkpoint of chains: their steps as arrays, and the rest as JSON under "head"."""

    versions = (1, FORMAT_VERSION)
    if_unreadable = "{path} is no checkpoint, or is damaged: move it, or name another"
    if_newer = (
        "{path}: its version is {version!r}, "
        f"but this ruptinv reads up to {FORMAT_VERSION}: upgrade it"
    )

    def version_of(self, arrays: Mapping[str, Any]) -> Any:
        return _head(arrays)["format_version"]

    def decoded(self, arrays: Mapping[str, Any], version: int) -> StoredChains:
        head = _head(arrays)
        chains = []
        rows = zip(head["chains"], arrays["anchors"], arrays["paths"], strict=True)
        for (generator_state, angle, accepted), anchor, steps in rows:
            random = np.random.default_rng(0)
            random.bit_generator.state = generator_state
            chains.append(Chain(random, anchor, list(steps), angle, accepted))
        if version == 1:
            return StoredChains(chains, arrays["speeds"], fingerprint=None)
        fingerprint = {
            name.removeprefix(_FINGERPRINT): values
            for name, values in arrays.items()
            if name.startswith(_FINGERPRINT)
        }
        return StoredChains(chains, arrays["speeds"], fingerprint, head["notes"])

    def encoded(self, state: StoredChains) -> dict[str, Any]:
        chains = state.chains
        head = {
            "format_version": FORMAT_VERSION,
            "chains": [
                [chain.random.bit_generator.state, chain.angle, int(chain.accepted)]
                for chain in chains
            ],
            "notes": list(state.notes),
        }
        arrays = {
            "head": json.dumps(head),
            "speeds": state.speeds,
            "anchors": np.array([chain.anchor for chain in chains]),
            "paths": np.array([chain.path for chain in chains]),
        }
        for name, values in (state.fingerprint or {}).items():
            arrays[_FINGERPRINT + name] = values
        return arrays
