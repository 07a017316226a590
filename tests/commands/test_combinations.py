"""Every method table with every kind of data, and with every other table, as the manual has it."""

import shutil
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from obspy.io.sac import SACTrace
from support.keys import amended
from support.projects import COMMON, FORWARD, INVERT, MODEL, run, succeed
from support.survey_files import write_surveys

import ruptinv as ri
from ruptcore.internal.parallel import silent
from ruptinv.greens.supply import Supply
from ruptinv.jobs.invert.job import InvertJob
from ruptinv.jobs.table import load_project

SAMPLING = "[sampling]\nchains = 2\nwarmup = 30\ndraws = 20\n"
# By its name in the manual: the table, and the part of the result that shows that it has run.
METHODS = {
    "none": ("", "linear"),
    "`[rupture_time]`": ("[rupture_time]", "refinement"),
    "`[frequency_domain]`": ("[frequency_domain]", "refinement"),
    "`[sampling]`": (SAMPLING, "sampling"),
    "`[sampling]` with `slip_m`": (SAMPLING + "slip_m = 0.4", "sampling"),
    "`partitioned = true`": ("[geodesy]\npartitioned = true", "refinement"),
    "`[posterior]`": ("[posterior]", "posterior"),
    "`[[recovery]]`": ("[[recovery]]", "recoveries"),
    "`resolution = true`": ("[uncertainty]\nresolution = true", "resolution"),
}
GEODETIC = {
    "gnss": '[[gnss]]\nfile = "gnss.csv"',
    "insar": '[[insar]]\nfile = "los.csv"\nlook_east = 0.6\nlook_north = 0\nlook_up = 0.8\n'
    "sigma_m = 0.003",
    "line_lengths": '[[line_lengths]]\nfile = "lines.csv"\nstations = "gnss.csv"',
    "angles": '[[angles]]\nfile = "angles.csv"\nstations = "gnss.csv"\nsigma_arcsec = 0.02',
}
STATIC = COMMON[: COMMON.index("[rupture]")]
EVENT = COMMON[COMMON.index("origin_time") : COMMON.index("[model]")]


def manual_table(corner):
    """The cells of the table whose first heading is `corner`, by row and column."""
    lines = (Path(__file__).parents[2] / "docs/methods.md").read_text().splitlines()
    first = next(i for i, line in enumerate(lines) if line.startswith(f"| {corner} |"))
    rows = [line.split("|")[1:-1] for line in lines[first : lines.index("", first)]]
    head, _, *body = ([cell.strip() for cell in row] for row in rows)
    return {
        (row[0], column): cell
        for row in body
        for column, cell in zip(head[1:], row[1:], strict=True)
        if cell
    }


WITH_DATA = manual_table("Table")
WITH_TABLES = manual_table("Beside")


@pytest.fixture(scope="module")
def folder(finished_project, tmp_path_factory):
    """With every kind of data. The records of a tiny earthquake are in small/."""
    folder = write_surveys(shutil.copytree(finished_project, tmp_path_factory.mktemp("all") / "p"))
    tiny = "[[fault.segment]]\nhypocenter_km = [0.01, 0.01]\n"
    tiny += "length_km = 0.02\nwidth_km = 0.02\nsubfault_km = 0.02\n[rupture]\nrise_time_s = 0.01"
    (folder / "p.toml").write_text(amended(FORWARD, tiny))
    succeed("forward", folder / "p.toml", output=folder / "small")
    return folder


def small_event(folder):
    moment = ri.read_result(folder / "small").source.moment
    table = f'[waveforms.small_event]\n{EVENT}moment_nm = {moment}\nfiles = "small/waveforms/*"'
    return f"[[waveforms]]\nband_hz = [0.05, 0.15]\n{table}"


def studied(folder, text, *changes):
    (folder / "p.toml").write_text(amended(text, *changes))
    return InvertJob(load_project(folder / "p.toml"), threads=1).run(silent, None)


def unused(warnings):
    return [each.partition(" plays no part")[0] for each in warnings if "plays no part" in each]


def assert_outcome(folder, expected, text, data, methods, least_fit=90):
    """Return the study, unless the job is refused."""
    changes = [*data, *(METHODS[name][0] for name in methods)]
    if expected == "error":
        with pytest.raises(ri.InputError, match=r"not both|the prior needs|no geodetic data"):
            studied(folder, text, *changes)
        return None
    study = studied(folder, text, *changes)
    # A given prior has no use for the smoothing of the project either.
    named = [each for each in unused(study.warnings) if each != "[inversion] smoothing"]
    assert len(named) == {"yes": 0, "warning": 1}[expected]
    if expected == "yes":
        assert all(np.size(getattr(study, METHODS[name][1])) for name in methods)
        assert all(getattr(study, METHODS[name][1]) is not None for name in methods)
    assert np.average(study.source.slip) == pytest.approx(0.5, rel=0.1 if least_fit > 80 else 0.45)
    assert study.slip_std.min() > 0
    assert not study.fit or study.fit.variance_reduction > least_fit
    return study


