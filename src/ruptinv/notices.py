"""Warnings that carry a code, so that no logic has to read their English."""

from collections.abc import Iterable
from typing import Self


class Notice(str):
    """The text of a warning, with a code for its kind. It serves wherever a string does.

    Parameters
    ----------
    code : str
        A few words joined by underscores, such as "poor_fit". The wording may change; this may not.
    text : str
        What is wrong, and the remedy.
    """

    code: str

    def __new__(cls, code: str, text: str) -> Self:
        notice = super().__new__(cls, text)
        notice.code = code
        return notice

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.code, str(self)


def codes(warnings: Iterable[str]) -> set[str]:
    """The codes of those warnings that have one."""
    return {warning.code for warning in warnings if isinstance(warning, Notice)}
