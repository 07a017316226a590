"""A response from the stages of StationXML, RESP or dataless SEED, as ObsPy holds them.

Such a file states its gain three times: as the overall sensitivity, as the product of the stages'
gains, and through the normalising factor A0 of its poles and zeros. Where they differ, the two that
agree are believed. Filters follow the conventions of evalresp.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ruptcore.internal.checks import Complexes, InputError
from ruptinv.data.response import FiniteStage, ListedStage, RecursiveStage, Response
from ruptinv.formats.records.raw import QUANTITIES, parsed_unit
from ruptinv.formats.records.sensors import as_sensed, sound_roots, with_polarity

AGREEMENT = 0.02  # within which two statements of a gain are the same
_AMPLIFIER = 1e3  # the highest gain of one: a digitiser gives more counts for a volt
_NONE: Complexes = np.empty(0, complex)
_FLAT = Response(_NONE, _NONE, 1.0, 0)


@dataclass(frozen=True)
class _Stage:
    """One stage's shape, with unit gain; and its gain by its own frequency, and by A0."""

    shape: Response
    by_frequency: float
    by_factor: float
    frequencies: tuple[float | None, ...]  # of its gain, and of its A0


def agree(one: float, other: float) -> bool:
    """Whether two gains are the same, but for their signs."""
    return math.isclose(abs(one), abs(other), rel_tol=AGREEMENT)


def _amplitude(response: Response, frequency: float | None) -> float:
    """NaN if there is no such frequency, or if nothing passes there."""
    if frequency is None:
        return math.nan
    amplitude = float(np.abs(response.at(np.array([float(frequency)]))[0]))
    return amplitude if 0 < amplitude < math.inf else math.nan


def _needed(rate: float | None) -> float:
    if not rate:
        raise InputError("a digital stage has no sampling rate")
    return float(rate)


def _analogue(zeros: Complexes, poles: Complexes, factor: float, kind: str) -> Response:
    turn = 2 * np.pi if "HERTZ" in kind else 1.0
    return Response(turn * zeros, turn * poles, factor * turn ** (len(poles) - len(zeros)), 0)


def _recursive(
    zeros: Complexes, poles: Complexes, factor: float, rate: float | None, advance: int = 0
) -> Response:
    zeros = np.where(np.abs(zeros - 1) < 1e-7, 1, zeros)  # a double root comes with half its digits
    stage = RecursiveStage(zeros, poles, _needed(rate), advance)
    return replace(_FLAT, gain=factor, recursive=(stage,))


def _finite(taps: Any, stage: Any, rate: float | None) -> Response:
    """A symmetric filter is taken to have no delay; any other, the stated correction."""
    coefficients = np.array(taps, float)
    symmetry = getattr(stage, "symmetry", "NONE")
    if symmetry in ("EVEN", "ODD"):
        mirrored = coefficients[::-1] if symmetry == "EVEN" else coefficients[-2::-1]
        coefficients = np.append(coefficients, mirrored)
    if len(coefficients) < 2:
        return _FLAT
    correction = float(stage.decimation_correction or 0)
    if np.array_equal(coefficients, coefficients[::-1]):
        correction = (len(coefficients) - 1) / 2 / _needed(rate)
    total = coefficients.sum()
    passes_zero = abs(total) > 1e-3 * np.abs(coefficients).sum()
    if passes_zero and not math.isclose(total, 1, rel_tol=AGREEMENT):
        coefficients = coefficients / total
    return replace(_FLAT, others=(FiniteStage(coefficients, _needed(rate), correction),))


def _of_coefficients(stage: Any, rate: float | None) -> Response:
    above = np.array(stage.numerator or [1.0], float)
    below = np.array(stage.denominator or [1.0], float)
    kind = stage.cf_transfer_function_type
    if "ANALOG" in kind:
        above, below = above[::-1], below[::-1]
    elif not stage.denominator:
        return _finite(above, stage, rate)
    if not (above.any() and below.any()):
        raise InputError("a stage's coefficients are all zero")
    zeros = np.roots(above).astype(complex)
    poles = np.roots(below).astype(complex)
    factor = above[np.flatnonzero(above)[0]] / below[np.flatnonzero(below)[0]]
    if "ANALOG" in kind:
        return _analogue(zeros, poles, factor, kind)
    return _recursive(zeros, poles, factor, rate, advance=len(below) - len(above))


def _listed(elements: Any) -> Response:
    rows = np.array(sorted((e.frequency, e.amplitude, e.phase) for e in elements), float)
    stage = ListedStage(rows[:, 0], rows[:, 1], np.unwrap(np.radians(rows[:, 2])))
    return replace(_FLAT, others=(stage,))


