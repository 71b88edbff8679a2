"""Running a study into a folder: its stored batches, its results and their comparison."""

from slipfield_results._realisations import Realisations, realisations
from slipfield_results._report_sections import ReportSection, report_sections
from slipfield_results._results import Crossing, Results
from slipfield_results._rounding import rounded
from slipfield_results._run import run
from slipfield_results.storage._folder import OutputFolder
from slipfield_results.storage._formats import load_results

__all__ = [
    "Crossing",
    "OutputFolder",
    "Realisations",
    "ReportSection",
    "Results",
    "load_results",
    "realisations",
    "report_sections",
    "rounded",
    "run",
]
