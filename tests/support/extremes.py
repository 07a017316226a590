"""Tiny projects that between them use every table, for trying each number at absurd values."""

import copy
import json
import tomllib
from datetime import datetime
from importlib.resources import files
from typing import get_args, get_origin

import numpy as np
import obspy

import ruptinv as ri
from ruptinv.jobs.table import complete_schema
from ruptinv.project.schema import Table
from support.cluster import cluster
from support.projects import COMMON, FORWARD, INVERT, MODEL, STATIONS, succeed
from support.surveys import GEOD, angles_between, moved, scattered

SCHEMA = complete_schema()
PLACE = (
    "origin_time = 2020-01-01T01:00:00.1234+01:00\nlatitude = 42\nlongitude = 13\ndepth_km = 6\n"
)
ANGLES = "strike_deg = 140\ndip_deg = 50\nrake_deg = -90\n"
HEAD = COMMON.partition("[[fault")[0]
LAYERS = HEAD[HEAD.index("[model]") :]
STATIC = COMMON.partition("[rupture]")[0]
NO_ERRORS = "[uncertainty]\nreplicates = 0\n"
QUICK = INVERT + NO_ERRORS
RECORDS = INVERT[INVERT.index("[[waveforms]]") : INVERT.index("[inversion]")]
BY_MOMENT = FORWARD.replace("slip_m = 0.5", "moment_nm = 1e18")
FILES = 'files = "truth/waveforms/*"\n'
ASPERITY = "segment = 1\nalong_km = [0, 4]\ndown_km = [0, 4]\nmoment_percent = 40\n"
PLANE = "plane = { strike_deg = 0, dip_deg = 90, rake_deg = 180, subfault_km = 2.5 }\n"
FRICTION = """shear_stress_mpa = 35
normal_stress_mpa = 60
static_friction = 0.6
dynamic_friction = 0.5
slip_weakening_m = 0.28
"""
SURVEYS = f"""{STATIC}
[[gnss]]
file = "gnss.csv"
sigma_m = 0.001
[[insar]]
file = "los.csv"
look_east = 0.6
look_north = 0
look_up = 0.8
sigma_m = 0.003
[[line_lengths]]
file = "lines.csv"
stations = "gnss.csv"
sigma_m = 0.001
[[angles]]
file = "angles.csv"
stations = "gnss.csv"
sigma_arcsec = 0.02
[geodesy]
kernel = "okada"
[coulomb]
file = "shocks.csv"
{ANGLES}
[report]
aftershocks = "shocks.csv"
[inversion]
smoothing = 0.1
[uncertainty]
replicates = 20
"""
INLINE_MODEL = """top_km = [0, 3]
vp_km_s = [4.5, 6.2]
vs_km_s = [2.5, 3.5]
rho_g_cm3 = [2.4, 2.7]
qp = [200, 600]
qs = [100, 300]"""
TRACE = """[[fault.trace]]
points = [[41.95, 13], [42.05, 13]]
dip_deg = 90
rake_deg = 0
width_km = 8
subfault_km = 4
"""
PLACED = "latitude = 41.97\nlongitude = 13\ntop_km = 1\nstrike_deg = 0\ndip_deg = 90"
SEGMENT = COMMON[COMMON.index("[[fault") : COMMON.index("[rupture]")]


def _example(name):
    text = (files(f"ruptinv.jobs.{name}.example") / "project.toml").read_text()
    for own in ("model.csv", "mainshock/", "small/", "waveforms/"):
        text = text.replace(f'"{own}', f'"{name}/{own}')
    return text


def _pulse(keys):
    return FORWARD.replace("rise_time_s = 1.5", keys)


