"""A command is one folder and one line of the table, and gets all else from the runner."""

import json
import sys
import tomllib
from importlib.resources import files
from pkgutil import resolve_name

import pytest
from support.extremes import HEAD
from support.projects import MODEL
from typer.testing import CliRunner

from ruptinv import cli
from ruptinv.jobs import table
from ruptinv.jobs.job import ProjectJob
from ruptinv.project.load import Project

TOY_FOLDER = {
    "__init__.py": """
from ruptinv.jobs.command import Command, Example, Option, OwnTable

COMMAND = Command(
    name="echo",
    help="Find when S comes back from the first interface.",
    job="toy_echo.job:EchoJob",
    terminal="toy_echo.job:echo_lines",
    tables=(OwnTable(name="echo", schema="toy_echo.job:Echo"),),
    options=(Option(name="delay", type=float, metavar="S", help="Of the source."),),
    example=Example(name="echo", package="toy_echo.example"),
)
""",
    "job.py": """
from ruptinv.jobs.estimates import Estimate
from ruptinv.jobs.job import Checkpointing, ProjectJob
from ruptinv.project.schema import Table
from ruptinv.report.page import Page, Section


class Echo(Table):
    bounces: int


class EchoJob(ProjectJob):
    subject = "the echo"
    remedy = "use fewer bounces"
    checkpointing = Checkpointing(named=None, where="[echo]", suffix="state")

    def __init__(self, project, threads, delay=None):
        super().__init__(project, threads)
        self.bounces = project.table("echo", Echo).bounces
        self.delay = delay or 0.0

    def lines(self):
        return [f"Warning: is only a word here, before {self.bounces} bounces"]

    def warnings(self):
        return ["that is many bounces"] if self.bounces > 10 else []

    def estimate(self):
        return Estimate(serial=60.0 * self.bounces)

    def run(self, progress, checkpoint):
        if checkpoint:
            checkpoint.write_text("half done")
        model = self.project.model
        return self.delay + self.bounces * 2 * model.top[1] / model.vs[0]

    def write(self, draft, result):
        (draft.folder / "echo.csv").write_text(f"time_s\\n{result}\\n")
        return {"time_s": result, "warnings": self.warnings()}

    def page(self, result, entries):
        echo = Section("Echo", f"{entries['time_s']:.1f} s")
        return Page(title=self.project.title, kind="Echo", sections=[echo])


def echo_lines(folder, summary):
    return [f"Echo after {summary['time_s']:.1f} s"]
""",
    "example/__init__.py": """
from toy_echo.job import EchoJob


def plan(project, threads, progress):
    return EchoJob(project, threads)
""",
    "example/project.toml": HEAD + "[echo]\nbounces = 1\n",
    "example/model.csv": MODEL,
}


@pytest.fixture
def run(tmp_path, monkeypatch):
    """The command line, with the toy's folder on the path and its one line in the table."""
    for name, text in TOY_FOLDER.items():
        path = tmp_path / "code/toy_echo" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    monkeypatch.syspath_prepend(tmp_path / "code")
    monkeypatch.setattr(table, "FOLDERS", [*table.FOLDERS, "toy_echo"])
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.csv").write_text(MODEL)
    app = cli.make_app()

    def run(*arguments, keys="bounces = 2"):
        (tmp_path / "p.toml").write_text(f"{HEAD}[echo]\n{keys}\n")
        return CliRunner().invoke(app, arguments, catch_exceptions=False)

    yield run
    for name in [name for name in sys.modules if name.startswith("toy_echo")]:
        del sys.modules[name]


