// Joining the parts of the page.

import { checkFilesOfFigure, respond } from "./answers/live.js";
import { checkFilesOfRun, rejoinRun, runOrCancel, showResults } from "./answers/results.js";
import { byId, clearBanner, finishTyping, isTyping } from "./dom.js";
import { renewPanel } from "./forms/panel.js";
import "./sheet/gestures.js";
import "./sheet/keys.js";
import { scene } from "./sheet/scene.js";
import { choose, placedPoints, takeBackPoint } from "./sheet/tools.js";
import { study } from "./study.js";
import { drafts, keepDraft } from "./work/drafts.js";
import { onChange, redo, undo } from "./work/history.js";
import { open } from "./work/opening.js";
import { save, showHeader, watchDisk } from "./work/saving.js";

/** While a shape is being drawn, Undo is of its points, and never of the shape before. */
function undoOrTakeBack() {
  if (!takeBackPoint()) undo();
}

const ACTIONS = { undo: undoOrTakeBack, redo, save, run: runOrCancel };

/** The name of the action that Ctrl and a key stand for, if any. */
function shortcut(event) {
  const key = event.key.toLowerCase();
  if (key === "s") return "save";
  if (key === "enter") return "run";
  if (isTyping(event.target)) return undefined; // the box undoes its own typing
  if (key === "z") return event.shiftKey ? "redo" : "undo";
  return key === "y" ? "redo" : undefined;
}

function onKey(event) {
  const hasControl = event.ctrlKey || event.metaKey;
  const name = hasControl && !study.dragging && !byId("dialog").open && shortcut(event);
  if (!name) return;
  event.preventDefault();
  finishTyping();
  ACTIONS[name]();
}

function onLeaving(event) {
  finishTyping();
  if (!drafts.kept) event.preventDefault(); // so that the browser asks first
}

function follow(cause) {
  // After an undo, the same position in a list may be another shape.
  if (cause === "jump") scene.selected = "";
  respond();
  if (cause === "drag") return;
  if (!study.rejected.length) clearBanner("blocked");
  keepDraft();
  showHeader();
  showResults();
  renewPanel();
}

onChange(follow);
await open();
for (const [id, action] of Object.entries(ACTIONS)) {
  byId(id).addEventListener("click", () => action());
}
document.addEventListener("keydown", onKey);
window.addEventListener("beforeunload", onLeaving);
if (!scene.tool) choose("Move");
document.body.removeAttribute("aria-busy");
if (placedPoints().length) byId("drawing").focus(); // so that Enter finishes a resumed shape
watchDisk(checkFilesOfFigure, checkFilesOfRun);
rejoinRun();
