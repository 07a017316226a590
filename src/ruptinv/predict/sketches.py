"""For any data set, a form that a search can set against one fault after another."""

from ruptcore.internal.parallel import Stages, silent
from ruptinv.predict.data_set import DataSet, Region, Sketch
from ruptinv.predict.geodetic import GeodeticData, GeodeticSketch
from ruptinv.predict.record_sketch import RecordSketch
from ruptinv.predict.records import Records
from ruptinv.source.fault import Fault


class _AsItIs(Sketch):
    """Data that serve only the fault for which they were made."""

    def __init__(self, data: DataSet, region: Region) -> None:
        if data.timed:
            data.plan(region.slowest_front, region.advance)
        self._data = data
        self.memory = data.memory

    def compute(self, threads: int, progress: Stages = silent) -> None:
        self._data.compute(threads, progress)
        self._data = self._data.in_few_samples()

    def on(self, fault: Fault) -> DataSet:
        return self._data


def can_move(data: DataSet) -> bool:
    """Whether a data set can be set against other faults than its own."""
    if isinstance(data, Records):
        return not any(group.small_event for group in data.screened.groups)
    return isinstance(data, GeodeticData)


def sketch_of(data: DataSet, region: Region) -> Sketch:
    """Plan the sketch of a data set. Unless that `can_move`, it serves only its own fault."""
    if isinstance(data, Records) and can_move(data):
        return RecordSketch(data, region)
    if isinstance(data, GeodeticData):
        return GeodeticSketch(data)
    return _AsItIs(data, region)
