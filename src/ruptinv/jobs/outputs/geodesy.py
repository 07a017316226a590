"""The tables and the summary's entries for the fit to geodetic data.

Any kind of data gets a table with a row a labelled measurement, and a second of its stations'
offsets if its fit has them. Only two kinds are laid out otherwise.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ruptinv.formats.table import write_table
from ruptinv.predict.geodetic import GeodeticFit

_OFFSETS_ALONE = {"gnss"}  # kinds whose measurements are the offsets, so that one table serves
_LISTED_BY_PLACE = {"insar"}  # kinds with a measurement a site, which has a place but no name
_COMPONENTS = {"east": 2, "north": 1, "up": 0}  # their columns in an array of offsets


def write_geodesy(folder: Path, fits: Sequence[GeodeticFit]) -> dict[str, Any]:
    """Write a table or two for each data set, and return the entries for the summary."""
    if not fits:
        return {}
    for fit in fits:
        if fit.data.kind in _OFFSETS_ALONE:
            write_table(folder / f"{fit.name}.csv", _offset_columns(fit))
            continue
        write_table(folder / f"{fit.name}.csv", _measurement_columns(fit))
        if fit.offsets is not None:
            write_table(folder / f"{fit.name}_offsets.csv", _offset_columns(fit))
    data_sets = {
        fit.name: {
            "values": len(fit.observed),
            "variance_reduction_percent": fit.variance_reduction,
            "rms_sigmas": fit.misfit,
            "weight": fit.weight,
        }
        for fit in fits
    }
    return {"variance_reduction_percent": _reductions_by_kind(fits), "geodesy": data_sets}


def _place_columns(fit: GeodeticFit) -> dict[str, Any]:
    latitude, longitude = fit.data.measurements.places.T
    return {"latitude": latitude, "longitude": longitude}


def _measurement_columns(fit: GeodeticFit) -> dict[str, Any]:
    """A row a measurement: what was observed and predicted, and its standard deviation."""
    measurements = fit.data.measurements
    if fit.data.kind in _LISTED_BY_PLACE:
        columns = _place_columns(fit)
    else:
        columns = {"measurement": measurements.labels}
    unit = "deg" if measurements.unit == "degrees" else measurements.unit
    columns[f"observed_{unit}"] = fit.observed
    columns[f"predicted_{unit}"] = fit.predicted
    columns[f"sigma_{unit}"] = fit.sigma
    return columns


def _offset_columns(fit: GeodeticFit) -> dict[str, Any]:
    """A row a station: its measured offsets, their standard deviations, and the model's."""
    assert fit.offsets is not None and fit.modelled is not None and fit.covariance is not None
    variance = np.diagonal(fit.covariance, axis1=1, axis2=2)
    sigma = np.where(np.isnan(fit.offsets), np.nan, np.sqrt(variance))
    columns = {"station": fit.data.measurements.sites} | _place_columns(fit)
    for prefix, values in (("", fit.offsets), ("sigma_", sigma), ("predicted_", fit.modelled)):
        for component, index in _COMPONENTS.items():
            columns[f"{prefix}{component}_m"] = values[:, index]
    return columns


def _reductions_by_kind(fits: Sequence[GeodeticFit]) -> dict[str, float]:
    """The variance reduction of each kind in per cent: its sets', averaged by weighted power."""
    reductions = {}
    for kind in dict.fromkeys(fit.data.kind for fit in fits):
        own = [fit for fit in fits if fit.data.kind == kind]
        powers = [_weighted_power(fit) for fit in own]
        each_reduction = [fit.variance_reduction for fit in own]
        reductions[kind] = float(np.average(each_reduction, weights=powers))
    return reductions


def _weighted_power(fit: GeodeticFit) -> float:
    whitened = fit.data.measurements.data
    return fit.weight**2 * float(whitened @ whitened)
