// All that the sheet shows beside the study's own tables.

import { get, namesIn } from "../study.js";
import { area, crossings, edges, isLine } from "./points.js";

const SOIL_COLOURS = [
  ...["#ecd9a5", "#c9b08f", "#b7c9a8", "#b9bfc9", "#e0b7a0", "#a9c7c9", "#d5c2d9", "#d9d28f"],
  ...["#f2e6d0", "#a8957c", "#93b39b", "#dcc3bd", "#9fa9c4", "#cfdcc0"],
];

export const scene = {
  /** The latest quick answer: its FS and slip surfaces. */
  live: {},
  /** The latest thorough one: its slides, warnings and sketches. */
  detail: {},
  /** Whether those are of an earlier state of the study. */
  isLiveStale: false,
  isDetailStale: false,
  /** The mechanism in finite elements. */
  elements: null,
  /** One of a run's pictures, or one of the listed slides, in place of the live slip. */
  picture: null,
  /** What the server last made of the tables: {soils, ground}. */
  section: null,
  /** Whether a case, a sweep or the like makes that differ from the study's own regions. */
  isVaried: false,
  /** The variables' means, for those whose distribution does not state one. */
  means: {},
  error: null,
  /** The dotted key of what is selected. */
  selected: "",
  tool: "",
  /** The shape that is being drawn, up to the pointer. */
  draft: [],
};

export function colourOf(material) {
  const index = namesIn(["materials"]).indexOf(material);
  return index < 0 ? "#eee" : SOIL_COLOURS[index % SOIL_COLOURS.length];
}

/** The tables that give a section in some way other than as polygons. */
export const OTHER_FORMS = ["slope", "strata", "section"];

/** Those of them that the study has. */
export const otherForms = () => OTHER_FORMS.filter((key) => get([key]));

/** A terrain is not drawn, so the sheet and its tools are put away. */
export function isTerrain() {
  const hasSection = Boolean(get(["regions"])) || otherForms().length > 0;
  return Boolean(get(["terrain"])) && !hasSection;
}

/** Whether the soils that are painted come from the server, and not straight from the regions. */
export function isBuilt() {
  const hasRegions = Array.isArray(get(["regions"]));
  if (!hasRegions) return otherForms().length > 0;
  return scene.isVaried && Boolean(scene.live.section);
}

/** The soils to paint, as {material, polygon}. One that lies inside another comes after it. */
export function soils() {
  if (scene.picture?.section) return scene.picture.section.soils;
  if (isBuilt()) return scene.section?.soils ?? [];
  const regions = [get(["regions"]) ?? []].flat().filter((region) => isLine(region?.polygon));
  return regions.sort((a, b) => area(b.polygon) - area(a.polygon));
}

/** A function that gives the level of the ground at any x. It is 0 beside the section. */
export function groundLevels() {
  const sides = soils().flatMap((soil) => edges(soil.polygon, true));
  return (x) => {
    const levels = crossings(sides, 0, x).map(([, y]) => y);
    return levels.length ? Math.max(...levels) : 0;
  };
}
