// What in a study's tables can be drawn and moved.
//
// A shape has a `kind`, the `path` of its form, and `points`. `grab(index)` gives a function that
// moves one of those. It may also have:
//   list       the path of its corners, if they can be added and removed
//   closed     whether it is a polygon
//   whole      whether it can be dragged in one piece
//   permanent  whether Delete leaves it alone
//   quiet      whether its handles show only while it is selected
//   trace      the line to draw, if that is not its points
//   look       the class to draw it with, if that is not its kind

import { shownCase } from "../answers/subject.js";
import { entries, get, set } from "../study.js";
import { levelOf, setLevel } from "./levels.js";
import { limitShapes } from "./limits.js";
import { bounds, isLine, isPoint, leftToRight, tidy, toDegrees, toRadians } from "./points.js";
import { groundLevels, soils } from "./scene.js";
import { headShapes } from "./seepage.js";

/** The line whose corners are at `list`, as a list of one shape or none. */
function line(kind, list, more = {}) {
  const given = get(list);
  if (!Array.isArray(given) || !given.every(Array.isArray)) return [];
  const points = given.map(([x, level]) => [x, levelOf(level)]);
  const grab = (index) => (point) => {
    set([...list, index, 0], point[0]);
    setLevel([...list, index, 1], point[1]);
  };
  return isLine(points) ? [{ kind, path: list, list, points, grab, ...more }] : [];
}

/** A line for each entry of a list. Its corners are under `key`, or else are the entry itself. */
function lines(kind, holder, key, more = {}) {
  return entries(holder).flatMap((path) => {
    return line(kind, key ? [...path, key] : path, { path, ...more });
  });
}

/** A shape whose points each have a key of their own, such as a bar's head and tail. */
function keyed(kind, path, keys) {
  const points = keys.map((key) => get([...path, key]));
  const grab = (index) => (point) => set([...path, keys[index]], point);
  return isLine(points) ? [{ kind, path, points, grab, whole: true }] : [];
}

function surcharge(path, groundAt) {
  const ends = get([...path, "x"]);
  if (!isPoint(ends)) return [];
  const points = ends.map((x) => [x, groundAt(x)]);
  const grab = (index) => (point) => set([...path, "x", index], point[0]);
  return [{ kind: "surcharge", path, points, grab, whole: true }];
}

/** A [slope] keeps its form: its crest moves up and down, and its toe in and out. */
function simpleSlope() {
  const slope = get(["slope"]) ?? {};
  const { height, depth_ratio: ratio = 1, crest_width: crest = 2 * height } = slope;
  const gradient = slope.gradient ?? 1 / Math.tan(toRadians(slope.angle));
  const run = height * gradient;
  const floor = height * (ratio - 1);

  function setFace(rise, reach) {
    if ("gradient" in slope) set(["slope", "gradient"], tidy(reach / rise));
    else set(["slope", "angle"], tidy(toDegrees(Math.atan2(rise, reach))));
  }

  function moveCrest([, y]) {
    if (y <= floor) return;
    set(["slope", "height"], tidy(y - floor));
    set(["slope", "crest_width"], crest);
    if (floor) set(["slope", "depth_ratio"], tidy(y / (y - floor)));
    setFace(y - floor, run);
  }

  const moveToe = ([x]) => setFace(height, Math.max(x - crest, 0));
  const grab = (index) => [moveCrest, moveToe][index];
  const points = [
    [crest, floor + height],
    [crest + run, floor],
  ];
  return isLine(points) ? [{ kind: "slope", path: ["slope"], points, grab, permanent: true }] : [];
}

/** The lines of [strata]. One that is given as a level has a handle at the right-hand side. */
function strata() {
  const ground = line("stratum", ["strata", "ground"], { permanent: true });
  if (!ground.length) return [];
  const { right } = bounds(ground[0].points);

  function boundary(list, more) {
    if (!Number.isFinite(get(list))) return line("stratum", list, more);
    const grab = () => (point) => set(list, point[1]);
    return [{ kind: "stratum", path: list, points: [[right, get(list)]], grab, ...more }];
  }

  const layers = entries(["strata", "layers"]);
  const tops = layers.flatMap((path) => boundary([...path, "top"], { path }));
  return [...ground, ...boundary(["strata", "base"], { permanent: true }), ...tops];
}

