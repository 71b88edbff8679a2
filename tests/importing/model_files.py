"""Small D-Stability and GeoStudio files, written here, of one embankment on soft clay."""

import json
import zipfile
from itertools import pairwise
from xml.sax.saxutils import escape

CLAY = [(0, 0), (60, 0), (60, 10), (0, 10)]
FILL = [(0, 10), (32, 10), (20, 16), (0, 16)]
CIRCLE = {"x": 26, "y": 22, "radius": 17}
DAILY, HIGH = [(0, 9), (60, 9)], [(0, 14), (32, 10), (60, 10)]


def xz(points):
    return [{"X": x, "Z": y} for x, y in points]


def stochastic(key, plain, mean=1.0, std=0.0):
    given = {"IsProbabilistic": bool(std), "Mean": mean, "StandardDeviation": std}
    return {key: plain, f"{key}StochasticParameter": given}


def soil(identity, name, weight, above, below, version):
    drained = stochastic("Cohesion", 5) | stochastic("FrictionAngle", 30) | {"Dilatancy": 0}
    su = stochastic("ShearStrengthRatio", 0.3, 0.35, 0.05)
    su |= stochastic("StrengthIncreaseExponent", 0.8, 0.8, 0.03)
    su["ShearStrengthRatioAndShearStrengthExponentCorrelated"] = True
    models = {"MohrCoulombAdvancedShearStrengthModel": drained, "SuShearStrengthModel": su}
    names = [
        m if m == "Su" else ("CPhi", "MohrCoulombAdvanced")[version - 1] for m in (above, below)
    ]
    return {
        "Id": identity,
        "Name": name,
        "IsProbabilistic": above == "Su",
        "VolumetricWeightAbovePhreaticLevel": weight,
        "VolumetricWeightBelowPhreaticLevel": weight + 1,
        "ShearStrengthModelTypeAbovePhreaticLevel": names[0],
        "ShearStrengthModelTypeBelowPhreaticLevel": names[1],
        **(models if version == 2 else drained | su),
    }


def levee(version=2, kind="Deterministic", move=lambda points: points):
    """The documents of a daily stage with a POP of 20 kPa, and a flood with a stored circle."""
    soils = [
        soil("f", "fill", 19, "drained", "Su", version),
        soil("c", "clay", 16, "Su", "Su", version),
    ]
    documents = {
        "soils.json": {"Soils": soils},
        "projectinfo.json": {"ContentVersion": str(version)},
    }
    stages = []
    for n, (name, table) in enumerate((("daily", DAILY), ("flood", HIGH))):
        layers = [{"Id": f"{s}{n}", "Points": xz(move(p))} for s, p in (("c", CLAY), ("f", FILL))]
        state = {"Id": "p", "LayerId": "c0", "Point": xz(move([(30, 5)]))[0], "Stress": {"Pop": 20}}
        line = {"Id": "w", "Points": xz(move(table))}
        parts = {
            ("geometries", "GeometryId"): {"Layers": layers},
            ("soillayers", "SoilLayersId"): {
                "SoilLayers": [{"LayerId": f"{s}{n}", "SoilId": s} for s in "cf"]
            },
            ("waternets", "WaternetId"): {"PhreaticLineId": "w", "HeadLines": [line]},
            ("states", "StateId"): {"StatePoints": [] if n else [state]},
            ("loads", "LoadsId"): {},
            ("reinforcements", "ReinforcementsId"): {},
            ("decorations", "DecorationsId"): {},
        }
        documents |= {
            f"{folder}/{name}.json": {"Id": name, **d} for (folder, _), d in parts.items()
        }
        stages.append({"Label": name, **{key: name for _, key in parts}})
    centre, corner = xz(move([(CIRCLE["x"], CIRCLE["y"])]))[0], min(move([(22, 18), (30, 18)]))
    grid = {
        "BottomLeft": xz([corner])[0],
        "Space": 2,
        "NumberOfPointsInX": 5,
        "NumberOfPointsInZ": 5,
    }
    lines = {"BottomTangentLineZ": 3, "Space": 1, "NumberOfTangentLines": 6}
    documents["calculationsettings/a.json"] = {
        "Id": "s",
        "AnalysisType": "BishopBruteForce",
        "CalculationType": kind,
        "ModelFactorMean": 1.05,
        "ModelFactorStandardDeviation": 0.03,
        "BishopBruteForce": {"SearchGrid": grid, "TangentLines": lines},
    }
    circle = {"Center": centre, "Radius": CIRCLE["radius"]}
    documents["results\\bishop\\a.json"] = {
        "Id": "r",
        "FactorOfSafety": 0.9,
        "ReliabilityIndex": 0.5,
        "Circle": circle,
    }
    calculation = {"CalculationSettingsId": "s", "ResultId": "r"}
    if version == 1:
        return documents | {
            "stages/stage_1.json": stages[1] | calculation,
            "stages/stage.json": stages[0],
        }
    scenario = {"Label": "flood", "Stages": stages, "Calculations": [calculation]}
    return documents | {"scenarios/scenario.json": scenario}


