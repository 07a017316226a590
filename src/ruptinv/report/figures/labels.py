"""Labels that keep out of each other's way."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from ruptcore.internal.checks import Floats

_LONGEST_NAME = 11  # characters
_FONT_SIZE = 8  # points
_LETTER_WIDTH = 0.75  # of a wide letter, in font sizes
_LINE_HEIGHT = 1.2  # in font sizes
_MARKER_RADIUS = 4.0  # points
_CLEARANCE = 0.5  # points between a marker and its label
# Rightwards and upwards from the marker, in order of preference.
_SIDES = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1))


def shortened(name: str) -> str:
    """Cut a long name to fit a margin."""
    if len(name) <= _LONGEST_NAME:
        return name
    return name[: _LONGEST_NAME - 1] + "\N{HORIZONTAL ELLIPSIS}"


def plain_log_ticks(axis: Axis) -> None:
    """Label the decades of a logarithmic axis as plain numbers, and leave the other ticks bare."""
    axis.set_major_formatter(lambda value, _: f"{value:g}")
    axis.set_minor_formatter(lambda value, _: "")


class Labels:
    """The labels of a map. Each goes on the first free side of its place, or is left out.

    The limits and the aspect of the axes must be final. Boxes are measured in points, as left,
    bottom, right and top.
    """

    def __init__(self, axes: Axes) -> None:
        self._axes = axes
        self._taken = np.empty((0, 4))
        self._points_per_pixel = 72 / axes.figure.dpi

    def avoid(self, places: Floats) -> None:
        """Keep labels off the markers at these places, given as rows of x and y."""
        centres = self._points_per_pixel * self._axes.transData.transform(places)
        boxes = np.hstack([centres - _MARKER_RADIUS, centres + _MARKER_RADIUS])
        self._taken = np.vstack([self._taken, boxes])

    def add(self, text: str, place: Sequence[float] | Floats, **style: Any) -> None:
        """Write a label beside a place, if there is room."""
        centre = self._points_per_pixel * self._axes.transData.transform(place)
        half_size = np.array([_LETTER_WIDTH * len(text), _LINE_HEIGHT]) * _FONT_SIZE / 2
        for side in _SIDES:
            offset = (half_size + _MARKER_RADIUS + _CLEARANCE) * side
            low = centre + offset - half_size
            high = centre + offset + half_size
            if self._is_free(low, high):
                self._taken = np.vstack([self._taken, [*low, *high]])
                self._axes.annotate(
                    text,
                    xy=(place[0], place[1]),
                    xytext=tuple(offset),
                    textcoords="offset points",
                    ha="center",
                    va="center",
                    size=_FONT_SIZE,
                    **style,
                )
                return

    def _is_free(self, low: Floats, high: Floats) -> bool:
        """Tell whether the box with these corners is within the axes and clear of all others."""
        frame = self._points_per_pixel * np.array(self._axes.bbox.extents)
        inside = (low > frame[:2]).all() and (high < frame[2:]).all()
        overlaps = ((low < self._taken[:, 2:]) & (high > self._taken[:, :2])).all(axis=1)
        return bool(inside and not overlaps.any())


def thin_out(labels: Iterable[Text]) -> None:
    """Hide each label that touches an earlier one."""
    kept: list[Bbox] = []
    for label in labels:
        box = label.get_window_extent()
        if box.count_overlaps(kept):
            label.set_visible(False)
        else:
            kept.append(box)
