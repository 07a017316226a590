"""The state of a sampler, from which it can go on."""

import json
import zipfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ruptcore._checks import Floats, InputError
from ruptinv.solvers.metropolis import Chain

FORMAT_VERSION = 1


def write_chains(path: Path, job: str, speeds: Floats, chains: Sequence[Chain]) -> None:
    """Whole or not at all. `job` identifies the problem, and `speeds` its reference."""
    states = [[c.random.bit_generator.state, c.angle, int(c.accepted)] for c in chains]
    head = json.dumps({"format_version": FORMAT_VERSION, "job": job, "chains": states})
    with (draft := path.with_name(f".{path.name}.part")).open("wb") as file:
        anchors, paths = np.array([c.anchor for c in chains]), np.array([c.path for c in chains])
        np.savez(file, head=head, speeds=speeds, anchors=anchors, paths=paths)
    draft.replace(path)


def read_chains(path: Path, job: str) -> tuple[Floats, list[Chain]]:
    try:
        with np.load(path) as stored:
            head = json.loads(str(stored["head"]))
            version, chains = head["format_version"], []
            if version == FORMAT_VERSION:
                rows = zip(head["chains"], stored["anchors"], stored["paths"], strict=True)
                for (state, angle, accepted), anchor, steps in rows:
                    (random := np.random.default_rng(0)).bit_generator.state = state
                    chains.append(Chain(random, anchor, list(steps), angle, accepted))
                speeds, same = stored["speeds"], head["job"] == job
    except (ValueError, LookupError, TypeError, EOFError, zipfile.BadZipFile):
        raise InputError(
            f"{path} is no checkpoint, or is damaged: move it, or name another"
        ) from None
    if version != FORMAT_VERSION:
        raise InputError(
            f"{path}: its version is {version!r}, but this ruptinv reads 1: upgrade it"
        )
    if not same:
        raise InputError(f"{path} is of other data or settings: remove it to start anew")
    return speeds, chains