def full_levee(version, method):
    """The levee with every kind of load, bar, line and state."""
    documents, (a, b) = levee(version), xz([(2, 10.5), (30, 10.5)])
    drained = [{"LayerId": "c1", "Degree": 100}]
    documents["loads/flood.json"] |= {
        "UniformLoads": [{"Start": 5, "End": 8, "Magnitude": 13, "Consolidations": drained}],
        "LineLoads": [{"Location": xz([(15, 16)])[0], "Magnitude": 20, "Angle": 10}],
        "LayerLoads": [{"LayerId": "f1", "Consolidations": [{"LayerId": "c1", "Degree": 50}]}],
        "Trees": [{"Location": xz([(16, 26)])[0], "Force": 4, "RootZoneWidth": 4}],
        "Earthquake": {"IsEnabled": True, "HorizontalFactor": 0.05},
    }
    nail = {"Location": xz([(26, 13)])[0], "Direction": 200, "Length": 8, "MaxPullForce": 90}
    nail |= {"HorizontalSpacing": 2, "GroutDiameter": 0.1, "UseShearStress": True}
    documents["reinforcements/flood.json"] |= {
        "Geotextiles": [{"Start": a, "End": b, "TensileStrength": 80, "ReductionArea": 2}],
        "ForbiddenLines": [{"Start": xz([(50, 10)])[0], "End": xz([(50, 0)])[0]}],
        "Nails": [nail | {"ShearStresses": [{"Distance": 0, "Stress": 60}]}],
    }
    documents["decorations/flood.json"]["Excavations"] = [
        {"Points": xz([(40, 10), (42, 9), (44, 10)])}
    ]
    documents["waternets/flood.json"]["ReferenceLines"] = [
        {"Points": xz([(0, 2), (60, 2)]), "TopHeadLineId": "w"}
    ]
    value = {"Id": "v", "X": 3, "Above": {"Pop": 5}, "Below": {"Pop": 9}}
    documents["states/daily.json"]["StateLines"] = [
        {"Points": xz([(0, 12), (20, 12)]), "Values": [value]}
    ]
    documents["soilcorrelations.json"] = {"SoilCorrelations": [{"CorrelatedSoilIds": ["c", "f"]}]}
    documents["soilvisualizations.json"] = {"SoilVisualizations": [{"Color": "#80657F22"}]}
    settings = documents["calculationsettings/a.json"]
    settings["AnalysisType"] = method
    settings["BishopBruteForce"] |= {
        "GridEnhancements": {"ExtrapolateSearchSpace": False},
        "SlipPlaneConstraints": {"IsSizeConstraintsEnabled": True, "MinimumSlipPlaneDepth": 2},
    }
    settings["UpliftVanParticleSwarm"] = {
        "SearchAreaA": {"TopLeft": xz([(22, 24)])[0], "Width": 4, "Height": 4},
        "SearchAreaB": {"TopLeft": xz([(32, 18)])[0], "Width": 4, "Height": 4},
        "TangentArea": {"TopZ": 6, "Height": 2},
    }
    return documents


