// Drawing the section, with what the solvers found.

import { byId, html, refill, svg } from "../dom.js";
import { isKeyWithin, keyOf, namesIn } from "../study.js";
import { fit, isInView, isSpeck, spanOf, view, zoom } from "../view.js";
import { drawHandles, isSelected } from "./handles.js";
import { area } from "./points.js";
import { colourOf, isBuilt, isTerrain, scene, soils } from "./scene.js";
import { shapes } from "./shapes.js";
import * as symbols from "./symbols.js";

const TOO_SMALL_TO_WORK_ON = 240; // pixels
const PLACE_IN_MESSAGE = /\((-?[\d.e+]+), (-?[\d.e+]+)\)/g;

/** The class that marks a shape as selected or at fault, or a blank. */
function markOf({ path }) {
  if (scene.error && isKeyWithin(scene.error.key, keyOf(path))) return "faulty";
  return isSelected(path) ? "selected" : "";
}

/** What is of an earlier state of the study is dimmed. */
const group = (isStale, ...children) => svg("g", { class: isStale ? "stale" : "" }, children);

function painted({ material, polygon }) {
  const points = symbols.onScreen(polygon);
  return svg("polygon", { points, fill: colourOf(material), class: "soil" });
}

/** What takes the clicks on a region. It shows only if a case or the like has changed the soil. */
function region(shape) {
  const points = symbols.onScreen(shape.points);
  const kind = `region ${isBuilt() ? "as-written" : ""} ${markOf(shape)}`;
  return svg("polygon", { points, class: kind, "data-shape": shape.number });
}

function feature(shape) {
  const { seen, reach } = symbols.symbol(shape);
  const mark = markOf(shape) && symbols.polyline(reach, `sketch halo ${markOf(shape)}`);
  const kind = shape.whole ? "reach movable" : "reach";
  return [mark, seen, symbols.polyline(reach, kind, { "data-shape": shape.number })];
}

/** Rings round the places that an error's message names. */
function faults() {
  const places = [...(scene.error?.message.matchAll(PLACE_IN_MESSAGE) ?? [])];
  return places.map(([, x, y]) => symbols.ring([Number(x), Number(y)], "fault", 12));
}

function sketches() {
  if (scene.picture?.sketches) return scene.picture.sketches.map(symbols.sketch);
  return group(scene.isDetailStale, (scene.detail.sketches ?? []).map(symbols.sketch));
}

function slips() {
  if (scene.picture) return scene.picture.surfaces.map(symbols.slip);
  const others = (scene.detail.slides ?? []).slice(1).flatMap((slide) => slide.surfaces);
  const faint = others.map((surface) => symbols.polyline(surface, "sketch other-slip"));
  const critical = (scene.live.surfaces ?? []).map(symbols.slip);
  return [group(scene.isDetailStale, faint), group(scene.isLiveStale, critical)];
}

function legend(shaded) {
  const swatch = (background, kind) => html("i", { class: kind, style: { background } });
  const entry = (name) => html("span", {}, swatch(colourOf(name), "swatch"), name);
  const title = scene.picture && html("b", {}, `${scene.picture.title}: ${scene.picture.text}`);
  if (!shaded?.key) return [namesIn(["materials"]).map(entry), title];
  const [low, high] = [shaded.low, shaded.high].map((value) => Number(value.toPrecision(3)));
  const ramp = swatch(`linear-gradient(to right in oklab, ${symbols.RAMP})`, "swatch ramp");
  return [html("span", {}, `${shaded.key}: ${low}`, ramp, String(high)), title];
}

export function draw() {
  byId("left").classList.toggle("undrawn", isTerrain());
  if (isTerrain()) return;
  const all = shapes().map((shape, number) => ({ ...shape, number }));
  const regions = all.filter((shape) => shape.kind === "soil");
  const features = all.filter((shape) => !["soil", "slope"].includes(shape.kind));
  const shaded = (scene.picture ?? scene.elements)?.shading;
  const isSectionStale = isBuilt() && !scene.live.section && !scene.picture;
  refill(
    byId("drawing"),
    symbols.grid(),
    group(isSectionStale, soils().map(painted)),
    shaded && symbols.shading(shaded, soils()),
    regions.sort((a, b) => area(b.points) - area(a.points)).map(region),
    sketches(),
    features.map(feature),
    slips(),
    symbols.polyline(scene.draft, "draft"),
    scene.draft.map((point) => symbols.ring(point, "draft", 2)),
    faults(),
    drawHandles(all),
  );
  refill(byId("legend"), legend(shaded));
}

export function fitAll() {
  const ofSoil = soils().flatMap((soil) => soil.polygon);
  const ofShapes = shapes().flatMap((shape) => shape.points);
  if (!isTerrain()) fit([...ofSoil, ...ofShapes, ...scene.draft]);
  draw();
}

/** Move the view to some new points, if any is off the sheet or all are lost in a speck. */
export function bringIntoView(points) {
  const isShape = points.length > 2;
  const isLost = isShape && isSpeck(points);
  if (points.every(isInView) && !isLost) return;
  fitAll();
  // They may be far from all else, as a survey is from a section that it will replace.
  if (isShape && spanOf(points) < TOO_SMALL_TO_WORK_ON) fit(points);
  draw();
}

/** Go close to a slip, with some ground round it. */
export function zoomTo(points) {
  fit(points);
  zoom(0.5);
  draw();
}

new ResizeObserver(() => (view.fitted ? fitAll() : draw())).observe(byId("drawing"));
byId("fit").addEventListener("click", fitAll);
