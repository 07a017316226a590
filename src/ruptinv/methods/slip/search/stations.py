"""The records of a search, with faulty stations mended or set aside."""

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ruptinv.data.fit import TraceFit
from ruptinv.data.records import Station, aliases_of
from ruptinv.data.waveforms import Waveforms
from ruptinv.methods.slip.diagnosis import StationFault, station_faults
from ruptinv.methods.slip.search.trial import Trial
from ruptinv.predict.blocks import Response
from ruptinv.predict.record_sketch import RecordSketch
from ruptinv.predict.records import Records
from ruptinv.predict.station_block import StationBlock
from ruptinv.predict.synthesis import UnitSlip, receiver_of
from ruptinv.source.rupture import Front

_LEAST_DELAY_ERROR = 0.1  # s
_PATH_ERROR = 0.035  # of the S wave's time to a station


def delay_errors(records: Records) -> dict[Station, float]:
    """For each station, the delay in s that errors of the layers can well explain."""
    start = records.fault.start.position
    speed = float(records.model.vs[records.model.layer_index(start[2])])
    errors = {}
    for station in records.stations:
        distance = np.linalg.norm(receiver_of(records.fault, station, far=True).position - start)
        errors[station] = _LEAST_DELAY_ERROR + _PATH_ERROR * float(distance) / speed
    return errors


def with_faults_removed(
    groups: Sequence[Waveforms], faults: Sequence[StationFault]
) -> list[Waveforms]:
    """The groups, with each faulty station mended, or else excluded."""
    result = list(groups)
    for fault in faults:
        group = result[fault.group]
        if fault.can_be_mended:
            result[fault.group] = replace(group, records=fault.mended(group.records))
        else:
            own = [aliases_of(each)[0] for each in group.records if each.station == fault.station]
            result[fault.group] = replace(group, exclude=[*group.exclude, *own])
    return result


class StationReview:
    """It judges the stations as they were given, so that a later verdict can undo an earlier one.

    Attributes
    ----------
    faults : list of StationFault
        Those that the sketch's records are now without.
    """

    def __init__(self, sketch: RecordSketch) -> None:
        self._sketch = sketch
        self._as_given = copy.copy(sketch)
        self.faults: list[StationFault] = []

    def _predictions(self, trial: Trial) -> list[TraceFit]:
        """Every trace as it was given, beside what the other stations predict for it."""
        guess = trial.guess
        estimate = trial.estimate
        unknowns = guess.unknowns
        spans = {
            (block.site.group, block.station): span
            for (_, block), span in zip(
                estimate.rows.data.blocks(), estimate.rows.spans, strict=True
            )
            if isinstance(block, StationBlock)
        }
        solutions = {key: estimate.left_out(span) for key, span in spans.items()}

        def fits(response: Response) -> list[TraceFit]:
            block = response.block
            assert isinstance(block, StationBlock)
            x = solutions.get((block.site.group, block.station), estimate.x)
            pulses = block.frequencies.lateness(guess.rupture.lags + guess.onset)
            pulses = pulses * block.frequencies.pulses([guess.rupture.slip_rate])
            history = x.reshape(-1, unknowns.windows, len(unknowns.fault)).swapaxes(1, 2) @ pulses
            return block.fits(response.motion(history), 0.0)

        unit = UnitSlip(unknowns.rakes, Front(unknowns.fault, guess.rupture))
        each_block = self._as_given.on(unknowns.fault).responses(unit, fits)
        return [trace for traces in each_block for trace in traces]

    def revise(self, trials: Sequence[Trial]) -> bool:
        """Judge every station by the first trial, and change the sketch. Return whether it has.

        A station is not set aside for want of a cause while any of the trials explains it.
        """
        records = self._as_given.records
        groups = records.screened.groups
        faults = station_faults(self._predictions(trials[0]), groups)
        for trial in trials[1:]:
            if any(fault.code == "unexplained" for fault in faults):
                too = {each.station for each in station_faults(self._predictions(trial), groups)}
                faults = [
                    each for each in faults if each.code != "unexplained" or each.station in too
                ]
        if _kinds(faults) == _kinds(self.faults):
            self.faults = [
                new if not new.late else old for new, old in zip(faults, self.faults, strict=True)
            ]
            return False
        self.faults = faults
        self._sketch.take(records.with_groups(records.fault, with_faults_removed(groups, faults)))
        return True


def _kinds(faults: Sequence[StationFault]) -> list[tuple[object, ...]]:
    return [
        (each.group, each.station, each.signs, each.swapped, round(each.late)) for each in faults
    ]