def saved(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(
                name, member if isinstance(member, str | bytes) else json.dumps(member)
            )
    return path


def tags(**values):
    return "".join(f"<{tag}>{value}</{tag}>" for tag, value in values.items())


def listed(*numbers):
    return tags(DataPoints="".join(tags(DataPoint=n) for n in numbers))


def project(
    feet=False, entry="", points=(), water="None", root="", name="bank", version="11.05", **more
):
    """The XML of a SLOPE/W analysis. ``points`` are in m, and ``entry`` in the file's units."""
    metre, kilonewton = (1 / 0.3048, 224.80894) if feet else (1, 1)
    corners = [*CLAY, *FILL[1:]]

    def located(tag, key, some):
        return "".join(
            f'<{tag} {key}="{n}" X="{x * metre}" Y="{y * metre}"/>'
            for n, (x, y) in enumerate(some, 1)
        )

    def material(n, name, model, weight, key, cohesion, phi):
        values = {
            "UnitWeight": weight * kilonewton / metre**3,
            key: cohesion * kilonewton / metre**2,
            "PhiPrime": phi,
        }
        own = tags(
            ID=n, Name=name, SlopeModel=model, SeepModel="SatOnly", StressStrain=tags(**values)
        )
        return tags(Material=f'{own}<Hydraulic KSat="{n}e-6"/>')

    uses = "".join(f'<GeometryUsesMaterial ID="Regions-{n}" Entry="{n}"/>' for n in (1, 2))
    regions = [
        tags(Region=tags(ID=n, PointIDs=ids)) for n, ids in ((1, "1,2,3,5,4"), (2, "4,5,6,7"))
    ]
    lines = [
        tags(Line=tags(ID=n, PointID1=a, PointID2=b))
        for n, (a, b) in enumerate(["14", "35", "56"], 1)
    ]
    analysis = tags(
        ID=1, Name=escape(name), Kind="SLOPE/W", Method=more.get("method", "Spencer"), ParentID=2
    )
    conditions = tags(GeometryUsesHydraulicBCs=more.get("conditions", ""))
    body = tags(
        Analyses=tags(Analysis=analysis + more.get("analysis", ""))
        + tags(
            Analysis=tags(ID=2, Name="flow", Kind="SEEP/W", Method=more.get("flow", "SteadyState"))
        ),
        Contexts="".join(
            tags(Context=tags(AnalysisID=n, GeometryUsesMaterials=uses) + conditions)
            for n in (1, 2)
        ),
        Coordinates=f'<EngCoords UnitSystem="{"Imperial" if feet else "Metric"}"/>',
        Geometries=tags(
            Geometry=tags(
                Points=located("Point", "ID", corners),
                Lines="".join(lines),
                Regions="".join(regions),
            )
        ),
        Materials=material(1, "clay", "UndrainedPhiZero", 17, "Cohesion", 30, 25)
        + material(2, "fill", "MohrCoulomb", 20, "CohesionPrime", 5, 32),
        StabilityItems=tags(
            StabilityItem=tags(
                AnalysisID=1, Entry=tags(DataPoints=located("DataPoint", "Number", points)) + entry
            )
        ),
        WaterItems=tags(
            WaterItem=tags(
                AnalysisID=1,
                Entry=tags(
                    ResultInputInfo=tags(Option=water), UnitWaterWeight=9.81 * kilonewton / metre**3
                ),
            )
        ),
    )
    return f'<GSIData Version="{version}">{body}{root}</GSIData>'


def full_project(water):
    """The project with every kind of load, bar and water, and a random cohesion."""
    zones = '<LeftSideLeftPt X="2"/><LeftSideRightPt X="15"/><RightSideLeftPt X="32"/>'
    load = tags(Value=25) + '<Direction Trend="0" Plunge="60"/>'
    entry = '<Seismic Horizontal="0.05"/>' + tags(
        PiezometricSurfaces=tags(PiezometricSurface=tags(ID=1) + listed(1, 2, 3)),
        MaterialUsesPiezs='<MaterialUsesPiez ID="2" UsesID="1"/>',
        MaterialUsesRuParams=tags(MaterialUsesRuParam=tags(ID=2) + '<Entry Function="0.2"/>'),
        Surcharges=tags(Surcharge=listed(4, 5) + tags(Pressure=20)),
        LineLoadPoints=tags(LineLoadPoint=tags(ID=6, LineLoad=load)),
        ReinforcementLines='<ReinforcementLine Reinforcement="1" Point1Id="8" Point2Id="7"/>',
        TensionCrack=tags(TensionOption="Surface") + listed(9, 10),
        SlipSurface=tags(EntryExit=zones, MinimumDepth=1),
        Control=tags(IsRapidDrawdown="false"),
        LambdaSettings=tags(LambdaValues=tags(LambdaValues_=1)),
    )
    points = [*HIGH, (12, 16.5), (16, 17), (18, 16), (26, 13), (4, 8), (0, 14), (24, 14)]
    anchor = tags(ID=1, BondLength=3, PulloutResistance=90, TensileCapacity=900)
    heads = "".join(
        f'<BC ID="{n}" Hydraulic="HydHeadvsTime(Value={head})"/>' for n, head in ((1, 14), (2, 10))
    )
    function = '<Entry Function="Normal(Mean=0,SD=4)"/>'
    modifier = tags(Modifier=tags(Key="Materials[1].Applied.TotalCohesion") + function)
    return project(
        entry=entry,
        points=points,
        water=water,
        root=tags(Reinforcements=tags(Reinforcement=anchor), BCs=heads, View=tags(Zoom=2)),
        analysis=tags(SampleSettings=tags(Type="Probabilistic", ProbabilisticModifiers=modifier)),
        conditions="".join(
            f'<GeometryUsesHydraulicBC ID="Lines-{n}" Entry="{n}"/>' for n in (1, 2)
        ),
    )


def solved(line, fs, folder="bank", metre=1):
    """The result files of a critical surface, beside a trial that failed and a safer one."""
    trials = [
        "SlipNum,SlipFOS,SlipCenterX,SlipCenterY,SlipRadiusX",
        "1,993,0,0,1",
        f"2,{fs},0,0,1",
        "3,9,0,0,1",
    ]
    ends = [[value * metre for value in (*a, *b)] for a, b in pairwise(line)]
    columns = ["XLeft,YBackBotLeft,XRight,YBackBotRight", *(",".join(map(str, e)) for e in ends)]
    return {
        f"{folder}/001/slip_surface.csv": "\r\n".join(trials),
        f"{folder}/001/column_2.csv": "\r\n".join(columns),
    }
