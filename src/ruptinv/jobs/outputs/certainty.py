"""The entries of summary.json on how far a result can be trusted, and on what was solved for."""

from datetime import datetime, timedelta
from typing import Any

import numpy as np

from ruptinv.methods.slip.evidence.stage import EvidenceFit
from ruptinv.methods.slip.search.findings import Searched
from ruptinv.methods.slip.study import Study
from ruptinv.methods.slip.verdict import Verdict
from ruptinv.source.fault import Fault
from ruptinv.source.kinematic_moments import centroid
from ruptinv.source.slip_model import SlipModel

# By the name of a figure's draws: its key, and the unit of that in SI.
_KEYS = {
    "moment": ("moment_nm", 1.0),
    "peak_slip": ("peak_slip_m", 1.0),
    "centroid_north": ("centroid_north_km", 1e3),
    "centroid_east": ("centroid_east_km", 1e3),
    "centroid_depth": ("centroid_depth_km", 1e3),
    "duration": ("duration_s", 1.0),
    "strike": ("strike_deg", 1.0),
    "dip": ("dip_deg", 1.0),
    "rake": ("rake_deg", 1.0),
    "hypocenter_north": ("hypocenter_north_km", 1e3),
    "hypocenter_east": ("hypocenter_east_km", 1e3),
    "hypocenter_depth": ("hypocenter_depth_km", 1e3),
    "onset": ("onset_s", 1.0),
    "rupture_velocity": ("rupture_velocity_km_s", 1e3),
}


def of_verdict(verdict: Verdict) -> dict[str, Any]:
    """Return the entries for a verdict and its reasons."""
    reasons = [{"code": reason.code, "text": str(reason)} for reason in verdict.reasons]
    return {"verdict": verdict.word, "verdict_reasons": reasons}


def of_centroid(source: SlipModel) -> dict[str, Any]:
    """Return the entry for the centroid of the moment. North and east are from the epicentre."""
    if not source.moment:
        return {}
    north, east, depth = centroid(source).tolist()
    latitude, longitude = map(float, source.fault.cells.frame.locate(north, east))
    place = {"north_km": north / 1e3, "east_km": east / 1e3, "depth_km": depth / 1e3}
    return {"centroid": {"latitude": latitude, "longitude": longitude} | place}


def draws_by_key(study: Study, stress_drop: float) -> dict[str, Any]:
    """Return the draws of each figure in the unit that its key names. The stress drop is in Pa."""
    draws = study.uncertainty.draws if study.uncertainty else {}
    columns = {key: draws[name] / unit for name, (key, unit) in _KEYS.items() if name in draws}
    if "stress_drop_factor" in draws:
        columns["stress_drop_mpa"] = draws["stress_drop_factor"] * stress_drop / 1e6
    return {key: values for key, values in columns.items() if np.isfinite(values).all()}


def _of_plane(fault: Fault) -> dict[str, float]:
    segment = fault.segments[fault.start.segment]
    return {
        "strike_deg": segment.strike,
        "dip_deg": segment.dip,
        "rake_deg": segment.rake,
        "length_km": segment.length / 1e3,
        "width_km": segment.width / 1e3,
    }


def of_search(searched: Searched, source: SlipModel, given_origin: datetime) -> dict[str, Any]:
    """Return the entries for what a search has found."""
    start = source.fault.hypocenter
    found: dict[str, Any] = {
        "solved": list(searched.solved),
        "hypocenter": {
            "latitude": start.latitude,
            "longitude": start.longitude,
            "depth_km": start.depth / 1e3,
        },
        "plane": _of_plane(source.fault),
        "stations": [
            {
                "name": fault.station.name,
                "group": fault.group + 1,
                "code": fault.code,
                "cause": fault.cause,
                "mended": fault.can_be_mended,
            }
            for fault in searched.station_faults
        ],
    }
    if source.history.timed:
        found["onset_s"] = searched.onset
        found["origin_time"] = (given_origin + timedelta(seconds=searched.onset)).isoformat()
        found["windows"] = source.rupture.windows
    if searched.other_plane and searched.lead:
        found["other_plane"] = _of_plane(searched.other_plane.fault) | {
            "moment_nm": searched.other_plane.moment,
            "lead": searched.lead.size,
            "lead_error": searched.lead.error,
            "ruled_out": searched.lead.is_clear,
        }
    time_zero = given_origin + timedelta(seconds=searched.time_zero)
    return {"search": found, "time_zero": time_zero.isoformat()}


def of_evidence(chosen: EvidenceFit) -> dict[str, Any]:
    """Return the entries for the weights that the evidence has chosen."""
    return {
        "smoothing_rule": "evidence",
        "evidence": {
            "slip_std_m": chosen.deviation,
            "correlation_length_km": chosen.length / 1e3,
            "resolved_unknowns": chosen.resolved,
            "explained_percent": chosen.explained,
            "predicted_percent": chosen.predicted,
            "station_share_percent": dict(chosen.station_weights),
        },
    }
