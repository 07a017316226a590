"""The section on the fit to geodetic data."""

from collections.abc import Iterator, Sequence

import numpy as np

from ruptinv.data.geodesy import Geodesy, Insar
from ruptinv.data.networks import Network
from ruptinv.predict.geodetic import GeodeticFit
from ruptinv.report.figures import curves
from ruptinv.report.figures.ground_maps import offset_map, scene_maps
from ruptinv.report.page import Picture, Section, Table
from ruptinv.source.fault import Fault


def _offset_pictures(fault: Fault, fit: GeodeticFit) -> Iterator[Picture]:
    """Draw the horizontal and the vertical offsets of sites, where the data set has them."""
    if fit.offsets is None or fit.modelled is None or fit.covariance is None:
        return
    captions = {}  # by whether the map is of the vertical
    if not np.isnan(fit.offsets[:, 1:]).all():
        captions[False] = f"{fit.name}: horizontal offsets, with 95 % error ellipses."
        if isinstance(fit.data, Network):
            captions[False] += " What the network cannot sense is taken from the model."
    if not np.isnan(fit.offsets[:, 0]).all():
        captions[True] = f"{fit.name}: vertical offsets, with up drawn as north."
    for vertical, caption in captions.items():
        figure = offset_map(
            fault,
            fit.data.measurements.places,
            observed=fit.offsets,
            predicted=fit.modelled,
            covariance=fit.covariance,
            vertical=vertical,
        )
        yield Picture(figure, caption)


def _pictures(fault: Fault, fit: GeodeticFit) -> list[Picture]:
    """Draw one data set. A kind that has no map of its own is shown by its residuals."""
    pictures = []
    if isinstance(fit.data, Insar):
        places = fit.data.measurements.places
        figure = scene_maps(fault, places, observed=fit.observed, predicted=fit.predicted)
        pictures.append(Picture(figure, f"{fit.name}: the prediction includes the ramp."))
    elif isinstance(fit.data, Geodesy):
        pictures.extend(_offset_pictures(fault, fit))
    # A network measures angles or lengths, which its map does not show.
    if isinstance(fit.data, Network) or not pictures:
        figure = curves.residuals((fit.observed - fit.predicted) / fit.sigma)
        pictures.append(Picture(figure, f"{fit.name}: the residuals, in the file's order."))
    return pictures


def geodesy_section(fault: Fault, fits: Sequence[GeodeticFit]) -> Section:
    """Show each data set beside its prediction, and tabulate how well it is fitted."""
    head = ["Data", "Values", "Variance reduction", "Rms residual (sigmas)", "Weight"]
    rows = [
        [
            fit.name,
            str(len(fit.sigma)),
            f"{fit.variance_reduction:.1f} %",
            f"{fit.misfit:.3g}",
            f"{fit.weight:.3g}",
        ]
        for fit in fits
    ]
    return Section(
        "Geodetic fits",
        "A weight of 1 takes a data set's errors at face value.",
        pictures=[picture for fit in fits for picture in _pictures(fault, fit)],
        tables=[Table(head, rows)],
    )
