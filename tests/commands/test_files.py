"""From other programs' files to a result, and back to theirs."""

import json
import shutil

import numpy as np
import obspy
import pytest
from support.projects import FORWARD, INVERT, column, contents, refused, run, succeed
from support.samples import MODELS, RECORDS, cmtsolution

import ruptinv as ri

SEGMENT = INVERT[INVERT.index("[[fault.segment]]") : INVERT.index("[rupture]")]


def test_a_result_has_files_for_other_programs_and_loads_back(project):
    summary = json.loads((project / "result/summary.json").read_text())
    moved = shutil.move(project / "result", project.parent / "alone")
    result = ri.read_result(moved)
    assert result.source.moment == summary["moment_nm"]
    assert result.slip_std == pytest.approx(column(moved / "slip.csv", "slip_std_m"))
    for name in ("rupture.fsp", "rupture.srf"):
        assert ri.read_rupture(moved / name).moment == pytest.approx(summary["moment_nm"], rel=1e-6)
    assert len(obspy.read_events(moved / "CMTSOLUTION")) == 6
    assert len(json.loads((moved / "slip.geojson").read_text())["features"]) == 7
    time, *both = result.traces[0, "B.BXN"]
    for name, values in zip(("observed", "synthetic"), both, strict=True):
        (trace,) = obspy.read(moved / f"{name}.mseed").select(station="B", component="N")
        assert trace.data == pytest.approx(values, rel=1e-8)
        assert trace.times(reftime=obspy.UTCDateTime(result.origin_time)) == pytest.approx(time)


def test_a_folder_without_the_stored_source_loads_from_its_tables(project):
    text = INVERT.replace("= 2.5", "= [2.5, 2.0]").replace("1.5\n", "1.0\nwindows = 2\n")
    (project / "p.toml").write_text(text)
    succeed("invert", project / "p.toml", output=project / "result")
    stored = ri.read_result(project / "result").source
    (project / "result/source.json").unlink()
    rebuilt = ri.read_result(project / "result").source
    assert rebuilt.rupture == stored.rupture
    assert rebuilt.window_slip == pytest.approx(stored.window_slip)
    (project / "result/source.json").write_text("{}")
    with pytest.raises(ri.InputError, match=r"source\.json: it is damaged"):
        ri.read_result(project / "result")


def test_figures_on_request(project):
    succeed("forward", project / "forward.toml", "--figures", "png,pdf", output=project / "out")
    assert (project / "out/figures/slip.png").read_bytes().startswith(b"\x89PNG")
    assert (project / "out/figures/waveforms.pdf").read_bytes().startswith(b"%PDF")
    assert "'png'" in refused(project, "invert", project / "invert.toml", "--figures", "gif")


@pytest.mark.parametrize("name", ["rupture.fsp", "rupture.srf"])
def test_a_rupture_file_drives_forward_and_lends_its_fault(project, name):
    bare = INVERT.replace(SEGMENT, "").replace("velocity_km_s = 2.5\nrise_time_s = 1.5", "")
    (project / "p.toml").write_text(f'{bare}[forward]\nslip = "truth/{name}"\n')
    assert run("check", project / "p.toml").exit_code == 0
    summary = succeed("forward", project / "p.toml", output=project / "out")
    assert summary["variance_reduction_percent"]["waveforms"] > 99.9
    lent = f'[fault]\nfile = "truth/{name}"\nsubfault_km = 2\n'
    (project / "p.toml").write_text(
        INVERT.replace(SEGMENT, lent) + f'[rupture_time]\nslip = "truth/{name}"'
    )
    assert succeed("invert", project / "p.toml", output=project / "out")["converged"]
    assert column(project / "out/slip.csv", "slip_m") == pytest.approx([0.5] * 24)
    (project / "p.toml").write_text(INVERT.replace(SEGMENT, lent).replace("6.0", "16.0"))
    assert "whose own hypocentre is at 42.0000" in refused(project, "invert", project / "p.toml")


def test_compare(project):
    summary = succeed(
        "compare", project / "result", project / "result/rupture.srf", output=project / "c"
    )
    assert summary["slip_correlation"] == pytest.approx(1, abs=1e-4)
    assert summary["centroid_distance_km"] < 1e-3
    assert (project / "c/report.html").read_text().count("<img") == 3


def test_what_a_reader_assumed_reaches_the_summary_and_the_page(project):
    (project / "model.csv").write_text("3 2.5 4.5\n0 3.5 6.2\n")
    for command in ("invert", "forward"):
        summary = succeed(command, project / f"{command}.toml", output=project / "out")
        assert any("gives no density" in warning for warning in summary["warnings"])
        assert "gives no density" in (project / "out/report.html").read_text()


