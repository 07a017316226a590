"""Labels that keep out of each other's way."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Text

from ruptcore.internal.checks import Floats

_SIZE, _LETTER, _MARK = 8, 0.75, 4.0  # points; a wide letter, in font sizes; half a marker


def shortened(name: str) -> str:
    return name if len(name) <= 11 else name[:10] + "\N{HORIZONTAL ELLIPSIS}"


class Labels:
    """Each goes on the first free side of its place, or is left out. Boxes are in points."""

    def __init__(self, axes: Axes) -> None:
        self._axes, self._taken = axes, np.empty((0, 4))
        self._scale = 72 / axes.figure.dpi

    def avoid(self, places: Floats) -> None:
        centres = self._scale * self._axes.transData.transform(places)
        self._taken = np.vstack([self._taken, np.hstack([centres - _MARK, centres + _MARK])])

    def add(self, text: str, place: Sequence[float] | Floats, **style: Any) -> None:
        centre = self._scale * self._axes.transData.transform(place)
        half = np.array([_LETTER * len(text), 1.2]) * _SIZE / 2
        frame = self._scale * np.array(self._axes.bbox.extents)
        for side in ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)):
            offset = (half + _MARK + 0.5) * side
            low, high = centre + offset - half, centre + offset + half
            hits = (low < self._taken[:, 2:]) & (high > self._taken[:, :2])
            if not hits.all(axis=1).any() and (low > frame[:2]).all() and (high < frame[2:]).all():
                self._taken = np.vstack([self._taken, [*low, *high]])
                self._axes.annotate(
                    text, (place[0], place[1]), tuple(offset), textcoords="offset points",
                    ha="center", va="center", size=_SIZE, **style,
                )  # fmt: skip
                return


def thin_out(labels: Iterable[Text]) -> None:
    """Hide each label that touches an earlier one."""
    kept: list[Any] = []
    for label in labels:
        if (box := label.get_window_extent()).count_overlaps(kept):
            label.set_visible(False)
        else:
            kept.append(box)
