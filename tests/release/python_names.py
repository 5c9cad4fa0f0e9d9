"""The public Python names of a version, and whether the working tree still has them.

griffe lists the names from the source. Each is then looked up at run time, as a user's program would look it up, so a
name that has moved counts as present however it is forwarded.

A name's record is None for an attribute, a list of parameters for a function, and an object for a class.
"""

import dataclasses
import enum
import inspect
import re
import sys
from functools import cache
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

import griffe

from clregister.accounts.approval import Service

_CONSTRUCTORS = ("__init__", "__new__")
_CALLED_BY_CONSTRUCTORS = (*_CONSTRUCTORS, "__post_init__")
# How a parameter's kind is written before its name.
_MARKS = {
    inspect.Parameter.POSITIONAL_ONLY: "positional-only ",
    inspect.Parameter.POSITIONAL_OR_KEYWORD: "",
    inspect.Parameter.VAR_POSITIONAL: "* ",
    inspect.Parameter.KEYWORD_ONLY: "keyword-only ",
    inspect.Parameter.VAR_KEYWORD: "** ",
}
_MISSING = object()


def _is_private(name):
    return name.startswith("_")


@cache
def _parsed(path, text):
    return griffe.visit(path.stem, path, text)


def _source(module):
    """griffe's reading of a module that has been imported."""
    path = Path(sys.modules[module].__file__)
    return _parsed(path, path.read_text())


def _declared(cls):
    """What a class's own source declares, with the attributes that its `__init__` sets."""
    try:
        return _source(cls.__module__)[cls.__qualname__].members
    except (AttributeError, KeyError):  # it is built in, or made by a function
        return {}


def _member(cls, name):
    # A descriptor may refuse to be read from its class, and a metaclass may supply a name that the class lacks.
    return getattr(cls, name, inspect.getattr_static(cls, name, _MISSING))


def _default(value):
    """The same text in every process, and after an optional field is added to the value's class."""
    if isinstance(value, enum.Enum):
        return value.name
    if not inspect.isclass(value) and (dataclasses.is_dataclass(value) or hasattr(value, "_fields")):
        usual = {name: each.default for name, each in inspect.signature(type(value)).parameters.items()}
        given = (f"{name}={_default(getattr(value, name))}" for name in usual if getattr(value, name) != usual[name])
        return f"({', '.join(given)})"
    if inspect.isroutine(value) or inspect.isclass(value):
        return value.__name__
    if isinstance(value, set | frozenset):
        return repr(sorted(value))
    return re.sub(r"<[\w.]*?(\w+) object at 0x\w+>", r"<\1>", repr(value))


def _parameters(function):
    """Such as `["amount", "keyword-only rate=0"]`."""
    if isinstance(function, Service):  # it takes any keywords, and passes them on
        function = function.work
    return [
        _MARKS[each.kind] + each.name + ("" if each.default is each.empty else f"={_default(each.default)}")
        for each in inspect.signature(function).parameters.values()
    ]


def _public_bases(cls):
    for base in cls.__bases__:
        if _is_private(base.__name__):
            yield from _public_bases(base)
        elif base is not object:
            # Celery's classes repeat their module in their qualified name.
            yield f"{base.__module__}:{base.__qualname__.removeprefix(base.__module__ + '.')}"


def _record_class(cls, packages):
    ours = [each for each in cls.__mro__ if each.__module__.partition(".")[0] in packages]
    # A public base's members are recorded under that base.
    declared = {
        name: found
        for each in reversed(ours)
        if each is cls or _is_private(each.__name__)
        for name, found in _declared(each).items()
    }
    members = {
        name: _record(found, _member(cls, name), packages)
        for name, found in declared.items()
        if not _is_private(name) or (found.is_function and found.is_special and name not in _CALLED_BY_CONSTRUCTORS)
    }
    record = {"bases": list(_public_bases(cls)), "members": members}
    # A library's constructor is the library's to keep, and may differ between versions of Python.
    maker = next(each for each in cls.__mro__ if vars(each).keys() & _CONSTRUCTORS)
    if (maker in ours or maker is object) and not issubclass(cls, enum.Enum):
        record["parameters"] = _parameters(cls)
    return record


