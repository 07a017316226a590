"""Velocity models, in our table or as other programs write them."""

import re

from ruptcore import LayeredModel
from ruptcore.internal.checks import InputError, one_of, place
from ruptinv.formats.layers import columns, labelled, own_table
from ruptinv.formats.table import NoHeader
from ruptinv.formats.text import FilePath, read_text, tell

FORMATS = ("csv", "model96", "wisp-json", "crustal", *columns.ORDERS)


def _labelled(text: str) -> str | None:
    """The format, if the file says so."""
    for name, pattern in {
        "model96": r"\A\s*MODEL(\.01)?\s*\n.*\n.*TROPIC",
        "wisp-json": r"\A\s*\{",
        "axitra": r"^\s*&input",
        "crustal": r"^\s*number of layers(.*\n)+.*depth of layer top",
        "csv": r"(?<![a-z])v[ps](?![a-z])",
    }.items():
        if re.search(pattern, text[:20_000], re.IGNORECASE | re.MULTILINE):
            return name
    return None


def model_and_notes(path: FilePath, format: str | None = None) -> tuple[LayeredModel, list[str]]:
    """The model, and what had to be assumed."""
    text = read_text(path).replace("\N{NO-BREAK SPACE}", " ")
    name = one_of("the model's format", format, FORMATS) if format else _labelled(text)
    if name == "csv":
        try:
            layers = own_table.read(path)
        except NoHeader:
            if format or not columns.only_comments_above(text):
                raise
            name = None
    with place(path):
        if name in labelled.READERS:
            layers = labelled.READERS[name](text)
        elif name != "csv":
            layers = columns.read(text, name)
        if not layers.lines:
            raise InputError("there are no layers: add them")
    return layers.model(path), [f"{path}: {note}" for note in layers.notes]


def read_model(path: FilePath, *, format: str | None = None) -> LayeredModel:
    """Read a velocity model: our table, or one of fk, CPS, axitra, WISP, the BBP or TauP.

    The format is told by the content. If the order of the columns is in doubt, the error lists the
    values of `format` that would do. Whatever is filled in or assumed gives a `UserWarning`.
    """
    model, notes = model_and_notes(path, format)
    tell(notes)
    return model