def test_the_manual_covers_every_pair():
    assert len(WITH_DATA) == 4 * len(METHODS)
    pairs = {frozenset(pair) for pair in combinations([*METHODS][1:], 2)}
    left = pairs - {frozenset(pair) for pair in WITH_TABLES}
    appraisals = [*METHODS][-3:]
    samplings = frozenset(name for name in METHODS if "sampling" in name)
    assert left == {samplings, *map(frozenset, combinations(appraisals, 2))}


@pytest.mark.parametrize("method", METHODS)
def test_with_records(folder, method):
    assert_outcome(folder, WITH_DATA[method, "Records"], INVERT, [], [method])


@pytest.mark.parametrize("method", METHODS)
def test_with_a_small_event(folder, method):
    expected = WITH_DATA[method, "With a small event"]
    assert_outcome(folder, expected, INVERT, [small_event(folder)], [method], least_fit=70)


@pytest.mark.parametrize("column", ["Geodetic data", "Both"])
@pytest.mark.parametrize("kind", GEODETIC)
@pytest.mark.parametrize("method", METHODS)
def test_with_geodetic_data(folder, method, kind, column):
    text = INVERT if column == "Both" else STATIC
    study = assert_outcome(folder, WITH_DATA[method, column], text, [GEODETIC[kind]], [method])
    (fit,) = study.geodesy
    assert fit.name == kind
    assert fit.misfit == pytest.approx(1, abs=0.35)
    assert fit.weight != 1
    assert fit.weight == pytest.approx(1 / fit.misfit, rel=0.25)


@pytest.mark.parametrize("pair", WITH_TABLES, ids=" + ".join)
def test_two_tables(folder, pair):
    assert_outcome(folder, WITH_TABLES[pair], INVERT, [GEODETIC["gnss"]], pair)


@pytest.mark.parametrize("method", [*METHODS][:6])
@pytest.mark.parametrize("text", [STATIC, INVERT], ids=["static", "joint"])
def test_everything_at_once_is_checked_and_written(folder, tmp_path, method, text):
    tables = [METHODS[name][0] for name in (method, *[*METHODS][-3:])]
    (folder / "p.toml").write_text(amended(text, *GEODETIC.values(), *tables))
    summary = succeed("invert", folder / "p.toml", output=tmp_path / "out")
    assert [*summary["geodesy"]] == [*GEODETIC]
    checked = " ".join(run("check", folder / "p.toml").stdout.split())
    page = (tmp_path / "out/report.html").read_text()
    for name in unused(summary["warnings"]):
        assert f"{name} plays no part" in checked
        assert f"{name} plays no part" in page


GIVEN_SLIP = '[rupture_time]\nslip = "truth"'


@pytest.mark.parametrize(
    ("text", "changes", "names"),
    [
        (INVERT, "time_smoothing = 1\nsurface_weight = 2", {"time_smoothing", "surface_weight"}),
        (INVERT, "[uncertainty]\nreplicates = 0\nmodel_error_percent = 5", {"model_error_percent"}),
        (INVERT, '[geodesy]\nkernel = "okada"', {"kernel"}),
        (INVERT.replace("zero_phase", "weight = 2\nzero_phase"), "", {"waveforms"}),
        (INVERT, f"moment_nm = 1e18\n{GIVEN_SLIP}", {"smoothing", "moment_nm"}),
        (INVERT, f"max_station_delay_s = 1\n{SAMPLING}{GEODETIC['gnss']}", {"max_station_delay_s"}),
        (
            STATIC + GEODETIC["gnss"],
            "\nweight = 2\n[greens]\ntolerance = 1e-4",
            {"gnss", "tolerance"},
        ),
        (INVERT, f"{SAMPLING}{GEODETIC['gnss']}\n[uncertainty]\nreplicates = 50", {"replicates"}),
        (STATIC + GEODETIC["gnss"], "\n[rupture]\nvelocity_km_s = 3", {"[rupture]"}),
        (INVERT.replace("[rupture]", "[rupture]\nwindow_step_s = 1"), "", {"window_step_s"}),
        (INVERT, 'bottom = 0.1\n[frequency_domain]\nslip = "truth"', {"smoothing"}),
    ],
)
def test_a_key_with_no_meaning_is_named(folder, text, changes, names):
    study = studied(folder, text + changes)
    assert {each.split()[-1] for each in unused(study.warnings)} == names


def test_a_distance_for_no_aftershocks_is_named(folder):
    (folder / "p.toml").write_text(amended(INVERT, "[report]\naftershock_distance_km = 2"))
    checked = " ".join(run("check", folder / "p.toml").stdout.split())
    assert "aftershock_distance_km plays no part" in checked


