"""Seeded changes to a file. Most keep to its structure, so that they get past its first check."""

import copy
import io
import json
import math
import re
import struct
import tomllib
import zipfile
from contextlib import suppress
from xml.etree import ElementTree

import tomlkit

NUMBER = re.compile(r"(?<![A-Za-z\d.])-?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
WORD = re.compile(r"[^\W\d]\w*")
LONG = 100_000
"""The length of a run of one character. A pattern that backtracks takes many seconds over it."""

ODD_NUMBERS = [
    *("0", "-0", "1", "-1", "2", "0.5", "90", "-9999", "65536", "2147483648", "99999999999"),
    *("1e-320", "1e-300", "1e-30", "1e-9", "1e6", "1e9", "1e18", "1e38", "1e99", "1e200"),
    *("1e308", "-1e308", "1e999", "nan", "NaN", "inf", "-inf", "Infinity", "9" * 400, "9" * 5000),
    *("", "-", ".", "1e", "1,5", "1.234,5", "1 000", "1_0", "0x1F", "²", "٣", "１２", "−1", "5%"),
]
ODD_WORDS = [
    *("", "x", "None", "true", "false", "n/a", "total", "Löss", "粘土", "../a", "a.b", "*", "%s"),
    *("m", "ft", "mm", "kPa", "MPa", "g", "h", "depth", "level", "water", "ground", "x" * 300),
]
MARKS = [
    *"\"',;:#$&=<>()[]{}\\/|!*-+.\t\n\r \0",
    *(
        "\u00a0",
        "\ufeff",
        "\u2028",
        "\x1a",
        "\x1b[2J",
        "\n\n",
        "e",
        "1",
        "sep=",
        "&#0;",
        "\\U+D800",
    ),
]
ODD_VALUES = [
    *(0, -1, 1, 2, 0.5, 90, 10**6, 10**12, 10**30, 10**400, 1e-320, 1e-30, 1e-9, 1e9, 1e99),
    *(1e308, -1e308, math.nan, math.inf, True, False, "", "x", "1", "1e999", "a.b", "\0", "粘土"),
    *([], {}, [[]], [0], [0, 0], [[0, 0]], [[0, 0], [0, 0]], ["x"], [{}], {"x": 1}),
]
EXTREMES = ["0", "1e-320", "1e7", "-1e99"]
"""The last two lie within the limits on a coordinate and on any number."""
FACTORS = [-1, 0, 0.5, 0.99, 1.01, 2, 10, 1e3, 1e-3, 1e6, 1e-9, 1e30, 1e-30, 1e300, 1e-300]


def mutant(data, suffix, rng):
    """The content of a file after one change, or after a few."""
    for _ in range(rng.choice([1, 1, 1, 2, 2, 4])):
        data = _changed(data, suffix, rng)
    return data


def extremes(data, seen):
    """The file with each of its numbers in turn at each of the extremes.

    ``seen`` holds the numbers, each with the text before it, that earlier files have had changed.
    """
    if data.startswith(b"PK"):
        members = unzipped(data)
        for name, member in members.items():
            yield from (zipped(members | {name: each}) for each in extremes(member, seen))
        return
    if b"\0" in data:
        return
    text = data.decode()
    for number in NUMBER.finditer(text):
        before, after = text[: number.start()], text[number.end() :]
        is_dxf_code = text.endswith("0\nEOF\n") and before.count("\n") % 2 == 0
        if not is_dxf_code and (before[-12:], number[0]) not in seen:
            seen.add((before[-12:], number[0]))
            yield from (f"{before}{each}{after}".encode() for each in EXTREMES)


def _changed(data, suffix, rng):
    if not data:
        return data
    if rng.random() < 0.1:
        return _bytes(data, rng)
    # An earlier change may have broken the structure, and then a plainer one is made.
    with suppress(zipfile.BadZipFile, RuntimeError, ValueError, EOFError, IndexError, OSError):
        if data.startswith(b"PK"):
            return _archive(data, rng)
    try:
        text = data.decode()
    except UnicodeDecodeError:
        return _bytes(data, rng)
    if "\0" in text:
        return _bytes(data, rng)
    if suffix in STRUCTURES and rng.random() < 0.7:
        with suppress(ValueError, ElementTree.ParseError, RecursionError):
            return STRUCTURES[suffix](text, rng).encode()
    return rng.choice(OF_TEXT)(text, rng).encode()


def _somewhere(count, rng):
    """A place among so many. Early ones are likelier, since headers come first."""
    return int(count * rng.random() ** rng.choice([1, 1, 3]))


def _bytes(data, rng):
    at = _somewhere(len(data), rng)
    match rng.choice(["cut", "flip", "flip", "drop", "count", "count", "real", "encode"]):
        case "cut":
            return data[: rng.randrange(len(data))]
        case "drop":
            return data[:at] + data[at + rng.choice([1, 2, 20, 200]) :]
        case "encode":
            encoding = rng.choice(["utf-16", "utf-16-be", "utf-32", "utf-8-sig", "cp1251"])
            return data.decode("latin-1").encode(encoding, "replace")
        case "flip":
            new = bytes([data[at] ^ 1 << rng.randrange(8)])
        case "count":
            at -= at % 2
            count = rng.choice([0, 1, 3, 255, 4999, 65_535, 2**31 - 1, 2**32 - 1])
            new = struct.pack("<H" if count < 2**16 else "<I", count)
        case "real":
            at -= at % 2
            new = struct.pack(rng.choice(["<f", "<d"]), rng.choice([math.nan, math.inf, 3e38, 0]))
    return data[:at] + new + data[at + len(new) :]


def _odd_number(old, rng):
    if rng.random() < 0.5:
        return rng.choice(ODD_NUMBERS)
    return f"{float(old) * rng.choice(FACTORS) + rng.choice([0, 0, 1, -1]):.12g}"


def _token(pattern, odd, text, rng):
    """One token, or every one like it, becomes an odd one or another from the text."""
    tokens = list(pattern.finditer(text))
    if not tokens:
        return _mark(text, rng)
    old = tokens[_somewhere(len(tokens), rng)]
    new = rng.choice(tokens)[0] if rng.random() < 0.3 else odd(old[0], rng)
    if rng.random() < 0.2 and len(new) < 500:
        return pattern.sub(lambda token: new if token[0] == old[0] else token[0], text)
    return text[: old.start()] + new + text[old.end() :]


def _number(text, rng):
    return _token(NUMBER, _odd_number, text, rng)


def _word(text, rng):
    return _token(WORD, lambda _, rng: rng.choice(ODD_WORDS), text, rng)


def _column(text, rng):
    """The same number on each line below some line is scaled, or is made the same."""
    lines = text.split("\n")
    place, factor = rng.randrange(-4, 4), rng.choice(FACTORS)
    constant = rng.choice(["", "0", "1", "nan", "1e308", "-9999"]) if rng.random() < 0.4 else None
    for index in range(_somewhere(len(lines), rng), len(lines)):
        numbers = list(NUMBER.finditer(lines[index]))
        if -len(numbers) <= place < len(numbers):
            old = numbers[place]
            new = f"{float(old[0]) * factor:.12g}" if constant is None else constant
            lines[index] = lines[index][: old.start()] + new + lines[index][old.end() :]
    return "\n".join(lines)


def _lines(text, rng):
    lines = text.split("\n")
    start = _somewhere(len(lines), rng)
    stop = start + rng.choice([1, 1, 1, 2, 4, len(lines)])
    some = lines[start:stop]
    many = some[:1] * (200 if len(some[0]) < 200 else 2)
    joined = ["".join(some)]
    lines[start:stop] = rng.choice(
        [[], [], some * 2, many, some[::-1], joined, [rng.choice(lines)]]
    )
    return "\n".join(lines)


def _mark(text, rng):
    """A sign is put in, takes the place of a letter, or is repeated at great length."""
    at, mark = _somewhere(len(text), rng), rng.choice(MARKS)
    if rng.random() < 0.15:
        at = rng.choice([at, text.rfind("\n", 0, at) + 1])
        return text[:at] + rng.choice([mark[0], " ", "\n", "1", "-"]) * LONG + text[at:]
    return text[:at] + mark + text[at + rng.randrange(2) :]


OF_TEXT = [_number, _number, _number, _word, _word, _column, _lines, _lines, _mark, _mark]


def _places(node):
    """Each table or list in a document, with each of its keys."""
    if isinstance(node, dict | list):
        for key in list(node) if isinstance(node, dict) else range(len(node)):
            yield node, key
            yield from _places(node[key])


def _document(document, rng):
    """One member of some tables and lists is removed, repeated, scaled or replaced."""
    places = list(_places(document))
    if not places:
        return document
    (holder, key), (other, other_key) = rng.choice(places), rng.choice(places)
    old = holder[key]
    match rng.choice(["remove", "repeat", "borrow", "odd", "odd", "scale", "scale"]):
        case "remove":
            del holder[key]
        case "repeat" if isinstance(holder, list):
            holder.insert(key, copy.deepcopy(old))
        case "repeat" if isinstance(other, dict):
            holder[other_key] = copy.deepcopy(other[other_key])
        case "borrow":
            holder[key] = copy.deepcopy(other[other_key])
        case "scale" if isinstance(old, int | float) and abs(old) < 1e300:
            holder[key] = old * rng.choice(FACTORS)
        case "scale" if isinstance(old, list):
            holder[key] = rng.choice([old[::-1], old[:1], old[:2], old * 2])
        case _:
            holder[key] = copy.deepcopy(rng.choice(ODD_VALUES))
    return document


def _json(text, rng):
    return json.dumps(_document(json.loads(text), rng))


def _toml(text, rng):
    tables = _document(tomllib.loads(text), rng)
    return "".join(f"{tomlkit.key(key).as_string()} = {_inline(tables[key])}\n" for key in tables)


def _inline(value):
    if isinstance(value, dict):
        pairs = (f"{json.dumps(key)} = {_inline(item)}" for key, item in value.items())
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return tomlkit.item(value).as_string()


def _xml(text, rng):
    """One element is removed, repeated, moved or emptied, or has its text or attribute changed."""
    root = ElementTree.fromstring(text)
    pairs = [(parent, child) for parent in root.iter() for child in parent]
    if not pairs:
        return text
    (parent, element), (other, _) = rng.choice(pairs), rng.choice(pairs)
    change = rng.choice([_number, _number, _number, _word, _mark])
    match rng.choice(["remove", "repeat", "copy", "empty", "unset", *["value"] * 7]):
        case "repeat":
            parent.append(copy.deepcopy(element))
        case "copy":
            other.append(copy.deepcopy(element))
        case "empty":
            element.clear()
        case "unset" if element.attrib:
            del element.attrib[rng.choice(list(element.attrib))]
        case "value" if element.attrib and (not element.text or rng.random() < 0.3):
            key = rng.choice(list(element.attrib))
            element.set(key, change(element.get(key), rng))
        case "value" if element.text:
            element.text = change(element.text, rng)
        case _:
            parent.remove(element)
    return ElementTree.tostring(root, encoding="unicode")


def _dxf(text, rng):
    """A drawing is pairs of lines, a code and a value. Whole pairs or entities are changed."""
    lines = text.split("\n")
    pairs = [lines[index : index + 2] for index in range(0, len(lines) - 1, 2)]
    if not pairs:
        return text
    at = rng.randrange(len(pairs))
    code, value = pairs[at]
    starts = [index for index, pair in enumerate(pairs) if pair[0] == "0"]
    start = max((index for index in starts if index <= at), default=0)
    stop = min((index for index in starts if index > at), default=len(pairs))
    match rng.choice(["pair", "entity", "borrow", *["value"] * 4]):
        case "pair":
            pairs[at : at + 1] = [pairs[at]] * rng.choice([0, 2])
        case "entity":
            pairs[start:stop] = pairs[start:stop] * rng.choice([0, 2])
        case "value" if NUMBER.fullmatch(value):
            pairs[at] = [code, _odd_number(value, rng)]
        case _:
            pairs[at] = rng.choice([pair for pair in pairs if pair[0] == code])
    return "".join(f"{code}\n{value}\n" for code, value in pairs)


STRUCTURES = {".json": _json, ".toml": _toml, ".xml": _xml, ".dxf": _dxf}


def zipped(members):
    """An archive that is the same whenever and wherever it is made."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, member in members.items():
            entry = zipfile.ZipInfo(name)
            entry.create_system = 0
            archive.writestr(
                entry, member if isinstance(member, str | bytes) else json.dumps(member)
            )
    return content.getvalue()


def unzipped(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def _archive(data, rng):
    """One member is changed within, or is removed, emptied, renamed or given another's content."""
    members = unzipped(data)
    names = list(members)
    (name,) = rng.choices(names, [len(members[name]) + 50 for name in names])
    suffix = "." + name.rpartition(".")[2]
    match rng.choice(["remove", "replace", "rename", *["within"] * 27]):
        case "remove":
            del members[name]
        case "replace":
            members[name] = rng.choice([b"", b"[]", b"null", *members.values()])
        case "rename":
            members[_mark(name, rng)[:200] or "a"] = members.pop(name)
        case "within":
            members[name] = _changed(members[name], suffix, rng)
    return zipped(members)
