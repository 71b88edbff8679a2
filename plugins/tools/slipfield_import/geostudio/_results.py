"""What GeoStudio stored when it last solved an analysis."""

from __future__ import annotations

import csv
import io
import math
import re
import unicodedata

import numpy as np

from slipfield import Array
from slipfield_files import decode_text
from slipfield_files._numbers import check_coordinates, read_number
from slipfield_import._archive import ModelArchive
from slipfield_import.geostudio._project import Analysis

_FIRST_ERROR_CODE = 900
"""A factor of safety from here up says why a trial has none."""
_SIZES = {"char": 1, "short": 2, "int": 4, "float": 4, "double": 8}
"""The bytes of each of PLY's types. An unsigned one, such as ``uint``, has as many."""


class Results:
    """The least factor of safety of any trial at any time step, with its slip surface."""

    def __init__(self, archive: ModelArchive, analysis: Analysis) -> None:
        self._archive = archive
        self._units = analysis.units
        self._folder = _folder_of(analysis)
        pattern = rf"{re.escape(self._folder)}/\d+/slip_surface\.csv"
        tables = sorted(name for name in archive.members if re.fullmatch(pattern, name))
        self.steps = len(tables)
        self.fs: float | None = None
        self._step_folder = ""
        self._trial: dict[str, str] = {}
        for name in tables:
            for trial in self._rows(name):
                fs = _number(trial.get("SlipFOS", ""), may_be_missing=True)
                if 0 < fs < (self.fs or _FIRST_ERROR_CODE):
                    self.fs, self._trial = fs, trial
                    self._step_folder = name.rpartition("/")[0]
        self.step = int(self._step_folder.rpartition("/")[2] or 0)
        """The number of the critical time step."""
        self.surface = self._surface()
        """The corners (k, 2) of the slices' bases, from left to right."""

    def _rows(self, name: str) -> list[dict[str, str]]:
        """The rows of a table of results, or none if it is not stored."""
        if name not in self._archive.members:
            return []
        content = decode_text(self._archive.read(name), "", words_matter=False)
        delimiter = max(",;\t", key=content.partition("\n")[0].count)
        lines = io.StringIO(content)
        rows = csv.DictReader(lines, restval="", delimiter=delimiter, skipinitialspace=True)
        try:
            return list(rows)
        except csv.Error as error:
            raise ValueError(f"{name}: {error}") from None

    def _surface(self) -> Array | None:
        """The surface from its slices, since the stored centre may be only the axis of moments."""
        number = self._trial.get("SlipNum")
        for stem, level in (("slice", "YBot"), ("column", "YBackBot")):
            corners = []
            for row in self._rows(f"{self._step_folder}/{stem}_{number}.csv"):
                for side in ("Left", "Right"):
                    corners.append([_number(row[f"X{side}"]), _number(row[level + side])])
            if corners:
                points = np.array(corners)
                _, distinct = np.unique(points[:, 0].round(7), return_index=True)
                return points[distinct] * self._units.length
        return None

    def circle(self) -> Array:
        """The stored centre and radius."""
        radius = self._trial.get("SlipRadiusX") or self._trial["SlipRadius"]
        cells = [self._trial["SlipCenterX"], self._trial["SlipCenterY"], radius]
        return np.array([_number(cell) for cell in cells]) * self._units.length

    def pore_pressures(self) -> Array | None:
        """x, y and u (k, 3) at the nodes of the mesh, in the critical time step."""
        return self._pressures(self._folder, self._step_folder)

    def pressures_of(self, other: Analysis, step: int) -> Array | None:
        """The same from another analysis's results, at a step."""
        folder = _folder_of(other)
        return self._pressures(folder, f"{folder}/{step:03}")

    def _pressures(self, folder: str, step: str) -> Array | None:
        rows = [row for row in self._rows(f"{step}/node.csv") if row.get("PoreWaterPressure")]
        mesh = f"{folder}/mesh.ply"
        if not rows or mesh not in self._archive.members:
            return None
        every_node = _nodes(self._archive.read(mesh))
        numbers = [int(row["Node"]) for row in rows]
        if not 1 <= min(numbers) <= max(numbers) <= len(every_node):
            raise ValueError(f"{step}/node.csv names a node that its mesh lacks")
        nodes = every_node[np.subtract(numbers, 1)]
        check_coordinates(nodes, "a coordinate of its mesh")
        pressures = np.array([_number(row["PoreWaterPressure"]) for row in rows])
        return np.column_stack([nodes * self._units.length, pressures * self._units.stress])


def _number(cell: str, may_be_missing: bool = False) -> float:
    value = read_number(cell)
    if value is None or (math.isnan(value) and not may_be_missing):
        raise ValueError(f"a stored result is {cell[:40]!r}, and not a number")
    return value


def _folder_of(analysis: Analysis) -> str:
    """Its name, with GeoStudio's codes for what a folder's name cannot hold."""
    name = analysis.settings.word("Name").replace("/", "&3").replace(":", "&4")
    name = re.sub(r"\.$", "&-", name).replace("\\", "/")
    return unicodedata.normalize("NFC", name).lower()


def _nodes(data: bytes) -> Array:
    """x and y (k, 2) from a binary PLY file, whose nodes are three doubles each."""
    end = re.search(rb"end_header\r?\n", data)
    if end is None:
        raise ValueError("its mesh has no header")
    header, body = data[: end.start()], data[end.end() :]
    start = 0
    for element in header.decode("latin-1").split("\nelement ")[1:]:
        name, count, *_ = element.split()
        kinds = re.findall(r"property (\w+)", element)
        if name == "node" and kinds == ["double"] * 3 and b"binary_little_endian" in header:
            return np.frombuffer(body, "<f8", 3 * int(count), start).reshape(-1, 3)[:, :2]
        start += int(count) * sum(_SIZES[kind.removeprefix("u")] for kind in kinds)
    raise ValueError("its mesh has no nodes")
