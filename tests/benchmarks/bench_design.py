"""Speed of the planar solver: the whole study of Kavvadas et al., with 5,000 samples a slope."""

import runpy
import time
from pathlib import Path

SWEEP = Path(__file__).parents[2] / "examples" / "validation" / "kavvadas" / "sweep.py"
SAMPLES = 5000


def run() -> list[dict]:
    start = time.perf_counter()
    _, _, pf = runpy.run_path(str(SWEEP))["marginal_slopes"](SAMPLES)
    seconds = time.perf_counter() - start
    return [
        {
            "what": "Eurocode 7 study of 19,096 slopes, 5,000 samples each, one core",
            "value": seconds,
            "unit": "s",
            "target": "under 120 on two cores",
        },
        {
            "what": "Realisations in that study, each with its own critical plane",
            "value": len(pf) * SAMPLES / seconds / 1e6,
            "unit": "million/s",
            "target": "",
        },
    ]


if __name__ == "__main__":
    for row in run():
        print(f"{row['what']}: {row['value']:.3g} {row['unit']} {row['target']}")
