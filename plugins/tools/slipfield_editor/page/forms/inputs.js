// The controls for single values.

import { alertLine, html, named, notice, select } from "../dom.js";
import { ask, inTurn } from "../server.js";
import { bringIntoView } from "../sheet/drawing.js";
import { clamp, isLine } from "../sheet/points.js";
import { accept, get, isUsersName, keyOf, namesIn, reject, rejectedAt, remove } from "../study.js";
import { commit } from "../work/history.js";
import { analysisNames, assign, VALUE_NEEDED } from "./changes.js";
import { isNumber, parseAnything, parseRow, parseScalar } from "./numbers.js";
import { forms, isNumeric, isPoints, isRow, isWords, itemsOf } from "./schema.js";

const AXES = ["across", "down", "along"];
/** The lists of points whose values are not the x and the y of the section. */
const NOT_GEOMETRY = ["series", "points", "area", "window"];
const MOST_LINES_SHOWN = 8;
/** A value of more letters gets a line to itself, if it would share one with a list of kinds. */
const LONGEST_BESIDE_A_LIST = 14;

function change(path, value) {
  assign(path, value);
  commit();
}

/** The message on what was typed in one box of a value, if it was rejected. */
export function typingError(path, box) {
  const message = rejectedAt(path, box)?.message;
  return message && alertLine(message);
}

/** Pass some text to `use`. If that throws, the text is kept with its error, until it is mended. */
function attempt(path, box, text, use) {
  try {
    accept(path, box);
    use(text);
  } catch (error) {
    reject(path, box, text, error.message);
  }
  commit();
}

/**
 * A box for text. `box` tells it from any others of the same value, and `enter` is given what is
 * typed.
 */
function typedBox(tag, { path, box, text, label }, enter, attributes = {}) {
  const rejected = rejectedAt(path, box);
  const shown = rejected?.text ?? text;
  const onchange = ({ target }) => {
    if (target.value === target.defaultValue) return; // it was entered before the box was left
    target.defaultValue = target.value;
    enter(target.value);
  };
  const common = { onchange, spellcheck: "false", "aria-invalid": rejected && "true" };
  const all = { ...common, ...named(label), ...attributes };
  if (tag === "textarea") return html(tag, all, shown);
  return html(tag, { type: "text", value: shown, autocomplete: "off", ...all });
}

/** A box on one line, whose text `use` puts into the study. */
export function textBox(place, use, attributes) {
  const enter = (text) => attempt(place.path, place.box, text, use);
  return typedBox("input", place, enter, attributes);
}

/** A reader that refuses a blank, so that the box stays and nothing falls back to a default. */
const notBlank = (use) => (text) => {
  if (!text.trim()) throw new Error(VALUE_NEEDED);
  use(text);
};

const placeOf = (path, text) => ({ path, box: "value", text, label: keyOf(path) });

const idOf = (path) => ({ id: `key-${keyOf(path)}` });

function lineBox(path, text, use) {
  const kind = text.length > LONGEST_BESIDE_A_LIST && "long";
  return textBox(placeOf(path, text), use, { class: kind, ...idOf(path) });
}

function tallBox(path, text, use, rows) {
  const enter = (typed) => attempt(path, "value", typed, use);
  return typedBox("textarea", placeOf(path, text), enter, { rows, ...idOf(path) });
}

function valueBox(path, text, parse) {
  const use = notBlank((typed) => assign(path, parse(typed)));
  return lineBox(path, text, use);
}

/** Correlation lengths, in a box for each axis. One number alone serves for them all. */
export function lengthBoxes(path) {
  const given = get(path);
  const isIn3d = get(["extrusion"]) !== undefined || given?.length > 2;
  const stated = Array.isArray(given) ? given : [given, given];
  const lengths = [stated[0], stated[1], stated[2] ?? stated[0]];

  function setLength(axis, text) {
    const length = parseScalar(text);
    const [across, down = across, ...along] = [get(path) ?? length].flat();
    const all = [across, down, ...along];
    all[axis] = length;
    // A new value clears the errors of all its boxes, but those of the others still stand.
    const others = AXES.map((name) => rejectedAt(path, name)).filter(Boolean);
    assign(path, all);
    for (const other of others) reject(path, other.box, other.text, other.message);
  }

  return AXES.slice(0, isIn3d ? 3 : 2).map((name, axis) => {
    const label = `${keyOf(path)} ${name}`;
    const place = { path, box: name, text: String(lengths[axis] ?? ""), label };
    const use = notBlank((text) => setLength(axis, text));
    return html("label", { class: "axis" }, name, textBox(place, use));
  });
}

export const lengthErrors = (path) => AXES.map((name) => typingError(path, name));

