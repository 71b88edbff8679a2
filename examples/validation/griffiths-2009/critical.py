"""The critical coefficient of variation: its tables, its figures, and the paper's claims on it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from matplotlib.axes import Axes
from reproduction import Row, Stored, crossing_text, figure, plot_pf, side, table

HEIGHT = 10


@attrs.frozen
class Curve:
    """One slope's v_crit against the correlation length."""

    run: Stored
    label: str
    swept: dict[str, float]

    @property
    def lengths(self) -> list[float]:
        return self.run.values("correlation_length")

    @property
    def limit(self) -> float:
        """v_crit as Θ tends to zero, where the median strengths give FS = 1."""
        return math.sqrt(self.run.select("FORM", **self.swept)[0]["fs"] ** 2 - 1)

    def crossing(self, length: float) -> Row | None:
        return self.run.rises("RFEM", "FORM", "cov", correlation_length=length, **self.swept)

    def text(self, length: float) -> str:
        """v_crit with its interval, or else the side of the sweep on which it lies."""
        if crossing := self.crossing(length):
            return crossing_text(crossing)
        rfem, form = (
            self.run.select(name, correlation_length=length, **self.swept)
            for name in ("RFEM", "FORM")
        )
        sides = [(side(one, other), one["cov"]) for one, other in zip(rfem, form, strict=True)]
        if higher := [cov for way, cov in sides if way > 0]:
            return f"below {min(higher):g}"
        if lower := [cov for way, cov in sides if way < 0]:
            return f"above {max(lower):g}"
        return "not resolved"

    def plot(self, axes: Axes, shift: float) -> None:
        """Bars are 95 % intervals. One that the sweep does not close runs to the sweep's end."""
        covs = self.run.values("cov")
        points = [(0.0, self.limit, self.limit, self.limit)]
        for length in self.lengths:
            if found := self.crossing(length):
                low, high = found["interval"]
                points.append((length / HEIGHT, found["value"], low or covs[0], high or covs[-1]))
        x, y, low, high = np.transpose(points)
        bars = [y - low, high - y]
        axes.errorbar(x + shift * (x > 0), y, bars, fmt="o-", ms=3, lw=1, label=self.label)


def claim(words: str, lower: Curve, higher: Curve) -> list[str]:
    """How often the intervals put ``lower`` below ``higher``, above it, or cannot tell."""
    agree = disagree = 0
    for length in lower.lengths:
        if (one := lower.crossing(length)) and (other := higher.crossing(length)):
            (low, high), (bottom, top) = one["interval"], other["interval"]
            agree += (high or math.inf) < (bottom or 0)
            disagree += (top or math.inf) < (low or 0)
    return [words, *map(str, (agree, disagree, len(lower.lengths) - agree - disagree))]


def summary(curves: Sequence[Curve], claims: list[list[str]]) -> dict[str, Any]:
    """What the page shows of one sweep."""
    run, lengths = curves[0].run, curves[0].lengths
    header = ["Slope", "Θ → 0", *(f"Θ = {length / HEIGHT:g}" for length in lengths)]
    rows = ([c.label, f"{c.limit:.2f}", *map(c.text, lengths)] for c in curves)
    found = [(x, c, length) for c in curves for length in lengths if (x := c.crossing(length))]
    least, curve, length = min(found, key=lambda item: item[0]["value"])
    return {
        "table": table(header, rows),
        "claims": table(["The paper finds v_crit lower", "Agree", "Disagree", "Undecided"], claims),
        "least": f"{crossing_text(least)}, for {curve.label} at Θ = {length / HEIGHT:g}",
        "samples": run.select("RFEM")[0]["evaluations"],
    }


def draw(name: str, panels: dict[str, list[Curve]]) -> None:
    """v_crit against Θ, one panel for each thing that is varied."""
    with figure(f"griffiths-2009-{name}", 3.2 * len(panels) + 0.4) as drawing:
        row = drawing.subplots(1, len(panels), sharey=True)
        for axes, (title, curves) in zip(row, panels.items(), strict=True):
            for index, curve in enumerate(curves):
                curve.plot(axes, 0.02 * (index - 1))
            axes.set(title=title, xlabel="Θ = θ/H", ylim=(0, 1.7))
            axes.legend(frameon=False, fontsize="small", loc="lower left")
        row[0].set_ylabel("Critical coefficient of variation")


def draw_pf(curve: Curve) -> None:
    """The paper's Figure 10: the curves whose crossings are v_crit."""
    run, covs = curve.run, curve.run.values("cov")
    with figure("griffiths-2009-pf") as drawing:
        axes = drawing.subplots()
        for length in curve.lengths:
            rows = run.select("RFEM", correlation_length=length, **curve.swept)
            plot_pf(axes, covs, rows, label=f"RFEM, Θ = {length / HEIGHT:g}")
        form = run.select("FORM", correlation_length=curve.lengths[0], **curve.swept)
        plot_pf(axes, covs, form, color="black", label="FORM")
        axes.set(xlabel="Coefficient of variation, v", ylabel="Probability of failure")
        axes.legend(frameon=False)


def _five(run: Stored, **others: float) -> list[Curve]:
    """2:1 at three factors of safety, then 3:1 and 1:1, as both sweeps list them."""
    labels = ("2:1, FS 1.25", "2:1, FS 1.47", "2:1, FS 1.70", "3:1, FS 1.47", "1:1, FS 1.47")
    means = run.values("mean")
    return [
        Curve(run, label, {"mean": m, **others}) for label, m in zip(labels, means, strict=True)
    ]


def undrained(run: Stored) -> dict[str, Any]:
    """The paper's Figures 10, 12 and 13."""
    weak, middle, strong, flat, steep = curves = _five(run)
    draw_pf(middle)
    draw("undrained", {"Slope angle": [flat, middle, steep], "FS": [weak, middle, strong]})
    claims = [
        claim("for FS = 1.25 than for 1.70", weak, strong),
        claim("for 1:1 than for 3:1", steep, flat),
    ]
    return summary(curves, claims)


def weaker(run: Stored) -> str:
    """v_crit where RFEM has a weaker slope than FORM."""
    curve = Curve(run, "1:1, 50 kPa", {})
    header = ["Slope", *(f"Θ = {length / HEIGHT:g}" for length in curve.lengths)]
    return table(header, [[curve.label, *map(curve.text, curve.lengths)]])


def drained(run: Stored) -> dict[str, Any]:
    """The paper's Figures 17 to 19."""
    weak, middle, strong, flat, steep = curves = _five(run, rho=0.5)
    positive, independent, negative = (
        Curve(run, f"{middle.label}, ρ = {rho}".replace("-", "−"), middle.swept | {"rho": rho})
        for rho in (0.5, 0, -0.5)
    )
    panels = {
        "Slope angle": [flat, middle, steep],
        "FS": [weak, middle, strong],
        "Cross-correlation": [positive, independent, negative],
    }
    draw("drained", panels)
    claims = [
        claim("for FS = 1.25 than for 1.70", weak, strong),
        claim("for ρ = 0.5 than for −0.5", positive, negative),
    ]
    return summary([*curves, independent, negative], claims)
