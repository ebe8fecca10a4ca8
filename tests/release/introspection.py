"""Lists the library's names and the command's verbs, without saying where they are defined."""

import contextlib
import dataclasses
import inspect

import click

import scicase
import scicase.plugins
from tests.release.listing import REQUIRED

# Users only ever receive the other classes, apart from the errors and the named tuples.
CONSTRUCTED = ("Control", "Hub", "Part", "Wire", "Repository")


def public_names():
    for module in (scicase, scicase.plugins):
        for name in module.__all__:
            yield f"python {module.__name__}.{name}", name, getattr(module, name)


def list_library(listing, objects):
    """`objects` are real instances, which alone have the attributes that __init__ sets."""
    for subject, name, thing in public_names():
        if not callable(thing):
            listing.add(subject)
            continue
        if not inspect.isclass(thing):
            listing.add(subject, "callable")
            _list_parameters(listing, subject, inspect.signature(thing).parameters.values())
            continue
        _list_class(listing, subject, thing)
        if name in CONSTRUCTED or issubclass(thing, (Exception, tuple)):
            _list_parameters(listing, subject, inspect.signature(thing).parameters.values())
        instances = [each for each in objects if isinstance(each, thing)]
        if issubclass(thing, Exception):
            with contextlib.suppress(TypeError):  # A new error may take other arguments.
                instances.append(thing("A problem.", "A remedy."))
        for instance in instances:
            for attribute in getattr(instance, "__dict__", ()):
                if not attribute.startswith("_"):
                    listing.add(f"{subject}.{attribute}", "attribute")


def _fields(cls):
    if dataclasses.is_dataclass(cls):
        return [field.name for field in dataclasses.fields(cls)]
    return getattr(cls, "_fields", ())


def _list_class(listing, subject, cls):
    listing.add(subject, "class")
    if dataclasses.is_dataclass(cls):
        listing.add(subject, "dataclass")  # Callers give these to asdict() and replace().
    for base in cls.__mro__[1:-1]:
        if base.__module__ == "builtins" or base.__name__ in scicase.__all__:
            listing.add(subject, f"derives from {base.__name__}")
    for name in _fields(cls):
        if not name.startswith("_"):
            listing.add(f"{subject}.{name}", "attribute")
    for name in getattr(cls, "__abstractmethods__", ()):
        listing.add(f"{subject} | override of {name}", REQUIRED)
    for name in dir(cls):
        is_inherited = hasattr(Exception, name) and issubclass(cls, Exception)
        is_inherited |= hasattr(tuple, name) and issubclass(cls, tuple)
        if name.startswith("_") or is_inherited:
            continue
        member = getattr(cls, name)
        if not (inspect.isfunction(member) or inspect.ismethod(member)):
            listing.add(f"{subject}.{name}", "attribute")  # A property reads just as a field does.
            continue
        parameters = list(inspect.signature(member).parameters.values())
        if inspect.isfunction(inspect.getattr_static(cls, name)):
            del parameters[0]  # It is `self`.
        listing.add(f"{subject}.{name}", "callable")
        _list_parameters(listing, f"{subject}.{name}", parameters)


def _list_parameters(listing, owner, parameters):
    for position, parameter in enumerate(parameters):
        if parameter.kind == parameter.VAR_POSITIONAL:
            listing.add(f"{owner} | *", f"from position {position}")
            continue
        if parameter.kind == parameter.VAR_KEYWORD:
            listing.add(f"{owner} | **")
            continue
        subject = f"{owner} | {parameter.name}"
        if parameter.kind != parameter.KEYWORD_ONLY:
            listing.add(subject, f"at position {position}")
        if parameter.kind != parameter.POSITIONAL_ONLY:
            listing.add(subject, "by keyword")
        if parameter.default is parameter.empty:
            listing.add(subject, REQUIRED)
        else:
            listing.add(subject, f"default {parameter.default!r}")


def verbs_of(command, words="scicase", parent=None):
    """It and all below it, each with its words and its context."""
    context = click.Context(command, parent, **command.context_settings)
    yield words, context
    if isinstance(command, click.Group):
        for name in command.list_commands(context):
            yield from verbs_of(command.get_command(context, name), f"{words} {name}", context)


def list_verbs(listing, root):
    for words, context in verbs_of(root):
        owner = f"command {words}"
        listing.add(owner)
        parameters = context.command.get_params(context)
        arguments = [each for each in parameters if isinstance(each, click.Argument)]
        for number, argument in enumerate(arguments, 1):
            listing.add(f"{owner} | argument {number}", *_facts_of(argument))
        for option in parameters:
            if isinstance(option, click.Option):
                takes = "takes no value" if option.is_flag else "takes a value"
                for flag in (*option.opts, *option.secondary_opts):
                    listing.add(f"{owner} | {flag}", takes, *_facts_of(option))


def _facts_of(parameter):
    if parameter.required:
        yield REQUIRED
    if parameter.multiple or parameter.nargs == -1:
        yield "repeatable"
    if parameter.envvar:
        yield f"read from {parameter.envvar}"
    if type(parameter.default) in (str, int, float):
        yield f"default {parameter.default!r}"
    for choice in getattr(parameter.type, "choices", ()):
        yield f"may be {choice}"
