"""A sheet that places axes in inches, with no layout engine, and scales for probabilities."""

from __future__ import annotations

import io
import math
from collections.abc import Sequence
from typing import Literal, NamedTuple, TypedDict

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.patheffects import AbstractPathEffect, withStroke
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from slipfield_drawing._style import BLUE, INK, RED
from slipfield_report.text._words import label, number, power_of_ten

WIDTH, HALF = 7.2, 3.55
"""The width of the page's text, and of one of two figures side by side, in inches."""
PAPER = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 1}
"""The box behind a label that lies on a drawing."""
Extend = Literal["neither", "max"]
"""Whether some values lie beyond the top of a colour bar."""
_SERIES = (BLUE, "#d9730d", "#12876f", "#9b3f94", "#6b6f76", "#b39400", "#3aa7d9", "#7a4a21")
_SLIPS = (RED, "#7b2fa0", "#0b7a66", INK, "#8a6d00", "#c2508f")  # blue is for water
_MARKERS = "osD^Ph"
_Dashes = Literal["-", "--", "-.", ":", ""]
_DASHES: tuple[_Dashes, ...] = ("-", "--", "-.", ":")
_MOST_KEYS, _MOST_DECADES = 24, 9
_WIDEST_LINEAR = 30
"""Past this ratio, the least probability on a linear axis lies within a marker of zero."""
_FIRST_WIDE_LETTER, _WIDE_LETTER = "\u1100", 0.115  # East Asian letters are square, in inches


class Series(TypedDict):
    """The look of one curve, in matplotlib's keywords."""

    color: str
    marker: str
    linestyle: _Dashes


def series(index: int) -> Series:
    """A curve's colour, marker and dashes, so that it can be told apart in grey as well."""
    return Series(
        color=_SERIES[index % len(_SERIES)],
        marker=_MARKERS[index % len(_MARKERS)],
        linestyle=_DASHES[index % len(_DASHES)],
    )


def slip_colour(index: int) -> str:
    """The colour of one of several slips on a section."""
    return _SLIPS[index % len(_SLIPS)]


def halo(width: float) -> list[AbstractPathEffect]:
    """A white edge, so many points across, that sets a line or a text off from a drawing."""
    return [withStroke(linewidth=width, foreground="white")]


def text_width(text: str, letter: float) -> float:
    """About how many inches a text takes, given those of a Latin letter."""
    return sum(letter if each < _FIRST_WIDE_LETTER else _WIDE_LETTER for each in text)


class _Figure(Figure):
    """A figure that a notebook shows even if pyplot has not been used."""

    def _repr_png_(self) -> bytes:
        content = io.BytesIO()
        self.savefig(content, format="png", dpi=130)
        return content.getvalue()


