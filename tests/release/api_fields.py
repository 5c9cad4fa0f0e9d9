"""The API's operations and fields, and whether a later OpenAPI schema still serves a client of an earlier one.

Schemas are compared by their shape, so a component may be renamed or split.
"""

import json
import re

from drf_spectacular.generators import SchemaGenerator
from drf_spectacular.renderers import OpenApiJsonRenderer

_PROSE = ("description", "title", "summary", "example", "examples", "tags", "operationId", "discriminator")
_UPPER_LIMITS = ("maximum", "maxLength", "maxItems", "maxProperties")
_LOWER_LIMITS = ("minimum", "minLength", "minItems", "minProperties")


def _without_prose(node, are_names=False):
    if isinstance(node, list):
        return [_without_prose(item) for item in node]
    if not isinstance(node, dict):
        return node
    return {
        key: value
        if key == "default" and not are_names
        else _without_prose(value, key == "properties" and not are_names)
        for key, value in node.items()
        if are_names or key not in _PROSE
    }


def describe():
    """Each operation by its method and path, and each component by its reference."""
    schema = json.loads(OpenApiJsonRenderer().render(SchemaGenerator().get_schema(public=True), renderer_context={}))
    operations = {
        f"{method.upper()} {re.sub(r'{[^}]*}', '{}', path)}": operation
        for path, methods in schema["paths"].items()
        for method, operation in methods.items()
    }
    components = {f"#/components/schemas/{name}": shape for name, shape in schema["components"]["schemas"].items()}
    return {name: _without_prose(part) for name, part in (operations | components).items()}


def _merged(first, second):
    both = first | second
    both["properties"] = first.get("properties", {}) | second.get("properties", {})
    both["required"] = [*first.get("required", ()), *second.get("required", ())]
    return both


def _alternatives(shape, described):
    """The plain shapes, with no reference or combination at their top, of which a value may take any."""
    rest = {key: value for key, value in shape.items() if key not in ("$ref", "allOf", "oneOf", "anyOf")}
    choices = [[described[shape["$ref"]]]] if "$ref" in shape else []
    choices += [[part] for part in shape.get("allOf", ())] + [shape[key] for key in ("oneOf", "anyOf") if key in shape]
    found = [rest]
    for choice in choices:
        options = [plain for option in choice for plain in _alternatives(option, described)]
        found = [_merged(option, plain) for plain in found for option in options]
    return found


def _narrowings(old, new):
    """How a request that was valid may now be refused, or mean something else."""
    for key, sign in (*((key, 1) for key in _UPPER_LIMITS), *((key, -1) for key in _LOWER_LIMITS)):
        if key in new and (key not in old or sign * new[key] < sign * old[key]):
            yield f"has the tighter {key} {new[key]}"
    for key in ("pattern", "exclusiveMinimum", "exclusiveMaximum", "readOnly"):
        if new.get(key) and new[key] != old.get(key):
            yield f"has the new {key} {new[key]}"
    if "enum" in new and "enum" not in old:
        yield "takes only listed values"
    if old.get("nullable") and not new.get("nullable"):
        yield "no longer takes null"
    if "default" in old and new.get("default") != old["default"]:
        yield f"has changed its default from {old['default']!r} to {new.get('default')!r}"
    if new.get("additionalProperties") is False and old.get("additionalProperties") is not False:
        yield "no longer takes other fields"
    for name in sorted({*new.get("required", ())} - {*old.get("required", ())}):
        yield f"newly requires {name}"


def _widenings(old, new):
    """How an answer may now hold what a client did not have to expect. A new field or enum value is an addition."""
    if new.get("nullable") and not old.get("nullable"):
        yield "may now be null"
    for name in sorted(({*old.get("required", ())} - {*new.get("required", ())}) & {*new.get("properties", ())}):
        yield f"may now leave out {name}"


class _Comparison:
    def __init__(self, old, new):
        self.old, self.new = old, new

    def shapes(self, place, old, new, *, sent):
        """Every old alternative needs a new one that keeps it. If it has none, the nearest one's faults are told."""
        options = _alternatives(new, self.new)
        for plain in _alternatives(old, self.old):
            nearest = None
            for option in options:
                faults = list(self.plain_shapes(place, plain, option, sent))
                nearest = faults if nearest is None or len(faults) < len(nearest) else nearest
                if not nearest:
                    break
            yield from nearest

    def plain_shapes(self, place, old, new, sent):
        for key in ("type", "format"):
            if old.get(key) != new.get(key) and (key in new if sent else key in old):
                yield f"{place} has changed its {key} from {old.get(key)} to {new.get(key)}"
        if "enum" in new:
            yield from (
                f"{place} has lost the value {value!r}" for value in old.get("enum", ()) if value not in new["enum"]
            )
        yield from (f"{place} {fault}" for fault in (_narrowings if sent else _widenings)(old, new))
        for name, shape in old.get("properties", {}).items():
            if name in new.get("properties", {}):
                yield from self.shapes(f"{place}.{name}", shape, new["properties"][name], sent=sent)
            else:
                yield f"{place}.{name} is gone"
        for key in ("items", "additionalProperties"):
            if isinstance(old.get(key), dict):
                inner = new[key] if isinstance(new.get(key), dict) else {}
                yield from self.shapes(f"{place}[]", old[key], inner, sent=sent)

    def bodies(self, place, old, new, *, sent):
        for media, body in old.get("content", {}).items():
            if media in new.get("content", {}):
                yield from self.shapes(
                    place, body.get("schema", {}), new["content"][media].get("schema", {}), sent=sent
                )
            else:
                yield f"{place} is no longer {media}"

    def parameters(self, old, new):
        before, after = (
            {f"{each['in']} parameter {each['name']}": each for each in operation.get("parameters", ())}
            for operation in (old, new)
        )
        for name, parameter in before.items():
            if name in after:
                yield from self.shapes(name, parameter["schema"], after[name]["schema"], sent=True)
            elif parameter["in"] != "path":  # whose name no client sends
                yield f"{name} is gone"
        for name, parameter in after.items():
            if parameter["in"] != "path" and parameter.get("required") and not before.get(name, {}).get("required"):
                yield f"{name} is newly required"

    def operations(self, old, new):
        yield from self.parameters(old, new)
        before, after = old.get("requestBody", {}), new.get("requestBody", {})
        if after.get("required") and not before.get("required"):
            yield "request is newly required"
        yield from self.bodies("request", before, after, sent=True)
        for status, response in old["responses"].items():
            if status in new["responses"]:
                yield from self.bodies(f"response {status}", response, new["responses"][status], sent=False)
            else:
                yield f"response {status} is gone"


def breaks(old, new):
    comparison = _Comparison(old, new)
    for name, operation in old.items():
        if name.startswith("#"):
            continue
        if name in new:
            yield from (f"{name}: {fault}" for fault in dict.fromkeys(comparison.operations(operation, new[name])))
        else:
            yield f"{name} is gone"
