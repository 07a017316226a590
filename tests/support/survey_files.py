"""Files of geodetic data for the small project."""

from itertools import combinations

import numpy as np

import ruptinv as ri
from support.surveys import GEOD, angles_between, moved, scattered


def table(path, header, rows):
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n")


def write_surveys(project):
    """Write every kind of geodetic data, and some aftershocks, for the source in truth/."""
    truth, rng = ri.read_result(project / "truth").source, np.random.default_rng(0)
    sites, pixels = scattered(truth.fault, 12, 8e3), scattered(truth.fault, 400, 9e3, 1)
    offsets = ri.static_offsets(truth, sites)
    after, seen = moved(sites, offsets), 1e3 * offsets + rng.normal(size=offsets.shape)
    rows = [
        (s.code, s.latitude, s.longitude, *u, 1, 1, 1) for s, u in zip(sites, seen, strict=True)
    ]
    header = "station,lat,lon,up_mm,north_mm,east_mm,sigma_up_mm,sigma_north_mm,sigma_east_mm"
    table(project / "gnss.csv", header, rows)
    los = ri.static_offsets(truth, pixels) @ [0.8, 0, 0.6] + rng.normal(0.05, 0.003, 400)
    table(
        project / "los.csv",
        "lat,lon,los_m",
        [(s.latitude, s.longitude, v) for s, v in zip(pixels, los, strict=True)],
    )

    def length(s, a, b):
        return GEOD.inv(s[a].longitude, s[a].latitude, s[b].longitude, s[b].latitude)[2]

    rows = [
        (f"G{a}", f"G{b}", length(after, a, b) - length(sites, a, b) + rng.normal(0, 0.001), 0.001)
        for a, b in combinations(range(8), 2)
    ]
    table(project / "lines.csv", "from,to,change_m,sigma_m", rows)
    corners = [(i, (i + 1) % 12, (i + k) % 12) for i in range(12) for k in (2, 4, 7)]
    rows = [
        (*(f"G{i}" for i in corner), name, angle + rng.normal(0, 0.02 / 3600))
        for name, s in (("before", sites), ("After", after))
        for corner, angle in zip(corners, angles_between(s, corners), strict=True)
    ]
    table(project / "angles.csv", "at,from,to,survey,angle_deg", rows)
    table(
        project / "shocks.csv", "lat,lon,depth_km", [(s.latitude, s.longitude, 6) for s in pixels]
    )
    return project
