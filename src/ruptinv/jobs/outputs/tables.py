"""The CSV tables and the matrices of a result."""

from pathlib import Path

import numpy as np

from ruptcore.internal.checks import Floats
from ruptinv.data.fit import Fit
from ruptinv.formats.slip_csv import write_subfaults
from ruptinv.formats.table import write_table
from ruptinv.methods.slip.refine.refinement import Refinement
from ruptinv.methods.slip.sampling.sampler import Samples
from ruptinv.methods.slip.study import Study
from ruptinv.source.slip_model import SlipModel, pulse_times


def write_slip(path: Path, source: SlipModel, std: Floats | None = None) -> None:
    """Write a row a subfault, with the standard deviation of its slip in m if that is known."""
    columns = {
        "slip_m": source.slip,
        "slip_std_m": std,
        "rake_deg": source.rake,
        "rupture_time_s": source.rupture_time,
        "rise_time_s": source.rise_time,
    }
    write_subfaults(path, source.fault, columns)


def write_source(folder: Path, source: SlipModel, std: Floats | None = None) -> None:
    """Write slip.csv; and windows.csv and moment_rate.csv, unless the slip is static."""
    write_slip(folder / "slip.csv", source, std)
    if not source.history.timed:
        return
    _write_windows(folder / "windows.csv", source)
    time, rate = source.moment_rate()
    write_table(folder / "moment_rate.csv", {"time_s": time, "moment_rate_nm_s": rate})


def _write_windows(path: Path, source: SlipModel) -> None:
    """Write each time window's slip; and its rake and the rise times, where those vary."""
    columns = {
        "slip_m": source.slip,
        "rake_deg": source.rake,
        "rupture_time_s": source.rupture_time,
        "centroid_rupture_time_s": source.centroid_rupture_time,
    }
    for number, slip in enumerate(source.window_slip.T, 1):
        columns[f"window_{number}_m"] = slip
    if source.history.turns:
        for number, rake in enumerate(source.window_rake.T, 1):
            columns[f"window_{number}_rake_deg"] = rake
    if set(source.history.slip_rates) != {source.rupture.slip_rate}:
        columns["rise_time_s"] = pulse_times(source)
    write_subfaults(path, source.fault, columns)


def _write_timing(path: Path, source: SlipModel, refinement: Refinement) -> None:
    columns = {
        "rupture_time_s": source.rupture_time,
        "rupture_time_std_s": refinement.rupture_time_std,
        "start_rupture_time_s": refinement.start.rupture_time,
        "rise_time_s": source.rise_time,
        "rise_time_std_s": refinement.rise_time_std,
    }
    for name, resolution in refinement.resolution.items():
        columns[f"{name}_resolution"] = resolution
    write_subfaults(path, source.fault, columns)


def _write_draws(folder: Path, samples: Samples) -> None:
    """Write a row a draw of each chain, and the slips of those draws as a matrix."""
    chain, draw = np.indices(samples.moments.shape).reshape(2, -1) + 1
    columns = {"chain": chain, "draw": draw, "moment_nm": samples.moments.ravel()}
    velocities_by_section = samples.velocities.reshape(len(chain), -1).T
    for number, velocities in enumerate(velocities_by_section, 1):
        columns[f"velocity_{number}_km_s"] = velocities / 1e3
    write_table(folder / "draws.csv", columns)
    np.save(folder / "slip_draws_m.npy", samples.slips.astype(np.float32))


def write_findings(folder: Path, study: Study) -> None:
    """Write the tables of the methods that were asked for."""
    fault = study.source.fault
    if study.refinement:
        _write_timing(folder / "timing.csv", study.source, study.refinement)
    if study.sampling:
        _write_draws(folder, study.sampling)
    if study.resolution is not None:
        write_subfaults(folder / "resolution.csv", fault, {"resolution": np.diag(study.resolution)})
        np.save(folder / "resolution.npy", study.resolution)
    if posterior := study.posterior:
        estimate = {"slip_m": posterior.slip, "slip_std_m": posterior.std}
        write_subfaults(folder / "posterior.csv", fault, estimate)
        np.save(folder / "posterior_covariance_m2.npy", posterior.covariance)
    for number, test in enumerate(study.recoveries, 1):
        slips = {"true_slip_m": test.truth.slip, "slip_m": test.source.slip}
        write_subfaults(folder / f"recovery_{number}.csv", fault, slips)


def write_fit(folder: Path, fit: Fit) -> None:
    """Write waveforms.csv, which has a row for each sample of each trace."""
    traces = fit.traces
    columns = {
        "group": (trace.group + 1 for trace in traces for _ in trace.time),
        "trace": (trace.name for trace in traces for _ in trace.time),
        "time_s": (time for trace in traces for time in trace.time.round(9).tolist()),
        "observed_si": (value for trace in traces for value in trace.observed.tolist()),
        "predicted_si": (value for trace in traces for value in trace.predicted.tolist()),
    }
    write_table(folder / "waveforms.csv", columns)
