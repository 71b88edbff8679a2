// The tool in hand, and the points that have been given to it.

import { button, byId, clearBanner, notice, refill } from "../dom.js";
import { reveal } from "../forms/panel.js";
import { ask, inTurn } from "../server.js";
import { get, study } from "../study.js";
import { keepInTab, keptInTab } from "../work/drafts.js";
import { commit, history, revert } from "../work/history.js";
import { TOOLS } from "./additions.js";
import { bringIntoView, draw, fitAll } from "./drawing.js";
import { runsAcross, same } from "./points.js";
import { isTerrain, scene, soils } from "./scene.js";
import { askForBase } from "./survey.js";

const HALF_DRAWN = "slipfield-half-drawn";

/** The points so far, in the batches in which they came. A paste is taken back in one piece. */
let batches = [];

export const placedPoints = () => batches.flat();

const wasPasted = () => batches.some((batch) => batch.length > 1);

export const isAdding = () => Boolean(TOOLS[scene.tool]?.make);

function offered() {
  if (isTerrain()) return [];
  return Object.keys(TOOLS).filter((name) => !TOOLS[name].needs || get([TOOLS[name].needs]));
}

export const toolWithKey = (key) => offered().find((name) => TOOLS[name].key === key.toLowerCase());

export function showTools() {
  const buttons = offered().map((name) => {
    const pick = (event) => {
      const isByKeyboard = event.detail === 0;
      byId("drawing").focus();
      choose(name, isByKeyboard);
    };
    const title = `Key ${TOOLS[name].key.toUpperCase()}`;
    return button(name, pick, { title, "aria-pressed": `${name === scene.tool}`, "data-id": name });
  });
  refill(byId("tools"), buttons);
}

function showDraft() {
  scene.draft = placedPoints();
  keepInTab(HALF_DRAWN, { file: study.file.name, tool: scene.tool, batches });
  byId("undo").disabled = !batches.length && !history.past.length;
  draw();
}

/** Take up a tool. By the keyboard, the focus goes to the box in which points are typed. */
export function choose(name, isByKeyboard = false) {
  const box = byId("point");
  scene.tool = name;
  batches = [];
  // A box that is hidden would drop the focus to the top of the page.
  if (document.activeElement === box) byId("drawing").focus();
  box.hidden = !isAdding();
  if (isByKeyboard && isAdding()) box.focus();
  byId("hint").textContent = TOOLS[name].hint;
  byId("drawing").classList.toggle("adding", isAdding());
  showTools();
  showDraft();
}

/** Take up a tool again, with the points that it had. */
function carryOn(draft) {
  choose(draft.tool);
  batches = draft.batches;
  showDraft();
}

/** Go on with a shape that was being drawn when the page was reloaded. False if there is none. */
export function resumeDrawing() {
  const draft = keptInTab(HALF_DRAWN);
  const isOfThisStudy = draft?.file === study.file.name && offered().includes(draft.tool);
  if (!isOfThisStudy || !draft.batches.length) return false;
  carryOn(draft);
  return true;
}

/** Take back the last point. False if no shape is being drawn. */
export function takeBackPoint() {
  if (!batches.pop()) return false;
  showDraft();
  return true;
}

/** Whether the points may be the ground alone, and not all the corners of a soil. */
function mayBeGround(points, wasClosed) {
  if (wasClosed || !runsAcross(points)) return false;
  return scene.tool === "Ground" || wasPasted() || !soils().length;
}

async function add(make, points) {
  const draft = { tool: scene.tool, batches };
  const mayBeOutOfView = scene.tool === "Ground" || wasPasted();
  choose("Move");
  try {
    const path = await make(points);
    commit();
    reveal(path);
    if (mayBeOutOfView) fitAll();
  } catch (error) {
    revert();
    carryOn(draft); // so that its points can be mended
    notice(error.message);
  }
}

async function complete(wasClosed) {
  const tool = TOOLS[scene.tool];
  const points = placedPoints();
  if (!tool.make || points.length < (tool.least ?? tool.most)) return;
  let { make } = tool;
  if (tool.withBase && mayBeGround(points, wasClosed)) {
    make = await askForBase(points, tool.withBase(), tool.closes && tool.make);
  }
  if (make) await add(make, points);
}

export const finish = (wasClosed = false) => inTurn(() => complete(wasClosed));

/** Give some points to the tool. It may then have all that it needs. */
export function place(points) {
  const tool = TOOLS[scene.tool];
  if (!tool.make) return;
  const before = placedPoints();
  const all = [...before, ...points];
  if (all.length > tool.most) {
    notice(`This tool takes ${tool.most === 1 ? "one point" : "two points"}.`);
    return;
  }
  const isRepeat = (point, index) => index > 0 && same(point, all[index - 1]);
  const distinct = all.filter((point, index) => !isRepeat(point, index));
  const isClosed = tool.closes && distinct.length > 3 && same(distinct[0], distinct.at(-1));
  const fresh = distinct.slice(before.length);
  if (isClosed) fresh.pop(); // it is the first corner again
  if (fresh.length) batches.push(fresh);
  showDraft();
  if (isClosed || distinct.length === tool.most) finish(isClosed);
}

/** Place the points in some text. If they cannot be read, what was typed goes back in its box. */
async function enter(request, typed = "") {
  const found = await ask("points", request);
  if (found.error) {
    byId("point").value ||= typed;
    notice(found.error.message);
    return;
  }
  clearBanner("notice");
  if (found.notes.length) notice(found.notes.join(" "));
  if (!isAdding()) choose(runsAcross(found.points) ? "Ground" : "Soil");
  place(found.points);
  bringIntoView(found.points);
}

byId("point").addEventListener("keydown", ({ key, target }) => {
  const text = target.value.trim();
  if (key === "Backspace" && !target.value) takeBackPoint();
  if (key !== "Enter") return;
  target.value = "";
  if (text) inTurn(() => enter({ text }, text));
  else finish();
});

document.addEventListener("paste", (event) => {
  if (!scene.tool || isTerrain() || event.target.closest?.("aside, dialog")) return;
  const text = event.clipboardData.getData("text/plain");
  const html = event.clipboardData.getData("text/html");
  const isOneNumber = event.target === byId("point") && !/\S[\s;]+\S/.test(text);
  if (isOneNumber) return; // it is part of what is being typed
  event.preventDefault();
  inTurn(() => enter({ text, html }));
});
