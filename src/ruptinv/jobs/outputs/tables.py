"""The CSV tables and the matrices of a result."""

from pathlib import Path

import numpy as np

from ruptcore.internal.checks import Floats
from ruptinv.data.fit import Fit
from ruptinv.formats.slip_csv import write_subfaults
from ruptinv.formats.table import write_table
from ruptinv.methods.slip.study import Study
from ruptinv.source.slip_model import SlipModel, pulse_times


def write_slip(path: Path, source: SlipModel, std: Floats | None = None) -> None:
    timing = {"rupture_time_s": source.rupture_time, "rise_time_s": source.rise_time}
    columns = {"slip_m": source.slip, "slip_std_m": std, "rake_deg": source.rake, **timing}
    write_subfaults(path, source.fault, columns)


def write_source(folder: Path, source: SlipModel, std: Floats | None = None) -> None:
    """slip.csv; and windows.csv and moment_rate.csv, unless the slip is static."""
    write_slip(folder / "slip.csv", source, std)
    if not source.history.timed:
        return
    columns = {
        "slip_m": source.slip,
        "rake_deg": source.rake,
        "rupture_time_s": source.rupture_time,
        "centroid_rupture_time_s": source.centroid_rupture_time,
        **{f"window_{i}_m": slip for i, slip in enumerate(source.window_slip.T, 1)},
    }
    if source.history.turns:
        columns |= {f"window_{i}_rake_deg": rake for i, rake in enumerate(source.window_rake.T, 1)}
    if {*source.history.slip_rates} != {source.rupture.slip_rate}:
        columns["rise_time_s"] = pulse_times(source)
    write_subfaults(folder / "windows.csv", source.fault, columns)
    time, rate = source.moment_rate()
    write_table(folder / "moment_rate.csv", {"time_s": time, "moment_rate_nm_s": rate})


def write_findings(folder: Path, study: Study) -> None:
    """The tables of the methods that were asked for."""
    source, fault = study.source, study.source.fault
    if refined := study.refinement:
        columns = {
            "rupture_time_s": source.rupture_time,
            "rupture_time_std_s": refined.rupture_time_std,
            "start_rupture_time_s": refined.start.rupture_time,
            "rise_time_s": source.rise_time,
            "rise_time_std_s": refined.rise_time_std,
            **{f"{name}_resolution": each for name, each in refined.resolution.items()},
        }
        write_subfaults(folder / "timing.csv", fault, columns)
    if samples := study.sampling:
        chain, draw = np.indices(samples.moments.shape).reshape(2, -1) + 1
        speeds = samples.velocities.reshape(len(chain), -1).T / 1e3
        draws = {"chain": chain, "draw": draw, "moment_nm": samples.moments.ravel()}
        write_table(
            folder / "draws.csv", draws | {f"velocity_{i}_km_s": v for i, v in enumerate(speeds, 1)}
        )
        np.save(folder / "slip_draws_m.npy", samples.slips.astype(np.float32))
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
    """waveforms.csv: a row a sample of each trace."""
    traces = fit.traces
    write_table(
        folder / "waveforms.csv",
        {
            "group": (t.group + 1 for t in traces for _ in t.time),
            "trace": (t.name for t in traces for _ in t.time),
            "time_s": (x for t in traces for x in t.time.round(9).tolist()),
            "observed_si": (x for t in traces for x in t.observed.tolist()),
            "predicted_si": (x for t in traces for x in t.predicted.tolist()),
        },
    )
