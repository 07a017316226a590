"""What all data share that sense only the final slip."""

from abc import abstractmethod
from collections.abc import Callable, Iterator

import numpy as np

from ruptcore.internal.checks import Complexes, Floats, InputError
from ruptcore.internal.parallel import Stages
from ruptinv.predict.blocks import Block, Response
from ruptinv.predict.data_set import DataSet, Delays, Result
from ruptinv.predict.frequencies import STATIC
from ruptinv.predict.synthesis import UnitSlip
from ruptinv.source.fault import Fault
from ruptinv.source.rupture import Rupture
from ruptinv.source.unknowns import Unknowns


class _StaticBlock(Block):
    """Each row is a component of its own, at zero frequency."""

    frequencies = STATIC

    def __init__(self, rows: Floats, fault: Fault) -> None:
        self.data = rows[:, -1]
        self._kernel = rows[:, :-1].T.reshape(2, len(fault), len(rows))
        self._rake = fault.rake

    def samples(self, sensed: Complexes) -> Floats:
        return sensed.real.reshape(len(self.data), -1).T

    def response(self, unit: UnitSlip) -> Response:
        turn = np.radians(unit.rakes - self._rake)[..., None]
        along, across = self._kernel
        return Response(self, (np.cos(turn) * along + np.sin(turn) * across)[..., None])


class StaticData(DataSet):
    """Values with known errors that are linear in the final slip. A kind gives only its `rows`.

    Parameters
    ----------
    name : str
        For results and warnings.
    fault : Fault
        Whose slip it senses.
    count : int
        The number of independent values.
    weight : float, optional
        1 takes the errors at face value. By default it is estimated.
    """

    timed = False
    shortens_rows = True  # If not, its samples are its values, and so the same on any fault.

    def __init__(self, name: str, fault: Fault, count: int, weight: float | None = None) -> None:
        self.name = name
        self.fault = fault
        self.independent_samples = count
        self.weight = weight
        self.blocks: list[_StaticBlock] = []

    @abstractmethod
    def rows(self) -> Floats:
        """One row a value, in standard deviations and with independent errors.

        Its columns are the value for 1 m of slip on each subfault along the segment's rake, then
        the same at 90 degrees to that, and last the value that was observed.
        """

    @property
    def units(self) -> int:
        return int(self.independent_samples)

    def rows_of_folds(self, count: int) -> Iterator[Floats]:
        """The rows of each of so many folds."""
        rows = self.rows()
        return (rows[fold::count] for fold in range(count))

    def require_suitable(self, unknowns: Unknowns, rupture: Rupture) -> None:
        if unknowns.fault.segments != self.fault.segments:
            raise InputError(f"{self.name} was set against another fault: give its data again")

    def _checked_rows(self) -> Floats:
        rows = self.rows()
        columns = 2 * len(self.fault) + 1
        if rows.ndim != 2 or rows.shape[1] != columns:
            raise InputError(
                f"{self.name}: its rows have the shape {rows.shape}: give each {columns} columns, "
                "which is two a subfault and the observed value"
            )
        if not np.isfinite(rows).all():
            raise InputError(f"{self.name}: a value is not finite: check the data and their errors")
        return rows

    def compute(self, threads: int, progress: Stages) -> None:
        if self.blocks:
            return
        rows = self._checked_rows()
        if self.shortens_rows and len(rows) > rows.shape[1]:
            # The triangular factor has fewer rows, and gives every slip the same misfit.
            rows = np.array(np.linalg.qr(rows, "r"))
        self.blocks = [_StaticBlock(rows, self.fault)]

    def responses(self, unit: UnitSlip, use: Callable[[Response], Result]) -> Iterator[Result]:
        return (use(block.response(unit)) for block in self.blocks)

    def folds(
        self, unknowns: Unknowns, rupture: Rupture, delays: Delays, count: int
    ) -> Iterator[tuple[int, Floats, Floats]]:
        unit = UnitSlip(unknowns.rakes, front=None)
        for fold, rows in enumerate(self.rows_of_folds(count)):
            if len(rows):
                block = _StaticBlock(rows, self.fault)
                yield fold, block.response(unit).kernel(np.ones((unknowns.windows, 1))), block.data
