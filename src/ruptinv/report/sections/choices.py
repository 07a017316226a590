"""The sections on what an inversion chose for itself: its speed, smoothing and station delays."""

from collections.abc import Iterator, Mapping

import numpy as np

from ruptinv.data.records import Station
from ruptinv.methods.slip.errors.bootstrap import Uncertainty
from ruptinv.methods.slip.linear.scan import Scan
from ruptinv.methods.slip.linear.smoothing import TradeOff
from ruptinv.methods.slip.study import Study
from ruptinv.report.figures import curves
from ruptinv.report.page import Picture, Section

_RULE_CAPTIONS = {
    "auto": "Cross-validation. The ringed weight, {}, is the smoothest that predicts left-out "
    "stations about as well as any.",
    "abic": "Akaike's Bayesian information criterion. The ringed weight, {}, is the most probable.",
    "lcurve": "The L-curve, labelled with weights. The ringed one, {}, is at its sharpest bend.",
    "surface": "The ringed weight, {}, best predicts the mapped offsets when they are not fitted.",
}


def choice_sections(study: Study) -> Iterator[Section]:
    """Show each choice that was left to the inversion."""
    if study.scan and len(study.scan.velocity) > 1:
        yield _velocity_section(study.scan, study.uncertainty)
    if study.linear and study.linear.trade_off:
        yield _smoothing_section(study.linear.trade_off)
    if study.station_delays:
        yield _delay_section(study.station_delays)


def _velocity_section(scan: Scan, errors: Uncertainty | None) -> Section:
    """Show the fit and the moment at each rupture velocity that was tried."""
    caption = "Fit (circles) and moment (squares) at each rupture velocity. The ringed one is used."
    interval = None
    if errors and errors.velocity_interval:
        interval = np.divide(errors.velocity_interval, 1e3)
        caption += " The 90 % interval is shaded; it cannot pass the scan's ends."
    figure = curves.scan(
        scan.velocity / 1e3,
        "Rupture velocity (km/s)",
        variance_reduction=scan.variance_reduction,
        moment=scan.moment,
        interval=interval,
    )
    return Section("Rupture velocity scan", pictures=[Picture(figure, caption)])


def _smoothing_section(curve: TradeOff) -> Section:
    """Show the curve by which the weight of the smoothing was chosen."""
    caption = _RULE_CAPTIONS[curve.rule].format(f"{curve.best:.2g}")
    return Section("Smoothing", pictures=[Picture(curves.trade_off(curve), caption)])


def _delay_section(delays: Mapping[Station, float]) -> Section:
    """Show each station's delay under its code, or under its full name if codes are shared."""
    by_name = {station.code: delay for station, delay in delays.items()}
    if len(by_name) < len(delays):
        by_name = {station.name: delay for station, delay in delays.items()}
    caption = "How much later each station's synthetics are made, clockwise from the south."
    return Section("Station delays", pictures=[Picture(curves.bars(by_name, "Delay (s)"), caption)])
