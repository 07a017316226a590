"""What a sensor senses, from the unit, the zeros at the origin and the channel's code.

The whole response is undone in any case, so a sound file gives the right motion whichever quantity
is chosen. The choice matters for files that contradict themselves, such as those that claim to be
for displacement and lack the zeros for it.
"""

from dataclasses import replace

import numpy as np

from ruptcore.internal.checks import Complexes
from ruptinv.data.response import Response
from ruptinv.formats.records.units import QUANTITIES

_DISPLACEMENT, _VELOCITY, _ACCELERATION = range(3)  # as the order of a response
# By SEED's letters for an accelerometer, a seismometer and a geophone.
_BY_CODE = {"N": _ACCELERATION, "H": _VELOCITY, "P": _VELOCITY}
_CONJUGATE = 0.01  # of its size, within which a complex root must have its conjugate
_LONG_PERIODS = 1.0  # rad/s: a zero under this is passed before the flat band begins
_ORIGIN = 1e-9  # rad/s: a smaller root is a zero with an error of rounding


def sound_roots(zeros: Complexes, poles: Complexes) -> tuple[Complexes, Complexes, list[str]]:
    """The zeros and poles of a stable instrument, in rad/s, and what was wrong with them."""
    doubts = []
    zeros = np.where(np.abs(zeros) < _ORIGIN, 0, zeros)
    cancelled = min(np.sum(zeros == 0), np.sum(poles == 0))
    zeros = np.delete(zeros, np.flatnonzero(zeros == 0)[:cancelled])
    poles = np.delete(poles, np.flatnonzero(poles == 0)[:cancelled])
    if (poles.real > 0).any():
        poles = -np.abs(poles.real) + 1j * poles.imag
        doubts.append("has a pole with a positive real part, whose sign is changed")
    for roots in (zeros, poles):
        apart = np.abs(roots[:, None] - roots.conj()).min(axis=1, initial=np.inf)
        if (apart > _CONJUGATE * np.abs(roots)).any():
            doubts.append("has a complex root without its conjugate: check it for a typing error")
    return zeros, poles, doubts


def with_polarity(response: Response, sensitivity: float) -> tuple[Response, list[str]]:
    """The response with the sign that its stated `sensitivity` and its other numbers suggest.

    A positive real zero, which many Güralp sensors have, needs a negative A0 to keep upward motion
    positive. Programs that compute A0 as a modulus lose that sign.
    """
    zeros = response.zeros
    positive_real_zeros = int(np.sum((zeros.real > _LONG_PERIODS) & (zeros.imag == 0)))
    upright = (response.gain > 0) == (positive_real_zeros % 2 == 0)
    opposite = replace(response, gain=-response.gain)
    if sensitivity < 0 and upright:
        return opposite, ["has a negative sensitivity but upright stages, and is taken as reversed"]
    if sensitivity > 0 and not upright and response.gain > 0:
        return opposite, ["has a positive real zero but no negative A0, and is taken as upright"]
    if sensitivity > 0 and not upright:
        return response, ["has a positive sensitivity, but a negative gain that is used: check it"]
    return response, []


def _flattest(response: Response, highest: int) -> int:
    """The order, up to `highest`, in which the response has the widest flat band."""
    highest = min(highest, response.order + response.zeros_at_origin)
    orders = range(response.order, highest + 1)
    return max(orders, key=lambda order: len(response.of_order(order).flat_band()))


def _relabelled(response: Response, order: int) -> tuple[Response, list[str]]:
    """The response of a file whose numbers are for another quantity than it says."""
    doubt = (
        f"is said to be for {QUANTITIES[response.order]} but lacks the zeros for that, so it is "
        f"taken to be for {QUANTITIES[order]}"
    )
    zeros = response.zeros[response.zeros != 0] if order == _ACCELERATION else response.zeros
    return replace(response, zeros=zeros, order=order), [doubt]


def _from_displacement(
    response: Response, code: str, stated: int | None
) -> tuple[Response, list[str]]:
    """The sensor's own response, from one that is said to be for displacement.

    A seismometer then has three zeros at the origin, and an accelerometer two.
    """
    zeros = response.zeros_at_origin
    sensed = stated if stated is not None else _BY_CODE.get(code)
    if sensed is None and code == "L":  # a low-gain seismometer, or an accelerometer before 2000
        is_accelerometer = zeros == 0 or _flattest(response, _ACCELERATION) == _ACCELERATION
        sensed = _ACCELERATION if is_accelerometer else _VELOCITY
    if sensed is None:
        return response.of_order(zeros if zeros < 3 else _VELOCITY), []
    if sensed == _ACCELERATION and zeros < 2:
        return _relabelled(response, _ACCELERATION)
    if sensed == _VELOCITY and zeros < 3:
        flattest = _flattest(response, stated or _ACCELERATION)
        if flattest == _DISPLACEMENT:
            return _relabelled(response, _VELOCITY)
        if flattest == _ACCELERATION:
            doubt = "is that of an accelerometer, and is used so: a seismometer has a third zero"
            return response.of_order(_ACCELERATION), [doubt]
    return response.of_order(sensed), []


def as_sensed(
    response: Response, channel: str, stated: int | None = None
) -> tuple[Response, list[str]]:
    """The response to the quantity that the sensor senses, and where the file contradicts itself.

    Parameters
    ----------
    response : Response
        For the input unit of its file.
    channel : str
        The SEED code, whose second letter names the kind of sensor.
    stated : int, optional
        The order of the sensor's own unit, if the file gives one.
    """
    code = channel[1] if len(channel) == 3 else ""
    if response.order == _DISPLACEMENT:
        return _from_displacement(response, code, stated)
    sensed = stated if stated is not None else _BY_CODE.get(code)
    zeros = response.zeros_at_origin
    if response.order == _VELOCITY and sensed == _ACCELERATION:
        if zeros == 0:
            return _relabelled(response, _ACCELERATION)
        if zeros == 1:
            return response.of_order(_ACCELERATION), []
    if sensed and sensed != response.order and zeros >= 2:
        doubt = (
            f"is for {QUANTITIES[response.order]}, which is used, but the channel is named as one "
            f"of {QUANTITIES[sensed]}: check the unit"
        )
        return response, [doubt]
    return response, []