# The command, the project, and the starts of the dotted keys that it is there to try.
PROJECTS = [
    ("invert", QUICK.replace("rise_time_s", "windows = 2\nwindow_step_s = 1\nrise_time_s"),
     ("rupture.window", "inversion.time_smoothing")),
    ("forward", _pulse('slip_rate = "trapezoid"\nrise_time_s = 2\nramp_time_s = 0.5'),
     ("rupture.ramp",)),
    ("forward", _pulse('slip_rate = "yoffe"\nrise_time_s = 2\nsmoothing_time_s = 0.5'),
     ("rupture.smoothing",)),
    ("forward", _pulse('slip_rate = "sampled"\nsamples = [0, 1, 0]\nsample_dt_s = 0.5'),
     ("rupture.sample",)),
    ("forward", FORWARD.replace(SEGMENT, TRACE), ("fault.trace",)),
    ("forward", FORWARD.replace(SEGMENT, '[fault]\nfile = "truth/rupture.fsp"\n'),
     ("fault.subfault_km",)),
    ("forward", FORWARD.replace("hypocenter_km = [3, 5]\nstrike_deg = 140\ndip_deg = 50", PLACED),
     ("fault.segment.latitude", "fault.segment.longitude", "fault.segment.top_km")),
    ("forward", FORWARD, ("forward.slip_m",)),
    ("forward", f"{BY_MOMENT}[[forward.asperity]]\n{ASPERITY}",
     ("forward.moment_nm", "forward.asperity")),
    ("forward", f"{BY_MOMENT}[forward.crack]\nradius_km = 9\n"
     "change_times_s = [1]\nvelocities_km_s = [2]", ("forward.crack",)),
    ("invert", QUICK.replace("window_s = [0, 30]", 'phase = "body"\nmargins_s = [2, 10]'),
     ("waveforms.margins_s",)),
    ("invert", QUICK.replace("zero_phase", "prefiltered = true\nzero_phase"),
     ("waveforms.filter_dt_s",)),
    ("invert", f"{QUICK}[waveforms.small_event]\n{PLACE}{FILES}moment_nm = 1e18",
     ("waveforms.small_event",)),
    ("invert", INVERT.replace("[3, 5]", "[3, 7.8324]") + "surface_slip_m = 0.5\n" + NO_ERRORS,
     ("inversion.surface",)),
    ("invert", INVERT + "[uncertainty]\nreplicates = 20", ("uncertainty",)),
    ("invert", QUICK + "[posterior]\nslip_m = 0.5\nslip_std_m = 1", ("posterior",)),
    ("invert", QUICK + "[[recovery]]\ncheckerboard_km = 4", ("recovery",)),
    ("invert", QUICK + "[rupture_time]\nmax_iterations = 2", ("rupture_time",)),
    ("invert", QUICK + "[frequency_domain]\nmax_iterations = 2", ("frequency_domain",)),
    ("invert", QUICK + "[sampling]\nslip_m = 0.5\nchains = 1\nwarmup = 20\ndraws = 20\n"
     "sections = [[1, 1]]", ("sampling",)),
    ("invert", SURVEYS, ("gnss", "insar", "line_lengths", "angles", "coulomb", "report")),
    ("calibrate", f'{INVERT}[calibration]\nbands_hz = [[0.05, 0.2]]\n[[calibration.aftershock]]\n'
     f'{PLACE}{ANGLES}files = "truth/waveforms/*"\nwindow_s = [0, 30]', ("calibration",)),
    ("point", f"{HEAD}{RECORDS}[point]\ndepths_km = [6]\nstarts = 4\n"
     "[[point.subevent]]\ndepth_km = 6\nduration_s = 1\n", ("point.subevent",)),
    ("point", f"{HEAD}{RECORDS}[point]\ndepths_km = [6]\nstarts = 4\n[point.hypocentres]\n"
     "length_km = 8\nwidth_km = 6\nvelocity_km_s = 2.7\nrise_time_s = 1\n"
     f"positions_km = [[1, 1]]\n[[point.hypocentres.asperity]]\n{ASPERITY}",
     ("point.hypocentres",)),
    ("point", f"{HEAD}{RECORDS}[point]\ndepths_km = [6]\nstarts = 4\n"
     f'[point.aftershock]\n{PLACE}files = "truth/waveforms/*"', ("point.aftershock",)),
    ("point", f"{HEAD}{RECORDS}[point]\ndepths_km = [6]\nstarts = 4", ("point",)),
    ("egf", _example("egf") + NO_ERRORS, ("egf",)),
    ("moment-rate", _example("moment_rate"), ("moment_rate",)),
    ("egf", f'{HEAD}[site]\nevents = "events.csv"\nstations = "site.csv"\nband_hz = [1, 6]\n'
     "window_s = [-0.5, 3]\n[[site.predict]]\nlatitude = 0.07\nlongitude = 30.04\n"
     f"depth_km = 10\n{ANGLES}moment_nm = 1e14", ("site",)),
    ("dynamic", f'{HEAD}[dynamic]\nduration_s = 3\nspacing_km = 1\n'
     'recipe = { slip = "truth", s_ratio = [0.5, 2] }', ("dynamic.recipe",)),
    ("dynamic", f"{STATIC}[dynamic]\nduration_s = 3\nspacing_km = 1\npoints_km = [[1, 2]]\n"
     f"nucleation_radius_km = 3\n{FRICTION}[[dynamic.patch]]\nalong_km = [1, 4]\ndown_km = [3, 7]",
     ("dynamic",)),
    ("scenario", f"{HEAD}[scenario]\nmagnitude = 6\n{PLANE}realisations = 2\n"
     'stations = "stations.csv"\nband_hz = [0, 0.2]', ("scenario",)),
    ("scenario", f"{HEAD}[refit]\nmagnitude = 6.8\nruns = 2\n{PLANE.replace('2.5', '1.5')}",
     ("refit",)),
    ("greens build", f"{LAYERS}[greens]\ndepth_range_km = [4, 6]\ndistance_range_km = [10, 20]\n"
     "duration_s = 20\nmax_frequency_hz = 0.3",
     ("greens.depth_", "greens.distance_", "greens.dur")),
    ("greens build", f"{LAYERS}[greens]\ndepths_km = [4, 6]\ndistances_km = [10, 20]\n"
     "dt_s = 1\nnpts = 32", ("greens",)),
    ("invert", QUICK.replace('file = "model.csv"', INLINE_MODEL), ("",)),
]  # fmt: skip


