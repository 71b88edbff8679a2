"""The JSON Schema of a study file, from the options classes."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import attrs

import slipfield
from slipfield import PROTOCOLS, Analysis, Json, Random, Study, installed, table_keys
from slipfield._studies.declarations import is_union
from slipfield._studies.hints import USUAL_TYPES
from slipfield_cli._descriptions import headline

Schema = dict[str, Json]
_TYPES = {float: "number", int: "integer", bool: "boolean", str: "string"}
_LIMITS = {
    "above": "exclusiveMinimum",
    "minimum": "minimum",
    "below": "exclusiveMaximum",
    "maximum": "maximum",
}


def study_schema() -> dict[str, Json]:
    """The JSON Schema (draft 7) of a study file, with the options of every installed plugin."""
    writer = _Writer()
    whole = writer.table(Study)
    whole["properties"]["sweep"]["additionalProperties"] = {"type": ["array", "object"]}
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "Slipfield study",
        **whole,
        "definitions": writer.definitions,
    }


class _Writer:
    """Writes schemas, and gathers the definitions that they refer to."""

    def __init__(self) -> None:
        self.definitions: dict[str, Schema] = {}

    def table(self, cls: type, **extra: Schema) -> Schema:
        """The schema of an options class. The ``extra`` keys are required."""
        properties, required = dict(extra), list(extra)
        for key, field in table_keys(cls).items():
            schema = self.of(field.hint, field.metadata)
            if "$ref" in schema:  # draft 7 ignores whatever stands beside a reference
                schema = {"allOf": [schema]}
            doc = field.metadata.get("doc")
            if doc:
                unit = field.metadata.get("unit")
                schema["description"] = f"{doc} ({unit})" if unit else doc
            if field.default not in (None, [], {}, "inf"):
                schema["default"] = field.default
            properties[key] = schema
            if field.required and (cls, key) != (Analysis, "name"):
                required.append(key)
        return {
            "type": "object",
            "description": headline(cls),
            "properties": properties,
            "required": required,
            "additionalProperties": not attrs.has(cls),
        }

    def of(self, hint: Any, limits: Mapping[str, Json]) -> Schema:
        """The schema of a type, within the limits that its option states."""
        origin, arguments = get_origin(hint), get_args(hint)
        if is_union(hint):
            members = [self.of(each, limits) for each in arguments if each is not type(None)]
            return members[0] if len(members) == 1 else {"anyOf": members}
        if origin is Literal:
            return {"enum": list(arguments)}
        if origin is tuple and arguments[-1] is ...:
            return {"type": "array", "items": self.of(arguments[0], limits)}
        if origin is tuple:
            items = [self.of(argument, limits) for argument in arguments]
            return {"type": "array", "items": items, "minItems": len(items), "maxItems": len(items)}
        if origin in (Mapping, dict):
            return {"type": "object", "additionalProperties": self.of(arguments[1], limits)}
        if hint in (int, float):
            bounds = {word: limits[name] for name, word in _LIMITS.items() if name in limits}
            return {"type": _TYPES[hint], **bounds}
        if hint is Path:
            return {"type": "string", "format": "path"}
        if hint is str and "names_of" in limits:  # a kind of thing that plugins offer by name
            offers = slipfield.registry().offers(limits["names_of"])
            return {"type": "string", "enum": [offer.name for offer in offers]}
        if hint in _TYPES:
            return {"type": _TYPES[hint]}
        if hint in PROTOCOLS or attrs.has(hint):
            return self._reference(hint)
        return {}

    def _reference(self, hint: type) -> Schema:
        package = hint.__module__.partition(".")[0]
        own = getattr(slipfield, hint.__name__, None) is hint
        name = hint.__name__ if own else f"{package}.{hint.__name__}"
        if name not in self.definitions:
            self.definitions[name] = {}  # a method may hold another method
            self.definitions[name] = self._definition(hint)
        return {"$ref": f"#/definitions/{name}"}

    def _definition(self, hint: type) -> Schema:
        if hint in PROTOCOLS:
            return self._plugins(PROTOCOLS[hint])
        if issubclass(hint, Random):
            return self._distributions(hint)
        return self.table(hint)

    def _plugins(self, kind: str) -> Schema:
        """Any installed plugin of one kind: its name alone, or a table of its options."""
        offers = installed(kind)
        tables = [self.table(cls, type={"const": name}) for name, cls in offers.items()]
        for name, table in zip(offers, tables, strict=True):
            if name == USUAL_TYPES.get(kind):
                table["required"].remove("type")
        names: Schema = {"enum": list(offers)} if offers else {"not": {}}
        return {"anyOf": [names, *tables]}

    def _distributions(self, random: type[Random]) -> Schema:
        """Any installed distribution, with the keys that every random input takes."""
        shared = {}
        for key, field in table_keys(random).items():
            if key != "distribution":
                shared[key] = self.of(field.hint, field.metadata)
                shared[key]["description"] = field.metadata.get("doc", "")
        tables = []
        for name, cls in installed("distribution").items():
            table = self.table(cls, distribution={"const": name})
            table["properties"] |= shared
            tables.append(table)
        return {"anyOf": tables}