def test_a_new_command_is_run_and_its_result_is_kept(run, tmp_path):
    assert "Find when S comes back" in run("--help").stdout
    result = run("echo", "p.toml", "--delay", "1")
    assert result.stdout.split("\n") == [
        "Echo after 5.8 s",
        "Report              p-echo/report.html",
        "",
    ]
    folder = tmp_path / "p-echo"
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["command"] == "echo"
    assert summary["time_s"] == pytest.approx(1 + 2 * 2 * 3 / 2.5)
    assert set(summary["files"]) == {"echo.csv", "project.toml", "report.html"}
    assert (folder / "project.toml").read_text() == (tmp_path / "p.toml").read_text()
    assert not (tmp_path / "p-echo-state").exists()


def test_check_asks_a_new_command_for_its_lines_warnings_and_estimate(run, tmp_path):
    line, estimate, verdict = run("check", "p.toml").stdout.splitlines()
    assert line.endswith("before 2 bounces")
    assert estimate.startswith("Estimate for echo: time about 2 min")
    assert verdict == "Nothing is wrong."
    doubted = run("check", "p.toml", keys="bounces = 20").stdout
    assert "Warning: that is many bounces" in doubted
    assert doubted.endswith("but read the warnings.\n")
    assert not (tmp_path / "p-echo").exists()


@pytest.mark.parametrize("command", ["echo", "check"])
@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("bounces = 1_000_000", "the echo would take about"),
        ("bounce = 2", "p.toml: [echo]: the key bounce is unknown"),
        ("bounces = 2\n[point]\nstart = 4", "p.toml: [point]: the key start is unknown"),
        ("bounces = 2\n[ehco]", "p.toml: the key ehco is unknown"),
    ],
)
def test_a_new_command_refuses_before_the_work(run, tmp_path, command, keys, message):
    result = run(command, "p.toml", keys=keys)
    assert result.exit_code == 2
    assert message in result.stderr
    assert not list(tmp_path.glob("p-echo*"))


def test_a_new_command_replaces_no_folder_of_the_users(run, tmp_path):
    assert run("echo", "p.toml").exit_code == 0
    (tmp_path / "p-echo/notes").touch()
    assert "notes was added" in run("echo", "p.toml").stderr
    assert not (tmp_path / "p-echo-state").exists()


def test_a_failed_page_loses_neither_the_rest_nor_the_checkpoint(run, tmp_path, monkeypatch):
    def fail(*arguments):
        raise MemoryError

    monkeypatch.setattr("toy_echo.job.EchoJob.page", fail)
    result = run("echo", "p.toml")
    kept = tmp_path / "p-echo-unfinished"
    assert f"kept in {kept}" in result.stderr
    assert {path.name for path in kept.iterdir()} == {"echo.csv", "project.toml", "summary.json"}
    assert (tmp_path / "p-echo-state").read_text() == "half done"


def test_a_new_command_has_its_example(run, tmp_path):
    assert "Echo after 2.4 s" in run("example", "echo").stdout
    assert (tmp_path / "echo-example/model.csv").read_text() == MODEL
    assert run("echo", "echo-example/project.toml").exit_code == 0


def test_the_common_tables_can_be_read_without_the_table_of_commands(run, tmp_path):
    run("check", "p.toml")
    assert len(Project(tmp_path / "p.toml", faultless=True).model) == 2


def test_building_a_library_refuses_an_unknown_table(run):
    assert "the key grens is unknown" in run("greens", "build", "p.toml", keys="[grens]").stderr


@pytest.mark.parametrize("name", table.commands())
def test_all_that_a_command_names_exists_and_is_packaged(name, pytestconfig):
    command = table.commands()[name]
    for job in [command.job, *(own.job for own in command.tables if own.job)]:
        assert issubclass(resolve_name(job), ProjectJob)
    assert callable(resolve_name(command.terminal))
    if command.example:
        build = tomllib.loads((pytestconfig.rootpath / "pyproject.toml").read_text())
        patterns = ["*.py", *build["tool"]["setuptools"]["package-data"]["*"]]
        own = [path for path in files(command.example.package).iterdir() if path.is_file()]
        assert {"__init__.py", "project.toml"} <= {path.name for path in own}
        assert all(any(map(path.match, patterns)) for path in own)
