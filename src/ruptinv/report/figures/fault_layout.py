"""Where the segments of a fault go in a figure: to one scale, in as few rows as will do."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ruptinv.report.style import WIDTH
from ruptinv.source.fault import Fault

_MOST_SEPARATE_SEGMENTS = 6  # With more, those that follow on from each other share a panel.

# In inches.
_LEFT_MARGIN = 0.6
_RIGHT_MARGIN = 1.0  # for the colour bar
_TOP_MARGIN = 0.3
_PANEL_GAP = 0.4
_ROW_GAP = 0.85  # for a title and the labels of an axis
_ROOM = WIDTH - _LEFT_MARGIN - _RIGHT_MARGIN
_WRAP_BELOW = 1.1  # Panels go on to another row, sooner than be lower than this.
_STRETCH_BELOW = 0.9  # A fault too long even for that is stretched down dip to this height.
_LEAST_FIGURE_HEIGHT = 1.7


@dataclass(frozen=True)
class Panel:
    """The place of one segment, or of several unrolled side by side.

    Attributes
    ----------
    segments : list of int
        Their indices, from the left.
    left, bottom, width, height : float
        In inches.
    begins_row : bool
        Whether it is the first of its row.
    """

    segments: list[int]
    left: float
    bottom: float
    width: float
    height: float
    begins_row: bool


def _unrolled(fault: Fault) -> list[list[int]]:
    """Group the segments into panels. Those of a long trace are unrolled into one."""
    planes = fault.cells.planes
    groups = [[0]]
    for index, (previous, plane) in enumerate(pairwise(planes), 1):
        gap = np.linalg.norm(previous.at(previous.length, 0) - plane.corner)
        follows_on = previous.width == plane.width and gap < max(previous.length, plane.length) / 3
        if follows_on and len(planes) > _MOST_SEPARATE_SEGMENTS:
            groups[-1].append(index)
        else:
            groups.append([index])
    return groups


def _scale(lengths: list[float], widest: float, tallest: float) -> float:
    """Choose the inches a metre that put all panels in one row, unless that makes them too flat."""
    one_row = (_ROOM - _PANEL_GAP * (len(lengths) - 1)) / sum(lengths)
    wanted = max(one_row, _WRAP_BELOW / widest)
    return min(wanted, _ROOM / max(lengths), tallest / widest)


def _rows(panel_widths: list[float]) -> list[list[int]]:
    """Fill rows with panels of these widths in inches, and return the indices in each row."""
    rows: list[list[int]] = [[]]
    used = 0.0
    for index, width in enumerate(panel_widths):
        if used + width > _ROOM + 1e-6:
            rows.append([])
            used = 0.0
        rows[-1].append(index)
        used += width + _PANEL_GAP
    return rows


def lay_out(fault: Fault, tallest: float) -> tuple[list[Panel], float]:
    """Place panels no taller than `tallest`, and return them and the figure's height, in inches."""
    groups = _unrolled(fault)
    lengths = [sum(fault.segments[i].length for i in group) for group in groups]
    widths = [fault.segments[group[0]].width for group in groups]
    along_scale = _scale(lengths, max(widths), tallest)
    down_scale = max(along_scale, _STRETCH_BELOW / max(widths))
    rows = _rows([length * along_scale for length in lengths])
    row_heights = [down_scale * max(widths[i] for i in row) + _ROW_GAP for row in rows]
    figure_height = max(sum(row_heights), _LEAST_FIGURE_HEIGHT)

    panels = []
    top = figure_height - _TOP_MARGIN
    for row, row_height in zip(rows, row_heights, strict=True):
        left = _LEFT_MARGIN
        for i in row:
            height = widths[i] * down_scale
            panel = Panel(
                segments=groups[i],
                left=left,
                bottom=top - height,
                width=lengths[i] * along_scale,
                height=height,
                begins_row=i == row[0],
            )
            panels.append(panel)
            left += panel.width + _PANEL_GAP
        top -= row_height
    return panels, figure_height
