"""Telling a notice from a warning.

A notice restates a choice that the study made, such as having no field. It is stored among a
result's warnings, so that it stays with the figures. It is shown once and apart from them, since
a reader who meets it under every analysis stops reading the warnings.
"""

from __future__ import annotations

from slipfield import AnalysisResult


def notices_of(result: AnalysisResult) -> list[str]:
    """A result's notices."""
    return list(result.notices)


def warnings_of(result: AnalysisResult) -> list[str]:
    """A result's warnings, without its notices."""
    return [text for text in result.warnings if text not in result.notices]