def _stated(stage: Any, rate: float | None) -> Response:
    """A stage without its gain, with the normalisation that the file gives it."""
    if hasattr(stage, "pz_transfer_function_type"):
        zeros = np.array([complex(root) for root in stage.zeros], complex)
        poles = np.array([complex(root) for root in stage.poles], complex)
        factor = float(stage.normalization_factor or 1)
        if not (len(zeros) or len(poles)):
            return replace(_FLAT, gain=factor)
        if "LAPLACE" in stage.pz_transfer_function_type:
            return _analogue(zeros, poles, factor, stage.pz_transfer_function_type)
        return _recursive(zeros, poles, factor, rate)
    if hasattr(stage, "cf_transfer_function_type"):
        return _of_coefficients(stage, rate)
    if hasattr(stage, "symmetry"):
        return _finite(stage.coefficients, stage, rate)
    if getattr(stage, "response_list_elements", None):
        return _listed(stage.response_list_elements)
    if hasattr(stage, "approximation_type"):
        if len(stage.coefficients) != 2:
            raise InputError("it is a polynomial, and so not linear")
        return replace(_FLAT, gain=1 / float(stage.coefficients[1]))
    return _FLAT


def _stages(given: Any, rate: float | None) -> list[_Stage]:
    """`rate` is the channel's, which serves for digital stages that give none."""
    stages = []
    for stage in given.response_stages:
        rate = stage.decimation_input_sample_rate or rate
        stated = _stated(stage, rate)
        if stage.decimation_input_sample_rate:
            rate = stage.decimation_input_sample_rate / (stage.decimation_factor or 1)
        gain = float(stage.stage_gain or 1)
        shape = replace(stated, gain=1.0)
        frequency = stage.stage_gain_frequency
        by_frequency = math.copysign(1, stated.gain) * gain / _amplitude(shape, frequency)
        stages.append(
            _Stage(
                shape=shape,
                by_frequency=gain * stated.gain if math.isnan(by_frequency) else by_frequency,
                by_factor=gain * stated.gain,
                frequencies=(frequency, getattr(stage, "normalization_frequency", frequency)),
            )
        )
    return stages


def _in_series(stages: list[_Stage], order: int) -> Response:
    shapes = [_FLAT, *(stage.shape for stage in stages)]
    return Response(
        zeros=np.concatenate([shape.zeros for shape in shapes]),
        poles=np.concatenate([shape.poles for shape in shapes]),
        gain=1.0,
        order=order,
        recursive=tuple(stage for shape in shapes for stage in shape.recursive),
        others=tuple(stage for shape in shapes for stage in shape.others),
    )


def _outside_flat_band(shape: Response, frequency: float | None) -> bool:
    """Whether the amplitude there is not within a factor of two of the flat band's."""
    if any(isinstance(stage, ListedStage) for stage in shape.others):
        return math.isnan(_amplitude(shape, frequency))
    for order in range(shape.order, min(2, shape.order + shape.zeros_at_origin) + 1):
        own = shape.of_order(order)
        level = own.flat_gain() * _digital_level(shape)
        if 0.5 < _amplitude(own, frequency) / level < 2:
            return False
    return True


def _digital_level(shape: Response) -> float:
    """The largest amplitude of the digital stages together."""
    rates = [getattr(stage, "rate", math.inf) for stage in (*shape.recursive, *shape.others)]
    if not rates:
        return 1.0
    digital = replace(_FLAT, recursive=shape.recursive, others=shape.others)
    return float(np.abs(digital.at(min(*rates, 1e5) * np.geomspace(1e-5, 0.4, 20))).max())


def _reconciled(
    shape: Response, stages: list[_Stage], value: float, frequency: float | None, complete: bool
) -> tuple[float, list[str]]:
    """The factor on the shape, and the doubts about it. `value` is the sensitivity, or NaN."""
    by_frequency = math.prod(stage.by_frequency for stage in stages)
    by_factor = math.prod(stage.by_factor for stage in stages)
    # A0 is used only where it belongs to the sensitivity's own frequency, as in evalresp.
    product = math.prod(
        stage.by_factor if set(stage.frequencies) == {frequency} else stage.by_frequency
        for stage in stages
    )
    if math.isnan(value):
        if not complete:
            raise InputError("it has no sensitivity, and lacks a stage or its gain")
        return by_frequency, [] if agree(by_frequency, by_factor) else ["has a wrong A0"]
    by_sensitivity = math.copysign(value / _amplitude(shape, frequency), product)
    if _outside_flat_band(shape, frequency):
        doubt = f"gives its sensitivity at {frequency or 0:g} Hz, outside the sensor's flat band"
        level = shape.flat_gain() * _digital_level(shape)
        if agree(by_sensitivity, product) and agree(product, by_factor):
            return product, [f"{doubt}: check that it holds there"]
        for gain in (by_factor, by_frequency):
            if math.isclose(abs(gain) * level, abs(value), rel_tol=0.1):
                return gain, [f"{doubt}, so it is taken to hold within that band"]
        if math.isnan(by_sensitivity):
            return math.copysign(value / level, product), [f"{doubt}, so it is taken to hold there"]
        return product if complete else by_sensitivity, [f"{doubt}: check its gain"]
    # Many a sensitivity leaves out a digital high-pass that reaches its frequency.
    analogue = _amplitude(replace(shape, recursive=()), frequency)
    if agree(by_sensitivity, product) or agree(value / analogue, product):
        return product, []
    ratio = abs(product / by_sensitivity)
    if not complete:
        return by_sensitivity, ["lacks a stage or its gain, so its sensitivity is used"]
    if agree(by_sensitivity, by_frequency) or agree(by_sensitivity, by_factor):
        return by_sensitivity, [
            f"has an A0, or a frequency for a gain, that is off by a factor of {ratio:.3g}, so its "
            "sensitivity is used"
        ]
    return by_frequency, [
        f"has a sensitivity that is {abs(by_sensitivity / by_frequency):.3g} times the product of "
        "its stages' gains, which is used: ask the operator which is right"
    ]


