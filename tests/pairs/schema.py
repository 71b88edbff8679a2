"""What the study file's JSON Schema lists, and which of it a study uses.

An item is a key, as ``Water.offset``; a part, as ``Solver[bishop]``; an option of a part, as
``Solver[bishop].slices``; or one of a key's choices, as ``Water.interpolation=linear``.
"""

from functools import cache

import slipfield as sf

_NAMING_KEYS = ("type", "distribution")


@cache
def _schema():
    return sf.study_schema()


def listed():
    """Every item of the schema."""
    items = set(_listed(_schema(), "Study"))
    for reference, definition in _schema()["definitions"].items():
        items.update(_listed(definition, _short(reference)))
    return items


def used(tables):
    """The items that a study's tables use."""
    return set(_used(_schema(), "Study", tables))


def _short(reference):
    """``Site`` for ``#/definitions/slipfield_site.Site``."""
    return reference.rpartition("/")[2].rpartition(".")[2]


def _alternatives(node):
    return [*node.get("anyOf", ()), *node.get("allOf", ())]


def _naming_key(node):
    """The key that says which part a table is, if it is one."""
    keys = node.get("properties", {})
    return next((key for key in _NAMING_KEYS if "const" in keys.get(key, {})), None)


def _keys(node, owner):
    """A table's name as a part, if it is one, and the item of each of its other keys."""
    naming = _naming_key(node)
    part = f"{owner}[{node['properties'][naming]['const']}]" if naming else None
    items = {}
    for key in node["properties"]:
        is_shared = owner == "Random" and key in _keys_of_every_random_input()
        items[key] = f"{owner if is_shared else part or owner}.{key}"
    items.pop(naming, None)
    return part, items


@cache
def _keys_of_every_random_input():
    return {row.key for row in sf.describe_options(sf.Random)}


def _choice(owner, value):
    """A key's choice, or a part that is given by its name alone."""
    return f"{owner}={value}" if "." in owner else f"{owner}[{value}]"


def _inner(node):
    """The schemas of a list's entries, or of a table's freely named values."""
    inner = node.get("items", node.get("additionalProperties"))
    if isinstance(inner, dict):
        return [inner]
    return inner or []


def _listed(node, owner):
    for value in node.get("enum", ()):
        if value != node.get("default"):  # which any study without the key uses
            yield _choice(owner, value)
    for child in (*_alternatives(node), *_inner(node)):
        yield from _listed(child, owner)
    if "properties" in node:
        part, items = _keys(node, owner)
        yield from filter(None, [part, *items.values()])
        for key, item in items.items():
            yield from _listed(node["properties"][key], item)


def _used(node, owner, value):
    if "$ref" in node:
        name = node["$ref"].rpartition("/")[2]
        yield from _used(_schema()["definitions"][name], _short(name), value)
    for child in _alternatives(node):
        yield from _used(child, owner, value)
    if value in node.get("enum", ()):
        yield _choice(owner, value)
    if "properties" in node:
        yield from _used_in_table(node, owner, value)
    elif isinstance(value, list | dict):
        for entry in value.values() if isinstance(value, dict) else value:
            for child in _inner(node):
                yield from _used(child, owner, entry)


def _used_in_table(node, owner, table):
    if not isinstance(table, dict) or not set(node["required"]) <= set(table):
        return
    if naming := _naming_key(node):
        name = node["properties"][naming]["const"]
        if table.get(naming, name) != name:
            return
    part, items = _keys(node, owner)
    if part:
        yield part
    for key in items.keys() & table.keys():
        yield items[key]
        yield from _used(node["properties"][key], items[key], table[key])
