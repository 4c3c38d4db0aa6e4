"""Whatever is public is kept for good. ``public_surface.txt`` lists it, one promise a line.

After adding to the surface, ``python tests/test_public_surface.py`` writes the list anew. A line
that has been released may only gain an optional argument or a choice.
"""

import argparse
import dataclasses
import inspect
import pkgutil
import tomllib
import typing
from pathlib import Path

import pgl
from pgl._cli.arguments import make_parser
from pgl._cli.outputs import SUFFIXES
from pgl._common.options import OPTIONS, ROW_OPTIONS
from pgl._common.records import Finding, Step
from pgl._common.table import NamedArray
from pgl._groups.outcome import GroupTest
from pgl._result.fields import AdmmReport, Filter, Goodness, Selection

LIST = Path(__file__).with_name("public_surface.txt")
SUBMODULES = [pgl.analysis, pgl.datasets, pgl.metrics, pgl.plot]
# Users meet these as members of a result, and never by name.
MEMBERS = {
    "filter": Filter,
    "goodness": Goodness,
    "selection": Selection,
    "admm": AdmmReport,
    "findings": Finding,
    "preparation": Step,
}


def public(names):
    return sorted(name for name in names if not name.startswith("_"))


def words_of(hint):
    if typing.get_origin(hint) is typing.Literal:
        return list(typing.get_args(hint))
    return [word for part in typing.get_args(hint) for word in words_of(part)]


def choices(hint):
    return f" in {{{', '.join(words)}}}" if (words := words_of(hint)) else ""


def describe_function(name, function):
    parameters = inspect.signature(function).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    yield f"{name}{inspect.Signature(bare)}"
    for each in parameters:
        if words_of(each.annotation):
            yield f"{name}: {each.name}{choices(each.annotation)}"


def describe_class(name, kind):
    bases = [base.__name__ for base in kind.__bases__ if not base.__module__.startswith("pgl")]
    yield from (f"class {name}({base})" for base in bases or ["object"])
    if dataclasses.is_dataclass(kind):
        fields = {field.name for field in dataclasses.fields(kind)}
        hints = typing.get_type_hints(kind, localns={"AdmmReport": AdmmReport})
        yield from (f"{name}.{field}{choices(hints[field])}" for field in public(fields))
    else:
        fields = set()
        if "__init__" in vars(kind):
            yield from describe_function(name, kind.__init__)
    # scikit-learn adds its set_*_request methods to each subclass.
    own = {member for member in vars(kind) if not member.endswith("_request")} - fields
    for member in [*public(own), *own & {"__call__"}]:
        value = getattr(kind, member)
        if inspect.isfunction(value):
            yield from describe_function(f"{name}.{member}", value)
        else:
            hint = value.fget.__annotations__["return"] if isinstance(value, property) else None
            yield f"{name}.{member}{choices(hint)}"


def describe_command(name, parser):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command, inner in action.choices.items():
                yield from describe_command(f"{name} {command}", inner)
        elif action.dest != "help":
            line = f"{name} {'/'.join(action.option_strings) or action.metavar}"
            if action.option_strings and action.nargs != 0:
                line += f" {{{' '.join(action.choices)}}}" if action.choices else " VALUE"
            unset = any(action.default is each for each in (None, False, argparse.SUPPRESS))
            yield line if unset else f"{line} = {action.default}"


def public_objects():
    yield "pgl.PolynomialGraphicalLasso", pgl.PolynomialGraphicalLasso
    for module in (pgl, *SUBMODULES):
        for name in public(module.__all__):
            yield f"{module.__name__}.{name}", getattr(module, name)
    yield "pgl.read_table()", NamedArray
    yield "pgl.GroupResult.test()", GroupTest
    yield from ((f"pgl.Result.{name}", kind) for name, kind in MEMBERS.items())


def surface():
    for name, value in public_objects():
        if inspect.ismodule(value):
            yield f"module {name}"
        else:
            yield from (describe_class if inspect.isclass(value) else describe_function)(
                name, value
            )
    for name in (own for own in OPTIONS if own not in ROW_OPTIONS):
        kind = OPTIONS[name].kind
        yield f"option {name}{choices(typing.Literal[kind]) if isinstance(kind, tuple) else ''}"
    yield from describe_command("$ pgl", make_parser())
    yield from (f"output {suffix}" for suffix in SUFFIXES)
    project = tomllib.loads((LIST.parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
    yield from (f"extra {extra}" for extra in project["optional-dependencies"])


def test_the_surface_is_the_listed_one():
    listed, found = set(LIST.read_text("utf-8").splitlines()), set(surface())
    assert not listed - found, "These promises are broken."
    assert not found - listed, "These are new: make them private, or list them for good."


def test_no_name_is_public_by_accident():
    for module in (pgl, *SUBMODULES):
        inner = [each.name for each in pkgutil.iter_modules(module.__path__)]
        assert public({*vars(module), *inner}) == public(module.__all__)


def test_everything_public_is_described():
    for name, value in public_objects():
        assert value.__doc__, name
        for member in public(vars(value)) if inspect.isclass(value) else ():
            if inspect.isroutine(method := vars(value)[member]) or isinstance(method, property):
                assert method.__doc__ or member.endswith("_request"), f"{name}.{member}"


if __name__ == "__main__":
    LIST.write_text("".join(f"{line}\n" for line in surface()), "utf-8")
