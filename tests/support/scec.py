"""Errors of a result folder against the SCEC benchmarks' solutions."""

from pathlib import Path

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from support.projects import succeed

EVENTS = Path(__file__).parents[1] / "events"


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")


def solved(name, folder, spacing=0.2, duration=None):
    """Return a function that interpolates a column of rupture.csv at places in m."""
    text = (EVENTS / f"{name}.toml").read_text()
    text = text.replace("[dynamic]\n", f"[dynamic]\nspacing_km = {spacing}\n")
    folder.mkdir(exist_ok=True)
    (folder / "p.toml").write_text(
        text.replace("duration_s = 15", f"duration_s = {duration or 15}")
    )
    succeed("dynamic", folder / "p.toml", output=folder / "out")
    rows = np.genfromtxt(folder / "out/rupture.csv", delimiter=",", names=True)
    axes = [1e3 * np.unique(rows[name]) for name in ("down_dip_km", "along_strike_km")]

    def at(column, along, down):
        values = rows[column].reshape(*map(len, axes))
        inside = RegularGridInterpolator(axes, values, bounds_error=False, fill_value=None)
        return inside((down, along))

    return at


def tpv3_errors(at, data):
    """The rms in rupture time over its mean, and the relative errors of slip at two points."""
    exact = table(data / "bi_100m_rupture_time.csv")
    late = at("rupture_time_s", exact["x_m"], exact["y_m"] + 7500) - exact["rupture_time_s"]
    slip = [table(data / f"bi_100m_{side}plane.csv")["slip_m"][-1] for side in ("in", "anti")]
    return (
        np.sqrt(np.mean(late**2)) / exact["rupture_time_s"].mean(),
        np.abs(at("slip_m", [7450, -50], [7450, 13450]) / slip - 1).max(),
    )


def tpv5_errors(at, data):
    """The worst in onset, in s, and the worst relative one of slip at 12 s."""
    rows = table(data / "summary.csv")
    rows = rows[rows["solution"] == "eqsim_100m"]
    places = rows["x_m"], rows["depth_m"]
    return (
        np.abs(at("rupture_time_s", *places) - rows["first_sample_above_0p1_m_s_s"]).max(),
        np.abs(at("slip_m", *places) / rows["slip_at_12s_m"] - 1).max(),
    )
