"""The shape of the public API: each name's arguments, and each command's options."""

import importlib
import inspect

_MARKS = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}


def find(path):
    """What "module:Name.member" names."""
    module, _, names = path.partition(":")
    found = importlib.import_module(module)
    for name in names.split("."):
        found = getattr(found, name)
    return found


def arguments(function):
    """Such as "pin expect= *rest within=": "=" marks a default, and a lone "*" ends the positional ones."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    words = []
    for parameter in parameters:
        if parameter.kind is parameter.KEYWORD_ONLY and not any(word.startswith("*") for word in words):
            words.append("*")
        default = "" if parameter.default is parameter.empty else "="
        words.append(_MARKS.get(parameter.kind, "") + parameter.name + default)
    return " ".join(words)


def options(command):
    from hil.cli import hil

    return sorted(
        name for each in hil.get_command(None, command).params for name in each.opts if name[0] == "-"
    )
