// The side panel: the study's tables in tabs, with any error at its own key.

import { showCase, shownCase } from "../answers/subject.js";
import { respond } from "../answers/live.js";
import { button, byId, html, isTyping, notice, paragraph, refill, withId } from "../dom.js";
import { inTurn } from "../server.js";
import { toRegions } from "../sheet/corners.js";
import { draw } from "../sheet/drawing.js";
import { OTHER_FORMS, scene } from "../sheet/scene.js";
import { showTools } from "../sheet/tools.js";
import { get, isKeyWithin, keyOf, study } from "../study.js";
import { commit } from "../work/history.js";
import { adder, awaitedIn, contents, dottedKeys, field, remover, words } from "./forms.js";
import { formOf, forms, isCompound, schemaWithin } from "./schema.js";

const TABS = {
  Section: [
    "slope",
    "regions",
    "strata",
    "section",
    "fill",
    "cut",
    "before_fill",
    "terrain",
    "extrusion",
    "tension_crack",
  ],
  Soils: ["materials", "correlation_length", "variables", "correlations", "site", "joints"],
  Water: [
    ...["water", "head_lines", "reference_lines", "pore_pressure"],
    ...["seepage", "drawdown", "consolidation"],
  ],
  Loads: ["surcharges", "line_loads", "loads", "seismic", "supports", "reinforcement", "beams"],
  Cases: ["cases"],
  Analyses: ["analysis", "sweep"],
  More: [],
};
const ABOUT_CASES =
  "A case is one state of the slope, such as a flood or a berm, with the FS or the β that it " +
  "must reach. The Fill and Cut tools add to the case that is shown.";
const form = byId("form");
let openTab = "Soils";
let isPressed = false;
let isDue = false;

const tabOf = (key) => Object.keys(TABS).find((name) => TABS[name].includes(key)) ?? "More";

async function turnIntoPolygons() {
  try {
    await toRegions();
    commit();
  } catch (error) {
    notice(error.message);
  }
}

/** One of the study's own tables. */
function group(key) {
  const schema = schemaWithin(study.schema, key) || {};
  const choices = forms(schema);
  const shape = formOf(get([key]), choices);
  if (!isCompound(shape) || choices.length > 1) return field([key], schema, false);
  const title = html("h2", { title: schema.description ?? shape.description }, words(key));
  const inside = contents([key], shape);
  const canBePolygons = OTHER_FORMS.includes(key);
  return html(
    "section",
    { class: "group", "data-key": key },
    html("div", { class: "heading" }, title, remover([key])),
    shape.properties ? html("div", { class: "card" }, inside) : inside,
    canBePolygons && button("Turn into polygons", () => inTurn(turnIntoPolygons), { class: "add" }),
  );
}

/** The element for a dotted key, or for the nearest table that holds it. */
function elementFor(key) {
  const holds = (element) => isKeyWithin(key, element.dataset.key);
  return [...form.querySelectorAll("[data-key]")].findLast(holds);
}

/** Show the study's error at its key. Text that was rejected has its own message already. */
function markError() {
  const element = scene.error && elementFor(scene.error.key);
  if (!element || element.querySelector(":scope > .error")) return;
  element.firstChild.after(paragraph("error", scene.error.message));
  withId(element, element.dataset.key)?.setAttribute("aria-invalid", "true");
}

function tabButton(name) {
  const faults = [scene.error?.key.split(".")[0], ...study.rejected.map((each) => each.path[0])];
  const hasFault = faults.some((key) => key && tabOf(key) === name);
  const pick = () => {
    openTab = name;
    showPanel();
    form.scrollTop = 0;
  };
  const state = { "aria-pressed": String(name === openTab), class: hasFault && "has-fault" };
  return button(name, pick, { ...state, "data-id": name });
}

function showPanel() {
  isDue = false;
  const { properties } = study.schema;
  const inTab = (keys) => keys.filter((key) => tabOf(key) === openTab);
  const present = inTab([...new Set([...Object.keys(study.tables), ...awaitedIn([])])]);
  const absent = inTab(Object.keys(properties)).filter((key) => !present.includes(key));
  const offered = dottedKeys().map((value) => html("option", { value }));
  refill(byId("tabs"), Object.keys(TABS).map(tabButton));
  refill(
    form,
    openTab === "Cases" && !present.length && paragraph("quiet", ABOUT_CASES),
    present.map(group),
    adder([], properties, absent, "Add a table…"),
    html("datalist", { id: "dotted-keys" }, offered),
  );
  if (scene.selected) elementFor(scene.selected)?.classList.add("selected");
  markError();
  showTools();
}

/** Rebuild the panel once the focus has moved on, and never under a click or under typing. */
export function renewPanel() {
  isDue = true;
  setTimeout(() => {
    const isBeingTyped = form.contains(document.activeElement) && isTyping(document.activeElement);
    if (isDue && !isPressed && !isBeingTyped) showPanel();
  });
}

/** Select a part of the study, on the drawing and in the panel. */
export function reveal(path, focus = false) {
  scene.selected = keyOf(path);
  if (path.length) openTab = tabOf(path[0]);
  showPanel();
  draw();
  const element = elementFor(scene.selected);
  element?.scrollIntoView({ block: "nearest" });
  if (focus) element?.querySelector("textarea, input, select")?.focus();
}

/** Take the user to text that was rejected. */
export function showRejected({ path }) {
  reveal(path, true);
  elementFor(keyOf(path))?.querySelector("[aria-invalid]")?.focus();
}

/** To work in a case's form is to look at that case. */
function followCase(event) {
  const key = event.target.closest("[data-key]")?.dataset.key ?? "";
  const position = /^cases\.(\d+)/.exec(key)?.[1];
  if (position === undefined || Number(position) === shownCase()) return;
  showCase(Number(position));
  respond();
}

/** To work in a shape's form is to select it, which also shows any handles that it hides. */
function followShape(event) {
  const key = event.target.closest("[data-key]")?.dataset.key;
  if (!key || !event.target.matches("input, textarea")) return;
  scene.selected = key;
  draw();
}

function renewIfDue() {
  if (isDue) renewPanel();
}

// A list that drops down swallows the release of the button, so it does not count as a press.
form.addEventListener("pointerdown", ({ target }) => (isPressed = !target.closest("select")));
document.addEventListener("pointerup", () => {
  isPressed = false;
  renewIfDue();
});
form.addEventListener("focusin", followShape);
form.addEventListener("focusout", renewIfDue);
form.addEventListener("pointerdown", followCase);
form.addEventListener("input", followCase);
