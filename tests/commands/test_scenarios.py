"""The commands dynamic and scenario."""

from importlib.resources import files

import numpy as np
import pytest
from support.projects import column, refused, run, succeed

import ruptinv as ri

DYNAMIC, SCENARIO = (
    (files(f"ruptinv.jobs.{name}.example") / "project.toml").read_text()
    for name in ("dynamic", "scenario")
)


def written(folder, text):
    (folder / "p.toml").write_text(text)
    return folder / "p.toml"


def test_the_dynamic_example_gives_a_source_that_the_recipe_takes(tmp_path):
    found = succeed("example", "dynamic", output=tmp_path / "first")
    assert (found["outcome"], found["warnings"]) == ("complete", [])
    assert ri.read_result(tmp_path / "first").source.moment == pytest.approx(
        found["moment_nm"], rel=0.01
    )
    assert ri.read_rupture(tmp_path / "first/rupture.srf").moment == pytest.approx(
        found["moment_nm"], rel=0.01
    )
    assert min(column(tmp_path / "first/rupture.csv", "slip_up_dip_m")) > 0
    table = "[dynamic]\nduration_s = 12\nspacing_km = 0.8\nnucleation_radius_km = 4\n"
    table += 'recipe = { slip = "first", strength = "excess" }'
    project = written(tmp_path, DYNAMIC.partition("[[fault")[0] + table)
    assert "cohesive zone" in run("check", project).output
    assert succeed("dynamic", project, output=tmp_path / "again")["slip_correlation"] > 0.9


def test_a_field_comes_from_a_grid_file(tmp_path):
    (tmp_path / "s.csv").write_text("31,32\n33,34\n")
    text = DYNAMIC.replace("[33, 35]", '"s.csv"').replace("duration_s = 12", "duration_s = 0.5")
    succeed("dynamic", written(tmp_path, text), output=tmp_path / "out")
    drop = np.reshape(column(tmp_path / "out/rupture.csv", "stress_drop_mpa"), (25, 50))
    assert drop[::24, ::49].ravel() == pytest.approx([1, 2, 3, 4])
    (tmp_path / "s.csv").write_text("31,32\n33\n")
    assert "line 2" in refused(tmp_path, "dynamic", tmp_path / "p.toml")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("along_km = [1, 4]", "along_km = [11, 14]", "patch 1 covers none"),
        ("[7, 6]", "[17, 6]", "off the fault"),
        ("static_friction = 0.6", "", "static_friction is missing"),
        ("[33, 35]", "[33, 34, 35]", "at the top"),
        ("dip_deg = 50", "dip_deg = 5", "dip of a dynamic rupture"),
    ],
)
def test_bad_dynamic_settings(tmp_path, old, new, message):
    assert message in refused(tmp_path, "dynamic", written(tmp_path, DYNAMIC.replace(old, new)))


def test_refitted_relations_drive_an_ensemble(tmp_path):
    head = SCENARIO.partition("[scenario]")[0]
    plane = "magnitude = 6.8\nplane = { strike_deg = 0, dip_deg = 90, rake_deg = 180 }\n"
    fit = succeed(
        "scenario", written(tmp_path, f"{head}[refit]\nruns = 2\n{plane}"), output=tmp_path / "fit"
    )
    assert min(fit["correlations"]["peak_slip_rate_m_s"]) > 0.6
    (tmp_path / "s.csv").write_text(
        "station,latitude,longitude\nNEAR,36.1,-119.95\nFAR,36.1,-119.5\n"
    )
    more = 'relations = "fit/relations.json"\nrealisations = 3\nstations = "s.csv"\n'
    more += "band_hz = [0, 0.2]\nmap_spacing_km = 30"
    found = succeed(
        "scenario",
        written(tmp_path, f"{head}[scenario]\n{plane}{more}"),
        output=(out := tmp_path / "out"),
    )
    assert found["valid_band_hz"] == [0, 0.2]
    assert ri.read_rupture(out / "seed_2/rupture.srf").moment == pytest.approx(10**19.3, rel=1e-3)
    near, far, *_ = column(out / "peak_velocity.csv", "median_m_s")
    assert 1 > near > far > 1e-3
    assert len(list(out.glob("seed_*/*.sac"))) == 18
