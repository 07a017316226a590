"""Planning and running a spontaneous rupture."""

import hashlib
import json
import math
import time
from collections.abc import Sequence
from dataclasses import asdict, replace
from os import PathLike
from pathlib import Path

import numpy as np

from ruptcore import InputError, LayeredModel
from ruptcore.internal.checks import Floats, positive, require_memory, require_time, within
from ruptcore.internal.elements import Grid
from ruptcore.internal.parallel import Stages, silent, thread_count
from ruptcore.internal.stepping import Stepper
from ruptinv.formats.checkpoint_files import require_writable
from ruptinv.formats.checkpoint_npz import FORMAT_VERSION, read_checkpoint, write_checkpoint
from ruptinv.methods.scenario.friction import Friction, law_of
from ruptinv.methods.scenario.history import DynamicRupture
from ruptinv.source.fault import Fault

_FRAMES = 400
_SAVE_EVERY = 120.0  # s of the clock
_UPDATES = 5e7  # of nodes, in a second on one core


def hypocentre_on(fault: Fault) -> tuple[float, float]:
    """Along strike from the middle, and down dip."""
    plane = fault.cells.planes[0]
    along, down = np.array([plane.along, plane.down]) @ (fault.start.position - plane.corner)
    return float(along - plane.length / 2), float(down)


