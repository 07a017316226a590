"""The stage that appraises a linear inversion. It leaves the source as it is."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ruptcore.internal.checks import Floats
from ruptcore.internal.parallel import Stages
from ruptinv.methods.slip.errors.appraisal import Appraisal, Posterior, Recovery
from ruptinv.methods.slip.stage import Problem, Solution, Stage


@dataclass(frozen=True, eq=False)
class RecoveryTest:
    """The arguments of `Appraisal.recover`; or, with no `slip`, of `Appraisal.checkerboard`."""

    slip: Floats | None
    size: float | None
    noise: float | None


@dataclass(frozen=True, eq=False)
class Appraised:
    """The answers to whichever questions were asked."""

    resolution: Floats | None = None
    posterior: Posterior | None = None
    recoveries: Sequence[Recovery] = ()


@dataclass(eq=False, kw_only=True)
class Appraise(Stage):
    """It must follow the linear inversion directly.

    Attributes
    ----------
    problem : Problem
        That of the linear inversion.
    resolution : bool
        Whether the resolution matrix is wanted.
    prior : mapping or None
        The arguments of `Appraisal.posterior`, if that is wanted.
    tests : sequence of RecoveryTest
        The made-up slips to invert.
    seed : int
        Of their noise.
    """

    title = "the appraisal"

    problem: Problem
    resolution: bool
    prior: Mapping[str, Any] | None
    tests: Sequence[RecoveryTest]
    seed: int

    @property
    def uses(self) -> set[str]:
        names = {"resolution", "posterior", "recovery"}
        if self.tests:
            names.add("seed")
        return names

    def _recovered(self, appraisal: Appraisal, test: RecoveryTest) -> Recovery:
        if test.slip is None:
            return appraisal.checkerboard(test.size, noise=test.noise, seed=self.seed)
        return appraisal.recover(test.slip, noise=test.noise, seed=self.seed)

    def run(self, start: Solution | None, progress: Stages) -> Solution:
        assert start
        progress("Appraisal", 0.0)
        appraisal = Appraisal(self.problem, start)
        answers = Appraised(
            recoveries=[self._recovered(appraisal, test) for test in self.tests],
            resolution=appraisal.resolution() if self.resolution else None,
            posterior=appraisal.posterior(**self.prior) if self.prior else None,
        )
        progress("Appraisal", 1.0)
        return start.then(answers)
