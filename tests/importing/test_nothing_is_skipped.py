"""An unknown key or element is refused by name, unless it lies inside something harmless."""

import random
import re
from xml.etree import ElementTree

import pytest

import slipfield as sf

from .model_files import full_levee, full_project, levee, project, saved, tags


def refusal(file):
    with pytest.raises(sf.StudyError) as caught:
        sf.load(file)
    return str(caught.value)


def outermost(paths):
    """The paths that lie inside no other."""
    return {path for path in paths if not any(path.startswith(f"{other}/") for other in paths)}


def tables_in(node, path):
    if isinstance(node, dict):
        yield path, node
        for key, value in list(node.items()):
            yield from tables_in(value, f"{path}/{key}")
    elif isinstance(node, list):
        for item in node:
            yield from tables_in(item, path)


def stix_places(documents):
    return [place for name, document in documents.items() for place in tables_in(document, name)]


def harmless_in_stix(version, method):
    (unused,) = {"BishopBruteForce", "UpliftVanParticleSwarm"} - {method}
    found = {
        "soilvisualizations.json",
        "results\\bishop\\a.json",
        "reinforcements/daily.json",
        f"calculationsettings/a.json/{unused}",
    }
    # The clay is undrained above the phreatic line too.
    clay = "soils.json/Soils/MohrCoulombAdvancedShearStrengthModel"
    drained = {
        f"soils.json/Soils/{key}StochasticParameter" for key in ("Cohesion", "FrictionAngle")
    }
    return found | ({clay} if version == 2 else drained)


@pytest.mark.parametrize(
    ("version", "method", "value"),
    [
        (2, "BishopBruteForce", 1.5),
        (2, "UpliftVanParticleSwarm", False),
        (1, "BishopBruteForce", [{"Mass": 0}]),
    ],
)
def test_an_unknown_key_at_every_place_in_a_stix(tmp_path, version, method, value):
    sf.load(saved(tmp_path / "m.stix", full_levee(version, method)))
    documents = copied(full_levee(version, method))
    places = stix_places(documents)
    for number, (_, table) in enumerate(places):
        table[f"Novel{number}x"] = value
    said = refusal(saved(tmp_path / "m.stix", documents))
    silent = {path for number, (path, _) in enumerate(places) if f"Novel{number}x" not in said}
    assert outermost(silent) == harmless_in_stix(version, method)


def copied(node):
    """A copy in which no table stands at two places."""
    if isinstance(node, dict):
        return {key: copied(value) for key, value in node.items()}
    return [copied(item) for item in node] if isinstance(node, list) else node


def test_one_unknown_key_alone_is_enough(tmp_path):
    harmless = tuple(harmless_in_stix(2, "BishopBruteForce"))
    choose = random.Random(0).choice
    for _ in range(8):
        documents = copied(full_levee(2, "BishopBruteForce"))
        _, table = choose([p for p in stix_places(documents) if not p[0].startswith(harmless)])
        table["Novel"] = 0
        assert "Novel" in refusal(saved(tmp_path / "m.stix", documents))


@pytest.mark.parametrize("name", ["sheetpiles/wall.json", "sheetpiles.json", "sheetpiles.bin"])
def test_an_unknown_member_of_a_stix(tmp_path, name):
    documents = levee() | {name: {"Depth": 12}}
    assert "sheetpiles" in refusal(saved(tmp_path / "m.stix", documents))


def test_an_unknown_word_for_a_known_key(tmp_path):
    documents = levee()
    documents["states/daily.json"]["StatePoints"][0]["Stress"]["StateType"] = "Creep"
    assert "StateType = Creep" in refusal(saved(tmp_path / "m.stix", documents))
    xml = project(entry=tags(SlipSurface=tags(DirectionOfSlip="Both")))
    assert "DirectionOfSlip = Both" in refusal(saved(tmp_path / "m.gsz", {"m.xml": xml}))


