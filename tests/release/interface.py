"""Describes what users' programs and scripts depend on. Run it with any version of Pulseward on the path."""

import enum
import inspect
import json
import pkgutil
from importlib import import_module

import typer

from cli.main import build_app

PLAIN = (bool, int, float, str, type(None))


def arguments(function):
    """Each argument's name, kind and default. A default that is not a plain value is only noted as present."""
    if isinstance(function, enum.EnumType):
        return []
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # a constant, a property or a built-in
        return []
    return [
        {
            "name": each.name,
            "kind": each.kind.name,
            "required": each.default is each.empty and not each.kind.name.startswith("VAR_"),
            "default": repr(each.default) if isinstance(each.default, PLAIN) else None,
        }
        for each in parameters
    ]


def offered(module):
    """The names that a module exports, or else the public functions and classes that it defines."""
    own = (name for name, value in vars(module).items() if getattr(value, "__module__", None) == module.__name__)
    return getattr(module, "__all__", [name for name in own if not name.startswith("_")])


def python_names():
    """The arguments of each `module:name` and `module:Class.member`."""
    evaluation = pkgutil.iter_modules(import_module("pulseward.evaluation").__path__, "pulseward.evaluation.")
    names = {}
    for home in ["pulseward", "pulseward.simulation", "pulseward.pulse.method", *(each.name for each in evaluation)]:
        for name in offered(import_module(home)):
            value = getattr(import_module(home), name)
            names[f"{home}:{name}"] = arguments(value)
            if inspect.isclass(value):
                for member in (member for member in dir(value) if not member.startswith("_")):
                    names[f"{home}:{name}.{member}"] = arguments(getattr(value, member))
    return names


def choices(annotation):
    return [each.value for each in annotation] if isinstance(annotation, enum.EnumType) else []


def commands(command=None, name="pulseward"):
    """For each command, its flags and positional arguments."""
    command = command or typer.main.get_command(build_app())
    positional = [each for each in command.params if each.param_type_name == "argument"]
    found = {
        name: {
            spelling: {
                "required": each.required,
                "takes_value": not getattr(each, "is_flag", False),
                "repeats": each.multiple or each.nargs == -1,
                "choices": choices(each.type_descriptor.annotation),
                "default": repr(each.default) if isinstance(each.default, PLAIN) else None,
                "variable": each.envvar,
            }
            for each in command.params
            for spelling in (
                [f"argument {positional.index(each)}"] if each in positional else each.opts + each.secondary_opts
            )
        }
    }
    for word, subcommand in getattr(command, "commands", {}).items():
        found |= commands(subcommand, f"{name} {word}")
    return found


if __name__ == "__main__":
    from pulseward import Status

    print(json.dumps({"python": python_names(), "commands": commands(), "statuses": [each.value for each in Status]}))
