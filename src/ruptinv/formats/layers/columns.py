"""Velocity models that are bare columns of numbers, whose order must be worked out.

Every known order is tried. One is accepted only if no other gives a possible Earth.
"""

import math
import re
from itertools import pairwise

import numpy as np

from ruptcore import InputError
from ruptcore.internal.checks import Floats, place
from ruptinv.formats.decimal_marks import DecimalMarks
from ruptinv.formats.layers.layers import Layers
from ruptinv.formats.layers.liquids import NO_SHEAR
from ruptinv.formats.text import is_closing_mark, is_number, limited, numbers

ORDERS = {
    "fk": ("thickness", "vs", "vp", "density", "qs", "qp"),
    "fk-ratio": ("thickness", "vs", "vp/vs", "density", "qs", "qp"),
    "axitra": ("thickness", "vp", "vs", "density", "qp", "qs"),
    "bbp": ("thickness", "vp", "vs", "density", "qp", "qs"),
    "wisp": ("vp", "vs", "density", "thickness", "qp", "qs"),
    "nd": ("depth", "vp", "vs", "density", "qp", "qs"),
}
_COUNTED = {"bbp", "wisp"}  # these start with the number of layers
_STEP, _DEEPEST = 0.02, 800.0  # of gradients: the change of speed between layers; and km
_COMMENT = re.compile(r"(#|!|%|//).*")


def _plain(line: str) -> str:
    """Without comments, and with spaces between numbers that have a decimal point."""
    line = _COMMENT.sub("", line).strip()
    commas_are_decimal = re.search(r"[;\s]", line) and not re.search(r"\.|,\s|\s,", line)
    return line.replace(",", "." if commas_are_decimal else " ").replace(";", " ")


def only_comments_above(text: str) -> bool:
    lines = (_plain(line).split() for line in text.split("\n"))
    return is_number(next(filter(None, lines), [""])[0])


def _is_remark(words: list[str]) -> bool:
    """Whether a line among or under the rows is text, and not a row with a mistake in it."""
    values = [is_number(word) or word.lower() in ("nan", "inf") for word in words]
    overflows = [set(word) == {"*"} for word in words]  # as Fortran prints them
    if len(words) > 2 and all(overflows) and min(map(len, words)) > 3:
        return False
    return not values[0] and 2 * sum(values) < len(words)


def _refuse_thousands(lines: list[str], rows: list[int]) -> None:
    """Stop at a number such as 1,250 among decimal points. `rows` are line numbers from 1."""
    cells = [
        (row, f"value {column}", word)
        for row in rows
        for column, word in enumerate(re.findall(r"[^\s;]+", _COMMENT.sub("", lines[row - 1])), 1)
    ]
    marks = DecimalMarks((column, word) for _, column, word in cells)
    for row, column, word in cells:
        with place(f"line {row}"):
            marks.plain(column, word)


def rows_of(text: str, skip: int = 0) -> tuple[Floats, list[int], int | None]:
    """The table after any titles, each row's line from 1, and the count above it, if any.

    Names of interfaces, rules and remarks are passed over. A closing mark ends the table, unless
    rows are still to come.
    """
    rows: list[list[float]] = []
    lines: list[int] = []
    count = None
    raw = text.split("\n")
    for index, line in list(enumerate(map(_plain, raw)))[skip:]:
        words = line.split()
        if not words or (not rows and not all(map(is_number, words[:2]))):
            continue
        if _is_remark(words):
            complete = len(rows) == count or (count is None and re.search(r"[a-zA-Z]", line))
            if complete and is_closing_mark(line):
                break
            continue
        if rows and len(words) != len(rows[0]):
            _refuse_thousands(raw, [*lines, index + 1])
        values = numbers(line, index, 0 if count is None and not rows else 3)
        if len(values) == 1:
            count = limited(values[0], "layers")
        elif len(values) < 3 or (rows and len(values) != len(rows[0])):
            wanted = f"{len(rows[0])} as above" if rows else "at least a depth and two speeds"
            raise InputError(f"line {index + 1}: there are {len(values)} values: give {wanted}")
        else:
            rows.append(values)
            lines.append(index + 1)
    if not limited(len(rows), "layers"):
        raise InputError(
            "this is not a velocity model: give a table with the columns top_km, vp_km_s, vs_km_s, "
            "rho_g_cm3, qp and qs"
        )
    _refuse_thousands(raw, lines)
    if count not in (None, len(rows)):
        raise InputError(f"it announces {count} layers but has {len(rows)}: correct one of the two")
    return np.array(rows), lines, count


def _named(table: Floats, name: str) -> dict[str, Floats]:
    order = list(ORDERS[name])
    if name.startswith("fk") and table.shape[1] in (4, 5) and table[:, 3].min() > 20:
        order.remove("density")  # fk's own rule
    c = dict(zip(order, table.T, strict=False))
    if "vp/vs" in c:
        c["vp"] = c["vs"] * c.pop("vp/vs")
    if name.startswith("fk") and not {"qs", "qp"} & c.keys():
        c["qs"] = np.full(len(table), 500.0)
    if name == "axitra":
        if c["thickness"][0] == 0:  # axitra's own rule
            c["top"] = c.pop("thickness")
        if c["vp"].max() > 100:
            c |= {k: c[k] / 1e3 for k in c.keys() & {"top", "thickness", "vp", "vs"}}
        if "density" in c and c["density"].min() > 900:
            c["density"] = c["density"] / 1e3
    return c