/** A line's points, which the server reads as it does a file's. */
function pointsBox(path, value, form) {
  const columns = form.items.items;
  const request = {
    width: columns.length,
    formulas: columns.some((column) => forms(column).some(isWords)),
    in_section: !NOT_GEOMETRY.includes(path.at(-1)) && keyOf(path) !== "site.line",
  };

  async function read(text, cells = "") {
    const found = await ask("points", { ...request, text, html: cells });
    attempt(path, "value", text, () => {
      if (found.error) throw new Error(found.error.message);
      assign(path, found.points);
    });
    if (found.notes?.length) notice(found.notes.join(" "));
    if (request.in_section && isLine(found.points)) bringIntoView(found.points);
  }

  // Cells from a spreadsheet come with their exact values, which the box's own paste would drop.
  function onpaste(event) {
    const { value: old, selectionStart, selectionEnd } = event.target;
    const replacesAll = selectionEnd - selectionStart === old.length;
    const text = event.clipboardData.getData("text/plain");
    const cells = event.clipboardData.getData("text/html");
    if (!replacesAll || !/<table/i.test(cells)) return;
    event.preventDefault();
    event.target.value = text;
    event.target.defaultValue = text;
    inTurn(() => read(text, cells));
  }

  const lines = (value ?? []).map((point) => [point].flat().join(", "));
  const rows = clamp(lines.length, 2, MOST_LINES_SHOWN);
  const enter = (text) => inTurn(() => read(text));
  const attributes = { rows, onpaste, ...idOf(path) };
  return typedBox("textarea", placeOf(path, lines.join("\n")), enter, attributes);
}

/** Names or sentences, a line each, since they may hold commas. */
function linesBox(path, value = []) {
  const use = notBlank((text) => {
    const lines = text.split("\n").map((line) => line.trim());
    assign(path, lines.filter(Boolean));
  });
  return tallBox(path, value.join("\n"), use, clamp(value.length, 2, MOST_LINES_SHOWN));
}

/** Free text. To empty it is to remove its key, unless it is a name. */
function wordsBox(path, value = "") {
  const use = (text) => {
    const isNameInUse = path.at(-1) === "name" && ["analysis", "cases"].includes(path[0]);
    if (text.trim() || isNameInUse) assign(path, text.trim());
    else remove(path);
  };
  const hasLines = path.at(-1) === "notes" || value.includes("\n");
  return hasLines ? tallBox(path, value, use, 4) : lineBox(path, value, use);
}

function choiceOf(path, value, names) {
  const all = names.includes(value) ? names : [value, ...names];
  const options = all.map((name, index) => [index, String(name ?? "")]);
  const attributes = { ...idOf(path), ...named(keyOf(path)) };
  return select(options, all.indexOf(value), (index) => change(path, all[index]), attributes);
}

function checkbox(isChecked, onchange, attributes) {
  return html("input", { type: "checkbox", checked: isChecked, onchange, ...attributes });
}

/** Which analyses a case runs. */
function analysisBoxes(path, chosen = []) {
  const names = [...new Set([...analysisNames(), ...chosen])];
  const boxes = names.map((name) => {
    const toggle = ({ target }) => {
      const isChosen = (each) => (each === name ? target.checked : chosen.includes(each));
      change(path, names.filter(isChosen));
    };
    const box = checkbox(chosen.includes(name), toggle, named(`${keyOf(path)} ${name}`));
    return html("label", {}, box, name);
  });
  return html("div", { class: "ticks" }, boxes);
}

/** The control for a value of this form, where `choices` are all the forms that it may take. */
export function control(path, form, choices) {
  const value = get(path);
  const key = isUsersName(path) ? "" : path.at(-1);
  if (key === "material") return choiceOf(path, value, namesIn(["materials"]));
  if (form.enum) return choiceOf(path, value, form.enum);
  if (form.type === "boolean") {
    const toggle = ({ target }) => change(path, target.checked);
    return checkbox(Boolean(value), toggle, { ...idOf(path), ...named(keyOf(path)) });
  }
  const isScalar = isNumeric(form) || isWords(form);
  if (isScalar && choices.some(isNumeric)) {
    return valueBox(path, String(value ?? ""), (text) => parseScalar(text, choices.some(isWords)));
  }
  if (form.type === "string") return wordsBox(path, value);
  if (isPoints(form)) return pointsBox(path, value, form);
  if (!isRow(form)) return anyValue(path, value);
  if (key === "analyses") return analysisBoxes(path, value);
  const holdsNumbers = itemsOf(form).flatMap(forms).some(isNumeric);
  if (!holdsNumbers) return linesBox(path, value);
  return valueBox(path, (value ?? []).join(", "), (text) => parseRow(text, form));
}

/** A value as JSON on one line, with the spaces that a person would put. */
function spaced(value) {
  const indented = JSON.stringify(value, null, 1) ?? "";
  return indented.replace(/,\n */g, ", ").replace(/\n */g, "");
}

function anyValue(path, value) {
  const isPlainText = typeof value === "string" && !isNumber(value);
  const text = isPlainText ? value : spaced(value);
  return valueBox(path, text, parseAnything);
}
