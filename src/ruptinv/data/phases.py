"""Windows around the body waves or the surface waves, from travel times in the layers."""

from ruptcore import LayeredModel, travel_times
from ruptcore.internal.summation import slowest_wave
from ruptinv.data.processing import Processing

_GROUP_SPEED = 0.9  # of the slowest phase speed: surface waves are taken to end at it


def phase_window(
    processing: Processing, model: LayeredModel, depth: float, distance: float, sensor: float = 0.0
) -> tuple[float, float] | None:
    """Return a station's window in s after the origin time, or None if no phase is named.

    Body waves last from the first P to the direct S, and surface waves from the first S to the
    slowest. `depth` is the source's, `sensor` the sensor's, and they and `distance` are in m.
    """
    if not processing.phase:
        return None
    p_waves = travel_times(model, depth, distance, "P", receiver_depth=sensor)
    s_waves = travel_times(model, depth, distance, "S", receiver_depth=sensor)
    low, high = processing.band
    direct_s = float(s_waves.direct.time[0])
    if processing.phase == "body":
        first = float(p_waves.first.time[0])
        last = direct_s
        ringing = 1 / high
    else:
        first = float(s_waves.first.time[0])
        last = max(direct_s, distance / (_GROUP_SPEED * slowest_wave(model, high)))
        ringing = 1 / high + 0.5 / max(low, high / 4)
    before, after = processing.margins or (1 / high, ringing)
    return first - before, last + after
