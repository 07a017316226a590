"""The command `scenario`."""

from ruptinv.jobs.command import Command, Example, Option, OwnTable

COMMAND = Command(
    name="scenario",
    help=(
        "Make scenario earthquakes and their ground motion, or refit their relations.\n\n"
        "Results go to PROJECT-scenario, beside the project file, unless --output names another."
    ),
    job="ruptinv.jobs.scenario.job:ScenarioJob",
    terminal="ruptinv.jobs.scenario.terminal:scenario_lines",
    tables=(
        OwnTable(name="scenario", schema="ruptinv.jobs.scenario.schema:Scenario"),
        OwnTable(
            name="refit",
            schema="ruptinv.jobs.scenario.schema:Refit",
            job="ruptinv.jobs.scenario.refit_job:RefitJob",
        ),
    ),
    options=(
        Option(
            name="scheduler",
            type=str,
            metavar="ADDRESS",
            help="Compute the motion on this dask scheduler.",
        ),
    ),
    example=Example(name="scenario", package="ruptinv.jobs.scenario.example"),
)
