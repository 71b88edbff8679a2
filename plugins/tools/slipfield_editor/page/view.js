// The window on the section: to scale, with y upwards.

import { byId } from "./dom.js";
import { bounds, clamp, distance, edges, nearest, tidy } from "./sheet/points.js";

const sheet = byId("drawing");
const SNAPS_WITHIN = 9; // pixels
const TOO_SMALL_TO_SEE = 24; // pixels
const MARGINS = { left: 64, right: 40, top: 74, bottom: 40 }; // pixels, for the axes and the key
const BLANK_SHEET = [
  [0, 0],
  [60, 24],
];

export const view = {
  /** The point of the section at the top left, which stays put when a pane opens below. */
  x: 0,
  y: 30,
  /** Pixels a metre. */
  scale: 12,
  /** Whether it was last fitted, and so should be again if the sheet changes size. */
  fitted: false,
};

export const size = () => [sheet.clientWidth, sheet.clientHeight];

export const toScreen = ([x, y]) => [(x - view.x) * view.scale, (view.y - y) * view.scale];

export const toSection = ([left, top]) => [view.x + left / view.scale, view.y - top / view.scale];

/** Where an event is on the sheet, in pixels. */
export function pixelsOf(event) {
  const box = sheet.getBoundingClientRect();
  return [event.clientX - box.left, event.clientY - box.top];
}

export const pointer = (event) => toSection(pixelsOf(event));

export function isInView(point) {
  const [left, top] = toScreen(point);
  const [width, height] = size();
  return left >= 0 && left <= width && top >= 0 && top <= height;
}

/** The larger side, in pixels, of the box round some points. */
export function spanOf(points) {
  const { left, right, bottom, top } = bounds(points);
  return Math.max(right - left, top - bottom) * view.scale;
}

/** Whether some points, such as those of a slip, are lost in a speck at this scale. */
export const isSpeck = (points) => points.length > 0 && spanOf(points) < TOO_SMALL_TO_SEE;

export function pan(across, up) {
  view.x += across;
  view.y += up;
  view.fitted = false;
}

const allowed = (scale) => clamp(scale, 0.01, 5000);

/** Zoom about a point of the section, or else the middle of the sheet. */
export function zoom(factor, [x, y] = toSection(size().map((side) => side / 2))) {
  const scale = allowed(view.scale * factor);
  const share = 1 - view.scale / scale;
  pan((x - view.x) * share, (y - view.y) * share);
  view.scale = scale;
}

export function fit(points) {
  view.fitted = points.length > 1;
  const { left, right, bottom, top } = bounds(view.fitted ? points : BLANK_SHEET);
  const width = sheet.clientWidth - MARGINS.left - MARGINS.right;
  const height = sheet.clientHeight - MARGINS.top - MARGINS.bottom;
  const toFitAcross = width / (right - left || 1);
  const toFitDown = height / (top - bottom || 1);
  view.scale = allowed(Math.min(toFitAcross, toFitDown));
  view.x = (left + right) / 2 - (MARGINS.left + width / 2) / view.scale;
  view.y = (bottom + top) / 2 + (MARGINS.top + height / 2) / view.scale;
}

/** The least of some multiples of a power of ten that spans so many pixels. */
export function roundStep(pixels, multiples = [1, 2, 5, 10]) {
  const least = pixels / view.scale;
  const power = 10 ** Math.floor(Math.log10(least));
  return multiples.map((multiple) => multiple * power).find((step) => step >= least);
}

/** The spacing of the grid to which points snap, in m. It is 0 if they do not. */
export function snapStep() {
  const chosen = byId("snap").value;
  return chosen === "auto" ? roundStep(3, [1, 5, 10]) : Number(chosen);
}

function closest(candidates, point) {
  const near = candidates.filter((each) => distance(each, point) * view.scale < SNAPS_WITHIN);
  return near.sort((a, b) => distance(a, point) - distance(b, point))[0];
}

/** The point, snapped to a corner of these lines if one is near, else to an edge or the grid. */
export function snapped(point, lines, isFree) {
  const step = isFree ? 0 : snapStep();
  if (!step) return point.map((value) => Number(value.toFixed(3)));
  const onGrid = point.map((value) => Math.round(value / step) * step);
  const corners = lines.flatMap((line) => line.points);
  const sides = lines.flatMap((line) => edges(line.points, line.closed));
  const onSides = sides.map(([start, end]) => nearest(onGrid, start, end));
  return (closest(corners, point) ?? closest(onSides, point) ?? onGrid).map(tidy);
}
