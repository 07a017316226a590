"""Records that can be set against one trial fault after another, at little cost for each."""

import math

import numpy as np

from ruptcore.internal.parallel import Stages, silent
from ruptinv.data.records import Station
from ruptinv.data.timeline import by_depth
from ruptinv.predict.cosine_block import CosineBlock
from ruptinv.predict.data_set import DataSet, LayerChange, Region, Sketch
from ruptinv.predict.records import Part, Records
from ruptinv.predict.synthesis import Synthesis, with_interfaces
from ruptinv.predict.tabulated_waves import TabulatedWaves
from ruptinv.predict.waves import Receiver
from ruptinv.source.coarse_points import coarse_points
from ruptinv.source.fault import Fault


def _receivers(fault: Fault, stations: list[Station]) -> dict[Station, Receiver]:
    latitude, longitude, depth = np.transpose(
        [(station.latitude, station.longitude, station.depth) for station in stations]
    )
    north, east, turns = fault.cells.frame.project(latitude, longitude)
    positions = np.column_stack([north, east, depth])
    return dict(zip(stations, map(Receiver, positions, turns.tolist()), strict=True))


class RecordSketch(Sketch):
    """It holds a table of waves for each group and depth of stations.

    Parameters
    ----------
    records : Records
        They need not be planned.
    region : Region
        What the tables cover at first.
    change : callable, optional
        It is applied to every velocity model.

    Attributes
    ----------
    records : Records
        Whose traces it fits. `take` replaces them.
    """

    def __init__(
        self, records: Records, region: Region, change: LayerChange = lambda model: model
    ) -> None:
        records.require_usable()
        self._model = change(records.model)
        self._tables: dict[tuple[int, float], TabulatedWaves] = {}
        for index, group in enumerate(records.screened.groups):
            for stations in by_depth(list(records.screened.sites_of(index))):
                receivers = _receivers(records.fault, stations)
                self._tables[index, stations[0].depth] = TabulatedWaves(
                    change(group.model) if group.model else self._model,
                    receivers,
                    records.screened.prepared[index].operator,
                    finest=region.finest,
                    deepest=region.deepest,
                    farthest=region.reach + max(each.distance for each in receivers.values()),
                    advance=region.advance,
                )
        self.memory = sum(table.memory for table in self._tables.values())
        self.seconds = sum(table.seconds for table in self._tables.values())
        self.take(records)

    def take(self, records: Records) -> None:
        """Fit these records from now on. They are the first ones, with some mended or left out."""
        self.records = records
        self._last: Records | None = None
        self._blocks: dict[tuple[int, float], list[CosineBlock]] = {}
        for index in range(len(records.screened.groups)):
            for station, site in records.screened.sites_of(index).items():
                key = index, station.depth
                block = CosineBlock(site, self._tables[key], records.stations[station])
                self._blocks.setdefault(key, []).append(block)

    def compute(self, threads: int, progress: Stages) -> None:
        self._threads = threads
        for done, table in enumerate(self._tables.values()):
            progress("Table of waves", done / len(self._tables))
            table.compute(threads, None)
        progress("Table of waves", 1.0)

    def on(self, fault: Fault) -> Records:
        # The last is kept with its sums, since a search often changes only the timing.
        if self._last is None or self._last.fault is not fault:
            self._last = self._set_against(fault)
        for part in self._last.parts:
            part.synthesis.waves.receivers = _receivers(fault, part.synthesis.stations)
        return self._last

    def _set_against(self, fault: Fault) -> Records:
        model = self._model
        parts = []
        for (group, depth), blocks in self._blocks.items():
            table = self._tables[group, depth]
            table.receivers = _receivers(fault, [block.site.station for block in blocks])
            positions = np.array([receiver.position for receiver in table.receivers.values()])
            layers = with_interfaces(self.records.screened.groups[group].model or model, model)
            given = self.records.model
            speed = np.median(given.vs[given.layer_index(self.records.fault.depth)])
            wavelength = float(speed) / table.operator.processing.band[1]
            points = coarse_points(fault.cells, layers, positions, wavelength)
            parts.append(Part(group, Synthesis(fault, model, points, table), list(blocks)))
        return self.records.with_parts(fault, parts, self._threads)


def in_rough_layers(records: Records, change: LayerChange, advance: float, threads: int) -> DataSet:
    """The records on their own fault and in changed layers, from tables that just cover it."""
    cells = records.fault.cells
    corners = cells.outlines.reshape(-1, 3)
    region = Region(
        deepest=float(corners[:, 2].max()) + 1.0,
        reach=float(np.hypot(corners[:, 0], corners[:, 1]).max()),
        finest=float(np.sqrt(cells.area.mean())) / 2,
        slowest_front=math.nan,
        advance=advance,
    )
    sketch = RecordSketch(records, region, change)
    sketch.compute(threads, silent)
    return sketch.on(records.fault)
