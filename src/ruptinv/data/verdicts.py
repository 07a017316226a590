"""Whether each record is used, and if not, why."""

from dataclasses import dataclass

from ruptcore.internal.checks import InputError
from ruptinv.data.records import Record


@dataclass(frozen=True)
class Verdict:
    """Whether a record is used, and if not, why.

    Attributes
    ----------
    name : str
        The record's name.
    used : bool
        Whether it takes part in the fit.
    reason : str
        Why it does not, with the remedy. It is empty for a record that is used.
    fatal : bool
        Whether the reason is a fault that the user can mend. It is fatal to this record alone.
    source : str
        The record's file.
    code : str
        The kind of reason, which stays when the wording changes: "excluded" by the user,
        "untimed", "outside_window", "no_signal" or "faulty". It is empty for a record that is used.
    cause : str
        The reason, without the advice to exclude a faulty record.
    """

    name: str
    used: bool
    reason: str = ""
    fatal: bool = False
    source: str = ""
    code: str = ""
    cause: str = ""


class Rejected(Exception):
    """A record has nothing to offer. An InputError, in contrast, is a fault to be mended."""

    def __init__(self, code: str, cause: str) -> None:
        super().__init__(cause)
        self.code = code


def acceptance(record: Record) -> Verdict:
    """Return the verdict on a record that is used."""
    return Verdict(record.name, used=True, source=record.source)


def refusal(record: Record, error: Rejected | InputError) -> Verdict:
    """Return the verdict on a record whose screening or processing raised this error."""
    cause = str(error)
    if isinstance(error, Rejected):
        return Verdict(
            record.name,
            used=False,
            reason=cause,
            source=record.source,
            code=error.code,
            cause=cause,
        )
    return Verdict(
        record.name,
        used=False,
        reason=f'{cause}, or exclude "{record.name}"',
        fatal=True,
        source=record.source,
        code="faulty",
        cause=cause,
    )
