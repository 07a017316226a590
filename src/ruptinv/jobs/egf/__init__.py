"""The command `egf`."""

from ruptinv.jobs.command import Command, Example, OwnTable

COMMAND = Command(
    name="egf",
    help=(
        "Find source time functions and second moments, or site responses.\n\n"
        "Results go to PROJECT-egf, beside the project file, unless --output names another."
    ),
    job="ruptinv.jobs.egf.job:EgfJob",
    terminal="ruptinv.jobs.egf.terminal:egf_lines",
    tables=(
        OwnTable(name="egf", schema="ruptinv.jobs.egf.schema:Egf"),
        OwnTable(
            name="site",
            schema="ruptinv.jobs.egf.schema:Site",
            job="ruptinv.jobs.egf.site_job:SiteJob",
        ),
    ),
    example=Example(name="egf", package="ruptinv.jobs.egf.example"),
)
