"""Prints the public Python names of the promocycle on the path, with their parameters and fields, as JSON."""

import dataclasses
import inspect
import json
from functools import cached_property
from importlib import import_module
from typing import get_type_hints

MODULES = ("promocycle", "promocycle.cycles", "promocycle.simulation")


def parameters(function):
    found = {}
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        facts = found[parameter.name] = {}
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            facts["collects"] = parameter.kind.description
            continue
        if parameter.kind is not parameter.KEYWORD_ONLY:
            facts["position"] = position
        if parameter.kind is not parameter.POSITIONAL_ONLY:
            facts["by_name"] = True
        if parameter.default is parameter.empty:
            facts["required"] = True
        else:
            facts["default"] = repr(parameter.default)
    return found


def members(cls):
    found = {field.name: {} for field in dataclasses.fields(cls)} if dataclasses.is_dataclass(cls) else {}
    for name, member in inspect.getmembers(cls):
        if isinstance(member, property | cached_property):
            found[name] = {}
        elif inspect.isfunction(member) or inspect.ismethod(member):
            found[name] = {"parameters": parameters(member)}
    return {name: facts for name, facts in found.items() if not name.startswith("_")}


def describe(value):
    if inspect.isfunction(value):
        facts = {"parameters": parameters(value)}
        # A result's fields are public even where its class is not exported.
        result = get_type_hints(value).get("return")
        return facts | ({"result": members(result)} if dataclasses.is_dataclass(result) else {})
    if inspect.isclass(value):
        facts = {"members": members(value)}
        if inspect.isfunction(value.__init__):
            facts["parameters"] = parameters(value)
        if issubclass(value, Exception):
            facts["caught_as"] = {
                base.__name__: {} for base in value.__mro__ if base.__module__ == "builtins"
            }
        return facts
    return {"keys": {key: {} for key in value}} if isinstance(value, dict) else {}


if __name__ == "__main__":
    modules = map(import_module, MODULES)
    names = {f"{m.__name__}.{name}": describe(getattr(m, name)) for m in modules for name in m.__all__}
    print(json.dumps(names))
