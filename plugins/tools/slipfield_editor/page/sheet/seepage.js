// The level of a reservoir: a handle where the water of a seepage head meets the ground.

import { entries, get, insert, isTable } from "../study.js";
import { levelOf, setLevel } from "./levels.js";
import { bounds, crossings, edges, isLine, same, tidy } from "./points.js";
import { groundLevels, soils } from "./scene.js";

/** The paths of a head's levels, in groups that move together: a series' highest and its lowest. */
function levelsOf(path) {
  const head = [...path, "head"];
  if (!isTable(get(head)) || !get([...head, "series"])) return [[head]];
  if (get([...head, "scale"]) || get([...head, "unit"])) return []; // its values are no levels
  const values = entries([...head, "series"]).map((point) => [...point, 1]);
  const levels = values.map((value) => levelOf(get(value)));
  const extremes = new Set([Math.max(...levels), Math.min(...levels)]);
  return [...extremes].map((extreme) => values.filter((_, index) => levels[index] === extreme));
}

/** The shapes of the levels of one entry of `seepage.heads`. */
export function headShapes(path) {
  const bed = get([...path, "line"]);
  if (!isLine(bed)) return [];
  return levelsOf(path).flatMap((group) => {
    const level = group.length ? levelOf(get(group[0])) : NaN;
    if (!Number.isFinite(level)) return [];
    const shores = crossings(edges(bed), 1, level);
    const wet = [...shores, ...bed.filter(([, y]) => y < level)];
    const { left, right } = bounds(wet.length ? wet : bed);
    const points = [shores[0] ?? [(left + right) / 2, level]];
    const trace = [left, right].map((x) => [x, level]);
    const grab = () => (point) => moveLevel(path, group, point[1]);
    // The extremes of a series are not where the water is at the instant that is shown.
    const look = group[0].includes("series") ? "head" : "water";
    return [{ kind: "level", look, path, points, trace, grab, whole: true, permanent: true }];
  });
}

function moveLevel(path, group, y) {
  extendBed([...path, "line"], levelOf(get(group[0])), y);
  for (const level of group) setLevel(level, y);
}

/** Carry a head's line on up the ground as the water rises, or the pond would end in mid-air. */
function extendBed(list, from, to) {
  const groundAt = groundLevels();
  for (const isFirst of [true, false]) {
    const [end, inner] = isFirst ? get(list) : get(list).toReversed();
    const isShore = inner && end[1] >= from && end[1] > inner[1];
    const isOnGround = same(end, [end[0], groundAt(end[0])]);
    if (!isShore || !isOnGround) continue;

    const way = Math.sign(end[0] - inner[0]);
    let top = end[1];
    for (const x of cornersBeyond(end[0], way)) {
      const y = tidy(groundAt(x));
      const isOverTheCrest = y < top;
      if (top >= to || isOverTheCrest) break;
      insert([...list, isFirst ? 0 : get(list).length], [x, y]);
      top = y;
    }
  }
}

/** The x of the soils' corners to the left (`way` is -1) or the right (1), the nearest first. */
function cornersBeyond(start, way) {
  const xs = soils().flatMap((soil) => soil.polygon.map(([x]) => x));
  const beyond = [...new Set(xs)].filter((x) => (x - start) * way > 0);
  return beyond.sort((a, b) => (a - b) * way);
}

/** After the end of a head's line has moved down from above the water, let the water follow it. */
export function keepPondOnBed(path, oldTop) {
  const { top } = bounds(get([...path, "line"]));
  for (const group of levelsOf(path).filter((each) => each.length)) {
    const level = levelOf(get(group[0]));
    if (level <= oldTop && level > top) group.forEach((each) => setLevel(each, top));
  }
}

/** The paths of the points of seepage boundaries that lie at a corner of the soil. */
export function boundariesAt(corner) {
  const withLines = [...entries(["seepage", "heads"]), ...entries(["seepage", "fluxes"])];
  const lists = [
    ...withLines.map((path) => [...path, "line"]),
    ...entries(["seepage", "exit_faces"]),
  ];
  const points = lists.filter((list) => isLine(get(list))).flatMap(entries);
  return points.filter((path) => same(get(path), corner));
}
