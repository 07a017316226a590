"""The command `dynamic`."""

from pathlib import Path

from ruptinv.jobs.command import Command, Example, Option, OwnTable

COMMAND = Command(
    name="dynamic",
    help=(
        "Let a fault break by itself, from stress and friction or from a slip model.\n\n"
        "Results go to PROJECT-dynamic, beside the project file, unless --output names another."
    ),
    job="ruptinv.jobs.dynamic.job:DynamicJob",
    terminal="ruptinv.jobs.dynamic.terminal:dynamic_lines",
    tables=(OwnTable(name="dynamic", schema="ruptinv.jobs.dynamic.schema:Dynamic"),),
    options=(
        Option(
            name="checkpoint",
            type=Path,
            metavar="FILE",
            help="Save the run here, or resume it from here.",
        ),
    ),
    example=Example(name="dynamic", package="ruptinv.jobs.dynamic.example"),
)
