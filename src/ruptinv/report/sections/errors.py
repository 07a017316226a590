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
from ruptinv.source.slip_model import SlipModel


def error_sections(study: Study) -> Iterator[Section]:
    """Show the posterior if it was sampled, or else the bootstrap if there was one."""
    if study.sampling:
        yield _sampling_section(study.sampling, study.model_error)
    elif study.uncertainty and study.bootstrap:
        yield _bootstrap_section(study.source, study.uncertainty, study.bootstrap)


def _slip_error(source: SlipModel, errors: Uncertainty) -> Picture:
    """Draw the standard deviation of the slip."""
    return Picture(error_map(source.fault, errors.slip_std, "m"), "The error of the slip.")


def _bootstrap_section(source: SlipModel, errors: Uncertainty, settings: Bootstrap) -> Section:
    """Show the spread of the replicates, and say what it leaves out."""
    text = (
        f"From {settings.replicates} replicates (seed {settings.seed}) that redraw the data, "
        f"change the layers' speeds by {100 * settings.model_error:g} % and add unresolved "
        "roughness. They leave out errors of the fault's geometry and of any timing, offset or "
        "moment that was given, and the lowering of peaks by the smoothing."
    )
    moments = Picture(
        histograms.replicate_moments(errors, source.moment),
        "The moments of the replicates, the estimate (line) and its 90 % interval (shaded). Noise "
        "adds to slip that cannot be negative; if the replicates lie high, the estimate may too.",
    )
    return Section("Error bars", text, pictures=[_slip_error(source, errors), moments])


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


def _sampling_section(samples: Samples, model_error: float) -> Section:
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
        pictures=[_chains_picture(samples), _slip_error(samples.source, samples.uncertainty)],
        tables=[_convergence_table(samples)],
    )
