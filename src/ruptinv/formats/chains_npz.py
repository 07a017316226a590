"""The state of a sampler, from which it can go on."""

import json
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ruptcore.internal.checks import Floats, InputError
from ruptinv.formats.checkpoint_files import save_arrays
from ruptinv.solvers.metropolis import Chain

FORMAT_VERSION = 2
_FINGERPRINT = "fingerprint of "


@dataclass(frozen=True, eq=False)
class StoredChains:
    """The content of a checkpoint.

    Attributes:
        speeds: of each section in m/s, about which the likelihood is expanded.
        fingerprint: numbers that tell the posterior from any other. Version 1 has none.
        notes: warnings that the run has yet to give.
    """

    chains: Sequence[Chain]
    speeds: Floats
    fingerprint: Mapping[str, Floats] | None
    notes: Sequence[str] = ()


def write_chains(path: Path, stored: StoredChains) -> list[str]:
    """Write it whole or not at all, and return a warning in the second case."""
    chains = stored.chains
    head = {
        "format_version": FORMAT_VERSION,
        "chains": [[c.random.bit_generator.state, c.angle, int(c.accepted)] for c in chains],
        "notes": list(stored.notes),
    }
    arrays = {
        "head": json.dumps(head),
        "speeds": stored.speeds,
        "anchors": np.array([chain.anchor for chain in chains]),
        "paths": np.array([chain.path for chain in chains]),
    }
    for name, values in (stored.fingerprint or {}).items():
        arrays[_FINGERPRINT + name] = values
    return save_arrays(path, arrays)


def _content(path: Path) -> StoredChains:
    with np.load(path) as file:
        arrays = dict(file)
    head = json.loads(str(arrays["head"]))
    version = head["format_version"]
    if version not in (1, FORMAT_VERSION):
        raise InputError(
            f"{path}: its version is {version!r}, but this ruptinv reads up to {FORMAT_VERSION}: "
            "upgrade it"
        )
    chains = []
    rows = zip(head["chains"], arrays["anchors"], arrays["paths"], strict=True)
    for (state, angle, accepted), anchor, steps in rows:
        random = np.random.default_rng(0)
        random.bit_generator.state = state
        chains.append(Chain(random, anchor, list(steps), angle, accepted))
    if version == 1:
        return StoredChains(chains, arrays["speeds"], fingerprint=None)
    fingerprint = {
        name.removeprefix(_FINGERPRINT): values
        for name, values in arrays.items()
        if name.startswith(_FINGERPRINT)
    }
    return StoredChains(chains, arrays["speeds"], fingerprint, head["notes"])


def read_chains(path: Path) -> StoredChains:
    """Read a checkpoint of any version, whatever posterior it is of."""
    try:
        return _content(path)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, EOFError, zipfile.BadZipFile):
        raise InputError(
            f"{path} is no checkpoint, or is damaged: move it, or name another"
        ) from None
