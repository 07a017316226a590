"""From the warnings of an inversion to one word on how far it can be trusted."""

from collections.abc import Iterable
from dataclasses import dataclass

from ruptinv.notices import Notice

# The numbers are not an answer.
_FAILED = frozenset(
    {
        "implausible_size",
        "implausible_slip",
        "magnitude_far_off",
        "no_fit",
        "opposite_rake",
        "unpredicted",
        "wrong_quantity",
    }
)
# They may be right, but something must be checked first. Any other warning tells what was done.
_DOUBTFUL = frozenset(
    {
        "chains_unconverged",
        "delays_drift",
        "delays_unsettled",
        "descent_unfinished",
        "errors_too_large",
        "fault_too_small",
        "fault_unseen",
        "filter_carried",
        "filtered_by_archive",
        "hypocenter_elsewhere",
        "last_window",
        "magnitude_off",
        "many_faulty_stations",
        "mechanism_turned",
        "moment_off_target",
        "narrow_interval",
        "no_error_bars",
        "offsets_too_large",
        "onset_elsewhere",
        "other_moment",
        "other_plane",
        "plane_undecided",
        "poor_fit",
        "rake_reversed",
        "replicates_unfinished",
        "rise_time_too_long",
        "search_unfinished",
        "slip_at_edge",
        "start_unconverged",
        "station_faulty",
        "too_few_for_error_bars",
        "unresolved",
        "velocity_at_bound",
        "weights_unsettled",
        "wide_interval",
    }
)


@dataclass(frozen=True)
class Verdict:
    """How far a result can be trusted.

    Attributes
    ----------
    word : {"reliable", "doubtful", "failed"}
        "reliable" means that no check has found anything.
    reasons : tuple of Notice
        The warnings that led to it, the gravest first. Each says what to do.
    """

    word: str
    reasons: tuple[Notice, ...]


def verdict_on(warnings: Iterable[str]) -> Verdict:
    """Judge a result by the codes of its warnings."""
    notices = [warning for warning in warnings if isinstance(warning, Notice)]
    failures = [notice for notice in notices if notice.code in _FAILED]
    doubts = [notice for notice in notices if notice.code in _DOUBTFUL]
    if failures:
        return Verdict("failed", (*failures, *doubts))
    return Verdict("doubtful" if doubts else "reliable", tuple(doubts))
