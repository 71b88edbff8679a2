"""From a file's plain values to typed objects, with an error that names the key."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import attrs

from slipfield._errors import StudyError, errors_under, nearest_name, suggest
from slipfield._plugins.registry import installed, lookup, registry
from slipfield._studies.declarations import (
    Hint,
    Value,
    added_to,
    field_type,
    is_mapping,
    is_tuple,
    is_union,
    item_types,
    options_of,
    spelling,
)
from slipfield._studies.hints import (
    PART_KINDS,
    SCALARS,
    USUAL_TYPES,
    describe,
    fits,
    is_list,
    is_random,
    protocol_of,
)
from slipfield._studies.paths import located

_LARGEST = 1e300
"""The largest whole number that is taken. A float overflows a little beyond it."""


def structure(value: object, hint: Hint, key: str = "") -> Value:
    """``value`` as the type ``hint``. What already has that type passes unchanged."""
    try:
        return _convert(value, hint)
    except StudyError as error:
        raise error.under(key) from error.__cause__


def structure_field(cls: type, name: str, value: object) -> Value:
    """``value`` as the type of one of a class's fields."""
    return structure(value, field_type(cls, name), name)


def _convert(value: object, hint: Hint) -> object:
    if hint in SCALARS:
        return _scalar(value, hint)
    protocol = protocol_of(hint)
    if protocol:
        return _part(value, protocol)
    if is_union(hint):
        return _union(value, hint)
    if isinstance(hint, type) and attrs.has(hint):
        return _table(value, hint)
    if is_tuple(hint):
        return _tuple(value, hint)
    if is_mapping(hint):
        return _mapping(value, hint)
    if get_origin(hint) is Literal:
        return _choice(value, hint)
    return value  # a type that a file cannot express takes whatever Python gives it


def _wrong_kind(value: object, hint: Hint) -> StudyError:
    if isinstance(value, Mapping):
        found = "a table"
    elif isinstance(value, bool):
        found = str(value).lower()
    else:
        found = f"{value!r:.60}"
    fix = f"Give {describe(hint)}."
    if isinstance(value, Mapping) and is_tuple(hint):
        fix += " A list of tables has double brackets, as in [[analysis]]."
    elif isinstance(value, list) and is_mapping(hint):
        fix += " A table has single brackets, as in [sweep]."
    return StudyError(f"{found} is the wrong kind of value", fix)


def _scalar(value: Value, kind: type) -> object:
    if not fits(value, kind):
        raise _wrong_kind(value, kind)
    if kind is Path:
        return located(value)
    if isinstance(value, int) and abs(value) > _LARGEST:
        raise StudyError("the number is too large", "Give a smaller one.")
    return kind(value)


def _choice(value: object, hint: Hint) -> object:
    if not fits(value, hint):
        raise _wrong_kind(value, hint)
    choices = get_args(hint)
    if value in choices:
        return choices[choices.index(value)]  # the choice itself, so that 2.0 becomes 2
    by_name = {str(choice): choice for choice in choices}
    name = spelling(value, by_name)
    if name is None:
        raise StudyError(f"{value!r:.60} is not one of the choices", suggest(str(value), by_name))
    return by_name[name]


def _tuple(value: Value, hint: Hint) -> tuple[object, ...]:
    if not is_list(value):
        raise _wrong_kind(value, hint)
    hints = item_types(hint, len(value))
    if len(hints) != len(value):
        raise StudyError(f"the list has {len(value)} items", f"Give {describe(hint)}.")
    return tuple(structure(item, hints[index], str(index)) for index, item in enumerate(value))


def _mapping(value: object, hint: Hint) -> dict[object, object]:
    if not isinstance(value, Mapping):
        raise _wrong_kind(value, hint)
    key_type, item_type = get_args(hint)
    return {
        structure(key, key_type): structure(item, item_type, str(key))
        for key, item in value.items()
        if not _is_removed(item, item_type)
    }


def _is_removed(value: object, hint: Hint) -> bool:
    """None takes a key out of its table, unless None is one of the key's own values."""
    return value is None and hint is not Any and type(None) not in get_args(hint)


def _union(value: object, hint: Hint) -> object:
    """The value as the choice that it is most like: for a table, the one with most of its keys."""
    if value is None and type(None) in get_args(hint):
        return None
    fitting = [choice for choice in get_args(hint) if fits(value, choice)]
    if not fitting:
        raise _wrong_kind(value, hint)

    def likeness(choice: Hint) -> int:
        if isinstance(value, Mapping):
            return sum(spelling(key, options_of(choice)) is not None for key in value)
        return type(value) is choice

    return structure(value, max(fitting, key=likeness))


