"""A point source as QuakeML."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from obspy import UTCDateTime
from obspy.core import event as quakeml

from ruptcore import moment_magnitude
from ruptcore.internal.checks import Floats
from ruptcore.mechanism import decomposition, nodal_planes, scalar_moment
from ruptinv.formats.ruptures.cmtsolution import SPHERICAL
from ruptinv.source.fault import Hypocenter

_TYPES = {"double_couple": "double couple", "deviatoric": "zero trace", "full": "general"}


def write_quakeml(
    path: Path,
    *,
    name: str,
    origin_time: datetime,
    start: Hypocenter,
    depth: float,
    duration: float,
    tensor: Floats,
    kind: str,
    variance_reduction: float,
    flags: Sequence[str],
) -> None:
    """`depth` is the centroid's. With any `flags`, the mechanism's status is "rejected"."""
    time, moment = UTCDateTime(origin_time), float(scalar_moment(tensor))

    def named(part: str) -> dict[str, str]:
        return {"resource_id": f"smi:local/ruptinv/{time.strftime('%Y%m%dT%H%M%S')}/{part}"}

    epicentre = {"latitude": start.latitude, "longitude": (start.longitude + 180) % 360 - 180}
    origins = [
        quakeml.Origin(**named(role), **epicentre, time=time + late, depth=z, origin_type=role)
        for role, late, z in (("hypocenter", 0, start.depth), ("centroid", duration / 2, depth))
    ]
    status, centroid = (
        {"evaluation_status": "rejected" if flags else "preliminary"},
        origins[1].resource_id,
    )
    size = quakeml.Magnitude(
        **named("mw"),
        mag=moment_magnitude(moment),
        magnitude_type="Mw",
        origin_id=centroid,
        **status,
    )
    shares = dict(
        zip(("iso", "double_couple", "clvd"), map(abs, decomposition(tensor)), strict=True)
    )
    parts = {f"m_{part}": sign * tensor[k] for part, (k, sign) in SPHERICAL.items()}
    title = quakeml.EventDescription("".join(filter(str.isprintable, name)), "earthquake name")
    found = quakeml.MomentTensor(
        **named("tensor"), **shares, derived_origin_id=centroid,
        moment_magnitude_id=size.resource_id,
        scalar_moment=moment, variance_reduction=variance_reduction, inversion_type=_TYPES[kind],
        tensor=quakeml.Tensor(**parts),
        source_time_function=quakeml.SourceTimeFunction(type="triangle", duration=duration),
    )  # fmt: skip
    first, second = (quakeml.NodalPlane(*plane) for plane in nodal_planes(tensor))
    mechanism = quakeml.FocalMechanism(
        **named("mechanism"), **status, moment_tensor=found,
        triggering_origin_id=origins[0].resource_id,
        nodal_planes=quakeml.NodalPlanes(nodal_plane_1=first, nodal_plane_2=second),
        comments=[quakeml.Comment(text=flag, force_resource_id=False) for flag in flags],
    )  # fmt: skip
    event = quakeml.Event(
        **named("event"), origins=origins, magnitudes=[size], focal_mechanisms=[mechanism],
        event_descriptions=[title],
        preferred_origin_id=origins[0].resource_id, preferred_magnitude_id=size.resource_id,
        preferred_focal_mechanism_id=mechanism.resource_id,
    )  # fmt: skip
    with path.open("wb") as file:
        quakeml.Catalog([event], **named("catalogue")).write(file, "QUAKEML")
