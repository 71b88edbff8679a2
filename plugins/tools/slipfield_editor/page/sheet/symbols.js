// How each thing on the sheet looks, as SVG.

import { svg } from "../dom.js";
import { get } from "../study.js";
import { isSpeck, roundStep, size, toScreen, toSection, view } from "../view.js";
import { bounds, clamp, distance, tidy } from "./points.js";
import { groundLevels } from "./scene.js";

// These are in pixels.
export const ARROW_LENGTH = 22;
const RING_ROUND_A_SPECK = 20;
const FORCE_LENGTH = 42;
const ARROW_SPACING = 16;
const GRID_SPACING = 55;

/** The colours of the least and the greatest value of a field. */
export const RAMP = ["#fff7d6", "#14508c"];
const STRAIN = "#6a3d9a";

export const onScreen = (points) => points.map(toScreen).join(" ");

export function polyline(points, kind, more = {}) {
  return svg("polyline", { points: onScreen(points), class: kind, ...more });
}

const closedUp = (polygon) => [...polygon, polygon[0]];

export function ring(point, kind, radius) {
  const [cx, cy] = toScreen(point);
  return svg("circle", { cx, cy, r: radius, class: kind });
}

function ticks(from, to, step) {
  const found = [];
  for (let count = Math.ceil(from / step); count * step <= to; count += 1) {
    found.push(tidy(count * step));
  }
  return found;
}

export function grid() {
  const [width, height] = size();
  const step = roundStep(GRID_SPACING);
  const [left, top] = toSection([0, 0]);
  const [right, bottom] = toSection([width, height]);
  const upright = ticks(left, right - 24 / view.scale, step).map((x) => {
    const [across] = toScreen([x, 0]);
    const label = svg("text", { x: across + 3, y: height - 5 }, String(x));
    return [svg("path", { d: `M${across} 0V${height}`, class: "grid" }), label];
  });
  const aboveTheLabels = bottom + 22 / view.scale;
  const level = ticks(aboveTheLabels, top - 14 / view.scale, step).map((y) => {
    const [, down] = toScreen([0, y]);
    const label = svg("text", { x: 4, y: down - 3 }, String(y));
    return [svg("path", { d: `M0 ${down}H${width}`, class: "grid" }), label];
  });
  return [upright, level];
}

function arrow(point, degrees, length) {
  const turn = Number.isFinite(degrees) ? degrees : 90;
  const transform = `translate(${toScreen(point)}) rotate(${turn})`;
  return svg("path", { d: `M${-length} 0H0M-6 -3L0 0L-6 3`, transform, class: "stroke load" });
}

const above = ([x, y], pixels) => [x, y + pixels / view.scale];

function surcharge({ path, points }) {
  const groundAt = groundLevels();
  const [[from], [to]] = points;
  const wanted = Math.ceil((Math.abs(to - from) * view.scale) / ARROW_SPACING);
  const gaps = clamp(wanted, 1, 200);
  const xs = Array.from({ length: gaps + 1 }, (_, index) => from + ((to - from) * index) / gaps);
  const feet = xs.map((x) => [x, groundAt(x)]);
  const tops = feet.map((foot) => above(foot, ARROW_LENGTH));
  const arrows = feet.map((foot) => arrow(foot, get([...path, "angle"]), ARROW_LENGTH));
  return { seen: [arrows, polyline(tops, "load")], reach: tops };
}

function limit({ label, trace, isFaint }) {
  const { left, right, bottom, top } = bounds(trace);
  let place = { at: [(left + right) / 2, top], dx: 0, dy: -22, anchor: "middle" };
  if (isFaint) place = { at: trace[0], dx: 20, dy: 13, anchor: "start" };
  if (left === right) place = { at: [left, (bottom + top) / 2], dx: -10, dy: 4, anchor: "end" };
  const [x, y] = toScreen(place.at);
  const text = { x: x + place.dx, y: y + place.dy, "text-anchor": place.anchor, class: "label" };
  const seen = [polyline(trace, isFaint ? "least-depth" : "limit"), svg("text", text, label)];
  return { seen, reach: trace };
}

/** A shape that is not a soil: `seen` is its elements, and `reach` the line that takes clicks. */
export function symbol(shape) {
  if (shape.kind === "surcharge") return surcharge(shape);
  if (shape.kind === "limit") return limit(shape);
  if (shape.kind === "force") {
    const [point] = shape.points;
    const seen = arrow(point, get([...shape.path, "angle"]), FORCE_LENGTH);
    return { seen, reach: [point, above(point, FORCE_LENGTH)] };
  }
  const outline = shape.closed ? closedUp(shape.points) : shape.points;
  const reach = shape.trace ?? outline;
  return { seen: polyline(reach, shape.look ?? shape.kind), reach };
}

/** Arrows along a piece of a face. They are further apart than a surcharge's, to tell the two. */
function support([start, end], angle) {
  const count = Math.ceil((distance(start, end) * view.scale) / (3 * ARROW_SPACING));
  const shares = Array.from({ length: Math.min(count, 100) }, (_, index) => (index + 0.5) / count);
  const along = (share) => start.map((value, axis) => value + share * (end[axis] - value));
  return shares.map((share) => arrow(along(share), angle, ARROW_LENGTH));
}

/** A line, or a set of points, that a plugin draws. */
export function sketch({ kind, points, angle }) {
  if (kind === "support") return support(points, angle);
  if (kind !== "points") return polyline(points, `sketch ${kind}`);
  // Each is a stroke without length, whose round end is the dot.
  const d = points.map((point) => `M${toScreen(point)}h0`).join("");
  return svg("path", { d, class: "sketch points" });
}

/** A slip surface, ringed if it is too small to be seen otherwise. */
export function slip(surface) {
  const line = polyline(surface, "slip");
  if (!isSpeck(surface)) return line;
  const middle = surface[Math.floor(surface.length / 2)];
  return [line, ring(middle, "small-slip", RING_ROUND_A_SPECK)];
}

/** The cells of a field or of a mechanism, within the soil. */
export function shading({ key, paths, origin }, soils) {
  const shades = paths.map((d, index) => {
    const share = index / (paths.length - 1);
    const ofField = { fill: `color-mix(in oklab, ${RAMP[1]} ${100 * share}%, ${RAMP[0]})` };
    const ofStrain = { fill: STRAIN, opacity: 0.75 * Math.sqrt(share) };
    return svg("path", { d, style: key ? ofField : ofStrain, "shape-rendering": "crispEdges" });
  });
  const transform = `translate(${toScreen(origin)}) scale(${view.scale} ${-view.scale})`;
  const clip = soils.map((soil) => svg("polygon", { points: onScreen(soil.polygon) }));
  return [
    svg("clipPath", { id: "soil" }, clip),
    svg("g", { class: "shading", "clip-path": "url(#soil)" }, svg("g", { transform }, shades)),
    soils.map(({ polygon }) => polyline(closedUp(polygon), "sketch edge")),
  ];
}