class Simulation:
    """Making one checks all and computes little. `run` takes about `memory` and `seconds`."""

    def __init__(
        self,
        fault: Fault,
        model: LayeredModel,
        friction: Friction,
        duration: float,
        whole_space: bool,
        points: Sequence[tuple[float, float]],
        threshold: float,
    ) -> None:
        segment = fault.segments[0]
        if len(fault.segments) > 1 or min(segment.shape) < 5:
            raise InputError(
                "a dynamic rupture needs one segment, at least five subfaults each way"
            )
        self.fault, self._threshold = fault, positive("threshold", threshold)
        self.grid = grid = Grid(
            model, segment.length, segment.width, segment.top,
            within("the dip of a dynamic rupture", segment.dip, 15, 90, "degrees"), segment.shape,
            within("duration", duration, 0.01, 1000, "s"), whole_space,
        )  # fmt: skip
        self._stride = math.ceil(duration / grid.dt / _FRAMES)
        self.steps = self._stride * max(round(duration / grid.dt / self._stride), 2)
        nodes, frames = math.prod(grid.size), self.steps // self._stride + 1
        self.memory = 48 * nodes + 6e3 * grid.size[0] * grid.size[1] + 24 * frames * len(fault)
        self.seconds = nodes * self.steps / _UPDATES
        require_memory(self.memory, "the dynamic rupture", "make the spacing larger")
        require_time(
            self.seconds, "the dynamic rupture", "make the spacing larger or the duration shorter"
        )
        along, down = hypocentre_on(fault)
        distance = np.hypot(grid.along - along, grid.down[:, None] - down)
        self._law = law_of(friction, grid, segment.rake, distance)
        self._taps = [self._tap(*point) for point in points]
        normal, static, dynamic, weakening, cohesion = np.moveaxis(self._law[..., 2:7], -1, 0)
        self._drop = np.linalg.norm(self._law[..., :2], axis=-1) - cohesion - dynamic * normal
        # The cohesive zone at rest (Day et al., 2005). It shrinks as the front speeds up.
        zone = 9 * np.pi / 32 * grid.rigidity[:, None] * weakening
        zone = zone / np.maximum((static - dynamic) * normal, 1)
        cells = np.quantile(zone[self._drop >= min(self._drop.max(), 0)], 0.1) / max(grid.cell)
        self.warnings = [
            f"the cohesive zone spans only {cells:.1f} cells, so the front will be late and rough: "
            f"use a spacing under {cells * max(grid.cell) / 3:.0f} m"
        ] * bool(cells < 3)

    def _tap(self, along: float, down: float) -> tuple[tuple[slice, slice], Floats]:
        """The four nodes around a point, and their weights."""
        grid, parts = self.grid, []
        if not (abs(along) <= grid.length / 2 and 0 <= down <= grid.width):
            raise InputError(
                f"the point at {along:g}, {down:g} m is off the fault: measure along strike from "
                "its middle, and down dip from its top"
            )
        for place, axis in ((down, grid.down), (along, grid.along)):
            index = np.interp(place, axis, np.arange(len(axis)))
            first = min(int(index), len(axis) - 2)
            parts.append((slice(first, first + 2), [1 + first - index, index - first]))
        return (parts[0][0], parts[1][0]), np.outer(parts[0][1], parts[1][1]).ravel()

    def _identity(self, version: int) -> str:
        """A digest of all that the steps depend on, as a checkpoint of this version has it."""
        if version == 1:
            parts = [self._law, *self.grid.weights(), np.array([self.steps, self._threshold])]
            content = b"".join(part.tobytes() for part in parts) + repr(self._taps).encode()
            return hashlib.sha256(content).hexdigest()
        taps = [(rows.start, columns.start, weights) for (rows, columns), weights in self._taps]
        described = json.dumps(
            [asdict(self.grid), self.steps, self._threshold, taps], default=lambda x: x.tolist()
        )
        # Through floats, so that a duration of 2 is one of 2.0.
        described = repr(json.loads(described, parse_int=float))
        return hashlib.sha256(self._law.tobytes() + described.encode()).hexdigest()

    def _repeats(self, history: Floats, frame: int, threads: int) -> bool:
        """Whether a run from the start has the slip of a stored history at this frame."""
        stepper = Stepper(self.grid, self._law, self._threshold)
        for _ in stepper.steps(0, frame * self._stride, threads):
            pass
        difference = np.abs(stepper.fault[..., :2] - history[frame]).max()
        return bool(difference <= 1e-4 * np.abs(history[frame]).max())

    def _stored(self, checkpoint: Path, threads: int) -> dict[str, Floats]:
        """The arrays to resume from, if any. The checkpoint of another problem is refused."""
        require_writable(checkpoint)
        if not checkpoint.exists():
            return {}
        stored = read_checkpoint(checkpoint)
        same = stored.problem == self._identity(stored.version)
        if same and stored.version == 1:
            # Its digest misses a common factor on the densities, which the first slip shows.
            history = stored.arrays["history"]
            slipping = np.flatnonzero(history.any(axis=(1, 2, 3)))
            if not len(slipping):
                return {}
            same = self._repeats(history, int(slipping[:3].max()), threads)
        if not same:
            raise InputError(
                f"{checkpoint} is the checkpoint of another problem: name another file"
            )
        return stored.arrays

    def run(self, threads: int, progress: Stages, checkpoint: Path | None = None) -> DynamicRupture:
        grid, stepper, done = self.grid, Stepper(self.grid, self._law, self._threshold), np.zeros(1)
        history = np.zeros((self.steps // self._stride + 1, *grid.shape, 2), np.float32)
        series = np.zeros((len(self._taps), self.steps, 7))

        def arrays() -> dict[str, Floats]:
            own = {"state": stepper.state, "fault": stepper.fault}
            return own | {"history": history, "series": series, "done": done}

        saved = -math.inf
        unsaved: list[str] = []
        if checkpoint:
            for name, values in self._stored(checkpoint, threads).items():
                arrays()[name][...] = values
        for step in stepper.steps(int(done[0]), self.steps, threads):
            for own, (where, weights) in zip(series, self._taps, strict=True):
                own[step - 1] = weights @ stepper.fault[where].reshape(4, -1)[:, :7]
            if step % self._stride == 0:
                history[step // self._stride] = stepper.fault[..., :2]
            if checkpoint and (step == self.steps or time.monotonic() > saved + _SAVE_EVERY):
                done[0] = step
                unsaved = write_checkpoint(checkpoint, self._identity(FORMAT_VERSION), arrays())
                saved = time.monotonic()
            progress("Dynamic rupture", step / self.steps)
        # The kernel's slip is a step ahead of its traction, and its rate half a step.
        series[..., :2] -= grid.dt * series[..., 2:4]
        series[:, 1:, 2:4] = (series[:, 1:, 2:4] + series[:, :-1, 2:4]) / 2
        outcome, doubts = self._judged(stepper.fault[..., 8], history)
        doubts += unsaved
        return DynamicRupture(
            self.fault, grid.dt * self._stride * np.arange(len(history)), history,
            stepper.fault[..., 8], stepper.fault[..., 9], self._drop,
            grid.dt * np.arange(self.steps), series, outcome, (*doubts, *self.warnings), grid,
        )  # fmt: skip

    def _judged(self, arrival: Floats, history: Floats) -> tuple[str, list[str]]:
        loaded = self._drop >= min(self._drop.max(), 0)
        share, end = np.isfinite(arrival[loaded]).mean(), self.steps * self.grid.dt
        before, after = (
            np.linalg.norm(history[i], axis=-1).sum() for i in (-len(history) // 10, -1)
        )
        if after > 1.02 * before or np.sum(arrival > 0.9 * end) > 0.01 * np.isfinite(arrival).sum():
            return "unfinished", [f"the fault is still slipping at {end:.3g} s: run it for longer"]
        if share < 0.8:
            return "died", [
                f"the rupture DIED after breaking {100 * share:.0f} % of the stressed fault: "
                "enlarge the nucleation, lower the strength, or refine the grid"
            ]
        return "complete", []


def with_spacing(fault: Fault, spacing: float | None) -> Fault:
    if spacing is None:
        return fault
    return Fault([replace(each, subfault=spacing) for each in fault.segments], fault.hypocenter)


def dynamic_rupture(
    fault: Fault,
    model: LayeredModel,
    friction: Friction,
    duration: float,
    *,
    spacing: float | None = None,
    whole_space: bool = False,
    points: Sequence[tuple[float, float]] = (),
    threshold: float = 1e-3,
    checkpoint: str | PathLike[str] | None = None,
    threads: int | None = None,
    progress: Stages = silent,
) -> DynamicRupture:
    """Let one plane break by itself for `duration` seconds, in elastic layers.

    Args:
        spacing: of the grid in m; by default the subfaults'.
        whole_space: carry the first layer on upwards, with no free surface.
        points: where to keep time series: along strike from the middle, and down dip, in m.
        threshold: the slip rate that marks the rupture time, in m/s.
        checkpoint: a file that is written every two minutes, and resumed from if it exists.
            One of another problem is refused.
    """
    plan = Simulation(
        with_spacing(fault, spacing), model, friction, duration, whole_space, points, threshold
    )
    return plan.run(thread_count(threads), progress, Path(checkpoint) if checkpoint else None)
