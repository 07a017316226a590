"""Libraries from project files."""

import json

import obspy
import pytest
from support.measures import relative_error
from support.projects import FORWARD, INVERT, MODEL, column, run, succeed


def test_a_project_builds_the_library_that_it_needs(project):
    path = project / "invert.toml"
    path.write_text(INVERT + '[greens]\nstore = "crust.zarr"\n')
    assert "there is no library" in run("invert", path).stderr
    assert "complete" in run("greens", "build", path).stdout
    assert run("check", path).exit_code == 0
    summary = succeed("invert", path, output=project / "stored")
    direct = json.loads((project / "result/summary.json").read_text())
    assert summary["moment_nm"] == pytest.approx(direct["moment_nm"], rel=1e-3)
    slips = [column(project / name / "slip.csv", "slip_m") for name in ("stored", "result")]
    assert slips[0] == pytest.approx(slips[1], abs=2e-3)
    (project / "model.csv").write_text(MODEL.replace("3.5", "3.6"))
    assert "vs of its layer 2 is 3500, not 3600" in run("invert", path).stderr


def test_its_library_is_long_enough_for_station_delays(project):
    path = project / "invert.toml"
    path.write_text(INVERT + 'max_station_delay_s = 20\n[greens]\nstore = "crust.zarr"\n')
    assert run("greens", "build", path).exit_code == 0
    assert run("check", path).exit_code == 0


def test_stations_with_their_own_models_and_libraries(project):
    (project / "soft.csv").write_text(MODEL.replace("2.5", "2.0"))
    text = FORWARD.replace("0.8]", "0.2]")
    group = text[text.index("[[waveforms]]") : text.index("[forward]")]
    path = project / "forward.toml"
    path.write_text(text := f'{text}{group}model = "soft.csv"\ninclude = ["A"]\n')
    succeed("forward", path, output=project / "direct")
    for number in (1, 2):
        assert run("greens", "build", path, "--group", number).exit_code == 0
    path.write_text(text + '[greens]\nstore = ["forward.zarr", "forward-2.zarr"]\n')
    succeed("forward", path, output=project / "stored")
    (hard, soft), (hard_stored, soft_stored) = (
        [
            obspy.read((project / f"{name}/waveforms/XX.A.0{n}.BXN.sac").open("rb"))[0].data
            for n in "12"
        ]
        for name in ("direct", "stored")
    )
    assert relative_error(hard_stored, hard) < 2e-3
    assert relative_error(soft_stored, soft) < 2e-3
    assert relative_error(soft, hard) > 0.05


def test_ranges_give_the_default_grid_and_stations_name_the_export(project):
    keys = "depth_range_km = [2, 9]\ndistance_range_km = [0, 30]\n"
    keys += "max_frequency_hz = 0.3\nduration_s = 30"
    (project / "a.toml").write_text(f'[model]\nfile = "model.csv"\n[greens]\n{keys}')
    assert run("greens", "build", project / "a.toml").exit_code == 0
    said = run("greens", "info", project / "a.zarr").stdout
    assert "from 2 to 9 km" in said
    assert "checksums verified" in said
    options = "--stations", project / "stations.csv", "--epicenter", 42, 13, "--depths-km", 6
    succeed(
        "greens",
        "export",
        project / "a.zarr",
        "--format",
        "herrmann",
        *options,
        output=project / "g",
    )
    distance = obspy.read((project / "g/A.6.0000.TSS").open("rb"))[0].stats.sac.dist
    assert distance == pytest.approx(obspy.geodetics.gps2dist_azimuth(42, 13, 42.15, 13.1)[0] / 1e3)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("", "give depths_km or depth_range_km"),
        ("depths_km = {start = 1, end = 2}", "give a list, or"),
        ("depths_km = [5000]", "in m, not km"),
        ("depths_km = 1\ndepth_range_km = [1, 2]", "not both"),
        ("depth_range_km = [0, 2]\ndistance_range_km = [0, 9]\ndt_s = 1\nnpts = 9", "above zero"),
        ("depths_km = 1\ndistances_km = 1\ndt_s = 1\nnpts = 9\nmax_frequency_hz = 2", "Nyquist"),
    ],
)
def test_bad_library_files(project, keys, message):
    (project / "a.toml").write_text(f'[model]\nfile = "model.csv"\n[greens]\n{keys}')
    result = run("greens", "build", project / "a.toml")
    assert result.exit_code == 2
    assert message in result.stderr
    assert not (project / "a.zarr").exists()