class Sheet:
    """A figure that grows downwards as axes are added, with one legend at its foot."""

    def __init__(self, width: float = WIDTH) -> None:
        self.figure = _Figure()
        self.width, self.height = width, 0.0
        self._places: dict[Axes, tuple[float, float, float, float]] = {}
        self._keys: dict[str, Artist] = {}

    def axes(self, left: float, top: float, width: float, height: float, foot: float) -> Axes:
        """Axes at so many inches from the top left corner, with ``foot`` kept clear below."""
        axes = self.figure.add_axes((0, 0, 1, 1))
        self._places[axes] = (left, top, width, height)
        self.height = max(self.height, top + height + foot)
        return axes

    def chart(self, x: str, y: str, height: float = 2.05, left: float = 0.62) -> Axes:
        """A graph across the sheet, with its two labels."""
        axes = self.axes(left, self.height + 0.1, self.width - left - 0.27, height, 0.44)
        axes.set(xlabel=x, ylabel=y)
        axes.locator_params(nbins=6 if self.width < WIDTH else 9, steps=[1, 2, 5, 10])
        axes.grid(True)
        return axes

    def scale_bar(
        self,
        beside: Axes,
        colours: ScalarMappable,
        name: str,
        *,
        ticks: Sequence[float] | None = None,
        extend: Extend = "neither",
    ) -> None:
        """A colour bar to the right of some axes."""
        left, top, width, height = self._places[beside]
        length = min(height, 1.9)
        axes = self.axes(left + width + 0.1, top + (height - length) / 2, 0.1, length, 0)
        marks = ticks or MaxNLocator(5, steps=[1, 2, 5, 10])
        bar = self.figure.colorbar(colours, cax=axes, label=name, ticks=marks, extend=extend)
        bar.outline.set_visible(False)
        greatest = np.abs(colours.norm.vmax or 0).max()
        if 0 < greatest < 1e-3:  # matplotlib would write the power above the bar, off the sheet
            exponent = math.floor(math.log10(greatest))
            bar.formatter = FuncFormatter(lambda value, _: number(value / 10.0**exponent))
            bar.set_label(f"{name}\n×\xa0{power_of_ten(exponent)}")

    def key(self, handle: Artist, text: str) -> None:
        """Add an entry to the legend, once for each text."""
        self._keys.setdefault(text, handle)

    def finished(self) -> Figure:
        """The figure with its legend, at its final size. Call it once."""
        self._add_legend()
        self.figure.set_size_inches(self.width, self.height)
        for axes, (left, top, width, height) in self._places.items():
            x, y = left / self.width, 1 - (top + height) / self.height
            axes.set_position((x, y, width / self.width, height / self.height))
            _hide_labels_beside(axes)
        return self.figure

    def encode(self, kind: str, dpi: int) -> bytes:
        """The finished figure as ``svg`` or ``png``."""
        content = io.BytesIO()
        metadata = dict.fromkeys(["Date", "Creator", "Type"] if kind == "svg" else ["Software"])
        self.finished().savefig(content, format=kind, dpi=dpi, metadata=metadata)
        return content.getvalue()

    def picture(self, title: str, *caption: str) -> Picture:
        """The figure for the report, with the sentences of its caption."""
        return Picture(title, " ".join(filter(None, caption)), self)

    def _add_legend(self) -> None:
        if not self._keys:
            return
        most = round(self.width * 13)
        texts = [label(text, most) for text in list(self._keys)[:_MOST_KEYS]]
        widths = [0.5 + text_width(text, 0.056) for text in texts]
        for rows in range(1, len(texts) + 1):
            # matplotlib shares the entries out evenly, and does not fill each column in turn.
            columns = [max(each) for each in np.array_split(widths, math.ceil(len(texts) / rows))]
            if sum(columns) < self.width:
                break
        handles = list(self._keys.values())[:_MOST_KEYS]
        legend = self.figure.legend(
            handles,
            ["-"] * len(texts),  # matplotlib would drop a name that starts with an underscore
            loc="lower center",
            ncols=len(columns),
            borderaxespad=0,
            columnspacing=1.5,
        )
        for artist, text in zip(legend.get_texts(), texts, strict=True):
            artist.set_text(text)
        self.height += 0.1 + 0.168 * rows


def _hide_labels_beside(axes: Axes) -> None:
    """Clip the labels of what lies left or right of the view, such as a load far from a slide."""
    left, right = sorted(axes.get_xlim())
    for text in axes.texts:
        if text.get_transform() is axes.transData and not left <= text.get_position()[0] <= right:
            text.set_clip_on(True)


class Picture(NamedTuple):
    """A figure with its words."""

    title: str
    caption: str
    sheet: Sheet


def logarithmic(axes: Axes, which: str, low: float, high: float) -> None:
    """Put an axis on a log scale between two limits, with labels in plain text."""
    axis = axes.xaxis if which == "x" else axes.yaxis
    axes.set(**{f"{which}scale": "log", f"{which}lim": (low, high)})
    few_decades = high / low < 60
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if few_decades else (1,), numticks=7))
    axis.set_minor_locator(NullLocator())
    powers = low < 5e-4 or high > 2e5
    axis.set_major_formatter(FuncFormatter(lambda value, _: _log_label(value, powers)))


def _log_label(value: float, powers: bool) -> str:
    exponent = round(math.log10(value)) if value > 0 else 0
    if powers and exponent and math.isclose(value, 10.0**exponent):
        return power_of_ten(exponent)
    return number(value, 3).replace("\xa0", "")


def probability_axis(axes: Axes, which: str, values: list[float]) -> str:
    """Scale an axis for these probabilities: from zero, or by decades if they need it.

    Returns a sentence for the caption if some are too small to be worth the room.
    """
    positive = [value for value in values if value > 0] or [1.0]
    least, high = min(positive), max(positive)
    low = max(least, 10.0 ** (math.floor(math.log10(high)) - _MOST_DECADES), 1e-300)
    if high > _WIDEST_LINEAR * low or high < 1e-3:
        logarithmic(axes, which, low / 2.5, min(max(high, low) * 2.5, 1.3))
    else:
        axes.set(**{f"{which}lim": (0, min(1.08 * high, 1.02))})
    if least < low / 2.5:
        return f"Probabilities far below {number(low, 1)} are off the scale."
    return ""
