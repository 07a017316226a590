"""What the command `egf` does with a mainshock and a small event."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ruptcore.internal.checks import InputError, place
from ruptcore.internal.parallel import Stages, single_threaded_blas
from ruptinv.formats.result_folder import Draft
from ruptinv.jobs.egf.durations import plan_durations
from ruptinv.jobs.egf.outputs import egf_entries, write_egf_tables
from ruptinv.jobs.egf.page import egf_page
from ruptinv.jobs.egf.schema import Egf
from ruptinv.jobs.estimates import Estimate
from ruptinv.jobs.job import Entries, ProjectJob
from ruptinv.jobs.outputs import summary
from ruptinv.methods.egf.durations import Duration, rupture_velocity
from ruptinv.methods.egf.moments import MomentInversion, invert_durations
from ruptinv.notices import Notice
from ruptinv.project.load import Project
from ruptinv.report.page import Page

_REPLICATE_SECONDS = 0.01  # for the second moments on both planes

_Flags = dict[str, str]  # the reasons to doubt a result, by their codes


@dataclass(frozen=True, kw_only=True)
class EgfStudy:
    """What the durations of a small earthquake gave.

    Attributes
    ----------
    durations : list of Duration
        With the rejected ones.
    moments : MomentInversion or None
        The second moments, if the durations allow any.
    figures : dict
        The entries of the summary that describe those two.
    flags : dict
        The reasons to doubt them, by their codes.
    warnings : list of str
        Those of measuring.
    """

    durations: list[Duration]
    moments: MomentInversion | None
    figures: Entries
    flags: _Flags
    warnings: list[str]

    @property
    def verdict(self) -> str:
        """The result in a word."""
        if self.moments is None:
            return "failed"
        return "doubtful" if self.flags else "reliable"


class EgfJob(ProjectJob[EgfStudy]):
    """The apparent durations of an earthquake, and the second moments that explain them."""

    remedy = "use fewer replicates, or a lower band"

    def __init__(self, project: Project, threads: int | None = None) -> None:
        super().__init__(project, threads)
        self._where = f"{project.path}: [egf]"
        self.subject = f"{self._where}: the job"
        table = project.table("egf", Egf)
        if not table:
            raise InputError(f"{self._where} is missing: add it, or [site]")
        self._table = table
        self._durations = plan_durations(project, table, self._where)
        model = project.model
        self._shear_speed = float(model.vs[model.layer_index(project.hypocenter.depth)])

    def lines(self) -> list[str]:
        return [f"{self.project.title}: the inputs of egf can be read"]

    def estimate(self) -> Estimate:
        replicates = self.project.settings.uncertainty.replicates
        with place(self._where):
            return self._durations.estimate() + Estimate(serial=_REPLICATE_SECONDS * replicates)

    def run(self, progress: Stages, checkpoint: Path | None) -> EgfStudy:
        table = self._table
        with place(self._where), single_threaded_blas():
            measured = self._durations.measure(progress)
            durations = measured.durations
            moments, flags = self._inverted(durations)
            figures = egf_entries(table, durations, moments)
            if table.length_km:
                figures["one_way_rupture"], doubts = self._one_way(durations, 1e3 * table.length_km)
                flags |= doubts
        return EgfStudy(
            durations=durations,
            moments=moments,
            figures=figures,
            flags=flags,
            warnings=measured.warnings,
        )

    def _inverted(self, durations: Sequence[Duration]) -> tuple[MomentInversion | None, _Flags]:
        """Return the second moments, if the durations allow any, and the flags."""
        table = self._table
        uncertainty = self.project.settings.uncertainty
        try:
            moments = invert_durations(
                durations,
                table.strike_deg,
                table.dip_deg,
                table.rake_deg,
                replicates=uncertainty.replicates,
                seed=uncertainty.seed,
                shear_speed=self._shear_speed,
            )
        except InputError as error:
            if table.measurements and not any(each.rejected for each in durations):
                raise  # The table itself is too poor, and a report would add nothing to it.
            return None, {"no_moments": _why_no_moments(durations, error)}
        return moments, dict(moments.flags)

    def _one_way(
        self, durations: Sequence[Duration], length: float
    ) -> tuple[dict[str, float] | None, _Flags]:
        """Return the entry for a rupture that runs one way for `length` in m, and its flags."""
        table = self._table
        try:
            speed, direction = rupture_velocity(durations, length, table.strike_deg, table.dip_deg)
        except InputError as error:
            return None, {"one_way": f"length_km gives no rupture velocity: {error}"}
        flags = {}
        if speed > self._shear_speed:
            flags["one_way"] = (
                f"one way over length_km, the rupture would run at {speed / 1e3:.2f} km/s, above "
                f"the S-wave speed (Vs) of {self._shear_speed / 1e3:.2f} km/s: check that length, "
                "and that it runs one way"
            )
        return {"velocity_km_s": speed / 1e3} | summary.of_direction(direction), flags

    def write(self, draft: Draft, result: EgfStudy) -> Entries:
        write_egf_tables(draft.folder, result.durations, result.moments)
        return {
            "verdict": result.verdict,
            "flags": result.flags,
            **result.figures,
            "shear_speed_km_s": self._shear_speed / 1e3,
            "warnings": [*result.flags.values(), *result.warnings, *self.project.notes],
        }

    def page(self, result: EgfStudy, entries: Entries) -> Page:
        return egf_page(
            title=self.project.title,
            settings=self.project.text,
            durations=result.durations,
            result=result.moments,
            entries=entries,
            warnings=entries["warnings"],
        )


def _why_no_moments(durations: Sequence[Duration], error: InputError) -> str:
    """Word the failure of the inversion, with a count of the rejected durations by their reason."""
    rejections = [each.rejected for each in durations if each.rejected]
    reasons = Counter(
        each.code.replace("_", " ") if isinstance(each, Notice) else each for each in rejections
    )
    text = f"there are no second moments: {error}"
    if durations and reasons.total() == len(durations):
        text = "there are no second moments: every duration is rejected"
    if reasons:
        counts = "; ".join(f"{reason}: {count}" for reason, count in reasons.most_common())
        text += f" ({counts})"
    return text
