"""`check` estimates every job without doing its work, and refuses what the job would refuse."""

import re
import tracemalloc

import numpy as np
import pytest
from support import extremes
from support.projects import refused, run

from ruptcore import Dislocations, InputError
from ruptcore.internal import checks as _checks
from ruptinv.jobs.scenario import job as scenario_job
from ruptinv.jobs.scenario import refit_job
from ruptinv.jobs.table import load_project

SCENE = f"""{extremes.STATIC}
[[insar]]
file = "scene.csv"
look_east = 0.6
look_north = 0
look_up = 0.8
"""
SECONDS = {"s": 1, "min": 60, "h": 3600, "days": 86400}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("estimates")
    extremes.write_inputs(folder, ["egf", "moment_rate"])
    return folder


@pytest.fixture(autouse=True)
def machine(monkeypatch):
    """Of 32 GB and two processors, whatever this one is."""
    monkeypatch.setattr(_checks, "memory_limit", lambda: 32e9)
    monkeypatch.setattr(_checks, "processor_count", lambda: 2)


def written(folder, text):
    (folder / "p.toml").write_text(text)
    return folder / "p.toml"


def project_for(key):
    return next(text for _, text, keys in extremes.PROJECTS if key in keys)


def estimate(folder, text, command):
    """The seconds and the gigabytes that `check` gives for a command on one thread."""
    result = run("check", written(folder, text), "--threads", 1)
    assert result.stdout.splitlines()[-1].startswith("Nothing is wrong"), result.output
    pattern = rf"Estimate for {command}: time about ([\d,]+) (\w+), memory about ([\d.]+) GB"
    ((time, unit, memory),) = re.findall(pattern, result.stdout)
    return float(time.replace(",", "")) * SECONDS[unit], float(memory)


def write_scene(folder, points):
    random = np.random.default_rng(0)
    rows = random.normal([42, 13, 0], [0.1, 0.1, 0.01], (points, 3))
    np.savetxt(folder / "scene.csv", rows, delimiter=",", header="lat,lon,los_m", comments="")


@pytest.mark.parametrize(
    ("command", "text"),
    [
        pytest.param(command, text, id=keys[0])
        for command, text, keys in extremes.PROJECTS
        if command != "greens build" and "." not in keys[0]
    ],
)
def test_every_job_gets_an_estimate(folder, command, text):
    seconds, gigabytes = estimate(folder, text, command)
    assert seconds < 30
    assert gigabytes < 1


@pytest.mark.parametrize(
    ("key", "command", "old", "new"),
    [
        ("scenario", "scenario", "realisations = 2", "realisations = 5000"),
        ("scenario", "scenario", "realisations = 2", "realisations = 50\nmap_spacing_km = 1.5"),
        ("refit", "scenario", "runs = 2", "runs = 1000"),
        ("sampling", "invert", "draws = 20", "draws = 100000"),
        ("egf", "egf", "replicates = 0", "replicates = 10000"),
        ("dynamic", "dynamic", "spacing_km = 1", "spacing_km = 0.1"),
    ],
)
def test_more_work_gets_a_longer_estimate(folder, key, command, old, new):
    text = project_for(key)
    assert old in text
    assert (
        estimate(folder, text.replace(old, new), command)[0]
        > 5 * estimate(folder, text, command)[0]
    )