/** A line of water runs level past its ends, to the sides of the section. */
function acrossTheSection(shape) {
  const { left, right } = bounds(soils().flatMap((soil) => soil.polygon));
  const points = leftToRight(shape.points);
  const before = left < points[0][0] ? [[left, points[0][1]]] : [];
  const beyond = right > points.at(-1)[0] ? [[right, points.at(-1)[1]]] : [];
  return { ...shape, trace: [...before, ...points, ...beyond] };
}

function water() {
  const endsShort = get(["water", "extend"]) === false;
  const carriedOn = (shape) => (endsShort ? shape : acrossTheSection(shape));
  const table = ["water", "table"];
  const path = get(["water", "pressures"]) ? table : ["water"];
  return [
    ...line("water", table, { path, whole: true }).map(carriedOn),
    ...line("head", ["drawdown", "table"], { path: ["drawdown"], whole: true }),
    ...lines("head", ["head_lines"], null, { whole: true }),
    ...lines("line", ["reference_lines"], "line", { whole: true }),
    ...entries(["seepage", "heads"]).flatMap(headShapes),
    ...lines("boundary", ["seepage", "heads"], "line", { quiet: true }),
    ...lines("boundary", ["seepage", "fluxes"], "line", { quiet: true }),
    ...lines("exit", ["seepage", "exit_faces"], null, { quiet: true }),
    ...lines("wall", ["seepage", "cutoffs"], null, { whole: true }),
    ...lines("drain", ["seepage", "drains"], null, { whole: true }),
  ];
}

function loadsAndStructures() {
  const groundAt = groundLevels();
  const loads = [...entries(["surcharges"]), ...entries(["line_loads"]), ...entries(["loads"])];
  return [
    ...loads.flatMap((path) => surcharge(path, groundAt)),
    ...loads.flatMap((path) => keyed("force", path, ["point"])),
    ...lines("joint", ["joints"], "line", { whole: true }),
    ...lines("beam", ["beams"], "line", { whole: true }),
    ...entries(["reinforcement"]).flatMap((path) => keyed("bar", path, ["head", "tail"])),
  ];
}

/** A berm that is given by its level and width has a handle at the outer edge of its top. */
function berm(path) {
  const { material, level, width } = get(path) ?? {};
  if (!Number.isFinite(level + width)) return [];
  const groundAt = groundLevels();
  const own = soils().filter((soil) => soil.material === material);
  const corners = own.flatMap((soil) => soil.polygon).filter(([, y]) => tidy(y - level) === 0);
  for (const [x] of corners) {
    // At the outer edge the ground falls away on one side, and is the berm's top on the other.
    const riseTowards = (way) => tidy(groundAt(x + way * 0.01) - level);
    const outward = [-1, 1].find((way) => riseTowards(way) < 0 && riseTowards(-way) === 0);
    if (!outward) continue;
    const grab = () => (point) => {
      set([...path, "width"], tidy(Math.max(width + outward * (point[0] - x), 0)));
      set([...path, "level"], point[1]);
    };
    return [{ kind: "berm", path, points: [[x, level]], grab }];
  }
  return [];
}

/** The fill and the cut of the study itself, and of the case that is shown. */
function earthworks() {
  const holders = shownCase() === null ? [[]] : [[], ["cases", shownCase()]];
  const polygon = { closed: true, whole: true };
  return holders.flatMap((holder) => [
    ...lines("fill", [...holder, "fill"], "polygon", polygon),
    ...entries([...holder, "fill"]).flatMap(berm),
    ...lines("cut", [...holder, "cut"], null, polygon),
  ]);
}

export const regions = () => lines("soil", ["regions"], "polygon", { closed: true });

/** Every shape. Where handles coincide, that of an earlier shape keeps its place. */
export function shapes() {
  const ground = [...regions(), ...simpleSlope(), ...strata()];
  return [...ground, ...water(), ...loadsAndStructures(), ...earthworks(), ...limitShapes()];
}
