"""The section on the errors of an inversion, from a bootstrap or from sampling."""

from collections.abc import Iterator

import numpy as np

from ruptcore.internal.checks import Floats
from ruptinv.methods.slip.errors.bootstrap import Bootstrap, Uncertainty
from ruptinv.methods.slip.sampling.sampler import Samples
from ruptinv.methods.slip.study import Study
from ruptinv.report.figures import histograms
from ruptinv.report.figures.fault_maps import error_map
from ruptinv.report.page import Picture, Section, Table
from ruptinv.report.style import power_of_ten
from ruptinv.source.kinematic_moments import centroid, second_moments
from ruptinv.source.slip_model import SlipModel


def error_sections(study: Study, stress_drop: float) -> Iterator[Section]:
    """Show the posterior if it was sampled, or else the draws if there are any.

    The source's stress drop is in Pa.
    """
    errors = study.uncertainty
    if not errors:
        return
    histogram = _figures_picture(study.source, errors, stress_drop)
    if study.sampling:
        yield _sampling_section(study.sampling, study.model_error, histogram)
    elif study.bootstrap:
        pictures = [_slip_error(study.source, errors), histogram]
        yield Section("Error bars", _what_is_drawn(study, study.bootstrap), pictures=pictures)


def _slip_error(source: SlipModel, errors: Uncertainty) -> Picture:
    """Draw the standard deviation of the slip."""
    return Picture(error_map(source.fault, errors.slip_std, "m"), "The error of the slip.")


def _figures_picture(source: SlipModel, errors: Uncertainty, stress_drop: float) -> Picture:
    """Draw the histogram of each figure that is published of an earthquake."""
    unit, unit_name = power_of_ten(source.moment)
    draws = errors.draws
    panels = {f"Moment ({unit_name} N m)": (errors.moments / unit, source.moment / unit)}
    if draws:
        panels["Peak slip (m)"] = draws["peak_slip"], source.slip.max()
        if np.isfinite(draws["stress_drop_factor"]).all():
            panels["Stress drop (MPa)"] = (
                draws["stress_drop_factor"] * stress_drop / 1e6,
                stress_drop / 1e6,
            )
        for axis, value in zip(("north", "east", "depth"), centroid(source), strict=True):
            panels[f"Centroid, {axis} (km)"] = draws[f"centroid_{axis}"] / 1e3, value / 1e3
    if "duration" in draws:
        panels["Duration, 2 sigma (s)"] = draws["duration"], second_moments(source).duration
    caption = (
        "The draws, the estimate (line) and the middle 90 % of the draws (shaded), which is the "
        "interval. Draws are rougher than the estimate, so their peak slip and stress drop lie "
        "higher. North and east count from the epicentre."
    )
    return Picture(histograms.figures(panels), caption, name="figures")


def _what_is_drawn(study: Study, settings: Bootstrap) -> str:
    """Say what the draws allow for, and what they leave out."""
    layers = f"the layers' speeds by {100 * settings.model_error:g} %"
    if study.evidence and not study.refinement:
        searched = study.searched and study.searched.solved
        of_search = ", all that the search has solved for" if searched else ""
        held = "the fault's shape" if searched else "the fault's geometry and of the timing"
        return (
            f"From {settings.replicates} draws (seed {settings.seed}) that change the data, the "
            f"prior and its weights{of_search}, and {layers}. They leave out errors of {held}."
        )
    return (
        f"From {settings.replicates} replicates (seed {settings.seed}) that redraw the data, "
        f"change {layers} and add unresolved roughness. They leave out errors of the fault's "
        "geometry and of any timing, offset or moment that was given, and the lowering of peaks by "
        "the smoothing. Noise adds to slip that cannot be negative, so their moments are moved "
        "back to the estimate, and spread the wider for it."
    )


def _sampled_speeds(samples: Samples) -> list[Floats]:
    """Return each section's rupture speed as (chain, draw) in km/s; none if speeds were held."""
    count = len(samples.r_hat.get("velocity", ()))
    return [samples.velocities[..., section] / 1e3 for section in range(count)]


def _chains_picture(samples: Samples) -> Picture:
    """Draw the histograms of the moment, the peak slip and the speeds."""
    unit, unit_name = power_of_ten(samples.source.moment)
    quantities = {
        f"Moment ({unit_name} N m)": samples.moments / unit,
        "Slip where its mean peaks (m)": samples.slips[..., samples.source.slip.argmax()],
    }
    for number, speeds in enumerate(_sampled_speeds(samples), 1):
        quantities[f"Speed of section {number} (km/s)"] = speeds
    caption = "Each chain (lines) and all (shaded). They should agree."
    return Picture(histograms.chains(quantities), caption)


def _segments_of(samples: Samples, section: int) -> str:
    """Name the segments that share one rupture speed."""
    numbers = np.flatnonzero(samples.sections == section) + 1
    if len(numbers) == 1:
        return f"segment {numbers[0]}"
    return f"segments {numbers[0]} to {numbers[-1]}"


def _convergence_table(samples: Samples) -> Table:
    """Tabulate the speeds, and how well the chains agree on them, the moment and the slip."""
    rows = []
    for section, speeds in enumerate(_sampled_speeds(samples)):
        low, median, high = np.quantile(speeds, [0.05, 0.5, 0.95])
        prior_mean = samples.prior_velocities[section] / 1e3
        prior_std = samples.method.velocity_std / 1e3
        rows.append(
            [
                f"Speed {section + 1}, {_segments_of(samples, section)}",
                f"{prior_mean:g} ± {prior_std:g}",
                f"{median:.3f}",
                f"{low:.3f} to {high:.3f}",
                f"{samples.r_hat['velocity'][section]:.3f}",
                f"{samples.effective_size['velocity'][section]:.0f}",
            ]
        )
    for key, name in (("moment", "Moment"), ("slip", "Slip, at worst")):
        r_hat = samples.r_hat[key].max()
        effective_size = samples.effective_size[key].min()
        rows.append([name, "", "", "", f"{r_hat:.3f}", f"{effective_size:.0f}"])
    return Table(["Of", "Prior (km/s)", "Median", "90 %", "R-hat", "Effective size"], rows)


def _sampling_section(samples: Samples, model_error: float, figures: Picture) -> Section:
    """Show a sampled posterior, and whether its chains agree."""
    method = samples.method
    if model_error:
        allowed = f"The draws allow for errors of {100 * model_error:g} % in the layers' speeds. "
        left_out = "Errors of the fault's geometry"
    else:
        allowed = ""
        left_out = "Errors of the layers and of the fault's geometry"
    text = (
        f"{method.chains} chains of {method.draws} draws (seed {method.seed}), with the records "
        f"compared as {method.misfit}s. The slip above is their mean. {allowed}{left_out} count "
        "only as far as they look like noise, so the true errors are larger."
    )
    return Section(
        "Posterior",
        text,
        pictures=[
            _chains_picture(samples),
            _slip_error(samples.source, samples.uncertainty),
            figures,
        ],
        tables=[_convergence_table(samples)],
    )
