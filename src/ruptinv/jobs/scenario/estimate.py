"""The cost of scenarios and their ground motion, and of refitting their relations."""

from collections.abc import Sequence

import numpy as np

from ruptcore import LayeredModel, Triangle
from ruptcore.internal.checks import Floats
from ruptcore.internal.patches import require_resolvable
from ruptinv.data.processing import Processing
from ruptinv.data.records import Station
from ruptinv.jobs.estimates import (
    ARRAY_BYTES,
    FILTERING_SECONDS,
    SAC_SECONDS,
    Estimate,
    station_bytes,
    station_seconds,
)
from ruptinv.methods.scenario.dynamic import Simulation
from ruptinv.methods.scenario.fitting import trial_duration
from ruptinv.methods.scenario.friction import Friction
from ruptinv.methods.scenario.pseudo_dynamic import Relations
from ruptinv.predict.forward import Prediction
from ruptinv.project.load import Project
from ruptinv.source.fault import Fault
from ruptinv.source.rupture import Rupture
from ruptinv.source.slip_model import SlipModel

_SOURCE_SECONDS = 0.02  # for a scenario, however small
_DRAWING_SECONDS = 5e-4  # for a subfault of a scenario, and its lines in the SRF file
_DRAWN_BYTES = 1.5e3  # of such a subfault, with its own slip rate
_PULSE_SECONDS = 2e-6  # for a subfault's slip rate at one frequency
_PLACE_BYTES = 1.5e3  # of a station, apart from its traces
_TRIAL_STATIONS = 100  # of each kind, with which a scenario's Green's functions are planned
_PEAK_SLIP = 3.0  # times the mean, in a typical source
_SLOWNESS_RANGE = 0.5, 5  # of the front, over that of S waves
_RUNS_TRIED = 1.5  # for each that is complete, since some die
_SAMPLE_BYTES = 200.0  # that a refit keeps of a subfault of a run


def sources_cost(fault: Fault, realisations: int, stations: float) -> Estimate:
    """Return the least that a scenario costs: its sources, and a place for each of its traces."""
    source_bytes = _DRAWN_BYTES * len(fault) + ARRAY_BYTES * stations
    return Estimate(
        serial=realisations * (_SOURCE_SECONDS + _DRAWING_SECONDS * len(fault)),
        memory=realisations * source_bytes + _PLACE_BYTES * stations,
    )


def motion_cost(
    project: Project,
    fault: Fault,
    *,
    relations: Relations,
    realisations: int,
    stations: Sequence[Station],
    named: int,
    processing: Processing,
) -> Estimate:
    """Return the cost of a scenario's ground motion, of which `named` stations' is written."""
    model = project.model
    rupture = Rupture(velocity=_slowest_front(fault, model, relations), slip_rate=Triangle(1.0))
    uniform = SlipModel(fault, model, rupture, 1.0)
    decisive = _decisive(fault, stations)
    receivers = _positions(fault, decisive)
    require_resolvable(
        fault.cells.patches, model, receivers, processing.band[1], processing.window[1]
    )
    parts = Prediction(uniform, decisive, processing, project.greens()).parts

    motions = realisations * len(stations)
    pulses = len(fault) * parts[0].waves.sampling.frequencies
    source_seconds = _PULSE_SECONDS * pulses + SAC_SECONDS * named
    return Estimate(
        shared=sum(part.waves.seconds for part in parts)
        + motions * max(map(station_seconds, parts)),
        serial=FILTERING_SECONDS * motions + realisations * source_seconds,
        # The traces are held twice while they are gathered.
        memory=sum(part.waves.memory for part in parts) + 2 * motions * station_bytes(parts[0]),
    )


def _slowest_front(fault: Fault, model: LayeredModel, relations: Relations) -> float:
    """Return the lowest rupture speed that the sources are likely to have, in m/s."""
    # The front is slowest where there is no slip, or else where there is most.
    slowness = relations.slowness + max(_PEAK_SLIP * relations.slowness_slope, 0)
    shear_speed = model.vs[model.layer_index(fault.depth)].min()
    return float(shear_speed / np.clip(slowness, *_SLOWNESS_RANGE))


def _positions(fault: Fault, stations: Sequence[Station]) -> Floats:
    """Return the stations' places in the fault's frame, as (station, north-east-depth) in m."""
    latitude, longitude = np.transpose([(each.latitude, each.longitude) for each in stations])
    north, east, _ = fault.cells.frame.project(latitude, longitude)
    return np.column_stack([north, east, [station.depth for station in stations]])


def _decisive(fault: Fault, stations: Sequence[Station]) -> list[Station]:
    """Return the stations that set a plan's size: the nearest, and some at each range."""
    order = np.argsort(fault.cells.planes[0].distance(_positions(fault, stations)))
    spread = np.linspace(0, len(order) - 1, _TRIAL_STATIONS).astype(int)
    chosen = np.union1d(order[:_TRIAL_STATIONS], order[spread])
    return [stations[index] for index in chosen]


def refit_cost(fault: Fault, model: LayeredModel, runs: int) -> Estimate:
    """Return the cost of so many complete dynamic runs, and of those that die meanwhile."""
    segment = fault.segments[0]
    # The size of a run does not depend on its stresses.
    friction = Friction(
        shear_stress=35e6,
        normal_stress=60e6,
        static_friction=0.6,
        dynamic_friction=0.5,
        slip_weakening_distance=0.4,
        nucleation_radius=segment.width,
    )
    duration = trial_duration(fault, model, segment.length / 4)
    run = Simulation(fault, model, friction, duration, whole_space=False, points=(), threshold=0.1)
    return Estimate(
        shared=_RUNS_TRIED * runs * run.seconds,
        memory=run.memory + _SAMPLE_BYTES * runs * len(fault),
    )
