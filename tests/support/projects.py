"""Running the command on a small project."""

import csv
import json

from typer.testing import CliRunner

from ruptinv.cli import app

MODEL = "top_km,vp_km_s,vs_km_s,rho_g_cm3,qp,qs\n0,4.5,2.5,2.4,200,100\n3,6.2,3.5,2.7,600,300\n"
STATIONS = "station,latitude,longitude\nA,42.15,13.1\nB,41.9,13.2\nC,41.85,12.8\nD,42.1,12.75\n"
COMMON = """
[event]
name = "<b>Test</b> $quake"
origin_time = 2020-01-01T01:00:00.1234+01:00
latitude = 42.0
longitude = 13.0
depth_km = 6.0

[model]
file = "model.csv"

[[fault.segment]]
hypocenter_km = [3, 5]
strike_deg = 140
dip_deg = 50
rake_deg = -90
length_km = 12
width_km = 8
subfault_km = 4

[rupture]
velocity_km_s = 2.5
rise_time_s = 1.5
"""
FORWARD = f"""{COMMON}
[[waveforms]]
stations = "stations.csv"
fit = "velocity"
band_hz = [0, 0.8]
zero_phase = true
window_s = [-10, 60]

[forward]
slip_m = 0.5
"""
INVERT = f"""{COMMON}
[[waveforms]]
files = "truth/waveforms/*.sac"
quantity = "velocity"
fit = "displacement"
band_hz = [0.05, 0.3]
zero_phase = true
window_s = [0, 30]

[inversion]
smoothing = 0.1
"""


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def succeed(*arguments, output):
    """Run a job and return its summary."""
    result = run(*arguments, "--output", output)
    assert result.exit_code == 0, result.output
    return json.loads((output / "summary.json").read_text())


def column(path, name):
    with path.open() as file:
        return [float(row[name]) for row in csv.DictReader(file)]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def refused(project, *arguments, output="result"):
    before = contents(project)
    result = run(*arguments, "--output", project / output)
    assert result.exit_code == 2, result.output
    assert len(result.stderr.splitlines()) == 1
    assert contents(project) == before
    assert not list(project.glob(".ruptinv-*"))
    return result.stderr
