"""The results as flat rows, for ``summary.csv`` and for pandas."""

from __future__ import annotations

from collections.abc import Sequence

from slipfield import AnalysisResult, Json
from slipfield_results import _slides
from slipfield_results._csv import csv_bytes
from slipfield_results._details import design_changes
from slipfield_results._labels import label
from slipfield_results._verdicts import verdict_columns


def flat_rows(analyses: Sequence[AnalysisResult]) -> list[dict[str, Json]]:
    """One flat mapping for each result. New columns go last, for scripts that count them."""
    rows = []
    for result in analyses:
        lower, upper = result.pf_interval or (None, None)
        large = _slides.large_slide(result)
        rows.append(
            {
                "name": result.name,
                **result.sweep,
                "status": result.status,
                "fs": result.fs,
                "pf": result.pf,
                "pf_lower": lower,
                "pf_upper": upper,
                "beta": result.beta,
                "fs_mean": result.fs_mean,
                "fs_std": result.fs_std,
                "evaluations": result.evaluations,
                "seconds": result.seconds,
                "solver": result.solver,
                "field": result.field,
                "method": result.method,
                "design": label(design_changes(result)),
                "warnings": " ".join(result.warnings),
                **verdict_columns(result),
                "large_slide_fs": large["fs"] if large else None,
                "case": result.case,
                "meets": result.meets,
                "case_required_fs": result.required_fs,
                "case_required_beta": result.required_beta,
                "ky": result.details.get("ky"),
                "displacement": result.details.get("displacement"),
            }
        )
    return rows


def as_csv(analyses: Sequence[AnalysisResult]) -> bytes:
    """The content of ``summary.csv``."""
    rows = flat_rows(analyses)
    headings = [row.keys() for row in rows[:1]]
    return csv_bytes([*headings, *(row.values() for row in rows)])