def _record(declared, value, packages):
    if inspect.isclass(value) and (declared.is_alias or declared.is_class):
        return _record_class(value, packages)
    is_decorated = callable(value) and not declared.is_alias and declared.is_function
    if inspect.isfunction(value) or is_decorated or isinstance(value, Service):
        return _parameters(value)
    return None


def _public_modules(module):
    yield module
    for name, member in sorted(module.members.items()):
        if not member.is_alias and member.is_module and not _is_private(name) and name != "migrations":
            yield from _public_modules(member)


def describe(root, packages):
    """By module, what it defines without a leading underscore, and the imports that its `__all__` lists."""
    described = {}
    for package in packages:
        for module in _public_modules(griffe.load(package, search_paths=[root], try_relative_path=False)):
            imported, source = import_module(module.path), _source(module.path)
            assert Path(imported.__file__).is_relative_to(root), f"{module.path} was imported from another folder."
            described[module.path] = {
                name: _record(found, getattr(imported, name), packages)
                for name, found in source.members.items()
                if not _is_private(name) and hasattr(imported, name)
                if not found.is_alias or name in getattr(imported, "__all__", ())
            }
    return described


def _by_name(parameters):
    """Each one's place, kind and default. A caller never names `*args` or `**kwargs`."""
    found = {}
    for place, parameter in enumerate(parameters):
        head, _, default = parameter.partition("=")
        kind, _, name = head.rpartition(" ")
        found[kind if "*" in kind else name] = place, kind or "positional or keyword", default
    return found


def _parameter_breaks(old, new):
    before, after = _by_name(old), _by_name(new)
    for name, (place, kind, default) in before.items():
        if name not in after:
            yield f"has lost the parameter {name}"
            continue
        new_place, new_kind, new_default = after[name]
        if new_kind != kind:
            yield f"has made {name} {new_kind}"
        elif new_place != place and kind not in ("keyword-only", "**"):
            yield f"has moved the parameter {name}"
        if default and new_default != default:
            yield f"has changed the default of {name} from {default} to {new_default or 'none at all'}"
    for name, (_place, kind, default) in after.items():
        if name not in before and not default and "*" not in kind:
            yield f"requires the new parameter {name}"


def _has_base(cls, name):
    try:
        return resolve_name(name) in cls.__mro__
    except (ImportError, AttributeError):
        return False


def _class_breaks(path, record, cls):
    yield from (f"{path} no longer derives from {base}" for base in record["bases"] if not _has_base(cls, base))
    if "parameters" in record:
        yield from _name_breaks(path, record["parameters"], cls)
    for name, member in record["members"].items():
        value = _member(cls, name)
        if member is None and value is _MISSING and any(name in _declared(each) for each in cls.__mro__):
            continue  # an instance's attribute, or a field that a metaclass has taken
        yield from _name_breaks(f"{path}.{name}", member, value)


def _name_breaks(path, record, value):
    if value is _MISSING:
        yield f"{path} is gone"
    elif record is None:
        if inspect.isfunction(value):
            yield f"{path} was an attribute, and is a function"
    elif isinstance(record, dict):
        yield from _class_breaks(path, record, value) if inspect.isclass(value) else [f"{path} is no longer a class"]
    elif callable(value):
        yield from (f"{path} {fault}" for fault in _parameter_breaks(record, _parameters(value)))
    else:
        yield f"{path} can no longer be called"


def breaks(described):
    """Each way in which the code that is imported now would fail a program written against the description."""
    for module, names in described.items():
        try:
            imported = import_module(module)
        except ImportError as error:
            yield f"{module} cannot be imported: {error}"
            continue
        for name, record in names.items():
            yield from _name_breaks(f"{module}.{name}", record, getattr(imported, name, _MISSING))
