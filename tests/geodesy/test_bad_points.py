"""A bad point costs only itself: the result is that of the table without it."""

from itertools import combinations

import numpy as np
import pytest
from support.projects import COMMON, MODEL, refused, succeed
from support.surveys import GEOD, angles_between, moved, scattered

import ruptinv as ri
from ruptcore.internal.parallel import silent
from ruptinv.project.geodesy import geodetic_data
from ruptinv.project.load import Project

# The fault breaks the surface, along a line that runs north through the epicentre.
STATIC = (
    COMMON[: COMMON.index("[rupture]")]
    .replace("[3, 5]", "[6, 6]")
    .replace("strike_deg = 140\ndip_deg = 50", "strike_deg = 0\ndip_deg = 90")
    + '[geodesy]\nkernel = "okada"\n'
)
ON_TRACE = {"lat": 42.01, "lon": 13.0}
KEYS = {
    "gnss": "",
    "insar": "",
    "line_lengths": 'stations = "marks.csv"\n',
    "angles": 'stations = "marks.csv"\n',
}


def write(path, rows):
    lines = [rows[0].keys(), *(row.values() for row in rows)]
    path.write_text("".join(",".join(map(str, line)) + "\n" for line in lines))


@pytest.fixture
def tables(tmp_path):
    """The rows of each kind of table, from uniform slip."""
    (tmp_path / "model.csv").write_text(MODEL)
    (tmp_path / "p.toml").write_text(STATIC + "[forward]\nslip_m = 1\n")
    project = Project(tmp_path / "p.toml")
    truth = ri.SlipModel(project.fault, project.model, project.rupture, 0.5, rake=-70)
    sites = scattered(truth.fault, 12, 8e3)
    offsets = ri.static_offsets(truth, sites, kernel="okada")
    after = moved(sites, offsets)
    marks = [{"station": s.code, "lat": s.latitude, "lon": s.longitude} for s in sites]
    write(tmp_path / "marks.csv", marks)
    found = {kind: [] for kind in KEYS} | {"marks": marks}
    for mark, offset in zip(marks, offsets, strict=True):
        values = dict(zip(("up_m", "north_m", "east_m"), offset, strict=True))
        found["gnss"].append(mark | values | {f"sigma_{name}": 0.001 for name in values})
        look = {"look_up": 0.8, "look_north": 0, "look_east": 0.6}
        found["insar"].append(mark | look | {"los_m": offset @ [0.8, 0, 0.6], "sigma_m": 0.001})
    for a, b in combinations(range(6), 2):
        old, new = (
            GEOD.inv(s[a].longitude, s[a].latitude, s[b].longitude, s[b].latitude)[2]
            for s in (sites, after)
        )
        ends = {"from": f"G{a}", "to": f"G{b}"}
        found["line_lengths"].append(ends | {"change_m": new - old, "sigma_m": 0.001})
    corners = [(i, (i + 1) % 12, (i + k) % 12) for i in range(12) for k in (2, 4, 7)]
    for survey, places in (("before", sites), ("after", after)):
        for corner, angle in zip(corners, angles_between(places, corners), strict=True):
            ends = dict(zip(("at", "from", "to"), (f"G{i}" for i in corner), strict=True))
            found["angles"].append(
                ends | {"survey": survey, "angle_deg": angle, "sigma_arcsec": 0.02}
            )
    return found


def project_of(folder, kind, rows, covariance=None):
    text = STATIC + f'[[{kind}]]\nfile = "data.csv"\n{KEYS[kind]}'
    if covariance is not None:
        np.savetxt(folder / "covariance.txt", covariance)
        text += 'covariance = "covariance.txt"\n'
    write(folder / "data.csv", rows)
    (folder / "p.toml").write_text(text)
    return folder / "p.toml"


def equations(folder, kind, rows, covariance=None):
    """The normal equations of the whitened kernel and data, and the warnings."""
    (found,) = geodetic_data(Project(project_of(folder, kind, rows, covariance)))
    found.compute(1, silent)
    reduced = found.rows()
    return reduced.T @ reduced, [line for line in found.warnings if "left out" in line]


def assert_same(found, expected):
    assert np.abs(found - expected).max() < 1e-8 * np.abs(expected).max()


def correlated(size):
    spread = np.random.default_rng(size).normal(size=(size, 2 * size))
    return 1e-6 * spread @ spread.T / size


@pytest.mark.parametrize(
    ("kind", "changes"),
    [
        ("gnss", {"lat": "NaN"}),
        ("gnss", {"lat": -42, "lon": -13}),
        ("gnss", dict.fromkeys(["up_m", "north_m", "east_m"], "")),
        ("gnss", ON_TRACE),
        *(("insar", {"los_m": bad}) for bad in ("", "nan", "inf", "#N/A", -9999, "-3.4e38", "1,2")),
        ("insar", {"sigma_m": 0}),
        ("insar", {"sigma_m": ""}),
        ("insar", {"look_up": 0, "look_east": 0}),
        ("insar", {"look_up": -0.8}),
        ("insar", {"look_east": "nan"}),
        ("insar", ON_TRACE),
        ("line_lengths", {"change_m": "NaN"}),
        ("line_lengths", {"sigma_m": 0}),
        ("line_lengths", {"to": "G0"}),
        ("angles", {"angle_deg": ""}),
        ("angles", {"sigma_arcsec": 0}),
    ],
)
def test_a_bad_row_is_left_out_and_named(tmp_path, tables, kind, changes):
    rows = tables[kind]
    expected, silence = equations(tmp_path, kind, rows[:2] + rows[3:])
    found, warnings = equations(tmp_path, kind, [*rows[:2], rows[2] | changes, *rows[3:]])
    assert_same(found, expected)
    assert (len(silence), len(warnings)) == (0, 1)
    assert "line 4" in warnings[0] or "G2" in warnings[0]


