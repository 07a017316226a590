"""Planning and running a spontaneous rupture."""

import hashlib
import json
import math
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
from ruptinv.formats.checkpoint_npz import FORMAT_VERSION, RunFile, StoredRun
from ruptinv.methods.scenario.friction import Friction, Law, law_of
from ruptinv.methods.scenario.history import DynamicRupture, rupture_on
from ruptinv.methods.scenario.recording import (
    PEAK_SLIP_RATE,
    RUPTURE_TIME,
    SLIP,
    Recording,
    probe_at,
)
from ruptinv.notices import Notice
from ruptinv.source.fault import Fault

_FRAMES = 400  # of the history of slip, at most
_SAVE_EVERY = 120.0  # s of the clock
_UPDATES = 5e7  # of nodes, in a second on one core
_RESOLVED = 3  # cells that the cohesive zone should span
_COMPLETE = 0.8  # the share of the stressed fault that must break


def hypocentre_on(fault: Fault) -> tuple[float, float]:
    """Return its place on the first plane, in m along strike from the middle and down dip."""
    plane = fault.cells.planes[0]
    along, down = np.array([plane.along, plane.down]) @ (fault.start.position - plane.corner)
    return float(along - plane.length / 2), float(down)


def _is_unfinished(rupture_time: Floats, history: Floats, end: float) -> bool:
    """Return whether the last tenth of a run added over 2 % to the slip, or 1 % to its area."""
    earlier_slip = np.linalg.norm(history[-len(history) // 10], axis=-1).sum()
    final_slip = np.linalg.norm(history[-1], axis=-1).sum()
    broken_late = np.sum(rupture_time > 0.9 * end)
    broken = np.isfinite(rupture_time).sum()
    return bool(final_slip > 1.02 * earlier_slip or broken_late > 0.01 * broken)


class Simulation:
    """A dynamic rupture, ready to run. Making one checks everything and computes little.

    The arguments are those of `dynamic_rupture`.

    Attributes
    ----------
    grid : Grid
        The finite elements around the fault.
    steps : int
        The number of time steps.
    memory, seconds : float
        About how many bytes `run` takes, and how long on one core.
    warnings : list of Notice
        The doubts that can be told beforehand.
    """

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
        self.fault = fault
        self._threshold = positive("threshold", threshold)
        grid = Grid(
            model=model,
            length=segment.length,
            width=segment.width,
            top=segment.top,
            dip=within("the dip of a dynamic rupture", segment.dip, 15, 90, "degrees"),
            shape=segment.shape,
            duration=within("duration", duration, 0.01, 1000, "s"),
            whole_space=whole_space,
        )
        self.grid = grid
        self._stride = math.ceil(duration / grid.dt / _FRAMES)  # steps from frame to frame
        self.steps = self._stride * max(round(duration / grid.dt / self._stride), 2)

        nodes = math.prod(grid.size)
        lines_of_nodes = grid.size[0] * grid.size[1]
        frames = self.steps // self._stride + 1
        self.memory = 48 * nodes + 6e3 * lines_of_nodes + 24 * frames * len(fault)
        self.seconds = nodes * self.steps / _UPDATES
        require_memory(self.memory, "the dynamic rupture", "make the spacing larger")
        require_time(
            self.seconds, "the dynamic rupture", "make the spacing larger or the duration shorter"
        )

        start_along, start_down = hypocentre_on(fault)
        distance = np.hypot(grid.along - start_along, grid.down[:, None] - start_down)
        law = law_of(friction, grid, segment.rake, distance)
        self._law = law.packed()
        self._probes = [probe_at(grid, along, down) for along, down in points]
        self._stress_drop = law.stress_drop
        # The nodes that gain by slipping; or if none does, those that lose least.
        self._stressed = self._stress_drop >= min(self._stress_drop.max(), 0)
        self.warnings = self._if_unresolved(law)

    def _if_unresolved(self, law: Law) -> list[str]:
        """Return a warning if a tenth of the stressed fault weakens within too few cells."""
        cell = max(self.grid.cell)
        zones = law.cohesive_zone(self.grid.rigidity)[self._stressed]
        cells = np.quantile(zones, 0.1) / cell
        if cells >= _RESOLVED:
            return []
        text = (
            f"the cohesive zone spans only {cells:.1f} cells, so the front will be late and rough: "
            f"use a spacing under {cells * cell / _RESOLVED:.0f} m"
        )
        return [Notice("coarse_grid", text)]

    def _fingerprint(self, version: int) -> dict[str, str]:
        """Return a digest of all that the steps depend on, as a checkpoint of this version has."""
        if version == 1:
            arrays = [self._law, *self.grid.weights(), np.array([self.steps, self._threshold])]
            nodes = [((probe.rows, probe.columns), probe.weights) for probe in self._probes]
            content = b"".join(array.tobytes() for array in arrays) + repr(nodes).encode()
        else:
            probes = [(each.rows.start, each.columns.start, each.weights) for each in self._probes]
            settings = [asdict(self.grid), self.steps, self._threshold, probes]
            described = json.dumps(settings, default=lambda array: array.tolist())
            # Through floats, so that a duration of 2 is one of 2.0.
            described = repr(json.loads(described, parse_int=float))
            content = self._law.tobytes() + described.encode()
        return {"problem": hashlib.sha256(content).hexdigest()}

    def _repeats(self, history: Floats, frame: int, threads: int) -> bool:
        """Return whether a run from the start has the slip of a stored history at this frame."""
        stepper = Stepper(self.grid, self._law, self._threshold)
        for _ in stepper.steps(0, frame * self._stride, threads):
            pass
        difference = np.abs(stepper.fault[..., SLIP] - history[frame]).max()
        return bool(difference <= 1e-4 * np.abs(history[frame]).max())

    def _to_resume(self, file: RunFile, threads: int) -> dict[str, Floats]:
        """Return the arrays to resume from, if any. Those of another problem are refused."""
        stored = file.stored
        if stored is None:
            return {}
        same = not file.changes(self._fingerprint(stored.version))
        if same and stored.version == 1:
            # Its digest misses a common factor on the densities, which the first slip shows.
            history = stored.arrays["history"]
            slipping = np.flatnonzero(history.any(axis=(1, 2, 3)))
            if not len(slipping):
                return {}
            same = self._repeats(history, int(slipping[:3].max()), threads)
        if not same:
            raise InputError(f"{file.path} is the checkpoint of another problem: name another file")
        return stored.arrays

    def _resume(self, file: RunFile, stepper: Stepper, recording: Recording, threads: int) -> int:
        """Fill the stepper and the recording from the file, and return how many steps are done."""
        arrays = _arrays_of(stepper, recording, done=0)
        for name, values in self._to_resume(file, threads).items():
            arrays[name][...] = values
        file.stored = None  # so that the run does not hold its state twice
        return int(arrays["done"][0])

    def run(self, threads: int, progress: Stages, checkpoint: Path | None = None) -> DynamicRupture:
        """Take all the steps, or those that the checkpoint lacks, and judge the outcome."""
        stepper = Stepper(self.grid, self._law, self._threshold)
        recording = Recording(self.grid, self.steps, self._stride, self._probes)
        file = RunFile(checkpoint, interval=_SAVE_EVERY) if checkpoint else None
        done = self._resume(file, stepper, recording, threads) if file else 0
        fingerprint = self._fingerprint(FORMAT_VERSION)
        for step in stepper.steps(done, self.steps, threads):
            recording.add(step, stepper.fault)
            if file:
                state = StoredRun(fingerprint, _arrays_of(stepper, recording, done=step))
                file.save(state, last=step == self.steps)
            progress("Dynamic rupture", step / self.steps)

        rupture_time = stepper.fault[..., RUPTURE_TIME]
        outcome, doubts = self._judged(rupture_time, recording.history)
        if file:
            doubts += file.warnings
        return rupture_on(
            self.grid,
            fault=self.fault,
            time=self.grid.dt * self._stride * np.arange(len(recording.history)),
            history=recording.history,
            rupture_time=rupture_time,
            peak_slip_rate=stepper.fault[..., PEAK_SLIP_RATE],
            stress_drop=self._stress_drop,
            point_time=self.grid.dt * np.arange(self.steps),
            points=recording.simultaneous_series(),
            outcome=outcome,
            warnings=(*doubts, *self.warnings),
        )

    def _judged(self, rupture_time: Floats, history: Floats) -> tuple[str, list[str]]:
        """Return the outcome, with a warning unless it is "complete"."""
        end = self.steps * self.grid.dt
        if _is_unfinished(rupture_time, history, end):
            text = f"the fault is still slipping at {end:.3g} s: run it for longer"
            return "unfinished", [Notice("rupture_unfinished", text)]
        broken = np.isfinite(rupture_time[self._stressed]).mean()
        if broken < _COMPLETE:
            text = (
                f"the rupture DIED after breaking {100 * broken:.0f} % of the stressed fault: "
                "enlarge the nucleation, lower the strength, or refine the grid"
            )
            return "died", [Notice("rupture_died", text)]
        return "complete", []


def _arrays_of(stepper: Stepper, recording: Recording, done: int) -> dict[str, Floats]:
    """Return what a checkpoint holds after so many steps. These are no copies."""
    return {
        "state": stepper.state,
        "fault": stepper.fault,
        "history": recording.history,
        "series": recording.series,
        "done": np.array([done], dtype=float),
    }


def with_spacing(fault: Fault, spacing: float | None) -> Fault:
    """Return the fault with subfaults of `spacing` metres, or as it is if that is None."""
    if spacing is None:
        return fault
    segments = [replace(segment, subfault=spacing) for segment in fault.segments]
    return Fault(segments, fault.hypocenter)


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
    """Let one plane break by itself under stress and friction, in elastic layers.

    The method is that of trilinear finite elements with split nodes. Q is ignored, and the fault
    cannot open.

    Parameters
    ----------
    fault : Fault
        One segment that dips 15 degrees or more, with at least five subfaults each way.
    model : LayeredModel
        The medium.
    friction : Friction
        The initial stress, the strength and the nucleation.
    duration : float
        How long to run, in s.
    spacing : float, optional
        That of the grid in m; by default the size of the subfaults.
    whole_space : bool
        Carry the first layer on upwards, with no free surface.
    points : sequence of (float, float)
        Where to keep time series, in m along strike from the middle and down dip from the top.
    threshold : float
        The slip rate that marks the rupture time, in m/s.
    checkpoint : path, optional
        A file that is written every two minutes, and resumed from if it exists. One of another
        problem is refused.
    threads : int, optional
        By default one for each processor.
    progress : callable, optional
        It is called with the name of the stage and the fraction done.

    Returns
    -------
    DynamicRupture
        The history of slip, maps of its timing, and whether the rupture was complete.
    """
    simulation = Simulation(
        fault=with_spacing(fault, spacing),
        model=model,
        friction=friction,
        duration=duration,
        whole_space=whole_space,
        points=points,
        threshold=threshold,
    )
    return simulation.run(thread_count(threads), progress, Path(checkpoint) if checkpoint else None)
