// The mouse on the drawing.

import { byId, finishTyping, withId } from "../dom.js";
import { reveal } from "../forms/panel.js";
import { pan, pixelsOf, pointer, snapped, toScreen, toSection, view, zoom } from "../view.js";
import { commit, revert, show } from "../work/history.js";
import { addCorner, wholeMover } from "./corners.js";
import { draw } from "./drawing.js";
import { handleNear } from "./handles.js";
import { focusAt, hold, moveTo, putDown } from "./holding.js";
import { distance, edges, minus, nearest, same } from "./points.js";
import { scene, soils } from "./scene.js";
import { shapes } from "./shapes.js";
import { finish, isAdding, place, placedPoints } from "./tools.js";

const sheet = byId("drawing");
/** The kinds of shape to which a point snaps. Lines of water would only catch it in passing. */
const SOLID = ["soil", "stratum", "wall", "beam", "joint", "bar", "fill", "cut"];
const WOBBLE = 3; // pixels that a click may move
const NEAR_AN_EDGE = 8; // pixels
const DOUBLE_CLICK = 500; // ms

/** The button that is down: {from, at, handle, shape}, and then what it drags. */
let press = null;
let lastClick = { at: [0, 0], time: -Infinity };

export const isPressed = () => press !== null;

/** The lines to which a point may snap. */
function guides() {
  const drawn = shapes().filter((shape) => SOLID.includes(shape.kind));
  const hasRegions = drawn.some((shape) => shape.kind === "soil");
  const built = soils().map((soil) => ({ points: soil.polygon, closed: true }));
  return hasRegions ? drawn : [...drawn, ...built];
}

/** Those for a corner that is dragged: not where it was, nor the edges that it takes with it. */
function guidesFor({ shape, point }) {
  if (["level", "slope", "berm"].includes(shape.kind)) return [];
  const sides = guides().flatMap((line) => edges(line.points, line.closed));
  const others = sides.filter((ends) => !ends.some((end) => same(end, point)));
  return others.map((points) => ({ points }));
}

function aimed(event) {
  return snapped(pointer(event), [...guides(), { points: placedPoints() }], event.altKey);
}

function dragHandle(event) {
  const { handle } = press;
  if (!press.held) {
    press.guides = guidesFor(handle);
    press.aside = minus(handle.at, toScreen(handle.point));
    press.held = hold(handle);
    withId(sheet, handle.id)?.focus();
  }
  const wanted = toSection(minus(pixelsOf(event), press.aside));
  const point = snapped(wanted, press.guides, event.altKey);
  if (same(point, press.held.point)) return;
  moveTo(press.held, point);
  show();
}

function dragWhole(event) {
  press.moveWhole ??= wholeMover(press.shape);
  const shift = snapped(minus(pointer(event), press.at), [], event.altKey);
  if (same(shift, press.shift ?? [0, 0])) return;
  press.shift = shift;
  press.moveWhole(shift);
  show();
}

function drag(event) {
  if (press.handle) {
    dragHandle(event);
  } else if (press.shape?.whole) {
    dragWhole(event);
  } else {
    pan(...minus(press.at, pointer(event)));
    draw();
  }
}

/** Give up a drag. False if there is none. */
export function abandonDrag() {
  const wasDragging = Boolean(press?.held || press?.moveWhole);
  press = null;
  if (wasDragging) revert();
  return wasDragging;
}

/** The browser sends no dblclick, since the first click redraws what was clicked. */
function isSecondClick(event) {
  const first = lastClick;
  lastClick = { at: pixelsOf(event), time: event.timeStamp };
  return event.timeStamp - first.time < DOUBLE_CLICK && distance(first.at, lastClick.at) <= WOBBLE;
}

function addCornerNear(at) {
  const isNear = (point) => distance(point, at) * view.scale < NEAR_AN_EDGE;
  const candidates = [];
  const withRoom = shapes().filter((shape) => shape.list && !shape.points.some(isNear));
  for (const shape of withRoom) {
    for (const [start, end] of edges(shape.points, shape.closed)) {
      candidates.push({ shape, point: nearest(at, start, end) });
    }
  }
  const [found] = candidates.sort((a, b) => distance(a.point, at) - distance(b.point, at));
  if (!found || !isNear(found.point)) return;
  addCorner(found.shape, found.point);
  commit();
  focusAt(found.point, found.shape.kind);
}

function click(event, { handle, shape }) {
  const isDouble = isSecondClick(event);
  if (isAdding()) {
    if (isDouble) finish();
    else place([aimed(event)]);
  } else if (isDouble && !handle) {
    addCornerNear(pointer(event));
  } else {
    const picked = handle ? handle.shape : shape;
    reveal(picked ? picked.path : []);
    const target = handle ? withId(sheet, handle.id) : sheet;
    target?.focus();
  }
}

/** The position among the shapes of the nearest line under the pointer, or else of the region. */
function shapeUnder(event) {
  const at = pixelsOf(event);
  const gap = (element) => {
    if (!element.matches(".reach")) return Number.MAX_VALUE;
    const sides = edges(Array.from(element.points, ({ x, y }) => [x, y]));
    return Math.min(...sides.map(([start, end]) => distance(at, nearest(at, start, end))));
  };
  const under = document.elementsFromPoint(event.clientX, event.clientY);
  const pickable = under.filter((element) => element.dataset.shape);
  return pickable.sort((a, b) => gap(a) - gap(b))[0]?.dataset.shape;
}

sheet.addEventListener("pointerdown", (event) => {
  if (event.button > 1) return;
  event.preventDefault(); // the focus is given here, since what was pressed may be redrawn
  finishTyping();
  sheet.focus();
  press = { from: pixelsOf(event), at: pointer(event) };
  if (event.button === 0 && !isAdding()) {
    press.handle = handleNear(press.from);
    press.shape = shapes()[shapeUnder(event)];
  }
  sheet.setPointerCapture(event.pointerId);
});

sheet.addEventListener("pointermove", (event) => {
  if (press) {
    press.hasMoved ||= distance(press.from, pixelsOf(event)) > WOBBLE;
    if (press.hasMoved) drag(event);
  } else if (placedPoints().length) {
    scene.draft = [...placedPoints(), aimed(event)];
    draw();
  }
  const underPointer = isAdding() ? aimed(event) : pointer(event);
  const point = press?.held?.point ?? underPointer;
  byId("cursor").textContent = `${point.map((value) => value.toFixed(2)).join(", ")} m`;
});

sheet.addEventListener("pointerup", (event) => {
  const released = press;
  press = null;
  if (released?.held) putDown(released.held);
  else if (released?.moveWhole) commit();
  else if (released && !released.hasMoved) click(event, released);
});

sheet.addEventListener("pointercancel", abandonDrag);

function onWheel(event) {
  event.preventDefault();
  const perUnit = event.deltaMode ? 0.05 : 0.0015; // it scrolls by lines, or by pixels
  zoom(Math.exp(-event.deltaY * perUnit), pointer(event));
  draw();
}

sheet.addEventListener("wheel", onWheel, { passive: false });
