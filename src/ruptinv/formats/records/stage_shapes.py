"""The filter of one stage of a response, as ObsPy holds it, by the conventions of evalresp.

A `rate` is the sampling rate in Hz at a stage's input, which only digital stages need.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ruptcore.internal.checks import Complexes, InputError
from ruptinv.data.response import FiniteStage, ListedStage, RecursiveStage, Response

AGREEMENT = 0.02  # within which two statements of a gain are the same
_NO_ROOTS: Complexes = np.empty(0, complex)
FLAT = Response(zeros=_NO_ROOTS, poles=_NO_ROOTS, gain=1.0, order=0)
_AT_ONE = 1e-7  # a zero so near to 1 is 1: a double root comes with half its digits


def stated_shape(stage: Any, rate: float | None) -> Response:
    """A stage without its gain, with the normalisation that the file gives it."""
    if hasattr(stage, "pz_transfer_function_type"):
        return _of_poles_and_zeros(stage, rate)
    if hasattr(stage, "cf_transfer_function_type"):
        return _of_coefficients(stage, rate)
    if hasattr(stage, "symmetry"):
        return _finite(stage.coefficients, stage, rate)
    if getattr(stage, "response_list_elements", None):
        return _listed(stage.response_list_elements)
    if hasattr(stage, "approximation_type"):
        if len(stage.coefficients) != 2:
            raise InputError("it is a polynomial, and so not linear")
        return replace(FLAT, gain=1 / float(stage.coefficients[1]))
    return FLAT


def _of_poles_and_zeros(stage: Any, rate: float | None) -> Response:
    """A stage that is given by its roots and its A0."""
    zeros = np.array([complex(root) for root in stage.zeros], complex)
    poles = np.array([complex(root) for root in stage.poles], complex)
    factor = float(stage.normalization_factor or 1)
    if not (len(zeros) or len(poles)):
        return replace(FLAT, gain=factor)
    if "LAPLACE" in stage.pz_transfer_function_type:
        return _analogue(zeros, poles, factor, stage.pz_transfer_function_type)
    return _recursive(zeros, poles, factor, rate)


def _of_coefficients(stage: Any, rate: float | None) -> Response:
    """A stage that is given as a ratio of polynomials: in s if it is analogue, or else in 1/z."""
    numerator = np.array(stage.numerator or [1.0], float)
    denominator = np.array(stage.denominator or [1.0], float)
    kind = stage.cf_transfer_function_type
    if "ANALOG" in kind:  # NumPy wants the highest power first
        numerator = numerator[::-1]
        denominator = denominator[::-1]
    elif not stage.denominator:
        return _finite(numerator, stage, rate)
    if not (numerator.any() and denominator.any()):
        raise InputError("a stage's coefficients are all zero")
    zeros = np.roots(numerator).astype(complex)
    poles = np.roots(denominator).astype(complex)
    factor = numerator[numerator != 0][0] / denominator[denominator != 0][0]
    if "ANALOG" in kind:
        return _analogue(zeros, poles, factor, kind)
    return _recursive(zeros, poles, factor, rate, advance=len(denominator) - len(numerator))


def _analogue(zeros: Complexes, poles: Complexes, factor: float, kind: str) -> Response:
    """An analogue filter with its roots in rad/s. Its `kind` says if they are given in Hz."""
    to_radians = 2 * np.pi if "HERTZ" in kind else 1.0
    return Response(
        zeros=to_radians * zeros,
        poles=to_radians * poles,
        gain=factor * to_radians ** (len(poles) - len(zeros)),
        order=0,
    )


def _recursive(
    zeros: Complexes, poles: Complexes, factor: float, rate: float | None, advance: int = 0
) -> Response:
    """A digital filter with an infinite impulse response, from its roots in the plane of z."""
    zeros = np.where(np.abs(zeros - 1) < _AT_ONE, 1, zeros)
    stage = RecursiveStage(zeros, poles, _needed(rate), advance)
    return replace(FLAT, gain=factor, recursive=(stage,))


def _finite(taps: Any, stage: Any, rate: float | None) -> Response:
    """A digital filter with a finite impulse response, of which half may stand for the whole.

    A symmetric filter is taken to have no delay; any other, the stated correction. A low-pass is
    scaled to a gain of one at zero frequency.
    """
    coefficients = np.array(taps, float)
    symmetry = getattr(stage, "symmetry", "NONE")
    if symmetry in ("EVEN", "ODD"):
        mirrored = coefficients[::-1] if symmetry == "EVEN" else coefficients[-2::-1]
        coefficients = np.append(coefficients, mirrored)
    if len(coefficients) < 2:
        return FLAT
    correction = float(stage.decimation_correction or 0)
    if np.array_equal(coefficients, coefficients[::-1]):
        correction = (len(coefficients) - 1) / 2 / _needed(rate)
    total = coefficients.sum()
    is_low_pass = abs(total) > 1e-3 * np.abs(coefficients).sum()
    if is_low_pass and not math.isclose(total, 1, rel_tol=AGREEMENT):
        coefficients = coefficients / total
    return replace(FLAT, others=(FiniteStage(coefficients, _needed(rate), correction),))


def _listed(elements: Any) -> Response:
    """A stage that is given as a table of frequencies, amplitudes and phases in degrees."""
    rows = sorted((element.frequency, element.amplitude, element.phase) for element in elements)
    frequency, amplitude, phase = np.array(rows, float).T
    stage = ListedStage(frequency, amplitude, np.unwrap(np.radians(phase)))
    return replace(FLAT, others=(stage,))


def _needed(rate: float | None) -> float:
    if not rate:
        raise InputError("a digital stage has no sampling rate")
    return float(rate)
