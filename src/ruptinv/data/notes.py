"""Warnings about many records, said once."""

from collections.abc import Iterable

from ruptinv.notices import Notice

_MOST_NAMES = 12


def listed(names: Iterable[str]) -> str:
    """Return the names with commas, or the first dozen and the number of the others."""
    distinct = list(dict.fromkeys(names))
    if len(distinct) <= _MOST_NAMES:
        return ", ".join(distinct)
    return f"{', '.join(distinct[:_MOST_NAMES])} and {len(distinct) - _MOST_NAMES} more"


def reworded(note: str, text: str) -> str:
    """Return the text, with the code of the note if that is a `Notice`."""
    return Notice(note.code, text) if isinstance(note, Notice) else text


def coded(note: str) -> Notice:
    """Return a record's note as a `Notice`. One that has no code gets "record_note"."""
    return note if isinstance(note, Notice) else Notice("record_note", note)


def merged(notes: Iterable[str]) -> list[str]:
    """Make one of all the notes "NAME: remark" that differ only by the name.

    Any other note is kept once. Each has the code, if any, of the first that went into it.
    """
    names: dict[str, list[str]] = {}
    first_notes: dict[str, str] = {}
    for note in notes:
        name, colon, remark = note.partition(": ")
        if colon and " " not in name:
            ending = colon + remark
            names.setdefault(ending, []).append(name)
        else:
            ending = note
            names.setdefault(ending, [])
        first_notes.setdefault(ending, note)
    return [reworded(note, listed(names[ending]) + ending) for ending, note in first_notes.items()]
