"""Through the command: no result is lost, and no old one is passed off as new."""

import json

import pytest
from support.projects import COMMON, INVERT, refused, run, succeed

import ruptinv as ri
from ruptcore import LayeredModel
from ruptinv.formats import exports
from ruptinv.jobs.invert import job as inverting
from ruptinv.jobs.outputs import source as outputs

SAMPLING = (
    INVERT
    + '[sampling]\nslip_m = 0.4\nchains = 2\nwarmup = 20\ndraws = 20\ncheckpoint = "chains.npz"\n'
)


def test_a_lock_file_that_appears_during_the_solve(project, monkeypatch):
    def opened(job, *arguments, solve=inverting.InvertJob.run):
        (project / "result/.~lock.slip.csv#").touch()
        return solve(job, *arguments)

    monkeypatch.setattr(inverting.InvertJob, "run", opened)
    result = run("invert", project / "invert.toml", "--output", project / "result")
    assert result.exit_code == 0
    assert f"saved in {project / 'result-new'}" in result.stderr
    assert str(project / "result-new/report.html") in result.stdout
    assert ri.read_result(project / "result-new").source.slip == pytest.approx(0.5, abs=0.05)


def test_an_export_that_fails_leaves_all_the_rest(project, monkeypatch):
    def fail(*arguments):
        raise ri.InputError("it cannot be written")

    monkeypatch.setattr(outputs, "write_traces", fail)
    result = run("invert", project / "invert.toml", "--output", project / "out")
    assert (result.exit_code, len(result.stderr.splitlines())) == (2, 1)
    assert f"kept in {project / 'out-unfinished'}" in result.stderr
    assert (project / "out-unfinished/report.html").exists()
    assert ri.read_result(project / "out-unfinished").source.slip == pytest.approx(0.5, abs=0.05)


def test_an_exported_library_is_named_where_it_is(tmp_path, monkeypatch):
    def filled(*arguments, write=exports.write_summary):
        (tmp_path / "out").touch()
        return write(*arguments)

    model = LayeredModel(top=[0], vp=[6000], vs=[3400], density=[2700], qp=600, qs=300)
    ri.build_library(tmp_path / "a", model, [6e3], [10e3], dt=1.0, npts=40)
    monkeypatch.setattr(exports, "write_summary", filled)
    options = "--format", "herrmann", "--output", tmp_path / "out"
    assert (
        f"Wrote {tmp_path / 'out-new'}" in run("greens", "export", tmp_path / "a", *options).stdout
    )


def test_a_checkpoint_inside_the_output_is_refused_at_once(project):
    (project / "a.toml").write_text(SAMPLING.replace("chains.npz", "result/chains.npz"))
    assert "is inside" in refused(project, "invert", project / "a.toml")
    (project / "a.toml").write_text(SAMPLING.replace("chains.npz", "a-results/chains.npz"))
    assert "is inside" in run("check", project / "a.toml").stderr
    (project / "a.toml").write_text(COMMON)
    options = "--checkpoint", project / "result/run.npz"
    assert "is inside" in refused(project, "dynamic", project / "a.toml", *options)


def test_a_corrected_scale_is_sampled_afresh(project):
    (project / "a.toml").write_text(SAMPLING)
    first = succeed("invert", project / "a.toml", output=project / "out")
    moved = project.rename(project.with_name("moved"))
    again = succeed("invert", moved / "a.toml", "--threads", 1, output=moved / "out")
    assert again["moment_nm"] == first["moment_nm"]
    assert "afresh" not in str(again["warnings"])
    (moved / "a.toml").write_text(SAMPLING.replace("quantity =", "scale = 0.5\nquantity ="))
    result = run("invert", moved / "a.toml", "--output", moved / "out")
    halved = json.loads((moved / "out/summary.json").read_text())
    assert halved["moment_nm"] == pytest.approx(first["moment_nm"] / 2, rel=0.05)
    assert "started afresh" in result.stderr
    assert "started afresh" in (moved / "out/report.html").read_text()
