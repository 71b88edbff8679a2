"""Reading text as Windows, editors and people save it."""

from __future__ import annotations

import locale
import math
import re
import sys
import tomllib
from collections.abc import Sequence
from pathlib import Path

from slipfield import Json, StudyError

TOML_LIMIT = 20_000_000
TEXT_LIMIT = 250_000_000

_UNICODE = ("utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "utf_32_le", "utf_32_be")

# A TOML string or comment, which is kept as it is, or else a no-break space.
_TEXT_OR_SPACE = re.compile(
    r'("""(?:\\.|[^\\])*?(?:"{3,5}|\Z)|"(?:\\.|[^"\\\n])*"?'
    r"|'''.*?(?:'{3,5}|\Z)|'[^'\n]*'?|#[^\n]*)|\u00a0",
    re.DOTALL,
)
_PATH_FIX = "Write a path with forward slashes, or in single quotes: 'data\\cu.csv'."
# What a line that is not valid TOML may look like, and what mends it. The first that fits is given.
_TOML_FIXES = (
    (
        r"^[^\"']*[“”„‘’]|^[^\"]*\"[^\"]*[“”][^\"]*$",
        'Replace the curly quotes with straight ones (").',
    ),
    (r'"[^"]*\\', _PATH_FIX),
    (r"^[^\"']*[−–—]", "Replace the dash with a plain minus sign (-)."),
    (r"^[^\"']*[^\S \t]|[\u200b\ufeff]", "Retype the line: it holds an invisible character."),
    (r"=\s*[-+]?[\d.]+,\d", "Write numbers with a decimal point and no other commas: 1250.5."),
    (r"[=\[,]\s*[-+]?\.\d|\d\.(?!\d)", "Put a digit on each side of a decimal point: 0.5, 2.0."),
    (r"=\s*[-+]?[\d.]+\s*(?![eE][-+\d])[A-Za-z°%]", "Leave out the unit: m, kN, kPa, degrees."),
    (r"=\s*(True|False|TRUE|FALSE|Inf|INF)\b", "Write true, false and inf in lower case."),
    (r"=\s*(?!true\b|false\b|inf\b)[^\W\d]", 'Put text in quotes: "text".'),
    (r"^\s*[\w.]+\s*:", "Write key = value."),
    (r"^\s*(//|;|%)", "Start a comment with #."),
    (r"\{[^}]*$", "Keep a { ... } table on one line."),
    (r"^\s*(\[[^\]\"]*|[^=\"]*)[^\x00-\x7f]", 'Put a name with accents in quotes: "Löss".'),
    (r"^\s*\[[\w.]+ \w", 'Put a name with spaces in quotes: [materials."soft clay"].'),
)


def file_size(path: Path, limit: int) -> int:
    """The size in bytes of a file that exists and is within the limit."""
    try:
        if not path.exists():
            raise _missing(path)
        if not path.is_file():
            raise StudyError("this is not a file", "Give the path of a file.", file=str(path))
        size = path.stat().st_size
    except OSError as error:
        raise _unreadable(path, error) from None
    if size > limit:
        raise StudyError(
            f"it holds {size / 1e6:,.0f} MB, and the limit is {limit / 1e6:,.0f} MB",
            "Check that it is the right file, or thin out its points.",
            file=str(path),
        )
    return size


def _missing(path: Path) -> StudyError:
    problem = "there is no such file"
    # In TOML's double quotes, the backslash of "data\new.csv" has made a control character.
    if any(ord(letter) < 32 for letter in str(path)):
        return StudyError(problem, _PATH_FIX, file=repr(str(path)))
    fix = _PATH_FIX if "\\" in path.name else "Check its name and folder."
    return StudyError(problem, fix, file=str(path))


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a file. One that is missing, locked or too large is refused by name.

    Parameters
    ----------
    path
        The file.
    limit
        The most that it may hold, in bytes.

    Returns
    -------
    bytes
        All of it.
    """
    file_size(path, limit)
    try:
        return path.read_bytes()
    except OSError as error:
        raise _unreadable(path, error) from None


def read_text(path: str | Path, limit: int = TEXT_LIMIT) -> str:
    """A file's text, whatever its encoding, with ``\\n`` at the end of each line."""
    return decode_text(read_bytes(Path(path), limit), str(path))


def decode_text(data: bytes, file: str, words_matter: bool = True) -> str:
    """Text from UTF-8, UTF-16, UTF-32 or one code page: the system's on Windows, else Western.

    Parameters
    ----------
    data
        The content of a file.
    file
        Its name, for errors.
    words_matter
        If true, text that looks garbled in the code page is refused. Give false where only
        numbers are wanted, so that a title in another script does no harm.

    Returns
    -------
    str
        The text, in which each line ends with a newline alone.
    """
    code_page = locale.getencoding() if sys.platform == "win32" else "cp1252"
    return decode_with(code_page, data, file, words_matter)


def decode_with(code_page: str, data: bytes, file: str, words_matter: bool = True) -> str:
    """:func:`slipfield.decode_text` for a format that states its code page, such as ``cp1251``."""
    text = decoded(data, [*_UNICODE, code_page], words_matter)
    if text is not None:
        text = text.lstrip("\ufeff").rstrip("\x1a\0")  # with which old programs end a file
    if text is None or "\0" in text:
        problem = "it is not a text file, or its encoding cannot be told"
        raise StudyError(problem, "Save it as UTF-8 text (in Excel, CSV UTF-8).", file=file)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def decoded(data: bytes, encodings: Sequence[str], words_matter: bool) -> str | None:
    """The text in the likeliest of some encodings, or None if it is in none of them."""
    import charset_normalizer

    # Left to choose among all code pages, the library garbles short Western text. Without
    # ASCII in the list, it does not favour sound UTF-8 over the code page.
    found = charset_normalizer.from_bytes(
        data,
        cp_isolation=["ascii", *encodings],
        threshold=0.2 if words_matter else math.inf,  # of garbling; 0.2 is the library's own
        preemptive_behaviour=False,  # an editor leaves an XML declaration as it was
    ).best()
    return None if found is None else str(found)


def read_toml(path: str | Path) -> dict[str, Json]:
    """A TOML file's tables. A syntax error names its line and the likely fix."""
    text = read_text(path, TOML_LIMIT)
    if "\u00a0" in text:  # as pasted from a web page or a word processor
        text = _TEXT_OR_SPACE.sub(lambda found: found[1] or " ", text)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise _syntax_error(str(error), text).under(file=str(path)) from None
    except (RecursionError, ValueError):
        problem = "a value is nested too deeply, or has too many digits"
        raise StudyError(problem, "Check that it is a study file.", file=str(path)) from None


def _syntax_error(message: str, text: str) -> StudyError:
    lines = text.rstrip().split("\n")
    reason, _, place = message.rpartition(" (at ")
    found = re.match(r"line (\d+)", place)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1][:500]
    if re.search("twice|overwrite|Duplicate", reason):
        fix = "Give each key and table once. A repeated table has double brackets: [[analysis]]."
    else:
        code = re.sub(r"""("[^"]*"|'[^']*')|#.*""", r"\1", line)
        fixes = (fix for pattern, fix in _TOML_FIXES if re.search(pattern, code))
        fix = next(fixes, "Check the quotes, commas and brackets on this line and the one before.")
    shown = "".join(c if c.isprintable() else " " for c in line.strip()[:100])
    return StudyError(f"line {number} is not valid TOML ({reason[:100]}): `{shown}`", fix)


def _unreadable(path: Path, error: OSError) -> StudyError:
    fix = "Check its permissions, and close it in any other program."
    return StudyError(f"it cannot be read ({error.strerror})", fix, file=str(path))
