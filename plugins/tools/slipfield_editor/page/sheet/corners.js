// Moving, adding and removing the corners of shapes, so that neighbouring soils stay joined.

import { ask } from "../server.js";
import { entries, get, insert, keyOf, remove, set, study } from "../study.js";
import { removeEntry } from "../work/references.js";
import { isVariable } from "./levels.js";
import { bounds, edges, isBetween, plus, same, tidy } from "./points.js";
import { otherForms } from "./scene.js";
import { boundariesAt, keepPondOnBed } from "./seepage.js";
import { regions } from "./shapes.js";

/** Put a corner into each of these shapes that passes through it. */
function insertInto(shapes, point) {
  for (const { points, closed, list } of shapes) {
    const edge = edges(points, closed).findIndex(([start, end]) => isBetween(point, start, end));
    if (edge < 0) continue;
    const level = levelBetween(list, edge) ?? point[1];
    insert([...list, edge + 1], [point[0], level]);
  }
}

/** Between two points that follow the same variable, a new one follows it too. */
function levelBetween(list, edge) {
  const level = get([...list, edge, 1]);
  return typeof level === "string" && level === get([...list, edge + 1, 1]) ? level : undefined;
}

export function addCorner(shape, point) {
  insertInto(shape.kind === "soil" ? regions() : [shape], point.map(tidy));
}

/** Give each soil the corners of its neighbours that lie on the edges which are about to move. */
function joinAt(corner) {
  const sides = regions().flatMap((region) => edges(region.points, true));
  const moving = sides.filter(([start, end]) => {
    return same(start, corner) || same(end, corner) || isBetween(corner, start, end);
  });
  for (const point of regions().flatMap((region) => region.points)) {
    if (moving.some(([start, end]) => isBetween(point, start, end))) insertInto(regions(), point);
  }
}

/** A function that moves a corner, with all that shares it now and nothing that it later meets. */
export function mover(shape, index) {
  if (shape.kind === "boundary" && shape.path[1] === "heads") return bedMover(shape, index);
  if (shape.kind !== "soil") return shape.grab(index);
  return soilMover(shape.points[index]);
}

/** The paths of the soils' corners that are at a point, and of the seepage boundaries'. */
function pathsAt(point) {
  const corners = regions().flatMap((region) => entries(region.list));
  return [...corners.filter((path) => same(get(path), point)), ...boundariesAt(point)];
}

/** Whether two of these are corners of one soil, which has then been pinched shut. */
function isPinched(paths) {
  const soils = paths.filter((path) => path[0] === "regions").map((path) => path[1]);
  return new Set(soils).size < soils.length;
}

/**
 * A function that moves a soil's corner, and with it every corner that is at the same point.
 *
 * A pinch is the exception. When one corner of a seam is dropped on another, they would never part
 * again. So `study.pinches` notes which corners were brought there, and only those move next time.
 */
function soilMover(corner) {
  const here = pathsAt(corner);
  const isHere = ({ point, count }) => same(point, corner) && count === here.length;
  const pinch = study.pinches.findLast(isHere);
  const others = study.pinches.filter((each) => each !== pinch);
  if (!pinch) joinAt(corner);
  const paths = pinch ? pinch.brought.map((position) => here[position]) : pathsAt(corner);
  return (point) => {
    for (const path of paths) set(path, [...point]);
    const all = pathsAt(point);
    const keys = all.map(keyOf);
    const brought = paths.map((path) => keys.indexOf(keyOf(path)));
    const isShut = all.length > paths.length && isPinched(all);
    study.pinches = isShut ? [...others, { point, count: all.length, brought }] : others;
  };
}

function bedMover(shape, index) {
  const move = shape.grab(index);
  const { top } = bounds(shape.points);
  return (point) => {
    move(point);
    keepPondOnBed(shape.path, top);
  };
}

/** A function that moves a whole shape by [across, up] from where it is now. */
export function wholeMover(shape) {
  const isWet = ["water", "head"].includes(shape.kind);
  const follows = (index) => shape.list && isVariable(get([...shape.list, index, 1]));
  // A variable goes first, since "flood - 0.8" is then already where it should be.
  const order = [...shape.points.keys()].sort((a, b) => follows(b) - follows(a));
  const moves = order.map((index) => [shape.grab(index), shape.points[index]]);
  return ([across, up]) => {
    const shift = [isWet ? 0 : across, up];
    for (const [move, start] of moves) move(plus(start, shift).map(tidy));
  };
}

function fewestCorners({ kind, closed }) {
  if (closed) return 3;
  const runsLevel = ["water", "head", "stratum"].includes(kind);
  return runsLevel ? 1 : 2;
}

/** Remove a corner from all that share it. An Error says why it cannot go. */
export function removeCorner(shape, index) {
  if (!shape.list) {
    if (!shape.permanent) removeEntry(shape.path);
    return;
  }
  const corner = shape.points[index];
  const hasIt = (region) => region.points.some((point) => same(point, corner));
  const sharing = shape.kind === "soil" ? regions().filter(hasIt) : [shape];
  if (sharing.some((each) => each.points.length <= fewestCorners(each))) {
    throw new Error("The shape needs this corner. To remove all of it, click it and press Delete.");
  }
  for (const { list, points } of sharing) {
    const position = shape.kind === "soil" ? points.findIndex((at) => same(at, corner)) : index;
    remove([...list, position]);
  }
}

/** Put polygons in the place of a [slope], [strata] or a section file. An Error says why not. */
export async function toRegions() {
  const forms = otherForms();
  if (!forms.length) return;
  const found = await ask("polygons", { tables: study.tables });
  if (found.error) throw new Error(`Mend the study first. ${found.error.message}`);
  for (const key of forms) remove([key]);
  const tidied = (points) => points.map((point) => point.map(tidy));
  const polygons = found.regions.map((region) => ({ ...region, polygon: tidied(region.polygon) }));
  set(["regions"], polygons);
  if (found.table) set(["water", "table"], tidied(found.table));
}