def test_the_memory_of_a_scenario_is_about_what_it_takes(folder):
    text = project_for("scenario").replace("realisations = 2", "realisations = 3")
    text += "\nmap_spacing_km = 20\nduration_s = 100"
    job = scenario_job.ScenarioJob(load_project(written(folder, text), faultless=True), 1)
    sources = [scenario_job.scenario_source(job._fault, job.project.model, 6.0)] * 3
    tracemalloc.start()
    try:
        scenario_job.forward_ensemble(sources, job._stations, job._processing, threads=1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak / 3 < job.estimate().memory < 3 * peak


@pytest.mark.parametrize("command", ["check", "scenario"])
@pytest.mark.parametrize(
    ("key", "old", "new", "message"),
    [
        ("scenario", "realisations = 2", "map_spacing_km = 0.001", "the map would need"),
        ("scenario", "realisations = 2", "realisations = 10000\nmap_spacing_km = 0.5", "GB"),
        ("scenario", "[0, 0.2]", "[0, 200]", "GB of memory"),
        ("scenario", "realisations = 2", "variation = 50", "variation is 50"),
    ],
)
def test_an_absurd_scenario_is_refused_before_any_source_is_drawn(
    folder, monkeypatch, command, key, old, new, message
):
    monkeypatch.delattr(scenario_job, "scenario_source")
    text = project_for(key)
    assert old in text
    assert message in refused(folder, command, written(folder, text.replace(old, new)))


@pytest.mark.parametrize("command", ["check", "scenario"])
@pytest.mark.parametrize(("memory", "message"), [(1e8, "GB of memory"), (1e12, "take about")])
def test_an_absurd_refit_is_refused_before_any_run(folder, monkeypatch, command, memory, message):
    monkeypatch.delattr(refit_job, "trial_runs")
    monkeypatch.setattr(_checks, "memory_limit", lambda: memory)
    monkeypatch.setattr(_checks, "_LONGEST_JOB", 86400)
    text = project_for("refit").replace("runs = 2", "runs = 1000").replace("= 1.5 }", "= 0.06 }")
    assert message in refused(folder, command, written(folder, text))


def test_chains_that_would_take_too_long_are_refused(folder, monkeypatch):
    monkeypatch.setattr(_checks, "memory_limit", lambda: 1e13)
    monkeypatch.setattr(_checks, "_LONGEST_JOB", 86400)
    text = project_for("sampling").replace("draws = 20", "draws = 9000000")
    text = text.replace("chains = 1", "chains = 100")
    assert "fewer chains or draws" in refused(folder, "check", written(folder, text))


@pytest.mark.parametrize(
    "errors", ["sigma_m = 0.003\ncorrelation_length_km = 5", "covariance = 'c'"]
)
def test_a_large_covariance_is_counted_but_not_factored(folder, monkeypatch, errors):
    monkeypatch.delattr(np.linalg, "cholesky")
    write_scene(folder, 8000)
    (folder / "c").write_text("Not read")
    independent = estimate(folder, SCENE + "sigma_m = 0.003", "invert")
    seconds, gigabytes = estimate(folder, SCENE + errors, "invert")
    assert seconds > 5 * independent[0]
    assert gigabytes - independent[1] == pytest.approx(6 * 8 * 8000**2 / 1e9, abs=0.1)


@pytest.mark.parametrize("command", ["check", "invert"])
def test_a_covariance_that_cannot_be_held_is_refused(folder, monkeypatch, command):
    monkeypatch.setattr(_checks, "memory_limit", lambda: 1e9)
    write_scene(folder, 5000)
    text = SCENE + "sigma_m = 0.003\ncorrelation_length_km = 5"
    said = refused(folder, command, written(folder, text))
    assert re.search(r"would need 1\.2 GB", said)


def test_a_small_covariance_is_tested(folder):
    write_scene(folder, 20)
    np.savetxt(folder / "c", np.ones((20, 20)))
    text = SCENE + "covariance = 'c'"
    assert "not positive definite" in refused(folder, "check", written(folder, text))


def test_coulomb_stress_at_many_points_is_counted_but_not_computed(folder, monkeypatch):
    rectangles = []
    stress = Dislocations.stress

    def counted(self, *arguments, **options):
        rectangles.append(len(self._table))
        return stress(self, *arguments, **options)

    monkeypatch.setattr(Dislocations, "stress", counted)
    rows = np.random.default_rng(0).normal([42, 13, 9], [0.1, 0.1, 1], (12_000, 3))
    np.savetxt(folder / "many.csv", rows, delimiter=",", header="lat,lon,depth_km", comments="")
    text = extremes.STATIC.replace("subfault_km = 4", "subfault_km = 0.2")
    text += f'[forward]\nslip_m = 1\n[coulomb]\nfile = "many.csv"\n{extremes.ANGLES}'
    assert estimate(folder, text, "forward")[0] > 15
    assert rectangles == [1]


@pytest.mark.parametrize(
    ("key", "number"),
    [
        ("egf.longest_s", 1000.0),
        ("egf.longest_s", 0.01),
        ("moment_rate.duration_s", 500.0),
        ("moment_rate.duration_s", 0.01),
        ("site.window_s", 1e9),
        ("calibration.bands_hz", 500.0),
    ],
)
def test_check_refuses_what_the_job_refuses(folder, key, number):
    command, text = extremes.project_with(key, number)
    for name in ("check", command):
        assert f"[{key.partition('.')[0]}]" in refused(folder, name, written(folder, text))


def test_the_limit_on_time_is_a_month_of_all_processors():
    _checks.require_time(59 * 86400, "it", "do less")
    with pytest.raises(InputError, match="it would take about 31 days on this machine: do less"):
        _checks.require_time(62 * 86400, "it", "do less")
