"""A response from the stages of StationXML, RESP or dataless SEED, as ObsPy holds them.

Such a file states its gain three times: as the overall sensitivity, as the product of the stages'
gains, and through the normalising factor A0 of its poles and zeros. Where they differ, the two that
agree are believed. The module `stage_shapes` reads the filter of each stage.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ruptcore.internal.checks import InputError
from ruptinv.data.response import ListedStage, Response
from ruptinv.formats.records.sensors import as_sensed, sound_roots, with_polarity
from ruptinv.formats.records.stage_shapes import AGREEMENT, FLAT, stated_shape
from ruptinv.formats.records.units import Unit, parsed_unit

_AMPLIFIER = 1e3  # the highest gain of one: a digitiser gives more counts for a volt
_ROUGH_AGREEMENT = 0.1  # of a sensitivity with the level of the flat band


@dataclass(frozen=True)
class _Stage:
    """One stage of a response.

    Attributes
    ----------
    shape : Response
        Its filter, with a factor of one.
    by_frequency : float
        The factor with which it has its stated gain at its stated frequency.
    by_factor : float
        The factor by its A0: that times its stated gain.
    frequencies : tuple of float or None
        Those of its gain and of its A0, in Hz.
    """

    shape: Response
    by_frequency: float
    by_factor: float
    frequencies: tuple[float | None, ...]


@dataclass(frozen=True)
class _Sensitivity:
    """The overall gain that a file states, in counts for its unit of motion; NaN if it has none."""

    value: float
    frequency: float | None  # Hz


def agree(one: float, other: float) -> bool:
    """Whether two gains are the same, but for their signs."""
    return math.isclose(abs(one), abs(other), rel_tol=AGREEMENT)


def _amplitude(response: Response, frequency: float | None) -> float:
    """The amplitude at a frequency; NaN if that is None, or if nothing passes there."""
    if frequency is None:
        return math.nan
    amplitude = float(np.abs(response.at(np.array([float(frequency)]))[0]))
    return amplitude if 0 < amplitude < math.inf else math.nan


def _stages(given: Any, rate: float | None) -> list[_Stage]:
    """The stages of ObsPy's response. The channel's `rate` serves digital ones that give none."""
    stages = []
    for stage in given.response_stages:
        rate = stage.decimation_input_sample_rate or rate
        stated = stated_shape(stage, rate)
        if stage.decimation_input_sample_rate:
            rate = stage.decimation_input_sample_rate / (stage.decimation_factor or 1)
        gain = float(stage.stage_gain or 1)
        shape = replace(stated, gain=1.0)
        frequency = stage.stage_gain_frequency
        by_frequency = math.copysign(1, stated.gain) * gain / _amplitude(shape, frequency)
        by_factor = gain * stated.gain
        stages.append(
            _Stage(
                shape=shape,
                by_frequency=by_factor if math.isnan(by_frequency) else by_frequency,
                by_factor=by_factor,
                frequencies=(frequency, getattr(stage, "normalization_frequency", frequency)),
            )
        )
    return stages


def _in_series(stages: list[_Stage], order: int) -> Response:
    """The filter of all the stages together, with a factor of one."""
    shapes = [FLAT, *(stage.shape for stage in stages)]
    return Response(
        zeros=np.concatenate([shape.zeros for shape in shapes]),
        poles=np.concatenate([shape.poles for shape in shapes]),
        gain=1.0,
        order=order,
        recursive=tuple(stage for shape in shapes for stage in shape.recursive),
        others=tuple(stage for shape in shapes for stage in shape.others),
    )


def _has_listed_stage(shape: Response) -> bool:
    """Whether a stage is a table of amplitudes and phases, of which the roots show nothing."""
    return any(isinstance(stage, ListedStage) for stage in shape.others)


def _outside_flat_band(shape: Response, frequency: float | None) -> bool:
    """Whether the amplitude there is not within a factor of two of the flat band's."""
    if _has_listed_stage(shape):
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
    digital = replace(FLAT, recursive=shape.recursive, others=shape.others)
    under_nyquist = min(*rates, 1e5) * np.geomspace(1e-5, 0.4, 20)
    return float(np.abs(digital.at(under_nyquist)).max())


