"""What a program can rely on: Python names and arguments, commands and flags. It runs on any release."""

import inspect

import click

import heatweave
import heatweave.reports
import heatweave_engine
from heatweave_cli.main import main


def python_names():
    """Each public name, with its arguments as `name`, `name=` if optional, and `*name=` if by keyword only."""
    names = {}
    for module in (heatweave, heatweave.reports, heatweave_engine):
        for name in module.__all__:
            item = getattr(module, name)
            names[f"{module.__name__}.{name}"] = _arguments(item)
            if inspect.isclass(item) and not hasattr(item, "DESCRIPTOR"):
                for member, value in inspect.getmembers(item):
                    if not member.startswith("_") and not hasattr(Exception, member):
                        names[f"{module.__name__}.{name}.{member}"] = _arguments(value)
    return names


def _arguments(item):
    function = item.__init__ if inspect.isclass(item) else item
    if not inspect.isfunction(function):
        return []
    return [
        "*" * (each.kind == each.KEYWORD_ONLY) + each.name + "=" * (each.default is not each.empty)
        for each in inspect.signature(function).parameters.values()
    ]


def commands(command=main, path="heatweave"):
    """Each command, with its flags and the variables that set them."""
    options = [each for each in command.params if isinstance(each, click.Option)]
    found = {path: sorted(word for each in options for word in (*each.opts, *each.secondary_opts, each.envvar) if word)}
    if isinstance(command, click.Group):
        for name in command.list_commands(None):
            found |= commands(command.get_command(None, name), f"{path} {name}")
    return found
