"""Choosing the reader for a file of a velocity model."""

import re

from ruptcore import LayeredModel
from ruptcore.internal.checks import InputError, one_of, place
from ruptinv.formats.layers import columns, labelled, own_table
from ruptinv.formats.layers.layers import Layers
from ruptinv.formats.layers.rows import only_comments_above
from ruptinv.formats.table import NoHeader
from ruptinv.formats.text import FilePath, read_text, tell

FORMATS = ("csv", "model96", "wisp-json", "crustal", *columns.ORDERS)
# What shows a file to be of a format. The first that is found counts.
_MARKS = {
    "model96": r"\A\s*MODEL(\.01)?\s*\n.*\n.*TROPIC",
    "wisp-json": r"\A\s*\{",
    "axitra": r"^\s*&input",
    "crustal": r"^\s*number of layers(.*\n)+.*depth of layer top",
    "csv": r"(?<![a-z])v[ps](?![a-z])",
}
_SEARCHED = 20_000  # characters at the start of a file


def read_model(path: FilePath, *, format: str | None = None) -> LayeredModel:
    """Read a velocity model: our table, or a file of fk, CPS, axitra, WISP, the BBP or TauP.

    Our table has a row a layer, from the surface down, and the columns top_km (or thickness_km),
    vp_km_s, vs_km_s, rho_g_cm3, qp and qs. The last three may be missing from any format. The
    density is then 0.77 + 0.32 Vp in g/cm^3, with Vp in km/s. Qs is Qp / 2, or else 100 Vs with
    Vs in km/s, or fk's own 500; and Qp is 2 Qs.

    Parameters
    ----------
    path : str or path
        The file, in the units of its format.
    format : str, optional
        One of "csv", "model96", "wisp-json", "crustal", "fk", "fk-ratio", "axitra", "bbp", "wisp"
        and "nd". By default it is told by the content. A file with no header is then read only if
        just one order of its columns gives possible rock.

    Returns
    -------
    LayeredModel
        In SI units. Gradients are cut into flat layers, and a liquid core is left out.

    Raises
    ------
    InputError
        If a layer is impossible or is water; or if the order of the columns is in doubt, when it
        lists the values of `format` that would do.

    Warns
    -----
    UserWarning
        For whatever is filled in or assumed.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> import ruptinv
    >>> table = '''top_km,vp_km_s,vs_km_s,rho_g_cm3,qp,qs
    ... 0,5.5,3.2,2.4,600,300
    ... 30,7.8,4.5,3.3,1000,500
    ... '''
    >>> with TemporaryDirectory() as folder:
    ...     path = Path(folder, "crust.csv")
    ...     _ = path.write_text(table)
    ...     model = ruptinv.read_model(path)
    >>> model.top.tolist(), model.vs.tolist()
    ([0.0, 30000.0], [3200.0, 4500.0])
    """
    model, notes = model_and_notes(path, format)
    tell(notes)
    return model


def model_and_notes(path: FilePath, format: str | None = None) -> tuple[LayeredModel, list[str]]:
    """The model that `read_model` gives, and what had to be assumed."""
    layers = _layers(path, format)
    with place(path):
        if not layers.lines:
            raise InputError("there are no layers: add them")
    model, assumed = layers.completed(path)
    return model, [f"{path}: {note}" for note in (*layers.notes, *assumed)]


def _marked_format(text: str) -> str | None:
    """The format, if the file says what it is."""
    for name, pattern in _MARKS.items():
        if re.search(pattern, text[:_SEARCHED], re.IGNORECASE | re.MULTILINE):
            return name
    return None


def _layers(path: FilePath, format: str | None) -> Layers:
    text = read_text(path).replace("\N{NO-BREAK SPACE}", " ")
    name = one_of("the model's format", format, FORMATS) if format else _marked_format(text)
    if name == "csv":
        try:
            return own_table.read(path)
        except NoHeader:
            if format or not only_comments_above(text):
                raise
            name = None  # Vp or Vs was only mentioned in a comment
    with place(path):
        if name in labelled.READERS:
            return labelled.READERS[name](text)
        return columns.read(text, name)
