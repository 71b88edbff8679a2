"""Each whole study in a how-to runs to its end, and gives the FS that its page quotes."""

import re
import tomllib
from pathlib import Path

import pytest

import slipfield as sf

HOW_TO = Path(__file__).parents[2] / "docs" / "howto"
TOO_LONG = {"three-dimensions"}
QUOTED_FS = {
    "consolidation": {"As planned": "1.11"},
    "drained-or-undrained": {"Undrained": "2.35", "Drained": "1.21"},
    "earthquakes": {"analysis 1": "1.66"},
    "reinforcement": {"Spencer": "1.49"},
    "slide-size": {"analysis 1": "1.30"},
    "structures": {"Spencer": "1.47", "Finite elements": "1.67"},
    "water-in-time": {"The whole storm": "1.35", "Halfway through": "1.40"},
}


def text_of(page):
    return (HOW_TO / f"{page}.md").read_text("utf-8")


def whole_studies(page):
    blocks = re.findall(r"^```toml\n(.*?)^```$", text_of(page), re.M | re.S)
    is_partial = re.compile("# Part of a study|# In pyproject.toml").search
    return [tomllib.loads(block) for block in blocks if not is_partial(block)]


PAGES = sorted({file.stem for file in HOW_TO.glob("*.md") if whole_studies(file.stem)} - TOO_LONG)


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES)
def test_a_pages_studies_give_what_it_says(page):
    fs = {}
    for tables in whole_studies(page):
        for result in sf.run(tables, workers=1).analyses:
            assert result.status == "ok", (result.name, result.warnings)
            fs[result.name] = result.fs
    for name, quoted in QUOTED_FS.get(page, {}).items():
        assert quoted in text_of(page)
        assert fs[name] == pytest.approx(float(quoted), abs=0.015)
