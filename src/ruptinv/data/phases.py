"""Windows around the body waves or the surface waves, from travel times in the layers."""

from ruptcore import LayeredModel, travel_times
from ruptcore.internal.summation import slowest_wave
from ruptinv.data.processing import Processing


def phase_window(
    processing: Processing, model: LayeredModel, depth: float, distance: float, sensor: float = 0.0
) -> tuple[float, float] | None:
    """In s after the origin time; None if the processing names no phase."""
    if not processing.phase:
        return None
    p, s = (travel_times(model, depth, distance, wave, receiver_depth=sensor) for wave in "PS")
    (low, high), last = processing.band, float(s.direct.time[0])
    if processing.phase == "body":
        first, after = float(p.first.time[0]), 1 / high
    else:
        first, after = float(s.first.time[0]), 1 / high + 0.5 / max(low, high / 4)
        last = max(last, distance / (0.9 * slowest_wave(model, high)))
    before, after = processing.margins or (1 / high, after)
    return first - before, last + after
