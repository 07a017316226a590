"""The tables and the summary's entries for the fit to geodetic data.

Any kind of data gets a table with a row a labelled measurement, and a second of its stations'
offsets if its fit has them. Only two kinds are laid out otherwise.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ruptinv.formats.table import write_table
from ruptinv.predict.data_set import DataFit
from ruptinv.predict.geodetic import GeodeticFit

_OFFSETS_ALONE = {"gnss"}  # kinds whose measurements are the offsets, so that one table serves
_LISTED_BY_PLACE = {"insar"}  # kinds with a measurement a site, which has a place but no name
_COMPONENTS = {"east": 2, "north": 1, "up": 0}  # their columns in an array of offsets


def write_geodesy(folder: Path, fits: Sequence[DataFit]) -> dict[str, Any]:
    """Write a table or two for each geodetic set, and return the summary's entries for any set."""
    if not fits:
        return {}
    surveys = [fit for fit in fits if isinstance(fit, GeodeticFit)]
    for survey in surveys:
        if survey.data.kind in _OFFSETS_ALONE:
            write_table(folder / f"{survey.name}.csv", _offset_columns(survey))
            continue
        write_table(folder / f"{survey.name}.csv", _measurement_columns(survey))
        if survey.offsets is not None:
            write_table(folder / f"{survey.name}_offsets.csv", _offset_columns(survey))
    reductions = _reductions_by_kind(surveys)
    reductions |= {fit.name: fit.variance_reduction for fit in fits if fit not in surveys}
    data_sets = {fit.name: _entry(fit) for fit in fits}
    return {"variance_reduction_percent": reductions, "geodesy": data_sets}


def _entry(fit: DataFit) -> dict[str, Any]:
    count: dict[str, float] = {"values": len(fit.observed)} if isinstance(fit, GeodeticFit) else {}
    return count | {
        "variance_reduction_percent": fit.variance_reduction,
        "rms_sigmas": fit.misfit,
        "weight": fit.weight,
    }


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
