// The handles by which corners are dragged. None may hide another.

import { svg } from "../dom.js";
import { isKeyWithin, keyOf } from "../study.js";
import { toScreen } from "../view.js";
import { distance, plus, tidy } from "./points.js";
import { scene } from "./scene.js";
import { ARROW_LENGTH } from "./symbols.js";

// All of these are in pixels.
const REACH = 8;
const OVERLAP = 6;
const CROWDED = 10;
const RADII = { usual: 4.5, aside: 3, crowded: 0.7 };
const ASIDE = [
  [0, 0],
  [0, -14],
  [12, -8],
  [-12, -8],
  [0, 14],
  [12, 8],
  [-12, 8],
];
const MOST_NEVER_CROWDED = 12; // points of a shape
const WET = ["water", "head", "level", "drain"];

/** Those that are drawn, each {shape, index, point, at, id}. `at` is its place on the screen. */
let handles = [];

export const isSelected = (path) => isKeyWithin(scene.selected, keyOf(path));

export const handleWithId = (id) => handles.find((handle) => handle.id === id);

export const allHandles = () => handles;

/** The nearest handle that is within reach of a place on the screen. */
export function handleNear(pixels) {
  const near = handles.filter((handle) => distance(handle.at, pixels) < REACH);
  return near.sort((a, b) => distance(a.at, pixels) - distance(b.at, pixels))[0];
}

/** Where a handle belongs: at its point or, for a surcharge, at the top of the arrows. */
function homeOf(shape, point) {
  return plus(toScreen(point), [0, shape.kind === "surcharge" ? -ARROW_LENGTH : 0]);
}

/** The first place at or beside its home where a handle covers none of another shape. */
function freePlace(shape, home) {
  const near = handles.filter((other) => Math.abs(other.at[0] - home[0]) < 4 * OVERLAP);
  const others = near.filter((other) => other.shape !== shape);
  const isFree = (at) => others.every((other) => distance(other.at, at) > OVERLAP);
  return ASIDE.map((shift) => plus(home, shift)).find(isFree) ?? home;
}

function lay(shapes) {
  handles = [];
  const soilCorners = new Set();
  for (const [number, shape] of shapes.entries()) {
    if (shape.quiet && !isSelected(shape.path)) continue;
    const isSoil = shape.kind === "soil";
    for (const [index, point] of shape.points.entries()) {
      const home = homeOf(shape, point);
      const corner = point.map(tidy).join();
      if (isSoil && soilCorners.has(corner)) continue; // soils share one handle
      if (isSoil) soilCorners.add(corner);
      const at = isSoil ? home : freePlace(shape, home);
      handles.push({ shape, index, point, home, at, id: `${number}:${index}` });
    }
  }
}

/** Whether its neighbour is so near that handles of the usual size would hide the line. */
function isCrowded({ shape, index, point }) {
  const neighbours = [shape.points[index - 1], shape.points[index + 1]].filter(Boolean);
  const gaps = neighbours.map((other) => distance(toScreen(other), toScreen(point)));
  const isEnd = neighbours.length < 2;
  return !isEnd && shape.points.length > MOST_NEVER_CROWDED && Math.min(...gaps) < CROWDED;
}

function drawn(handle) {
  const { shape, point, home, at, id } = handle;
  const colour = WET.includes(shape.kind) ? "wet" : `of-${shape.kind}`;
  const isAside = distance(home, at) > 0;
  const usual = isAside ? RADII.aside : RADII.usual;
  const circle = svg("circle", {
    cx: at[0],
    cy: at[1],
    r: isCrowded(handle) ? RADII.crowded : usual,
    tabindex: 0,
    role: "button",
    class: `handle ${colour}`,
    "aria-label": `${keyOf(shape.path)} at ${point.map(tidy).join(", ")}`,
    "data-id": id,
  });
  return [isAside && svg("polyline", { points: `${home} ${at}`, class: "leader" }), circle];
}

export function drawHandles(shapes) {
  lay(shapes);
  return handles.map(drawn);
}