def _write_table(path, header, rows):
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n")


def _write_surveys(folder):
    truth = ri.read_result(folder / "truth").source
    random = np.random.default_rng(0)
    sites = scattered(truth.fault, 8, 8e3)
    offsets = ri.static_offsets(truth, sites) + random.normal(0, 0.001, (8, 3))
    after = moved(sites, offsets)
    rows = [(s.code, s.latitude, s.longitude, *u) for s, u in zip(sites, offsets, strict=True)]
    _write_table(folder / "gnss.csv", "station,lat,lon,up_m,north_m,east_m", rows)
    _write_table(folder / "shocks.csv", "lat,lon,depth_km", [(*row[1:3], 6) for row in rows])
    pixels = scattered(truth.fault, 30, 9e3, 1)
    seen = ri.static_offsets(truth, pixels) @ [0.8, 0, 0.6] + random.normal(0, 0.003, 30)
    rows = [(s.latitude, s.longitude, value) for s, value in zip(pixels, seen, strict=True)]
    _write_table(folder / "los.csv", "lat,lon,los_m", rows)

    def length(s, end):
        return GEOD.inv(s[0].longitude, s[0].latitude, s[end].longitude, s[end].latitude)[2]

    rows = [("G0", f"G{end}", length(after, end) - length(sites, end)) for end in range(1, 8)]
    _write_table(folder / "lines.csv", "from,to,change_m", rows)
    corners = [(i, (i + 1) % 8, (i + k) % 8) for i in range(8) for k in (2, 4)]
    rows = [
        (*(f"G{i}" for i in corner), survey, angle)
        for survey, stations in (("before", sites), ("after", after))
        for corner, angle in zip(corners, angles_between(stations, corners), strict=True)
    ]
    _write_table(folder / "angles.csv", "at,from,to,survey,angle_deg", rows)


def _write_site(folder):
    rows = []
    for number, (event, angles) in enumerate(cluster(12, coherent=True)):
        origin = obspy.UTCDateTime(2020, 1, 1 + number)
        header = {"station": "SITE", "channel": "HHN", "delta": 0.01, "starttime": origin}
        obspy.Trace(event.record.values.copy(), header).write(str(folder / f"{number}.mseed"))
        start = event.hypocenter
        place = start.latitude, start.longitude, start.depth / 1e3
        rows.append((origin, *place, *angles, 1e13, f"{number}.mseed"))
    header = "origin_time,latitude,longitude,depth_km,strike_deg,dip_deg,rake_deg,moment_nm,files"
    _write_table(folder / "events.csv", header, rows)
    _write_table(folder / "site.csv", "station,latitude,longitude", [("SITE", 0, 30)])


def write_inputs(folder, examples=()):
    """The files that the projects read. Those of egf and moment_rate come from their examples."""
    (folder / "model.csv").write_text(MODEL)
    (folder / "stations.csv").write_text(STATIONS)
    (folder / "forward.toml").write_text(FORWARD)
    succeed("forward", folder / "forward.toml", output=folder / "truth")
    _write_surveys(folder)
    _write_site(folder)
    for name in examples:
        succeed("example", name.replace("_", "-"), output=folder / name)


def _kinds(annotation):
    """A type and all those within it."""
    inner = [kind for each in get_args(annotation) for kind in _kinds(each)]
    return [get_origin(annotation) or annotation, *inner]


def numeric_keys(table=SCHEMA, path=""):
    """The types within each key of the project file that takes numbers, by its dotted name."""
    keys = {}
    for name, field in table.model_fields.items():
        kinds = _kinds(field.annotation)
        tables = [kind for kind in kinds if isinstance(kind, type) and issubclass(kind, Table)]
        if tables:
            keys |= numeric_keys(tables[0], f"{path}{name}.")
        elif float in kinds or int in kinds:
            keys[path + name] = kinds
    return keys


def as_toml(value):
    """A value in TOML, with tables inline."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {as_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    if isinstance(value, datetime):
        return value.isoformat()
    return json.dumps(value)


def _with_number(old, number):
    """The number in the place of a list's last one; or of its first, if it is under 1."""
    if not isinstance(old, list):
        return number
    new = copy.deepcopy(old)
    index = 0 if number < 1 else -1
    new[index] = _with_number(old[index], number)
    return new


def project_with(key, number):
    """The command and the text of the project that tries a key, with the key set to a number."""
    command, text, _ = next(project for project in PROJECTS if key.startswith(project[2]))
    tables = tomllib.loads(text)
    *names, last = key.split(".")
    table = tables
    for name in names:
        table = table.setdefault(name, {})
        if isinstance(table, list):
            table = table[0]
    if dict in numeric_keys()[key]:
        table[last] = {"A.BXN": number}
    elif last == "centre_km":
        table[last] = _with_number([0, 0], number)
    else:
        table[last] = _with_number(table.get(last), number)
    return command, "\n".join(f"{name} = {as_toml(value)}" for name, value in tables.items())