def elements_in(element, path=""):
    yield path, element
    for child in list(element):
        # The second analysis, and its context, are those of the flow.
        is_flow = child.findtext("Kind") == "SEEP/W" or child.findtext("AnalysisID") == "2"
        yield from elements_in(child, f"{path}/{'flow' if is_flow else child.tag}")


ENTRY = "/StabilityItems/StabilityItem/Entry"
ALWAYS = {
    "/View",
    f"{ENTRY}/LambdaSettings",
    "/Contexts/Context/GeometryUsesHydraulicBCs",
    "/Materials/Material/StressStrain/PhiPrime",  # of the undrained clay
}
OF_FLOW = {"/Analyses/flow", "/Contexts/flow", "/BCs", "/Analyses/Analysis/ParentID"}
OF_FLOW |= {f"/Materials/Material/{tag}" for tag in ("SeepModel", "Hydraulic")}
OF_FLOW |= {f"/Geometries/Geometry/Lines/Line/{tag}" for tag in ("ID", "PointID1", "PointID2")}
OF_LINES = {f"{ENTRY}/PiezometricSurfaces", f"{ENTRY}/MaterialUsesPiezs"}
OF_LINES |= {f"{ENTRY}/DataPoints/DataPoint"}
OF_RU = {f"{ENTRY}/MaterialUsesRuParams"}
OF_A_CLOSED_LINE = {path for path in OF_FLOW if "/Line/" in path}


@pytest.mark.parametrize("form", ["element", "attribute"])
@pytest.mark.parametrize(
    ("water", "unused"),
    [
        ("PiezoSurface", OF_FLOW | OF_RU),
        ("Ru", OF_FLOW | OF_LINES),
        ("Parent", OF_LINES | OF_RU | OF_A_CLOSED_LINE | {"/Analyses/flow/Name"}),
    ],
)
def test_an_unknown_element_at_every_place_in_a_gsz(tmp_path, form, water, unused):
    sf.load(saved(tmp_path / "m.gsz", {"m.xml": full_project(water)}))
    root = ElementTree.fromstring(full_project(water))
    places = list(elements_in(root))
    for number, (_, element) in enumerate(places):
        if form == "element":
            ElementTree.SubElement(element, f"Novel{number}x").text = "false"
        else:
            element.set(f"Novel{number}x", "2")
    said = refusal(saved(tmp_path / "m.gsz", {"m.xml": ElementTree.tostring(root)}))
    silent = {path for number, (path, _) in enumerate(places) if f"Novel{number}x" not in said}
    assert outermost(silent) == ALWAYS | unused


@pytest.mark.parametrize("expression", ["Normal", "HydHeadvsTime"])
def test_an_unknown_argument_of_an_expression(tmp_path, expression):
    xml = re.sub(rf"{expression}\(", r"\g<0>Novel=2,", full_project("Parent"))
    assert "Novel" in refusal(saved(tmp_path / "m.gsz", {"m.xml": xml}))


def test_an_unknown_element_that_holds_nothing_gives_a_note(tmp_path):
    study = sf.load(saved(tmp_path / "m.gsz", {"m.xml": project(entry='<Novel Len="0"/>')}))
    assert "Novel" in " ".join(study.extras["imported"].notes)


def test_an_opening_in_the_soil_is_refused(tmp_path):
    opening = tags(Region=tags(ID=3, PointIDs="1,2", IsFloating="true"))
    xml = project().replace("</Regions>", f"{opening}</Regions>")
    assert "opening that region 3" in refusal(saved(tmp_path / "m.gsz", {"m.xml": xml}))


def test_an_empty_water_mesh_is_not_a_dry_slope(tmp_path):
    documents = levee() | {"watermeshes/flood.json": {"Id": "m", "Elements": []}}
    flood = documents["scenarios/scenario.json"]["Stages"][-1]
    flood |= {"WaterDefinitionType": "WaterMesh", "WaterMeshId": "m"}
    assert "water mesh is empty" in refusal(saved(tmp_path / "m.stix", documents))