def _reconciled(
    shape: Response, stages: list[_Stage], sensitivity: _Sensitivity, complete: bool
) -> tuple[float, list[str]]:
    """The factor on the shape that the file's statements of its gain bear out best, and doubts."""
    value = sensitivity.value
    frequency = sensitivity.frequency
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
        if not agree(by_frequency, by_factor):
            return by_frequency, ["has a wrong A0"]
        return by_frequency, []

    by_sensitivity = math.copysign(value / _amplitude(shape, frequency), product)
    if _outside_flat_band(shape, frequency):
        doubt = f"gives its sensitivity at {frequency or 0:g} Hz, outside the sensor's flat band"
        level = shape.flat_gain() * _digital_level(shape)
        if agree(by_sensitivity, product) and agree(product, by_factor):
            return product, [f"{doubt}: check that it holds there"]
        for gain in (by_factor, by_frequency):
            if math.isclose(abs(gain) * level, abs(value), rel_tol=_ROUGH_AGREEMENT):
                return gain, [f"{doubt}, so it is taken to hold within that band"]
        if math.isnan(by_sensitivity):
            return math.copysign(value / level, product), [f"{doubt}, so it is taken to hold there"]
        gain = product if complete else by_sensitivity
        return gain, [f"{doubt}: check its gain"]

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


def _units(given: Any) -> tuple[Unit, Unit]:
    """The unit of the first stage, and that of the sensitivity.

    Either stands in for the other, if that is missing or is not a unit of ground motion.
    """
    parts = [*given.response_stages[:1], given.instrument_sensitivity]
    names = [part.input_units for part in parts if part and part.input_units]
    units = [unit for unit in map(parsed_unit, names) if unit]
    if not units:
        raise InputError(f"it is for {names[0] if names else 'no unit'}, not for ground motion")
    return units[0], units[-1]


def _one_unit(
    given: Any, shape: Response, stages: list[_Stage], stated: _Sensitivity
) -> tuple[_Sensitivity, Unit, list[str]]:
    """The sensitivity and the unit to use, and any doubt, where the file may name two units.

    The sensitivity may rightly be for another unit than the first stage, and is then converted.
    If that does not fit the stages, one name is wrong, and the zeros at the origin tell which.
    """
    of_stage, of_sensitivity = _units(given)
    if of_stage == of_sensitivity:
        return stated, of_stage, []
    angular_frequency = 2 * np.pi * (stated.frequency or 1)
    derivatives = of_sensitivity.order - of_stage.order
    converted = stated.value * of_stage.factor / of_sensitivity.factor
    converted *= angular_frequency**derivatives
    product = math.prod(stage.by_frequency for stage in stages)
    if agree(converted, product * _amplitude(shape, stated.frequency)):
        return replace(stated, value=converted), of_stage, []

    sensitivity_name = given.instrument_sensitivity.input_units
    stage_name = given.response_stages[0].input_units
    conflict = f"has its sensitivity for {sensitivity_name} but its first stage for {stage_name}"
    likely = "velocity" if shape.zeros_at_origin else "acceleration"
    if of_sensitivity.quantity == likely and of_stage.quantity != likely:
        return stated, of_sensitivity, [f"{conflict}: {sensitivity_name} is used"]
    return stated, of_stage, [f"{conflict}: {stage_name} is used"]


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
    unit, _ = _units(given)
    stages = _stages(given, rate)
    shape = _in_series(stages, unit.order)
    zeros, poles, doubts = sound_roots(shape.zeros, shape.poles)
    shape = replace(shape, zeros=zeros, poles=poles)
    listed = _has_listed_stage(shape)
    is_seismometer = unit.quantity == "velocity" and channel[1:2] != "N"
    if is_seismometer and not (len(poles) or listed):
        if not stages:
            raise InputError("it has no poles: fetch it at the level of responses")
        doubts.append("has no poles, so the sensor is taken to be flat at all periods")

    sensitivity = _Sensitivity(
        value=float(getattr(given.instrument_sensitivity, "value", None) or math.nan),
        frequency=getattr(given.instrument_sensitivity, "frequency", None),
    )
    if not stages:
        if math.isnan(sensitivity.value):
            raise InputError("it has no sensitivity")
        return as_sensed(replace(shape, gain=sensitivity.value / unit.factor), channel)

    sensitivity, unit, unit_doubts = _one_unit(given, shape, stages, sensitivity)
    shape = replace(shape, order=unit.order)
    gain, gain_doubts = _reconciled(shape, stages, sensitivity, complete=_is_complete(given))
    doubts += unit_doubts + gain_doubts
    response = replace(shape, gain=gain / unit.factor)
    if not listed:  # else the roots do not show what it senses
        response, sensor_doubts = as_sensed(response, channel)
        doubts += sensor_doubts
    response, polarity_doubts = with_polarity(response, sensitivity.value)
    return response, doubts + polarity_doubts
