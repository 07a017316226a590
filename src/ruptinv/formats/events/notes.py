"""Doubts about an event of ObsPy, kept as its comments so that they go into a converted file."""

from typing import Any

_MARK = "ruptinv: "  # which tells our comments from the file's own


def add_note(event: Any, note: str) -> None:
    """Attach a doubt to an event of ObsPy, unless it has that one already."""
    from obspy.core.event import Comment

    if note not in notes_of(event):
        event.comments.append(Comment(text=_MARK + note, force_resource_id=False))


def notes_of(event: Any) -> list[str]:
    """The doubts that are attached to an event of ObsPy."""
    texts = [comment.text or "" for comment in event.comments]
    return [text.removeprefix(_MARK) for text in texts if text.startswith(_MARK)]