def test_records_with_no_time_are_placed_by_the_others(project):
    for path in (project / "truth/waveforms").glob("XX.B.*"):
        (trace,) = obspy.read(path.open("rb"))
        head = f"PEER NGA\nTest, 1/1/2020, B, {path.stem[-1]}\nVELOCITY IN UNITS OF CM/S\n"
        values = trace.slice(trace.stats.starttime + 8).data
        lines = "".join(f"{100 * value:15.6e}\n" for value in values)
        path.write_text(f"{head}NPTS= {len(values)}, DT= {trace.stats.delta}\n{lines}")
    text = INVERT.replace("window_s", 'stations = "stations.csv"\nstart_s = "auto"\nwindow_s')
    (project / "p.toml").write_text(text)
    summary = succeed("invert", project / "p.toml", output=project / "out")
    assert summary["variance_reduction_percent"]["waveforms"] > 99.5
    assert "B is taken to start -2.0" in summary["warnings"][0]


def test_users_text_is_no_formula_and_no_markup(project):
    for path in (project / "truth/waveforms").glob("XX.B.*"):
        stream = obspy.read(path.open("rb"))
        stream[0].stats.station = "=1+<b>$x"
        stream.write(str(path), "SAC")
    summary = succeed("invert", project / "invert.toml", output=project / "out")
    assert ",'=1+<b>$x.BXZ," in (project / "out/waveforms.csv").read_text()
    assert (0, "=1+<b>$x.BXZ") in ri.read_result(project / "out").traces
    assert "<b>$" not in (project / "out/report.html").read_text()
    assert summary["mseed_station_codes"] == {"=1+<b>$x": "1BX"}


def test_a_fault_across_the_date_line_in_longitudes_to_360(project):
    """The same project, turned about the Earth's axis, and saved as on Windows."""
    rows = [line.split(",") for line in (project / "stations.csv").read_text().split()[1:]]
    table = "".join(f"{float(lon) + 166.99:.2f};{name};{lat}\n" for name, lat, lon in rows)
    (project / "my sites.csv").write_text(
        "Sites\n\nLON;Station;LAT\n" + table.replace(".", ","), "utf-16"
    )
    for name, text in (("forward", FORWARD), ("invert", INVERT.replace("truth/", "far/"))):
        turned = text.replace("13.0", "179.99").replace('"stations.csv"', "'.\\my sites.csv'")
        (project / "p.toml").write_text(turned, "utf-8-sig", newline="\r\n")
        succeed(name, project / "p.toml", output=project / ("far" if name == "forward" else "out"))
    slips = [column(project / name / "slip.csv", "slip_m") for name in ("out", "result")]
    assert slips[0] == pytest.approx(slips[1], abs=1e-3)
    assert np.ptp(column(project / "out/slip.csv", "longitude")) > 359
    assert (
        ri.compare_slip(
            ri.read_rupture(project / "out/rupture.fsp"), ri.read_result(project / "out").source
        ).centroid_distance
        < 1
    )


def test_convert(project, monkeypatch):
    monkeypatch.chdir(project)
    (project / "wisp").write_text(MODELS["wisp"])
    (project / "v2").write_text(RECORDS["csmip"])
    (project / "cmt").write_text(
        cmtsolution("2020  1  1  0  0  0.12", 42, 13, 6, (140, 50, -90), 1e18)
    )
    for arguments in (
        "wisp a.csv", "a.csv a.mod --to model96", "result a.srf --to srf1",
        "a.srf a.fsp --model model.csv", "a.fsp b.csv", "v2 sacs --to sac", "v2 a.mseed",
        "cmt e.xml", "e.xml e.cmt",
    ):  # fmt: skip
        assert run("convert", *arguments.split()).exit_code == 0, arguments
    assert ri.read_model("a.mod").vs == pytest.approx([2000, 3500])
    assert ri.read_rupture("a.fsp").moment == pytest.approx(
        ri.read_result("result").source.moment, 1e-5
    )
    assert column(project / "b.csv", "slip_m") == pytest.approx(
        column(project / "result/slip.csv", "slip_m")
    )
    given = ri.read_records("v2", "2000-01-01")[0]
    sac = ri.read_records("sacs/*1.sac", "2000-01-01")[0]
    assert (sac.start, *sac.axis, *sac.values) == pytest.approx(
        (1.5, *given.axis, *given.values), abs=1e-6
    )
    assert obspy.read("a.mseed")[0].data == pytest.approx(given.values)
    assert ri.read_event("e.cmt").magnitude == pytest.approx(5.933, abs=1e-3)
    before = contents(project)
    for arguments, message in (
        ("wisp a.csv", "would be lost"),
        ("a.srf x.cmt", "give a velocity model"),
        ("wisp x.fsp", "'model96'"),
    ):
        result = run("convert", *arguments.split())
        assert (result.exit_code, contents(project)) == (2, before)
        assert message in result.stderr
