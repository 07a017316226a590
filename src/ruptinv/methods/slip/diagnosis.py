"""What is wrong with a station, from its traces and a prediction of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from ruptcore.internal.checks import Floats
from ruptinv.data.fit import TraceFit
from ruptinv.data.records import Record, Station
from ruptinv.data.waveforms import Waveforms
from ruptinv.notices import Notice

_CLEAR = 0.55  # the least correlation at which a cause is named
_GAIN_IN_CORRELATION = 0.3  # that a cause must bring, over the station as it is
_LIKE_THE_REST = 0.75  # of the network's median correlation, which a mended station must reach
_UNRELATED = 0.2  # a correlation under which a station is set aside, if the network's is clear
_LOUD = 4.0  # times the network's amplitude: no site amplifies long periods so much
_WEAK = 3.0  # times less than the network's
_DEAD = 0.01  # of the strongest component
_PREDICTED = 0.15  # of the same: a component whose synthetic is weaker may lie at a node
_SMALL_DELAY = 0.25  # of the shortest period: the path can make so much, with no fault of a clock
_BY_A_PATH = 2.0  # s: no more is put down to the layers
_LONGEST_SHIFT = 0.4  # of the window
_FEWEST_STATIONS = 4  # to tell one of them from the rest
_FAIR_NETWORK = 0.45  # the least median correlation at which stations are judged


@dataclass(frozen=True, kw_only=True)
class StationFault:
    """A station that does not agree with the others, and why.

    Attributes
    ----------
    station : Station
        Which it is.
    group : int
        The index of its group of waveforms.
    code : str
        "reversed", "swapped", "clock", "delay", "gain" or "unexplained".
    cause : str
        The same in words.
    signs : tuple of (str, float)
        The factor on each component that mends it.
    swapped : bool
        Whether its horizontal components are to change places first.
    late : float
        The seconds by which its records are to be brought forward.
    """

    station: Station
    group: int
    code: str
    cause: str
    signs: tuple[tuple[str, float], ...] = ()
    swapped: bool = False
    late: float = 0.0

    @property
    def can_be_mended(self) -> bool:
        """Whether the cause is known well enough to undo it."""
        return bool(self.signs or self.swapped or self.late)

    @property
    def warning(self) -> Notice:
        """That of an inversion in which it has stayed as it is."""
        text = (
            f"{self.station.name} disagrees with the other stations: {self.cause}: mend or exclude "
            "it"
        )
        return Notice("station_delayed" if self.code == "delay" else "station_faulty", text)

    def mended(self, records: Sequence[Record]) -> list[Record]:
        """The records of a group, with this station's mended."""
        own = [record for record in records if record.station == self.station]

        def corrected(record: Record) -> Record:
            samples = _other_horizontal(record, own) if self.swapped else record
            factor = dict(self.signs).get(record.component, 1.0)
            return replace(record, values=factor * samples.values, start=samples.start - self.late)

        return [corrected(record) if record in own else record for record in records]


def _other_horizontal(record: Record, records: Sequence[Record]) -> Record:
    """The other horizontal component of a record's sensor; or itself, if it has none."""
    sensor = record.location, record.channel[:-1], record.dt
    for other in records:
        is_level = "Z" not in (record.component, other.component)
        if (
            is_level
            and other is not record
            and (other.location, other.channel[:-1], other.dt) == sensor
        ):
            return other
    return record


def _rates(traces: Sequence[TraceFit], side: str, length: int) -> Floats:
    """The traces (component, sample) as velocities if they are displacements, which drift."""
    rows = np.zeros((len(traces), length))
    first = min(trace.time[0] for trace in traces)
    for row, trace in zip(rows, traces, strict=True):
        values = getattr(trace, side)
        if trace.quantity == "displacement":
            values = np.gradient(values)
        start = round((trace.time[0] - first) / (trace.time[1] - trace.time[0]))
        row[start : start + len(values)] = values
    return rows


