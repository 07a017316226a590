"""The cost of the commands that predict records: `forward`, `calibrate` and `scenario`."""

from collections.abc import Mapping, Sequence

import numpy as np

from ruptcore import LayeredModel, Triangle
from ruptcore.internal.checks import Floats, place
from ruptcore.internal.patches import require_resolvable
from ruptinv.data.processing import Processing
from ruptinv.data.records import Station
from ruptinv.data.waveforms import Waveforms
from ruptinv.jobs.estimates import Estimate, station_seconds, synthesis_seconds
from ruptinv.jobs.estimates.geodetic import geodesy_cost, output_cost
from ruptinv.methods.scenario.dynamic import Simulation
from ruptinv.methods.scenario.fitting import trial_duration
from ruptinv.methods.scenario.friction import Friction
from ruptinv.predict.forward import plan_forward
from ruptinv.predict.geodetic import Statics
from ruptinv.predict.layered_waves import Synthesis
from ruptinv.project.load import Project
from ruptinv.source.fault import Fault
from ruptinv.source.rupture import Rupture
from ruptinv.source.slip_model import SlipModel

_SAC_SECONDS = 2e-3  # for the three files of a station
_TRACE_SECONDS = 3e-4  # for filtering a station's traces
_DRAWING_SECONDS = 5e-4  # for a subfault of a scenario, and its lines in the SRF file
_DRAWN_BYTES = 1.5e3  # of such a subfault, with its own slip rate
_STATION_BYTES = 1.5e3
_TRIAL_STATIONS = 100  # of each kind, with which a scenario's Green's functions are planned


def _trace_bytes(part: Synthesis) -> float:
    """Of the three traces of one station."""
    start, end = part.operator.processing.window
    return 150 + 3 * 8 * (end - start) / part.operator.dt


def forward_cost(
    project: Project,
    source: SlipModel,
    groups: Sequence[tuple[Sequence[Station], Processing, Mapping]],
    recorded: Mapping[int, Waveforms],
    statics: Statics,
) -> Estimate:
    """Return the cost of `forward`, or refuse it if that is beyond this machine.

    Each of `groups` is the stations, the processing, and the model and small event by name. Those
    whose index is in `recorded` are computed a second time, to be compared with their records.
    """
    total = output_cost(project, len(source.fault)) + geodesy_cost(project, statics)
    tolerance = project.settings.greens.tolerance
    libraries = project.libraries()
    largest = 0.0
    for index, (stations, processing, medium) in enumerate(groups):
        with place(project.path):
            parts = plan_forward(
                source,
                stations,
                processing,
                medium["model"],
                tolerance,
                libraries,
                medium["small_event"],
            )
        repeats = 2 if index in recorded else 1
        largest = max(largest, *(part.memory for part in parts))
        total += Estimate(
            shared=repeats * synthesis_seconds(parts, 1),
            serial=(_SAC_SECONDS + _TRACE_SECONDS) * len(stations),
            memory=2 * len(stations) * _trace_bytes(parts[0]),
        )
    total += Estimate(memory=largest)
    total.require_feasible(
        f"{project.path}: the prediction", "use fewer stations, a shorter window or a lower band"
    )
    return total


def calibration_cost(parts: Sequence[Synthesis]) -> Estimate:
    """Return the cost of every aftershock in every model and band, which are computed in turn."""
    stations = sum(len(part.stations) for part in parts)
    return Estimate(
        shared=synthesis_seconds(parts, 1),
        serial=30 * _TRACE_SECONDS * stations,
        memory=max(part.memory for part in parts),
    )


def sources_cost(fault: Fault, realisations: int, stations: float) -> Estimate:
    """Return the least that a scenario costs: its sources, and a place for each of its traces."""
    return Estimate(
        serial=realisations * (0.02 + _DRAWING_SECONDS * len(fault)),
        memory=realisations * (_DRAWN_BYTES * len(fault) + 150 * stations)
        + _STATION_BYTES * stations,
    )


def _positions(fault: Fault, stations: Sequence[Station]) -> Floats:
    """As (station, north-east-depth) in the fault's frame."""
    latitude, longitude = np.transpose([(each.latitude, each.longitude) for each in stations])
    north, east, _ = fault.cells.frame.project(latitude, longitude)
    return np.column_stack([north, east, [station.depth for station in stations]])


def _decisive(fault: Fault, stations: Sequence[Station]) -> list[Station]:
    """The stations that set a plan's size: the nearest to the fault, and some at each range."""
    order = np.argsort(fault.cells.planes[0].distance(_positions(fault, stations)))
    spread = np.linspace(0, len(order) - 1, _TRIAL_STATIONS).astype(int)
    chosen = np.union1d(order[:_TRIAL_STATIONS], order[spread])
    return [stations[index] for index in chosen]


def motion_cost(
    project: Project,
    fault: Fault,
    slowest_front: float,
    realisations: int,
    stations: Sequence[Station],
    named: int,
    processing: Processing,
) -> Estimate:
    """Return the cost of a scenario's ground motion, of which `named` stations' is written.

    `slowest_front` is the lowest rupture speed that the sources are likely to have, in m/s.
    """
    rupture = Rupture(velocity=slowest_front, slip_rate=Triangle(1.0))
    uniform = SlipModel(fault, project.model, rupture, 1.0)
    decisive = _decisive(fault, stations)
    receivers = _positions(fault, decisive)
    require_resolvable(
        fault.cells.patches, project.model, receivers, processing.band[1], processing.window[1]
    )
    parts = plan_forward(uniform, decisive, processing, None, 1e-3, project.libraries())
    traces = realisations * len(stations)
    pulses = len(fault) * parts[0].sampling.frequencies
    return Estimate(
        shared=sum(part.seconds for part in parts) + traces * max(map(station_seconds, parts)),
        serial=_TRACE_SECONDS * traces + realisations * (2e-6 * pulses + _SAC_SECONDS * named),
        # The traces are held twice while they are gathered.
        memory=sum(part.memory for part in parts) + 2 * traces * _trace_bytes(parts[0]),
    )


def refit_cost(fault: Fault, model: LayeredModel, runs: int) -> Estimate:
    """Return the cost of so many complete dynamic runs, and of half as many again that die."""
    # The size of a run does not depend on its stresses.
    friction = Friction(
        shear_stress=35e6,
        normal_stress=60e6,
        static_friction=0.6,
        dynamic_friction=0.5,
        slip_weakening_distance=0.4,
        nucleation_radius=fault.segments[0].width,
    )
    duration = trial_duration(fault, model, fault.segments[0].length / 4)
    run = Simulation(fault, model, friction, duration, whole_space=False, points=(), threshold=0.1)
    return Estimate(shared=1.5 * runs * run.seconds, memory=run.memory + 200.0 * runs * len(fault))