def test_draws_that_are_all_held_to_one_moment_get_their_page(folder, tmp_path):
    held = "[inversion]\nmoment_nm = 1.5e18\nrake_range_deg = 30"
    (folder / "p.toml").write_text(amended(INVERT, held, SAMPLING + "slip_m = 0.4"))
    summary = succeed("invert", folder / "p.toml", output=tmp_path / "out")
    assert summary["moment_nm"] == pytest.approx(1.5e18, rel=0.01)
    assert "held at its target" in (tmp_path / "out/report.html").read_text()


def test_a_partitioned_job_that_misses_the_records_says_so(folder, tmp_path):
    reversed_records = INVERT.replace("zero_phase", "scale = -1\nzero_phase")
    partitioned = "[geodesy]\npartitioned = true\n[rupture_time]\nsmoothing = 30"
    (folder / "p.toml").write_text(amended(reversed_records, GEODETIC["gnss"], partitioned))
    summary = succeed("invert", folder / "p.toml", output=tmp_path / "out")
    assert summary["variance_reduction_percent"]["waveforms"] < 0
    assert any("do not rely on this model" in each for each in summary["warnings"])


def test_a_given_slip_gets_station_delays(folder):
    late = "[event]\norigin_time = 2019-12-31T23:59:59.6234Z\n[inversion]\nmax_station_delay_s = 2"
    study = studied(folder, INVERT, late, GIVEN_SLIP)
    assert [*study.station_delays.values()] == pytest.approx([0.5] * 4, abs=0.1)


def test_a_sampling_allows_for_errors_of_the_layers_if_asked(folder):
    prior = SAMPLING + "slip_m = 0.4"
    widths = [
        np.ptp(np.log(studied(folder, INVERT, prior, keys).uncertainty.moment_interval))
        for keys in ("", "[uncertainty]\nmodel_error_percent = 3")
    ]
    assert widths[0] < 0.02 < 0.08 < widths[1] < 0.3


@pytest.fixture
def supplies(monkeypatch):
    """The tolerance of every set of Green's functions that is planned, and whether it is stored."""
    planned = set()
    plan = Supply.__init__

    def watched(self, geometry, sampling, tolerance, libraries, *arguments, **options):
        plan(self, geometry, sampling, tolerance, libraries, *arguments, **options)
        planned.add((tolerance, bool(libraries)))

    monkeypatch.setattr(Supply, "__init__", watched)
    return planned


@pytest.fixture(scope="module")
def greens(folder):
    keys = "depth_range_km = [1, 14]\ndistance_range_km = [0, 45]\n"
    keys += "max_frequency_hz = 0.6\nduration_s = 90"
    (folder / "wide.toml").write_text(f'[model]\nfile = "model.csv"\n[greens]\n{keys}')
    assert run("greens", "build", folder / "wide.toml").exit_code == 0
    return '[greens]\ntolerance = 2e-3\nstore = "wide.zarr"'


AFTERSHOCK = f"""[[calibration.aftershock]]
{EVENT}strike_deg = 140
dip_deg = 50
rake_deg = -90
files = "small/waveforms/*"
"""
SCENARIO = """[[fault.segment]]
subfault_km = 2
[scenario]
magnitude = 5.8
realisations = 1
stations = "stations.csv"
band_hz = [0, 0.1]
duration_s = 30
"""


def untimed_copy(folder):
    """The records, with station A's in files that have no absolute time."""
    target = shutil.copytree(folder / "truth/waveforms", folder / "untimed", dirs_exist_ok=True)
    for path in target.glob("*.A.*"):
        trace = SACTrace.read(str(path))
        trace.nzyear = trace.nzjday = trace.o = None
        trace.write(str(path))
    return '[[waveforms]]\nfiles = "untimed/*.sac"\nstart_s = "auto"'


@pytest.mark.parametrize("command", ["scenario", "calibrate", "invert"])
def test_every_command_takes_the_tolerance_and_the_store(
    folder, greens, supplies, tmp_path, command
):
    text, own = {
        "scenario": (STATIC, SCENARIO),
        "calibrate": (INVERT, AFTERSHOCK),
        "invert": (INVERT, untimed_copy(folder) + "\n[uncertainty]\nreplicates = 0"),
    }[command]
    (folder / "p.toml").write_text(amended(text, own, greens))
    supplies.clear()
    summary = succeed(command, folder / "p.toml", output=tmp_path / "out")
    assert supplies == {(2e-3, True)}
    if command == "invert":
        assert any("A is taken to start -10.0" in each for each in summary["warnings"])


def test_a_model_that_the_store_lacks_is_computed_with_a_warning(
    folder, greens, supplies, tmp_path
):
    (folder / "soft.csv").write_text(MODEL.replace("2.5", "2.0"))
    models = '[calibration]\nmodels = ["soft.csv"]'
    (folder / "p.toml").write_text(amended(INVERT, AFTERSHOCK, models, greens))
    supplies.clear()
    summary = succeed("calibrate", folder / "p.toml", output=tmp_path / "out")
    assert supplies == {(2e-3, True), (2e-3, False)}
    (warning,) = [each for each in summary["warnings"] if "the store cannot serve" in each]
    assert "soft.csv" in warning
