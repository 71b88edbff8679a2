"""What the commands' options mean: each ``--set``, and the output folder."""

from __future__ import annotations

import tomllib
from contextlib import suppress
from pathlib import Path

from slipfield import Json, StudyError


def parse_changes(settings: list[str]) -> dict[str, Json]:
    """Each ``KEY=VALUE``. A value is read as TOML, or else as text."""
    changes = {}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not (key and equals and text):
            fix = "Write KEY=VALUE, as in --set materials.clay.cohesion.cov=0.3."
            raise StudyError(f"{setting!r} is not a setting", fix, "--set")
        last_word = key.lower().rpartition(".")[2]
        changes[key] = _value(text, is_name=last_word in ("title", "name"))
    return changes


def _value(text: str, is_name: bool) -> object:
    """A name stays text even if it looks like a number, though it may be quoted."""
    spelled = text.lower() if text.lower() in ("true", "false") else text
    with suppress(ValueError, RecursionError):
        (value,) = tomllib.loads(f"value = {spelled}").values()
        if isinstance(value, str) or not is_name:
            return value
    if not is_name:
        with suppress(ValueError):
            return float(text)  # such as .5, which TOML refuses
    return text


def folder_for(study: Path, out: Path | None) -> Path:
    """The folder that ``--out`` gives, or else one here that is named after the study."""
    return out or Path(f"{study.stem}-results")
