"""Time xslope's circular search on study files. It runs in xslope's own interpreter.

Usage: python _xslope_search.py METHOD STUDY "[X, Y, LOWEST_Y]", the last being a starting circle.
It prints the FS and the seconds as JSON.
"""

import contextlib
import io
import json
import sys
import tempfile
import time
import tomllib
from pathlib import Path

from shapely import Polygon
from xslope.fileio import default_template_path, load_slope_data, save_slope_data_to_xlsx
from xslope.search import circular_search


def slope_data(study: dict, circle: list[float], folder: Path) -> dict:
    """A dry study as xslope's model, which it reads back from its own workbook."""
    data, names = load_slope_data(default_template_path()), list(study["materials"])
    data["unit_system"], data["gamma_water"] = "si", 9.81
    data["materials"] = [
        {
            "name": name,
            "option": "mc",
            "u": "none",
            "gamma": soil["unit_weight"],
            "c": soil["cohesion"],
            "phi": soil["friction_angle"],
        }
        for name, soil in study["materials"].items()
    ]
    data["polygons"] = [
        {"mat_id": names.index(region["material"]), "polygon": Polygon(region["polygon"])}
        for region in study["regions"]
    ]
    x, y, depth = circle
    data["circles"] = [{"Xo": x, "Yo": y, "Depth": depth}]
    save_slope_data_to_xlsx(data, str(folder / "slope.xlsx"))
    return load_slope_data(str(folder / "slope.xlsx"))


if __name__ == "__main__":
    study = tomllib.loads(Path(sys.argv[2]).read_text(encoding="utf-8"))
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        data = slope_data(study, json.loads(sys.argv[3]), Path(folder))
        start = time.process_time()
        found = circular_search(data, sys.argv[1])[0]
        seconds = time.process_time() - start
    print(json.dumps({"fs": float(found[0]["FS"]), "seconds": seconds}))
