"""The sections on what the data can resolve: resolution, a Gaussian posterior, recovery tests."""

from collections.abc import Iterator

import numpy as np

from ruptcore.internal.checks import Floats
from ruptinv.methods.slip.errors.appraisal import Posterior, Recovery
from ruptinv.methods.slip.study import Study
from ruptinv.report.figures.fault_maps import error_map, fault_map, resolution_map, signed_map
from ruptinv.report.page import Picture, Section
from ruptinv.source.fault import Fault


def appraisal_sections(study: Study) -> Iterator[Section]:
    """Show each appraisal that was asked for."""
    fault = study.source.fault
    if study.resolution is not None:
        yield _resolution_section(fault, study.resolution)
    if study.posterior:
        yield _posterior_section(fault, study.posterior)
    for number, test in enumerate(study.recoveries, 1):
        yield _recovery_section(fault, test, number)


def _resolution_section(fault: Fault, resolution: Floats) -> Section:
    """Show the diagonal of the resolution matrix, and give its trace."""
    picture = Picture(
        resolution_map(fault, np.diag(resolution)),
        "The share of each subfault's slip that the linear inversion puts back in its place, "
        f"without positivity. It resolves {np.trace(resolution):.1f} values in all.",
    )
    return Section("Resolution", pictures=[picture])


def _posterior_section(fault: Fault, posterior: Posterior) -> Section:
    """Show the mean and the standard deviation of a Gaussian posterior."""
    return Section(
        "Posterior",
        "With a Gaussian prior in place of smoothing and positivity, the moment is "
        f"{posterior.moment:.3g} N m, with a standard deviation of {posterior.moment_std:.2g}. "
        "That holds only if the velocity model is right.",
        pictures=[
            Picture(signed_map(fault, posterior.slip, "Slip (m)"), "The posterior mean."),
            Picture(error_map(fault, posterior.std, "m"), "Its error."),
        ],
    )


def _recovery_section(fault: Fault, test: Recovery, number: int) -> Section:
    """Show a made-up slip and what the inversion makes of it, on one scale."""
    limits = (0, max(test.truth.slip.max(), test.source.slip.max()))
    return Section(
        f"Recovery test {number}",
        f"Synthetics of a made-up slip, with {100 * test.noise:.0f} % noise, inverted as the "
        f"records were. The slip's error is {100 * test.error:.0f} %, and the moment is "
        f"{test.source.moment / test.truth.moment:.2f} of the true one.",
        pictures=[
            Picture(fault_map(fault, test.truth.slip, "Slip (m)", limits=limits), "Put in."),
            Picture(fault_map(fault, test.source.slip, "Slip (m)", limits=limits), "Recovered."),
        ],
    )
