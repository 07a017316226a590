"""The band and the fitted quantity that suit a group of records."""

from dataclasses import dataclass

from ruptcore import InputError
from ruptinv.data.long_periods import carried_corner, keeps_offsets, noise_corner
from ruptinv.data.records import Record
from ruptinv.jobs.init.groups import is_named_as_gnss

_WIDEST = 12  # the ratio of the corners
_NARROWEST = 3
_ABOVE_A_FILTER = 1.1  # times its corner, unless the synthetics get it too
_LONG_PERIOD_CORNER = 0.02  # Hz: a seismometer's band starts no lower, unless it would be narrow
_CYCLES_A_SAMPLE = 0.4  # the most at the top of the band, which is 0.8 of Nyquist


@dataclass(frozen=True)
class Prefilter:
    """A Butterworth filter that records carry. A corner of zero, in Hz, is one that it lacks.

    `seen` is the corner that their spectra show, if it was not given. The band follows that, so
    that trials of other corners are made on the same samples.
    """

    low: float
    high: float
    is_causal: bool
    poles: int = 4
    seen: float | None = None

    @property
    def was_given(self) -> bool:
        """Whether the user has told of it."""
        return self.seen is None


@dataclass(frozen=True)
class Band:
    """How a group is processed, with the reasons in words for its project's comments.

    `prefilter` is the causal one that synthetics are to get, if any.
    """

    corners: tuple[float, float]
    fit: str
    reason: str
    prefilter: Prefilter | None = None


def two_figures(value: float) -> float:
    """Round a number to two figures."""
    return float(f"{value:.2g}")


def noticed_filter(records: list[Record], quantity: str) -> Prefilter | None:
    """Return the high-pass that the records' spectra show, taken to have no phase at first."""
    corner = two_figures(carried_corner(records, quantity))
    return Prefilter(corner, 0.0, is_causal=False, seen=corner) if corner else None


def band_for(
    records: list[Record], quantity: str, prefilter: Prefilter | None, top: float, end: float
) -> Band:
    """Choose the corners, up to about `top` Hz, for records that are fitted until `end` s."""
    highest = _CYCLES_A_SAMPLE / max(record.dt for record in records)
    if prefilter and prefilter.high:
        highest = min(highest, prefilter.high * (1 if prefilter.is_causal else 0.75))
    stated = max(record.high_pass for record in records)
    is_raw_gnss = quantity == "displacement" and not (prefilter or stated)
    is_raw_gnss &= not any(record.handling.restitution for record in records)
    if is_raw_gnss and (is_named_as_gnss(records) or keeps_offsets(records)):
        return Band(
            (0.0, two_figures(min(top, highest))),
            "displacement",
            "a low-pass, which keeps the permanent offsets",
        )

    usual = max(top / _WIDEST, min(_LONG_PERIOD_CORNER, top / 6))
    limits = {
        "waves that see a few patches on the fault": two_figures(usual),
        "above the noise and the tilt of the records": two_figures(
            noise_corner(records, quantity, end, top)
        ),
        "above the filter that their archive states": stated,
    }
    if prefilter:
        how = "was given" if prefilter.was_given else "their spectra show"
        margin = 1.0 if prefilter.is_causal else _ABOVE_A_FILTER
        limits[f"above the filter that {how}"] = two_figures(
            margin * (prefilter.seen or prefilter.low)
        )
    reason, low = max(limits.items(), key=lambda limit: limit[1])
    high = two_figures(min(max(top, _NARROWEST * low), highest))
    if low >= high:
        raise InputError(
            f"some records hold nothing under {low:g} Hz, and others nothing above {high:g} Hz: "
            "separate them"
        )
    # Where long periods are doubtful, velocities show the rest of the band better.
    fit = "velocity" if low > 1.5 * usual and not prefilter else "displacement"
    return Band((low, high), fit, reason, prefilter if prefilter and prefilter.is_causal else None)
