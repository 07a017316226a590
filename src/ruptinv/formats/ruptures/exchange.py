"""Between our sources and the rupture models of files."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from ruptcore import LayeredModel
from ruptinv.formats import ruptures
from ruptinv.formats.text import FilePath, tell
from ruptinv.source.front_speed import front_speed
from ruptinv.source.rupture import Rupture
from ruptinv.source.rupture_model import AT_ONCE, RuptureModel, required_timing, with_timing
from ruptinv.source.slip_model import SlipModel, unit_moment


def in_layers(given: RuptureModel, model: LayeredModel) -> RuptureModel:
    """The same slip with the rigidity of a velocity model."""
    fault = given.fault
    vs = model.vs[model.layer_index(fault.depth)]
    return replace(given, rigidity=unit_moment(fault, model) / fault.area, vs=vs)


def _front_velocity(source: SlipModel) -> float | None:
    """That of the front, or None if the source has only a time for each subfault."""
    velocity = front_speed(source.fault, source.rupture).velocity
    return None if velocity == AT_ONCE else velocity


def exported(source: SlipModel | RuptureModel) -> RuptureModel:
    if isinstance(source, RuptureModel):
        return source
    rupture = source.rupture
    bare = RuptureModel(
        fault=source.fault,
        window_slip=source.window_slip,
        window_rake=source.window_rake,
        window_step=float(rupture.lags[1]) if rupture.windows > 1 else None,
        rupture_time=source.rupture_time,
        slip_rates=source.history.slip_rates,
        velocity=_front_velocity(source),
    )
    if not source.history.timed:
        bare = replace(bare, rupture_time=None, slip_rates=None, velocity=None)
    return in_layers(bare, source.model)


def imported_source(
    given: RuptureModel, model: LayeredModel, rupture: Rupture | None = None
) -> SlipModel:
    """A file's slip as a source in a velocity model, whose rigidity then sets the moment.

    `rupture` gives the front and the slip rate where the file has none for each subfault; by
    default they are its header's. Its delay is added to the file's times.
    """
    filled = (
        with_timing(given, rupture.velocity, rupture.slip_rate) if rupture else with_timing(given)
    )
    _, rates = required_timing(filled)
    assert filled.velocity
    timing = replace(
        rupture or Rupture(velocity=filled.velocity, slip_rate=rates[int(given.slip.argmax())]),
        windows=given.window_slip.shape[1],
        window_step=given.window_step,
    )
    times = None if given.rupture_time is None else given.rupture_time + timing.delay
    rake = given.window_rake if timing.windows > 1 else given.window_rake[:, 0]
    return SlipModel(
        *(given.fault, model, timing, np.array(given.window_slip)),
        rake=rake,
        rupture_time=times,
        slip_rates=rates,
    )


def write_rupture(
    path: FilePath,
    source: SlipModel | RuptureModel,
    *,
    format: str | None = None,
    origin_time: datetime | None = None,
) -> None:
    """Write "fsp", "srf" (2.0), "srf1", "cmtsolution" or "geojson"; by default as the name says.

    A `UserWarning` tells if the format holds a turning rake only coarsely, or not at all.
    """
    model = exported(source)
    if origin_time:
        utc = origin_time.astimezone(UTC) if origin_time.tzinfo else origin_time.replace(tzinfo=UTC)
        model = replace(model, origin_time=utc)
    tell(ruptures.write(path, model, format))
