"""Formulas are parsed and never executed. Each becomes a list of NumPy operations on a stack."""

from __future__ import annotations

import ast
import difflib
import functools
import math
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TypeAlias

import attrs
import numpy as np

from slipfield import Material, StudyError
from slipfield_formulas._operations import ANY_NUMBER, FUNCTIONS, OPERATORS, Operation, Value, power

# These only bound the work that a mistaken formula can ask for.
_MOST_CHARACTERS = 100_000
_LONGEST_ARITHMETIC = 200
_LARGEST_EXPONENT = 500

_Word: TypeAlias = float | str
"""A number or a name."""
_Step: TypeAlias = _Word | Operation
"""Push a number, push a named array, or apply an operation to the top of the stack."""

# What may follow the last dot of a name.
_INPUT_KEYS = {*attrs.fields_dict(Material), "kh", "offset", "force", "pressure", "0", "1"}
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9][0-9_]*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d]\w*(?:\.\w+)*)|`(?P<quoted>[^`]+)`|(?P<sign>[-+*/(),])|(?P<other>\S)"
)
_ALLOWED = "Use numbers, names, + - * / **, brackets and functions such as sqrt, min and max."
_HINTS = {
    "^": "Write a power with **, as in x**2.",
    ".": "Attributes cannot be read. A dot belongs only in a name such as clay.cohesion.",
    **dict.fromkeys("<>=", "Give g alone, as resistance - load: failure is g < 0."),
    **dict.fromkeys("−–", "Use the plain minus sign, -."),
}


@attrs.frozen
class Formula:
    """A formula that has been checked, in postfix order."""

    steps: tuple[_Step, ...]
    names: frozenset[str]
    """The variables and inputs that it reads."""

    def evaluate(self, read: Callable[[str], Value]) -> Value:
        """Its value, given the function that reads a name. It is NaN where there is none."""
        stack: list[Value] = []
        with np.errstate(all="ignore"):
            for step in self.steps:
                if isinstance(step, Operation):
                    function, count = step
                    stack[-count:] = [function(*stack[-count:])]
                elif isinstance(step, str):
                    stack.append(read(step))
                else:
                    stack.append(step)
        return stack[0]


@functools.lru_cache(maxsize=1024)
def parse_formula(text: str) -> Formula:
    """Read a formula, which may use powers, functions and pi. Raise StudyError if it is wrong."""
    _check_length(text, _MOST_CHARACTERS)
    source, words = _with_placeholders(text)
    steps: list[_Step] = []
    for step in _postfix(_syntax_tree(source), words):
        if isinstance(step, Operation):
            _append_folded(steps, step)
        else:
            steps.append(math.pi if step == "pi" else step)
        _check_finite(steps[-1])
    return _formula(steps)


@functools.lru_cache(maxsize=1024)
def parse_arithmetic(text: str) -> Formula:
    """Read a formula that may use only + - * / and brackets. Raise StudyError if it is wrong.

    Its names and numbers are spelt as in Python, and so need no placeholders.
    """
    if text.isidentifier():  # any variable's name, even one that a longer formula could not hold
        return _formula([text])
    _check_length(text, _LONGEST_ARITHMETIC)
    steps = list(_postfix(_syntax_tree(text.strip()), words={}))
    allowed = {operation.function for operation in OPERATORS.values()} - {power}
    for step in steps:
        if isinstance(step, Operation) and step.function not in allowed:
            raise StudyError("the formula holds a power or a function", "Use only + - * /.")
        _check_finite(step)
    return _formula(steps)


def _check_finite(step: _Step) -> None:
    if isinstance(step, float) and not math.isfinite(step):
        raise StudyError(
            "a constant part of the formula is too large or has no value",
            "Look for a huge power, a division by zero or the root of a negative number.",
        )


def _formula(steps: Sequence[_Step]) -> Formula:
    names = frozenset(step for step in steps if isinstance(step, str))
    return Formula(tuple(steps), names)


def _postfix(tree: ast.expr, words: Mapping[str, _Word]) -> Iterator[_Step]:
    """The steps of a formula, given the word for which each placeholder in it stands.

    The tree is walked without recursion, since a long sum is deep.
    """
    pending: list[ast.expr | Operation] = [tree]
    while pending:
        node = pending.pop()
        match node:
            case Operation():
                yield node
            case ast.Name(id=name):
                yield words.get(name, name)
            case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
                yield float(number)
            case ast.BinOp(left=left, op=op, right=right) if type(op) in OPERATORS:
                pending += [OPERATORS[type(op)], right, left]
            case ast.UnaryOp(op=sign, operand=operand) if type(sign) in OPERATORS:
                pending += [OPERATORS[type(sign)], operand]
            case ast.Call(func=ast.Name(id=name), args=args, keywords=[]):
                call = _call(str(words.get(name, name)), len(args))
                pending += [call, *reversed(args)]
            case _:
                raise StudyError("the formula holds something other than arithmetic", _ALLOWED)


def _check_length(text: str, most: int) -> None:
    if not isinstance(text, str) or not text.strip():
        raise StudyError("there is no formula", 'Give one as text, such as "r - s".')
    if len(text) > most:
        raise StudyError(f"the formula is over {most:,} characters long", "Shorten it.")


def _syntax_tree(source: str) -> ast.expr:
    """The tree of a formula. It is only ever walked, and never compiled."""
    try:
        with warnings.catch_warnings(action="ignore"):  # of doubtful Python, which is then refused
            return ast.parse(source, mode="eval").body
    except SyntaxError as error:
        # Python's other messages suggest Python, such as a forgotten comma.
        about_brackets = "parenthes" in error.msg or "'" in error.msg
        reason = error.msg if about_brackets else "invalid syntax"
        raise StudyError(f"the formula cannot be read: {reason}", _ALLOWED) from None
    except ValueError:  # a null character, or half of a surrogate pair
        raise StudyError("the formula holds a character that is not text", _ALLOWED) from None
    except (RecursionError, MemoryError):
        raise StudyError(
            "the formula has too many terms in a row", "Group them in brackets, a few hundred each."
        ) from None


def _with_placeholders(text: str) -> tuple[str, dict[str, _Word]]:
    """Put a placeholder for each number and name, so that Python's grammar sees only arithmetic.

    ``lambda`` and ``supports.0.force`` are then ordinary names.
    """
    words: dict[str, _Word] = {}

    def replace(token: re.Match[str]) -> str:
        word = token[token.lastgroup or 0]
        if token["other"]:
            problem = f"{word!r} at character {token.start() + 1} is not allowed"
            raise StudyError(problem, _HINTS.get(word, _ALLOWED))
        if token["sign"]:
            return word
        placeholder = f"w{len(words)}"
        if token["number"]:
            words[placeholder] = float(word.replace("_", ""))
        else:
            _check_name(word)
            words[placeholder] = word
        return f" {placeholder} "

    one_line = " ".join(_TOKEN.sub(replace, text).split())
    return one_line, words


def _check_name(name: str) -> None:
    if name.startswith("__") or name.endswith("__") or name == "import":
        raise StudyError(f"{name} is not allowed: a formula cannot reach Python", _ALLOWED)
    if "." in name and name.rpartition(".")[2] not in _INPUT_KEYS:
        raise StudyError(f"{name} is not the name of an input", _HINTS["."])


def _call(name: str, count: int) -> Operation:
    """The operation that calls a function with so many arguments."""
    if name not in FUNCTIONS:
        fix = f"Write * to multiply. The functions are {', '.join(sorted(FUNCTIONS))}."
        for close in difflib.get_close_matches(name.lower(), FUNCTIONS, n=1):
            fix = f"Did you mean {close}?"
        raise StudyError(f"{name} is not a function", fix)
    function, wanted = FUNCTIONS[name]
    if wanted == ANY_NUMBER and count < 2:
        raise StudyError(f"{name} has {count} arguments", "Give it at least 2.")
    if wanted not in (ANY_NUMBER, count):
        raise StudyError(f"{name} has {count} arguments", f"Give it {wanted}.")
    return Operation(function, count)


def _append_folded(steps: list[_Step], operation: Operation) -> None:
    """Add an operation, or carry it out now if all its arguments are numbers."""
    function, count = operation
    last = steps[-1]
    if function is power and isinstance(last, float) and abs(last) > _LARGEST_EXPONENT:
        raise StudyError(
            f"the power {last:g} is too large", f"Keep exponents within ±{_LARGEST_EXPONENT}."
        )
    if all(isinstance(step, float) for step in steps[-count:]):
        with np.errstate(all="ignore"):
            steps[-count:] = [float(function(*steps[-count:]))]
    else:
        steps.append(operation)