def _units(given: Any) -> list[tuple[str, float]]:
    """Those of the first stage and of the sensitivity, where they are units of ground motion."""
    parts = [*given.response_stages[:1], given.instrument_sensitivity]
    names = [part.input_units for part in parts if part and part.input_units]
    units = [unit for name in names if (unit := parsed_unit(name))]
    if not units:
        raise InputError(f"it is for {names[0] if names else 'no unit'}, not for ground motion")
    return units


def _changes_unit(stage: Any) -> bool:
    return str(stage.input_units).lower() != str(stage.output_units).lower()


def _is_complete(given: Any) -> bool:
    """Whether every stage has a gain, and the digitiser is among them.

    A stage that is only a gain has no unit to show what it is.
    """
    if any(not stage.stage_gain and _changes_unit(stage) for stage in given.response_stages):
        return False
    last = given.response_stages[-1]
    unit = (last.output_units or "").lower()
    only_a_gain = type(last).__name__ == "ResponseStage" and abs(last.stage_gain or 0) > _AMPLIFIER
    return "count" in unit or unit in ("du", "cnt") or only_a_gain


def from_stages(given: Any, channel: str, rate: float | None) -> tuple[Response, list[str]]:
    """The response of a channel at `rate` Hz, and the doubts about it, as "has ..." or "is ..."."""
    if not (given and (given.response_stages or given.instrument_sensitivity)):
        raise InputError("it is empty: fetch it at the level of responses")
    units = _units(given)
    (quantity, unit), (other_quantity, other_unit) = units[0], units[-1]
    stages = _stages(given, rate)
    shape = _in_series(stages, QUANTITIES.index(quantity))
    zeros, poles, doubts = sound_roots(shape.zeros, shape.poles)
    shape = replace(shape, zeros=zeros, poles=poles)
    listed = any(isinstance(stage, ListedStage) for stage in shape.others)
    if quantity == "velocity" and channel[1:2] != "N" and not (len(poles) or listed):
        if not stages:
            raise InputError("it has no poles: fetch it at the level of responses")
        doubts.append("has no poles, so the sensor is taken to be flat at all periods")

    sensitivity = given.instrument_sensitivity
    value = float(getattr(sensitivity, "value", None) or math.nan)
    frequency = getattr(sensitivity, "frequency", None)
    if not stages:
        if math.isnan(value):
            raise InputError("it has no sensitivity")
        return as_sensed(replace(shape, gain=value / unit), channel)

    complete = _is_complete(given)
    if units[0] != units[-1]:
        # The sensitivity may rightly be for another unit than the first stage.
        derivatives = QUANTITIES.index(other_quantity) - shape.order
        converted = value * unit / other_unit * (2 * np.pi * (frequency or 1)) ** derivatives
        product = math.prod(stage.by_frequency for stage in stages)
        if agree(converted, product * _amplitude(shape, frequency)):
            value = converted
        else:
            likely = "velocity" if shape.zeros_at_origin else "acceleration"
            if other_quantity == likely != quantity:
                quantity, unit = units[-1]
                shape = replace(shape, order=QUANTITIES.index(quantity))
            names = sensitivity.input_units, given.response_stages[0].input_units
            used = names[1] if (quantity, unit) == units[0] else names[0]
            doubts.append(
                f"has its sensitivity for {names[0]} but its first stage for {names[1]}: {used} is "
                "used"
            )
    gain, more = _reconciled(shape, stages, value, frequency, complete)
    doubts += more
    response = replace(shape, gain=gain / unit)
    if not listed:  # else the roots do not show what it senses
        response, more = as_sensed(response, channel)
        doubts += more
    response, more = with_polarity(response, value)
    return response, doubts + more
