"""The direction of rupture, from the mainshock's amplitudes over those of [point.aftershock]."""

from collections.abc import Sequence
from dataclasses import replace

from ruptcore.internal.checks import InputError, place
from ruptinv.data.processing import recorded_quantity
from ruptinv.data.records import Record
from ruptinv.data.waveforms import Waveforms
from ruptinv.greens.point_waves import path
from ruptinv.methods.point.directivity import Directivity, amplitude_ratios, directivity
from ruptinv.project.load import Project
from ruptinv.project.schema.common import Recorded

_FEWEST_STATIONS = 4  # for a direction of rupture


def _channel(record: Record) -> tuple[str, str]:
    return record.station.code, record.component


def directivity_from_aftershock(
    project: Project, table: Recorded, groups: Sequence[Waveforms], records: Sequence[Record]
) -> Directivity:
    """Compare the two events at the stations that recorded both, on the components they share.

    `records` are those of the mainshock's `groups` that are used.
    """
    where = f"{project.path}: [point.aftershock]"
    mainshock = {_channel(record): record for record in records}
    aftershock = {}
    for record in project.other_records(project.settings.waveforms[0], table, where):
        channel = _channel(record)
        if channel in mainshock:
            aftershock[channel] = replace(record, station=mainshock[channel].station)

    quantity = recorded_quantity(groups[0].processing)
    aftershock_quantity = table.quantity or quantity
    window = 0.0, max(group.processing.window[1] for group in groups)
    with place(where):
        if not aftershock:
            raise InputError("it has no station in common with the mainshock: check its files")
        errors = {}
        for channel, record in aftershock.items():
            try:
                amplitude_ratios([record], window, aftershock_quantity)
            except InputError as error:
                errors[channel] = error
        shared = sorted(aftershock.keys() - errors.keys())
        if errors and len({station for station, _ in shared}) < _FEWEST_STATIONS:
            raise next(iter(errors.values()))

        sound = [aftershock[channel] for channel in shared]
        project.note(*(f"the aftershock is used without {error}" for error in errors.values()))
        project.note(*(f"of the aftershock, {note}" for record in sound for note in record.notes))
        large = amplitude_ratios([mainshock[channel] for channel in shared], window, quantity)
        small = amplitude_ratios(sound, window, aftershock_quantity)
        azimuths = [path(project.hypocenter, station)[1] for station in large]
        return directivity(azimuths, list(large.values()), list(small.values()))
