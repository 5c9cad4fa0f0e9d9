"""Routes, commands, kinds of import and migrations, each as a list of what it `has` and of what it `requires`.

A later version may have more, and may require less.
"""

import hashlib
import inspect
import re
from pathlib import Path

from django.core.management import BaseCommand, get_commands, load_command_class
from django.db.migrations.loader import MigrationLoader
from django.urls import URLResolver, get_resolver

from clregister.common import fields
from clregister.common.schema import Rows
from clregister.imports.loaders import LOADERS
from clregister.launcher import cli

PACKAGES = ("clregister", "simulations", "provisioning")


def _is_ours(module):
    return module.partition(".")[0] in PACKAGES


def _methods(view):
    if actions := getattr(view, "actions", None):
        return set(actions)
    if cls := getattr(view, "view_class", None):
        return {method for method in cls.http_method_names if hasattr(cls, method)}
    return {"get"}


def _views(resolver, prefix):
    for entry in resolver.url_patterns:
        # A client does not see what a part of the address is called.
        path = prefix + re.sub(r"\?P<\w+>|:\w+(?=>)|^\^|\$$", "", str(entry.pattern))
        yield from _views(entry, path) if isinstance(entry, URLResolver) else [(path, entry.callback)]


def routes(urls=None):
    """The pages and the API."""
    methods = {}
    for path, view in _views(get_resolver(urls), "/"):
        methods.setdefault(path, _methods(view) - {"head", "options"})
    return {path: {"has": sorted(map(str.upper, found))} for path, found in methods.items()}


def arguments(parser):
    has, requires = [], []
    positionals = [action for action in parser._actions if not action.option_strings]
    of_django = BaseCommand().create_parser("", "")._option_string_actions
    for action in parser._actions:
        for name in action.option_strings or [f"argument {positionals.index(action) + 1}"]:
            if name in of_django:
                continue
            how = type(action).__name__.strip("_").removesuffix("Action")
            has.append(f"{name} ({how}, nargs {action.nargs})")
            has += [f"{name} {choice}" for choice in action.choices or ()]
            has += [f"{name} is {action.default} unless given"] if action.default is not None else []
            requires += [name] if action.required else []
    return {"has": has, "requires": requires}


def commands():
    """Those that the launcher reaches. Django's own are listed without their flags."""
    found = {name: arguments(cli._parser(name)) for name in cli.OWN_COMMANDS}
    for name in sorted(get_commands().keys() & cli._management_commands()):
        app = get_commands()[name]
        found[name] = arguments(load_command_class(app, name).create_parser("", name)) if _is_ours(app) else {"has": []}
    return found


def _column(name, spec):
    yield f"{name} ({spec.column_type})"
    yield from (f"{name} under the heading {synonym}" for synonym in spec.synonyms)
    if isinstance(spec, fields.Choice):
        yield from (f"{name} = {choice}" for choice in spec.choices)
    if isinstance(spec, Rows):  # a cell gives a row's values by their place
        yield from (f"{name} with {inner} in place {place}" for place, inner in enumerate(spec.row.inputs(), 1))


def imports():
    return {
        kind: {
            "has": [fact for name, spec in loader.specs().items() for fact in _column(name, spec)],
            "requires": [name for name, spec in loader.specs().items() if spec.required or name in loader.required],
        }
        for kind, loader in LOADERS.items()
    }


def migration(path):
    return {"has": [f"the SHA-256 {hashlib.sha256(Path(path).read_bytes()).hexdigest()}"]}


def migrations():
    """By the names that a database records, wherever their files are."""
    return {
        ".".join(key): migration(inspect.getfile(type(found)))
        for key, found in sorted(MigrationLoader(None).disk_migrations.items())
        if _is_ours(found.__module__)
    }


INVENTORIES = {"routes": routes, "commands": commands, "imports": imports, "migrations": migrations}


def breaks(old, new):
    for name, before in old.items():
        if name not in new:
            yield f"{name} is gone"
            continue
        yield from (f"{name} no longer has {fact}" for fact in before["has"] if fact not in new[name]["has"])
        for needed in new[name].get("requires", ()):
            if needed not in before.get("requires", ()):
                yield f"{name} newly requires {needed}"