@pytest.mark.parametrize("changes", [{"up_m": "nan"}, {"up_m": ""}, {"sigma_up_m": 0}])
def test_a_bad_component_leaves_the_others(tmp_path, tables, changes):
    first, *rest = tables["gnss"]
    expected, silence = equations(tmp_path, "gnss", [first | {"up_m": "", "sigma_up_m": ""}, *rest])
    found, warnings = equations(tmp_path, "gnss", [first | changes, *rest])
    assert_same(found, expected)
    assert not silence
    assert "1 of the 36 values in data.csv is left out: line 2 (G0.Z)" in warnings[0]


@pytest.mark.parametrize(
    ("kind", "changes"),
    [
        ("gnss", dict.fromkeys(["up_m", "north_m", "east_m"], "nan")),
        ("gnss", ON_TRACE),
        ("insar", {"los_m": "nan"}),
        ("insar", ON_TRACE),
        ("line_lengths", {"change_m": ""}),
    ],
)
def test_a_covariance_is_cut_to_match(tmp_path, tables, kind, changes):
    rows = tables[kind]
    each = 3 if kind == "gnss" else 1
    whole = correlated(each * len(rows))
    kept = np.repeat(np.arange(len(rows)) != 2, each)
    cut = whole[np.ix_(kept, kept)]
    expected, _ = equations(tmp_path, kind, rows[:2] + rows[3:], cut)
    spoilt = [*rows[:2], rows[2] | changes, *rows[3:]]
    assert_same(equations(tmp_path, kind, spoilt, whole)[0], expected)
    if changes is not ON_TRACE:
        assert_same(equations(tmp_path, kind, spoilt, cut)[0], expected)
    for variance in (0, np.nan):
        whole[~kept] = whole[:, ~kept] = variance
        found, warnings = equations(tmp_path, kind, rows, whole)
        assert_same(found, expected)
        assert "its variance" in warnings[0]


@pytest.mark.parametrize("changes", [ON_TRACE, {"lat": ""}])
def test_a_bad_mark_costs_only_its_lines(tmp_path, tables, changes):
    rows = tables["line_lengths"]
    expected, _ = equations(tmp_path, "line_lengths", [row for row in rows if row["from"] != "G0"])
    write(tmp_path / "marks.csv", [tables["marks"][0] | changes, *tables["marks"][1:]])
    found, warnings = equations(tmp_path, "line_lengths", rows)
    assert_same(found, expected)
    assert "G0" in warnings[0]


@pytest.mark.parametrize("kernel", ["okada", "layered"])
def test_sites_on_the_trace_and_in_line_with_it_from_python(tmp_path, tables, kernel):
    project = Project(tmp_path / "p.toml")
    truth = ri.SlipModel(project.fault, project.model, project.rupture, 0.5)
    sites = [*scattered(truth.fault, 11, 8e3), ri.Station("BEYOND", 42.1, 13.0)]
    offsets = ri.static_offsets(truth, sites, kernel=kernel)
    after = moved(sites, offsets)
    sites.append(ri.Station("ON", *ON_TRACE.values()))
    corners = [(i, (i + 1) % 13, (i + k) % 13) for i in range(13) for k in (2, 4, 7)]
    angles = [angles_between(places, corners) for places in (sites, [*after, sites[-1]])]
    sets = [
        ri.Gnss(sites, [*offsets, [9, 9, 9]], sigma=1e-3),
        ri.Angles(
            [tuple(sites[i] for i in corner) for corner in corners] * 2,
            np.concatenate(angles),
            np.repeat([0, 1], len(corners)),
            sigma=1e-5,
        ),
    ]
    found = ri.invert_static(
        truth.fault,
        truth.model,
        sets,
        ri.Regularisation(smoothing=0.01),
        kernel=kernel,
        bootstrap=None,
    )
    assert found.source.slip == pytest.approx(0.5, rel=0.01)
    assert sum(line.endswith("two ways: ON") for line in found.warnings) == 2


def test_the_command_inverts_the_rest_and_says_so(tmp_path, tables):
    rows = tables["insar"]
    rows += [rows[0] | {"los_m": "nan"}] * 20 + [rows[0] | ON_TRACE]
    summary = succeed("invert", project_of(tmp_path, "insar", rows), output=tmp_path / "out")
    assert summary["geodesy"]["insar"]["values"] == 12
    warnings = " ".join(summary["warnings"])
    assert "20 of the 33 values" in warnings
    assert "the point on line 34" in warnings


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"look_up": -0.8}, "up to the satellite"),
        ({"sigma_m": 0}, "line 2: sigma is 0"),
        ({"los_m": ""}, "no value of the file can be used"),
        ({"los_m": 250}, "was mm given for m"),
        ({"lon": -130}, "check its coordinates"),
    ],
)
def test_a_fault_of_the_whole_file_is_an_error(tmp_path, tables, changes, message):
    rows = [row | changes | {"lat": 42 + i / 99} for i, row in enumerate(tables["insar"])]
    if changes == {"los_m": 250}:
        rows[0]["los_m"] = 1
    assert message in refused(tmp_path, "invert", project_of(tmp_path, "insar", rows))