def _table(value: Value, cls: type, neighbours: Iterable[str] = ()) -> object:
    """An attrs object from its table. ``neighbours`` are other keys that may be suggested."""
    if isinstance(value, cls):
        return value
    if not fits(value, cls):
        raise _wrong_kind(value, cls)
    if is_random(cls):
        value = _with_distribution(value, cls)
    arguments = _arguments(value, cls, neighbours)
    _gather_extras(arguments, cls)
    for name, field in options_of(cls).items():
        if field.default is attrs.NOTHING and name not in arguments:
            fix = f"Add it, as {describe(field_type(cls, field.name))}."
            raise StudyError("this key is missing", fix, name)
    try:
        return cls(**arguments)
    except (ValueError, TypeError) as error:  # attrs' own validators raise these
        problem = error.args[0] if error.args else type(error).__name__
        raise StudyError(str(problem), "Correct this table.") from error


def _arguments(
    table: Mapping[str, object], cls: type, neighbours: Iterable[str]
) -> dict[str, object]:
    """A table's values, under the names that its class has for their keys."""
    fields = options_of(cls)
    arguments = {}
    for key, value in table.items():
        if key == "type" and isinstance(value, type):  # an object that was opened to be changed
            continue
        name = spelling(key, fields)
        if name is None:
            fix = "Remove it: it has no options."
            if fields:
                fix = suggest(str(key), [*fields, *neighbours])
            raise StudyError("this key is not known", fix, str(key))
        if name in arguments:
            raise StudyError("this key is given twice", "Remove one.", str(key))
        field = fields[name]
        if _is_removed(value, field_type(cls, field.name)):
            continue
        # A field with a converter is converted when the class is called.
        arguments[name] = value if field.converter else structure_field(cls, field.name, value)
    return arguments


def _gather_extras(arguments: dict[str, object], cls: type) -> None:
    """Move the keys that plugins add, and for which the class has no field, under ``extras``."""
    added = [name for name in added_to(cls) if name in arguments and not hasattr(cls, name)]
    if added:
        arguments["extras"] = {name: arguments.pop(name) for name in added}


def _with_distribution(value: object, cls: type) -> dict[str, object]:
    """A file's flat table, with the distribution's own keys made into the distribution."""
    if not isinstance(value, Mapping):
        return {"distribution": value}
    fields = options_of(cls)
    own, others = {}, {}
    for key, item in value.items():
        name = spelling(key, fields)
        if name is None:
            others[key] = item
        else:
            own[name] = item
    if "distribution" not in own:
        raise _no_distribution(others)
    if not isinstance(own["distribution"], str | type):  # it is an object, or a table of its own
        return own | others
    distribution = _class_named("distribution", own["distribution"], "distribution")
    return own | {"distribution": _table(others, distribution, neighbours=fields)}


def _no_distribution(keys: Iterable[str]) -> StudyError:
    for key in keys:
        if nearest_name(str(key), ["distribution"]):
            return StudyError("this key is not known", "Did you mean 'distribution'?", key)
    return _no_name("distribution", "distribution")


def _no_name(kind: str, key: str) -> StudyError:
    return StudyError("this key is missing", f"Add one of: {', '.join(installed(kind))}.", key)


def _class_named(kind: str, name: object, key: str) -> type:
    """The options class that a plugin supplies under a name."""
    if isinstance(name, type):
        return name
    with errors_under(key):
        supplied = lookup(kind, structure(name, str))
    if not isinstance(supplied, type):
        raise StudyError(f"the plugin supplies {name!r} as an object", "It must be a class.", key)
    return supplied


def _part(value: object, protocol: type) -> object:
    """The object that a name, a table with ``type`` and options, or a function stands for."""
    kind = PART_KINDS[protocol]
    if isinstance(value, str | type):
        value = _instance(_class_named(kind, value, ""), {})
    elif isinstance(value, Mapping):
        options = dict(value)
        type_key = spelling("type", map(str, value))
        name = options.pop(type_key) if type_key else USUAL_TYPES.get(kind)
        if name is None:
            raise _no_name(kind, "type")
        value = _instance(_class_named(kind, name, "type"), options)
    methods = [name for name in vars(protocol) if not name.startswith("_")]
    if all(callable(getattr(value, name, None)) for name in methods):
        return value
    if callable(value):
        adapted = registry().first("slipfield_adapt_function", kind=kind, function=value)
        if adapted:
            return adapted
    raise StudyError(
        f"{value!r:.60} is not a {kind.replace('_', ' ')}",
        f"Give {describe(protocol)}, or an object with {' and '.join(methods)}().",
    )


def _instance(cls: type, options: Mapping[str, object]) -> object:
    """A plugin's object. Its class need not use attrs, but then no option is checked here."""
    if attrs.has(cls):
        return _table(options, cls)
    try:
        return cls(**options)
    except TypeError as error:
        raise StudyError(str(error), "Correct this table.") from error
