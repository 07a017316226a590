"""Whole commands on outside data, on every core: time, and the peak memory of the process."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

EVENTS = Path(__file__).parents[1] / "tests/events"
PROGRAM = """
import atexit, ruptinv.cli
atexit.register(lambda: print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]))
ruptinv.cli.app()
"""
FINE = {
    "subfault_km = 2": "subfault_km = 1",
    "[2.5, 3.0, 3.5, 4.0, 4.5]": "4.0",
    "[rupture]": "[inversion]\nsmoothing = 0.18\n[rupture]",
}
JOBS = {
    "landers": ("landers_1992", "landers_1992", {}),
    "landers_scan": ("landers_1992_single", "landers_1992", {}),
    "landers_times": (
        "landers_1992_single",
        "landers_1992",
        {"[model]": "[rupture_time]\n[model]"},
    ),
    "landers_spectra": (
        *("landers_1992_single", "landers_1992"),
        {"[model]": "[frequency_domain]\n[model]"},
    ),
    "laquila": ("laquila_2009", "laquila_2009", {}),
    "parkfield": ("parkfield_2004", "parkfield_2004", {}),
    "san_francisco": ("san_francisco_1906", "san_francisco_1906", {}),
    "byron": ("byron_2019_mt", "byron_2019_mt", {}),
    "siv": ("siv_inv1", "siv_inv1", {}),
    "siv_6480_unknowns": ("siv_inv1", "siv_inv1", FINE),
}


@pytest.mark.skipif(sys.platform != "linux", reason="reads its peak memory from /proc")
@pytest.mark.skipif(not os.environ.get("RUPTINV_DATA"), reason="needs RUPTINV_DATA")
@pytest.mark.parametrize("job", JOBS)
def test_a_whole_command(job, best, figures, tmp_path):
    name, data, changes = JOBS[job]
    text = (EVENTS / f"{name}.toml").read_text()
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    (tmp_path / "p.toml").write_text(f"{text}\n[review]\nsecond_opinion = false\n")
    folder = Path(os.environ["RUPTINV_DATA"]) / data

    verb = "point" if "[point]" in text else "invert"

    def run():
        command = [sys.executable, "-c", PROGRAM, verb, tmp_path / "p.toml", "--data", folder]
        command += ["--output", tmp_path / "p-results"]
        figures["peak_gb"] = int(subprocess.check_output(command).split()[-1]) * 1024 / 1e9

    figures["seconds"] = best(run, 1)
    summary = json.loads((tmp_path / "p-results/summary.json").read_text())
    if verb != "invert":
        return
    assert summary["converged"]
    figures.update(summary["variance_reduction_percent"], moment_nm=summary["moment_nm"])
    figures["lowest"], figures["highest"] = summary["moment_interval_nm"]


@pytest.mark.skipif(not os.environ.get("RUPTINV_DATA"), reason="needs RUPTINV_DATA")
def test_auto(best, figures, tmp_path):
    data = Path(os.environ["RUPTINV_DATA"]) / "ridgecrest_2019"

    def run():
        (tmp_path / "p.toml").unlink(missing_ok=True)
        command = [sys.executable, "-m", "ruptinv", "auto", data / "event.xml", data / "records"]
        subprocess.run([*command, "--output", tmp_path / "p.toml"], check=True, capture_output=True)

    figures["seconds"] = best(run, 1)
    figures["moment_nm"] = json.loads((tmp_path / "p-results/summary.json").read_text())[
        "moment_nm"
    ]
