"""The public interface of whichever bayesgrowth is installed, as plain data."""

import dataclasses
import inspect

import typer

import bayesgrowth as bg
from bayesgrowth.cli import app
from bayesgrowth.estimators import ESTIMATORS
from bayesgrowth.export import FORMATS
from bayesgrowth.inference.settings import Sampling
from bayesgrowth.model.contract import options_of
from bayesgrowth.model.structure import StructureOptions

# `Tags` has further members for the package's own use. These are the ones in the manual.
_OF_TAGS = ("table", "set_aside", "notices", "later", "time_unit", "size_unit", "source", "columns")


def interface():
    return {
        "functions": dict(_functions()),
        "attributes": sorted(_attributes()),
        "commands": dict(_commands()),
        "estimators": {
            x.name: {"alias": x.alias, "options": _defaults(options_of(x))} for x in ESTIMATORS
        },
        "options": _defaults(StructureOptions.model_fields | Sampling.model_fields),
        "formats": sorted(FORMATS),
    }


def public_members():
    """Each public name, and each public member of a public class."""
    for name in bg.__all__:
        found = getattr(bg, name)
        yield name, found
        if found is bg.Tags:
            have = {x.name for x in dataclasses.fields(found)} | set(dir(found))
            yield from ((f"Tags.{each}", None) for each in _OF_TAGS if each in have)
        elif inspect.isclass(found):
            yield from ((f"{name}.{k}", x) for k, x in _members(found).items() if k[0] != "_")


def _members(kind):
    ours = (x for x in reversed(kind.__mro__) if x.__module__.startswith("bayesgrowth"))
    return {name: member for each in ours for name, member in vars(each).items()}


def _functions():
    for name, found in public_members():
        if inspect.isfunction(found):
            yield name, [_argument(x) for x in inspect.signature(found).parameters.values()]


def _argument(parameter):
    default = "required" if parameter.default is parameter.empty else repr(parameter.default)
    return f"{parameter.name} | {parameter.kind.name.lower()} | {default}"


def _attributes():
    return (name for name, found in public_members() if not inspect.isfunction(found))


def _commands():
    for name, command in typer.main.get_command(app).commands.items():
        options = [x for x in command.params if x.param_type_name == "option"]
        yield name, {flag: _flag(x) for x in options for flag in (*x.opts, *x.secondary_opts)}


def _flag(option):
    kind = "switch" if option.is_flag else "repeated" if option.multiple else "single"
    return f"{kind} | {'required' if option.required else repr(option.default)}"


def _defaults(fields):
    return {name: repr(field.default) for name, field in fields.items()}
