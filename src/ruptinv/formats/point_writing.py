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
from ruptinv.formats.text import signed_longitude
from ruptinv.source.fault import Hypocenter

# QuakeML's name for each kind of inversion.
_INVERSION_TYPES = {"double_couple": "double couple", "deviatoric": "zero trace", "full": "general"}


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
    """Write one event with its hypocentre, its centroid, its Mw and its moment tensor.

    Parameters
    ----------
    path : Path
        The file.
    name, origin_time, start : str, datetime, Hypocenter
        The earthquake's name, and when and where it began.
    depth : float
        That of the centroid in m, which lies under the epicentre.
    duration : float
        That of the triangular moment rate, in s.
    tensor : ndarray, shape (6,)
        (nn, ee, dd, ne, nd, ed) in N m.
    kind : {"double_couple", "deviatoric", "full"}
        What the tensor was allowed to be.
    variance_reduction : float
        Of the fit, in per cent.
    flags : sequence of str
        Doubts, which become comments. With any, the mechanism's status is "rejected".
    """
    time = UTCDateTime(origin_time)
    moment = float(scalar_moment(tensor))
    prefix = f"smi:local/ruptinv/{time.strftime('%Y%m%dT%H%M%S')}"
    status = "rejected" if flags else "preliminary"

    hypocenter = quakeml.Origin(
        resource_id=f"{prefix}/hypocenter",
        origin_type="hypocenter",
        time=time,
        latitude=start.latitude,
        longitude=signed_longitude(start.longitude),
        depth=start.depth,
    )
    centroid = quakeml.Origin(
        resource_id=f"{prefix}/centroid",
        origin_type="centroid",
        time=time + duration / 2,
        latitude=start.latitude,
        longitude=signed_longitude(start.longitude),
        depth=depth,
    )
    magnitude = quakeml.Magnitude(
        resource_id=f"{prefix}/mw",
        mag=moment_magnitude(moment),
        magnitude_type="Mw",
        origin_id=centroid.resource_id,
        evaluation_status=status,
    )

    isotropic_share, double_couple_share, clvd_share = decomposition(tensor)
    components = {f"m_{axes}": sign * tensor[index] for axes, (index, sign) in SPHERICAL.items()}
    moment_tensor = quakeml.MomentTensor(
        resource_id=f"{prefix}/tensor",
        derived_origin_id=centroid.resource_id,
        moment_magnitude_id=magnitude.resource_id,
        scalar_moment=moment,
        tensor=quakeml.Tensor(**components),
        iso=abs(isotropic_share),
        double_couple=abs(double_couple_share),
        clvd=abs(clvd_share),
        variance_reduction=variance_reduction,
        inversion_type=_INVERSION_TYPES[kind],
        source_time_function=quakeml.SourceTimeFunction(type="triangle", duration=duration),
    )
    first, second = (quakeml.NodalPlane(*plane) for plane in nodal_planes(tensor))
    mechanism = quakeml.FocalMechanism(
        resource_id=f"{prefix}/mechanism",
        triggering_origin_id=hypocenter.resource_id,
        moment_tensor=moment_tensor,
        nodal_planes=quakeml.NodalPlanes(nodal_plane_1=first, nodal_plane_2=second),
        evaluation_status=status,
        comments=[quakeml.Comment(text=flag, force_resource_id=False) for flag in flags],
    )

    printable_name = "".join(filter(str.isprintable, name))
    event = quakeml.Event(
        resource_id=f"{prefix}/event",
        event_descriptions=[quakeml.EventDescription(printable_name, "earthquake name")],
        origins=[hypocenter, centroid],
        magnitudes=[magnitude],
        focal_mechanisms=[mechanism],
        preferred_origin_id=hypocenter.resource_id,
        preferred_magnitude_id=magnitude.resource_id,
        preferred_focal_mechanism_id=mechanism.resource_id,
    )
    with path.open("wb") as file:
        quakeml.Catalog([event], resource_id=f"{prefix}/catalogue").write(file, "QUAKEML")
