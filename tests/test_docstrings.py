"""Every public name explains itself in numpydoc, and the examples in docstrings run."""

import dataclasses
import doctest
import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest

import ruptcore
import ruptinv

PUBLIC = {
    f"{package.__name__}.{name}": getattr(package, name)
    for package in (ruptcore, ruptinv)
    for name in package.__all__
}
MAIN = (
    "greens_functions",
    "LayeredModel",
    "Dislocations",
    "Fault",
    "SlipModel",
    "Processing",
    "Gnss",
    "forward",
    "invert",
    "invert_static",
    "refine",
    "sample",
    "appraise",
    "stress_drop",
    "invert_point",
    "deconvolve",
    "scenario_source",
    "build_library",
    "read_model",
)
SOURCE = Path(ruptinv.__file__).parents[1]
WITH_EXAMPLES = sorted(
    ".".join(path.relative_to(SOURCE).with_suffix("").parts).removesuffix(".__init__")
    for package in ("ruptcore", "ruptinv")
    for path in (SOURCE / package).rglob("*.py")
    if ">>> " in path.read_text(encoding="utf-8")
)


def sections(thing):
    parts = re.split(r"^([A-Z][A-Za-z ]+)\n-{4,}\n", inspect.getdoc(thing) or "", flags=re.M)
    return {"": parts[0]} | dict(zip(parts[1::2], parts[2::2], strict=True))


def entries(section):
    """The names that a section describes, as `a, b : type` with indented text under it."""
    heads = re.findall(r"^(\S.*?) : \S.*\n    +\S", section, flags=re.M)
    return {name.strip("* ") for head in heads for name in head.split(",")}


def arguments(function):
    return {name for name in inspect.signature(function).parameters if name[0] != "_"} - {"self"}


def faults_of_function(name, function):
    found = sections(function)
    if len(found[""].split()) < 4:
        yield f"{name} has no full first sentence"
    if missing := arguments(function) - entries(found.get("Parameters", "")):
        yield f"{name} does not describe {sorted(missing)}"
    returns = inspect.signature(function).return_annotation not in (None, "None")
    if returns and not found.get("Returns", "").strip():
        yield f"{name} does not say what it returns"


def faults_of_class(name, kind):
    found = sections(kind)
    if not kind.__doc__ or kind.__doc__.startswith(f"{kind.__name__}("):
        yield f"{name} has no docstring"
    if issubclass(kind, Exception):
        return
    described = entries(found.get("Parameters", "")) | entries(found.get("Attributes", ""))
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    needed = arguments(kind) | {field.name for field in fields if field.name[0] != "_"}
    if missing := needed - described:
        yield f"{name} does not describe {sorted(missing)}"
    for member, value in vars(kind).items():
        if member[0] == "_":
            continue
        if isinstance(value, property) and not inspect.getdoc(value):
            yield f"{name}.{member} has no docstring"
        elif inspect.isroutine(function := getattr(kind, member)) and callable(function):
            yield from faults_of_function(f"{name}.{member}", function)


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_describes_its_arguments_and_what_it_returns(name):
    thing = PUBLIC[name]
    faults = faults_of_class if inspect.isclass(thing) else faults_of_function
    assert not list(faults(name, thing))


@pytest.mark.parametrize("name", MAIN)
def test_the_main_names_have_an_example(name):
    thing = getattr(ruptcore, name, None) or getattr(ruptinv, name)
    assert ">>> " in sections(thing).get("Examples", "")


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_the_examples_give_what_they_show(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testmod(import_module(module), optionflags=doctest.NORMALIZE_WHITESPACE)
    assert outcome.attempted
    assert not outcome.failed


def test_every_type_that_the_manual_names_can_be_imported():
    manual = (Path(__file__).parents[1] / "docs/python.md").read_text(encoding="utf-8")
    names = set(re.findall(r"`([A-Z][a-z]\w+)`", manual)) - {"ValueError"}
    assert len(names) > 40
    assert names <= {*ruptcore.__all__, *ruptinv.__all__}
