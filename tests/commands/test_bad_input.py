"""Bad input gets one message and exit code 2, and costs no earlier result."""

import numpy as np
import obspy
import pytest
from support.projects import FORWARD, INVERT, refused, succeed

from ruptinv.jobs import runner


@pytest.mark.parametrize("command", ["check", "invert"])
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "dip_deg",
            "dipdeg",
            "[[fault.segment]] 1: the key dipdeg is unknown (did you mean 'dip_deg'?)",
        ),
        ("[inversion]", "[invertion]", "did you mean 'inversion'"),
        ("smoothing = 0.1", "windows = 3", "move it to [egf] or [rupture]"),
        ("smoothing = 0.1", "smoothing = -1", '[inversion]: smoothing is -1: give "auto", or'),
        ("smoothing = 0.1", 'smoothing = "gcv"', "or a number"),
        ("smoothing = 0.1", "smoothing = ", "not valid TOML"),
        ("[event]", "format_version = 2\n[event]", "upgrade"),
        ("depth_km = 6.0", "depth_km = 6000", "in m, not km"),
        ("depth_km = 6.0", "depth_km = nan", "finite"),
        ("depth_km = 6.0", "depth_km = 2", "above ground"),
        ("depth_km = 6.0", "", "[event]: depth_km is missing"),
        ("T01:00:00.1234+01:00", "", "a date and a time"),
        ("2020-01-01", "2020-01-02", "origin time"),
        ("hypocenter_km = [3, 5]", "latitude = 42.3\nlongitude = 13\ntop_km = 1", "off the fault"),
        ("hypocenter_km = [3, 5]", "hypocenter_km = [3, 5]\ntop_km = 1", "give either"),
        ("subfault_km = 4", "subfault_km = 0.025", "GB of memory"),
        ("velocity_km_s = 2.5", "velocity_km_s = [2.5, 2800]", "in m, not km"),
        ("rise_time_s", "ramp_time_s", "has no ramp_time_s"),
        ("[0.05, 0.3]", "[0.05, 30]", "Nyquist"),
        ("[0.05, 0.3]", "[0.3, 0.05]", "the lower first"),
        ("[0.05, 0.3]", "[0.3]", "band_hz is [0.3]"),
        ("[0, 30]", "[500, 600]", "no trace to use"),
        ("[0, 30]", "[-9, -1]", "no signal"),
        ("window_s", 'exclude = ["Q"]\nwindow_s', "matches no record"),
        ('quantity = "velocity"', "scale = 2.0", "quantity is missing"),
        ("depth_km = 6.0", "depth_km = 6,5", "use a decimal point"),
        ("window_s", "exclude = [0123]\nwindow_s", "in quotes"),
        ('"model.csv"', '"C:\\models\\a.csv"', "write paths with /"),
        ("[event]", "My earthquake\n[event]", "with #"),
        ("*.sac", "*.mseed", "no file matches"),
        ('"model.csv"', '"crust.csv"', "--data"),
    ],
)
def test_bad_settings(project, command, old, new, message):
    assert INVERT.count(old) == 1
    (project / "invert.toml").write_text(INVERT.replace(old, new))
    said = refused(project, command, project / "invert.toml")
    assert "invert.toml" in said
    assert message in said


def test_a_nan_in_a_record_names_the_file_and_the_way_out(project):
    path = project / "truth/waveforms/XX.B..BXN.sac"
    stream = obspy.read(path.open("rb"))
    stream[0].data[200] = np.nan
    stream.write(str(path), "SAC")
    summary = succeed("invert", project / "invert.toml", output=project / "result")
    assert len(summary["traces"]) == 11
    (said,) = summary["warnings"]
    assert path.name in said
    assert 'exclude "B.BXN"' in said
    (project / "invert.toml").write_text(
        INVERT.replace("window_s", 'exclude = ["B.BXN"]\nwindow_s')
    )
    summary = succeed("invert", project / "invert.toml", output=project / "result")
    assert summary["rejected"] == [{"name": "B.BXN", "reason": "excluded"}]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda rows: rows[:-1], "5 rows for 6 subfaults"),
        (lambda rows: rows[1:], "no header"),
        (lambda rows: [*rows, rows[1]], "line 8: the same subfault"),
        (lambda rows: [row.replace(",0.5,", ",-0.5,") for row in rows], "line 2: slip_m is -0.5"),
        (
            lambda rows: [row.replace(",13.", ",14.") for row in rows],
            "not the centre of a subfault",
        ),
    ],
)
def test_bad_slip_tables(project, edit, message):
    rows = (project / "truth/slip.csv").read_text().splitlines()
    (project / "slip.csv").write_text("\n".join(edit(rows)))
    (project / "forward.toml").write_text(FORWARD.replace("slip_m = 0.5", 'slip = "slip.csv"'))
    assert message in refused(project, "forward", project / "forward.toml")


def test_only_an_untouched_result_is_replaced(project):
    arguments = project, "invert", project / "invert.toml"
    assert "holds the input" in refused(*arguments, output="truth")
    assert "is a file" in refused(*arguments, output="model.csv")
    (project / "mine").mkdir()
    (project / "mine/summary.json").write_text("{}")
    assert "nor an earlier result" in refused(*arguments, output="mine")
    (project / "result/notes.txt").write_text("mine")
    assert "notes.txt was added" in refused(*arguments)
    (project / "result/notes.txt").replace(project / "result/project.toml")
    assert "project.toml was changed" in refused(*arguments)


def test_a_failure_while_writing_leaves_the_earlier_result(project, monkeypatch):
    def disk_full(path, page):
        raise OSError(28, "No space left on device", str(path))

    monkeypatch.setattr(runner, "write_page", disk_full)
    assert "No space left" in refused(project, "invert", project / "invert.toml")


def test_a_missing_project_or_example(project):
    assert "nothing.toml" in refused(project, "invert", project / "nothing.toml")
    assert "'landers'" in refused(project, "example", "kobe")