class _Comparison:
    """One station's traces against their prediction, at every shift and for every pairing."""

    def __init__(self, traces: Sequence[TraceFit], period: float) -> None:
        self.traces = traces
        dt = float(traces[0].time[1] - traces[0].time[0])
        duration = max(each.time[-1] for each in traces) - min(each.time[0] for each in traces)
        length = round(duration / dt) + 2
        size = fft.next_fast_len(2 * length)
        observed, predicted = (
            fft.rfft(_rates(traces, side, length), size) for side in ("observed", "predicted")
        )
        # Halfway from velocity to displacement, so that both ends of the band count.
        frequency = fft.rfftfreq(size, dt)
        tilt = np.maximum(frequency * period, 0.1) ** -0.5
        observed = observed * tilt
        predicted = predicted * tilt
        powers = [np.sum(fft.irfft(each, size) ** 2) + 1e-300 for each in (observed, predicted)]
        self.amplitude = float(np.sqrt(powers[0] / powers[1]))
        self._amplitudes = np.linalg.norm(observed, axis=1), np.linalg.norm(predicted, axis=1)
        products = fft.irfft(observed[:, None] * predicted.conj(), size)
        lags = dt * np.round(fft.fftfreq(size) * size)
        tried = np.abs(lags) <= _LONGEST_SHIFT * duration
        self._lags = lags[tried]
        self._products = products[..., tried] / np.sqrt(powers[0]) / np.sqrt(powers[1])
        self._small = np.abs(self._lags) <= max(_SMALL_DELAY * period, dt)
        self._period = period
        self.as_it_is = self._best(np.eye(len(traces)))

    def _best(self, mixing: Floats) -> float:
        """The correlation, at small shifts, of the prediction with `mixing` times the traces."""
        return float(np.einsum("po,opl->l", mixing, self._products)[self._small].max())

    def _fault(self, code: str, cause: str) -> StationFault:
        first = self.traces[0]
        return StationFault(station=first.station, group=first.group, code=code, cause=cause)

    def causes(self) -> Iterator[tuple[float, StationFault]]:
        """Each fault that it could have, with its correlation once that is mended."""
        components = [trace.component for trace in self.traces]
        count = len(components)
        level = [index for index, name in enumerate(components) if name != "Z"]
        reversals = {"its polarity is reversed": list(range(count))}
        if len(level) == 2 and count > 2:
            reversals["both its horizontal components are reversed"] = level
        if count > 1:
            reversals |= {
                f"its component {name} is reversed": [i] for i, name in enumerate(components)
            }
        for cause, indices in reversals.items():
            signs = np.ones(count)
            signs[indices] = -1
            fault = replace(
                self._fault("reversed", cause), signs=tuple((components[i], -1.0) for i in indices)
            )
            # A whole station is the likelier fault, so a part of it must do clearly better.
            yield self._best(np.diag(signs)) - (0.05 if len(indices) < count else 0), fault
        if len(level) == 2:
            order = np.arange(count)
            order[level] = level[::-1]
            fault = self._fault("swapped", "its horizontal components are swapped")
            yield self._best(np.eye(count)[order]) - 0.05, replace(fault, swapped=True)
        by_lag = np.einsum("ccl->l", self._products)
        late = float(self._lags[by_lag.argmax()])
        shift = f"{abs(late):.1f} s {'late' if late > 0 else 'early'}"
        if abs(late) > _BY_A_PATH:
            fault = self._fault("clock", f"its clock is {shift}")
        else:
            fault = self._fault("delay", f"its waves come {shift}, by its path or by its clock")
        yield float(by_lag.max()) - 0.05, replace(fault, late=late)

    def _odd_component(self) -> str:
        """Words for a component that is far weaker than the others allow, or else nothing."""
        observed, predicted = self._amplitudes
        for trace, own, expected in zip(self.traces, observed, predicted, strict=True):
            if expected > _PREDICTED * predicted.max() and own < _DEAD * observed.max():
                return f"its component {trace.component} is far too weak, so it may be dead"
        return ""

    def verdict(self, usual_correlation: float, usual_amplitude: float) -> StationFault | None:
        """Its fault, beside a network with that median correlation and ratio of amplitudes."""
        ratio = self.amplitude / usual_amplitude
        if not 1 / _WEAK < ratio < _LOUD:
            size = f"{ratio:.2g} times too loud" if ratio > 1 else f"{1 / ratio:.2g} times too weak"
            return self._fault("gain", f"it is {size}, so its gain or its unit may be wrong")
        if cause := self._odd_component():
            return self._fault("gain", cause)
        correlation, fault = max(self.causes(), key=lambda pair: pair[0])
        needed = max(
            _CLEAR, _LIKE_THE_REST * usual_correlation, self.as_it_is + _GAIN_IN_CORRELATION
        )
        if correlation + 0.05 >= needed:
            return fault
        if self.as_it_is < _UNRELATED * usual_correlation / 0.8:
            cause = (
                f"it correlates with its synthetics at {self.as_it_is:.2f}, where the others do at "
                f"{usual_correlation:.2f}, and no reversal, swap or shift explains that"
            )
            return self._fault("unexplained", cause)
        return None


def station_faults(traces: Sequence[TraceFit], groups: Sequence[Waveforms]) -> list[StationFault]:
    """Find the stations that are at odds with the rest.

    Parameters
    ----------
    traces : sequence of TraceFit
        Best, each is beside a prediction that was made without its station.
    groups : sequence of Waveforms
        To which the traces belong.

    Returns
    -------
    list of StationFault
        None if the stations are too few, or if most of them fit too poorly to judge any.
    """
    by_site: dict[tuple[int, Station], list[TraceFit]] = {}
    for trace in traces:
        by_site.setdefault((trace.group, trace.station), []).append(trace)
    if len(by_site) < _FEWEST_STATIONS:
        return []
    comparisons = [
        _Comparison(own, 1 / groups[group].processing.band[1])
        for (group, _), own in by_site.items()
    ]
    correlation = float(np.median([each.as_it_is for each in comparisons]))
    amplitude = float(np.median([each.amplitude for each in comparisons]))
    if correlation < _FAIR_NETWORK:
        return []
    verdicts = (each.verdict(correlation, amplitude) for each in comparisons)
    return [fault for fault in verdicts if fault]
