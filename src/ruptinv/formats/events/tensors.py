"""The tensors and the planes of ObsPy's focal mechanisms.

A tensor here is (nn, ee, dd, ne, nd, ed) in N m, and a plane is (strike, dip, rake) in degrees.
"""

import re
from typing import Any

import numpy as np

from ruptcore import double_couple, kagan_angle
from ruptcore.internal.checks import Floats
from ruptcore.mechanism import scalar_moment
from ruptinv.formats.ruptures.cmtsolution import SPHERICAL

Plane = tuple[float, float, float]

_DIFFERENT = 25.0  # degrees of Kagan angle, beyond which two mechanisms are not the same solution
_LEAST_SHEAR = 0.01  # of a tensor's size, under which its planes are only rounding


def tensor_of(mechanism: Any) -> Floats | None:
    """A focal mechanism's tensor, unless it has none."""
    if not mechanism.moment_tensor or not mechanism.moment_tensor.tensor:
        return None
    tensor = np.zeros(6)
    for axes, (index, sign) in SPHERICAL.items():
        tensor[index] = sign * (mechanism.moment_tensor.tensor[f"m_{axes}"] or 0)
    return tensor if tensor.any() else None


def set_tensor(mechanism: Any, tensor: Floats) -> None:
    """Replace a focal mechanism's tensor."""
    from obspy.core.event import Tensor

    parts = {f"m_{axes}": sign * float(tensor[index]) for axes, (index, sign) in SPHERICAL.items()}
    mechanism.moment_tensor.tensor = Tensor(**parts)


def stated_planes(mechanism: Any) -> list[Plane]:
    """Those nodal planes that a focal mechanism gives whole."""
    if not mechanism.nodal_planes:
        return []
    planes = [mechanism.nodal_planes.nodal_plane_1, mechanism.nodal_planes.nodal_plane_2]
    angles = [(plane.strike, plane.dip, plane.rake) for plane in planes if plane]
    return [plane for plane in angles if None not in plane]


def has_planes(tensor: Floats) -> bool:
    """Whether a tensor has enough shear to define nodal planes, as an explosion has not."""
    deviatoric = tensor - tensor[:3].mean() * np.array([1, 1, 1, 0, 0, 0])
    return bool(np.linalg.norm(deviatoric) > _LEAST_SHEAR * np.linalg.norm(tensor))


def angle_to_plane(tensor: Floats, plane: Plane) -> float:
    """The Kagan angle between a tensor and the double couple of a plane, in degrees."""
    return float(kagan_angle(tensor / scalar_moment(tensor), double_couple(*plane)))


def contradicts(tensor: Floats, plane: Plane) -> bool:
    """Whether a tensor and a plane cannot be the same solution."""
    return has_planes(tensor) and angle_to_plane(tensor, plane) > _DIFFERENT


def restore_tensors(events: Any, format: str, text: str) -> None:
    """Take the tensors from the file itself, in the formats of which ObsPy misreads them."""
    mechanisms = [
        mechanism
        for event in events
        for mechanism in event.focal_mechanisms
        if mechanism.moment_tensor
    ]
    if format == "FNETMT":
        _restore_fnet(mechanisms, text)
    elif format == "SCARDEC":
        _restore_scardec(mechanisms)
    elif format == "NORDIC":
        _restore_nordic(mechanisms, text)


def _restore_fnet(mechanisms: list[Any], text: str) -> None:
    """Read F-net's tensors, whose axes are north, east and down, and whose unit is a column."""
    rows = re.findall(r"^\s*\d{4}/\d\d/\d\d,\S+\s.*;.*$", text, re.MULTILINE)
    for mechanism, row in zip(mechanisms, rows, strict=True):
        nn, ne, nd, ee, ed, dd, unit = map(float, row.split()[13:20])
        set_tensor(mechanism, unit * np.array([nn, ee, dd, ne, nd, ed]))


def _restore_scardec(mechanisms: list[Any]) -> None:
    """Make tensors of SCARDEC's planes and moments, which are all that its files have."""
    for mechanism in mechanisms:
        strike, dip, rake = stated_planes(mechanism)[0]
        moment = mechanism.moment_tensor.scalar_moment
        set_tensor(mechanism, double_couple(strike, dip, rake, moment))


def _restore_nordic(mechanisms: list[Any], text: str) -> None:
    """Read the lines MT of the Nordic format.

    From column 4 on they have six components, each in 7 columns. Column 49 says whether the axes
    are Cartesian or spherical, and the next two hold the exponent.
    """
    rows = re.findall(r"^.MT.{76}M\s*?$", text, re.MULTILINE)
    for mechanism, row in zip(mechanisms, rows, strict=False):
        dd, nn, ee, nd, ed, ne = (float(row[start : start + 6]) for start in range(3, 39, 7))
        sign = 1 if row[48] == "C" else -1
        exponent = row[49:51].strip()
        tensor = np.array([nn, ee, dd, sign * ne, nd, sign * ed])
        if exponent.isdecimal():
            set_tensor(mechanism, tensor * 10.0 ** int(exponent))
        elif tensor.any():
            moment = mechanism.moment_tensor.scalar_moment
            set_tensor(mechanism, tensor * moment / scalar_moment(tensor))
