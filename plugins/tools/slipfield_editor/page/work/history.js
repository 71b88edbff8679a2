// Undoing and redoing, and telling the page of each change.
//
// A step holds only the stretch of text that changed, so the history needs no limit.

import { study } from "../study.js";

const PARTS = ["tables", "text", "moves", "rejected", "pinches"];
const listeners = [];

/** `now` has each part of the study as JSON, as it was at the last commit. */
export const history = { now: null, past: [], future: [] };
let lastGesture = null;

export const onChange = (listener) => listeners.push(listener);

function snapshot() {
  return Object.fromEntries(PARTS.map((part) => [part, JSON.stringify(study[part])]));
}

function goBackTo(parts) {
  for (const part of PARTS) study[part] = JSON.parse(parts[part]);
}

/** What turns one text into another: how much of each end to keep, and what goes between. */
function difference(from, to) {
  const shorter = Math.min(from.length, to.length);
  let start = 0;
  while (start < shorter && from[start] === to[start]) start += 1;
  let end = 0;
  while (start + end < shorter && from.at(-1 - end) === to.at(-1 - end)) end += 1;
  return { start, end, between: to.slice(start, to.length - end) };
}

/** The step from one snapshot to another, or null if they are the same. */
function stepBetween(from, to) {
  const changed = PARTS.filter((part) => from[part] !== to[part]);
  if (!changed.length) return null;
  return Object.fromEntries(changed.map((part) => [part, difference(from[part], to[part])]));
}

function afterStep(from, step) {
  const to = { ...from };
  for (const [part, { start, end, between }] of Object.entries(step)) {
    const text = from[part];
    to[part] = text.slice(0, start) + between + text.slice(text.length - end);
  }
  return to;
}

/** `cause` is "edit", "drag" for one that is under way, or "jump" when anything may differ. */
function tell(cause) {
  study.version += 1;
  study.dragging = cause === "drag";
  for (const listener of listeners) listener(cause);
}

/** Show a change that is still under way. */
export const show = () => tell("drag");

function addStep(now, gesture) {
  let before = history.now;
  const isSameGesture = gesture !== null && gesture === lastGesture;
  if (isSameGesture) before = afterStep(before, history.past.pop()); // its last step is replaced
  const back = stepBetween(now, before); // null if the gesture has come back to its start
  if (back) history.past.push(back);
  lastGesture = back ? gesture : null;
  history.future = [];
  history.now = now;
}

/** Make the changes since the last commit a step. Those of one `gesture` share a step. */
export function commit(gesture = null, cause = "edit") {
  const now = snapshot();
  const isNew = Boolean(stepBetween(now, history.now));
  if (isNew) addStep(now, gesture);
  if (isNew || study.dragging || cause === "jump") tell(cause);
}

/** Give up the changes since the last commit. */
export function revert() {
  goBackTo(history.now);
  lastGesture = null;
  tell("jump");
}

function travel(from, to) {
  if (!from.length) return;
  const next = afterStep(history.now, from.pop());
  to.push(stepBetween(next, history.now));
  history.now = next;
  revert();
}

export const undo = () => travel(history.past, history.future);

export const redo = () => travel(history.future, history.past);

function take(file) {
  const { name, stamp, text, tables } = file;
  study.file = { name, stamp, tables, source: text };
  study.tables = structuredClone(tables);
  Object.assign(study, { text, moves: [], rejected: [], pinches: [] });
}

/** Begin with a file, as the server has read it. */
export function begin(file) {
  take(file);
  Object.assign(history, { now: snapshot(), past: [], future: [] });
  revert();
}

/** Take a file's content in place of ours, as a step that can be undone. */
export function adopt(file) {
  take(file);
  commit(null, "jump");
}

/** Carry on from work that the browser has kept, with its history. */
export function resume(draft) {
  study.file = draft.file;
  Object.assign(history, draft.history);
  revert();
}

/** Take such work in place of ours, as a step that can be undone. */
export function restore(draft) {
  study.file = draft.file;
  goBackTo(draft.history.now);
  commit(null, "jump");
}
