// The pane under the drawing: any error, the distinct slides, and the warnings.

import { button, byId, html, paragraph, paragraphs, refill } from "../dom.js";
import { reveal, showRejected } from "../forms/panel.js";
import { draw, zoomTo } from "../sheet/drawing.js";
import { isTerrain, scene } from "../sheet/scene.js";
import { keyOf, study } from "../study.js";
import { isSpeck } from "../view.js";
import { caveat } from "./caveats.js";

const NO_SECTION =
  "This study has no section to draw. Its tables are on the right, and it can be run.";
const OF_A_TERRAIN =
  "A terrain is not drawn here. Change it in the forms; after a run, the report draws it.";

function errorLine(message, find) {
  return html("p", { class: "error" }, message, " ", find && button("Show", find));
}

function errors() {
  const typed = study.rejected.map((each) => {
    return errorLine(`${keyOf(each.path)}: ${each.message}`, () => showRejected(each));
  });
  const { error } = scene;
  const find = error?.key && (() => reveal(error.key.split("."), true));
  const obstacle = scene.live.obstacle && errorLine(scene.live.obstacle);
  return [typed, error && errorLine(error.message, find), obstacle];
}

/** Draw one slide alone, and go close if it is small. To pick it again is to go back. */
function pickSlide(slide) {
  const wasPicked = scene.picture?.slide === slide;
  const title = `${slide.label}, ${slide.size}`;
  scene.picture = wasPicked ? null : { ...slide, title, slide };
  const points = slide.surfaces.flat();
  if (!wasPicked && isSpeck(points)) zoomTo(points);
  showFindings();
  draw();
}

function slideButton(slide) {
  const figure = html("b", { class: slide.fails && "fails" }, slide.text);
  const text = [`${slide.label}: `, figure, `, ${slide.size}, at ${slide.place}`];
  return button(text, () => pickSlide(slide), {
    class: "slide",
    disabled: scene.isDetailStale || !slide.surfaces.length,
    title: "Draw this slide, and go close to it if it is small",
    "aria-pressed": String(scene.picture?.slide === slide),
    "data-id": slide.label,
  });
}

/** Why the sheet is blank, if it is so although nothing is wrong. */
function whyBlank() {
  if (isTerrain()) return OF_A_TERRAIN;
  const isChecked = !scene.isDetailStale && Boolean(scene.detail.notes);
  const isSound = isChecked && !scene.error && !scene.live.obstacle;
  return isSound && !scene.detail.section ? NO_SECTION : "";
}

export function showFindings() {
  const { slides = [], statements = [], notes = [], sweep } = scene.detail;
  const remarks = [whyBlank(), sweep, ...statements].filter(Boolean);
  const warnings = [...notes, scene.elements?.obstacle].filter(Boolean);
  const isStale = scene.isDetailStale || study.rejected.length > 0;
  const found = html(
    "div",
    { class: isStale && "stale" },
    slides.length > 0 && html("div", { id: "slides" }, slides.map(slideButton)),
    paragraphs("quiet", remarks),
    paragraphs("warning", [...new Set(warnings)]),
  );
  const leftOut = scene.live.section && caveat();
  refill(byId("messages"), errors(), leftOut && paragraph("caveat", leftOut), found);
}