def _possible(c: dict[str, Floats], name: str) -> bool:
    """Whether the solid part is like rock, and the first column fits its meaning."""
    if not {"vp", "vs"} <= c.keys() or not c.keys() & {"top", "thickness", "depth"}:
        return False
    solid = c["vs"] > NO_SHEAR
    vp, vs, density = c["vp"][solid], c["vs"][solid], c.get("density", 2 + 0 * c["vs"])[solid]
    tests = [solid.any(), vp > 1.155 * vs, vp < 15, vs < 8, density > 0.8, density < 14]
    tests.append(vp < 4 * vs + 2.5)
    if "qp" in c and "qs" in c:
        tests.append(not (c["qs"] > c["qp"]).all())
    if name == "nd":
        tests += [len(solid) > 1, c["depth"][0] == 0, np.diff(c["depth"]) >= 0]
    else:
        tests.append(np.diff(c["top"]) > 0 if "top" in c else c["thickness"][:-1] > 0)
    return all(map(np.all, tests))


def _recognised(table: Floats, counted: bool) -> str:
    names = [name for name in ORDERS if (name in _COUNTED) == counted and table.shape[1] <= 6]
    fitting = [name for name in names if _possible(_named(table, name), name)]
    # Without a density, nothing vouches for axitra's order; it only casts doubt on the others.
    if len(fitting) == 1 and (fitting != ["axitra"] or table.shape[1] > 3):
        return fitting[0]
    choices = "; or ".join(f'"{n}" ({", ".join(ORDERS[n])})' for n in fitting or names or ORDERS)
    doubt = "is in doubt" if fitting else "is none that gives possible rock"
    raise InputError(
        f"there is no header, and the order of the columns {doubt}. Is it {choices}? Give that as "
        "its format, or add a line that names the columns from top_km or thickness_km, vp_km_s, "
        "vs_km_s, rho_g_cm3, qp and qs"
    )


def _cut(c: dict[str, Floats], lines: list[int]) -> Layers:
    """Nodes with gradients between them, as a staircase whose treads are centred on the line."""
    depth, names = c.pop("depth"), list(c)
    nodes = np.array(list(c.values())).T
    tops, values, origins = list[float](), list[Floats](), list[int]()
    if len(depth) < 2 or depth[0] != 0 or np.diff(depth).min() < 0:
        raise InputError("the depths must start at 0 and go down: correct the first column")
    for i, (above, below) in enumerate(pairwise(nodes)):
        liquid = any(vs <= 0 or (vs <= NO_SHEAR and vp > 3) for vp, vs, *_ in (above, below))
        if tops and (liquid or depth[i] >= _DEEPEST):
            break
        change = np.abs(below - above)[:2] / np.maximum(np.abs(above[:2]), 0.1)
        steps = math.ceil(min(change.max() / _STEP, 200)) if depth[i + 1] > depth[i] else 0
        for k in range(steps + 1):
            top = depth[i] + (depth[i + 1] - depth[i]) * max(k - 0.5, 0) / max(steps, 1)
            value = above + (below - above) * k / steps if steps else above
            if depth[i + 1] == depth[i]:
                value = below
            if tops and top == tops[-1]:
                del tops[-1], values[-1], origins[-1]
            if not (values and np.allclose(value, values[-1], rtol=1e-9)):
                tops.append(top)
                values.append(value)
                origins.append(lines[i])
    note = (
        f"it is cut into {len(tops)} flat layers, with steps of at most {100 * _STEP:g} % in a "
        f"gradient and a half-space from {tops[-1]:g} km"
    )
    columns = dict(zip(names, np.transpose(values), strict=True))
    return Layers(columns | {"top": np.array(tops)}, origins, [note])


def read(text: str, name: str | None) -> Layers:
    namelist = re.search(
        r"^\s*&input.*?(/+|&end)\s*$", text, re.IGNORECASE | re.MULTILINE | re.DOTALL
    )
    table, lines, count = rows_of(
        text, namelist[0].count("\n") + text.count("\n", 0, namelist.start()) + 1 if namelist else 0
    )
    with np.errstate(all="ignore"):
        known = name or _recognised(table, count is not None)
        c = _named(table, known)
        if table.shape[1] > 6 or not c.keys() & {"top", "thickness", "depth"}:
            raise InputError(f"there are {table.shape[1]} columns: give {', '.join(ORDERS[known])}")
        layers = _cut(c, lines) if known == "nd" else Layers(c, lines)
    if known.startswith("fk") and table.shape[1] == 3 + ("density" in c):
        layers.notes.append("it gives no Qs, so fk's default of 500 is used")
    if not name and known != "nd":
        order = [k for k in ORDERS[known] if k != "density" or k in c][: table.shape[1]]
        order[0] = "top" if "top" in c else order[0]
        layers.notes.insert(0, f"it has no header, and is read as {known}: {', '.join(order)}")
    return layers
