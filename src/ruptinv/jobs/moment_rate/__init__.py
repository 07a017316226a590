"""The command `moment-rate`."""

from ruptinv.jobs.command import Command, Example, OwnTable

COMMAND = Command(
    name="moment-rate",
    help=(
        "Find the moment rate and nucleation from a near P wave.\n\n"
        "Results go to PROJECT-moment-rate, beside the project file, unless --output names another."
    ),
    job="ruptinv.jobs.moment_rate.job:RateJob",
    terminal="ruptinv.jobs.moment_rate.terminal:rate_lines",
    tables=(OwnTable(name="moment_rate", schema="ruptinv.jobs.moment_rate.schema:MomentRate"),),
    example=Example(name="moment-rate", package="ruptinv.jobs.moment_rate.example"),
)
