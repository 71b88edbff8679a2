// Forms for any part of a study, made from its schema. So a new plugin needs no code here.

import { button, html, named, select } from "../dom.js";
import { colourOf, scene } from "../sheet/scene.js";
import {
  entries,
  freeName,
  get,
  isMaterial,
  isTable,
  isWithin,
  keyOf,
  namesIn,
  set,
  study,
} from "../study.js";
import { commit } from "../work/history.js";
import { rename } from "../work/references.js";
import { addKey, assign, convert, OWN_STRENGTH, removeKey } from "./changes.js";
import { control, lengthBoxes, lengthErrors, textBox, typingError } from "./inputs.js";
import * as schemas from "./schema.js";
import { STARTERS } from "./starters.js";

const { formOf, forms, isCompound, schemaWithin, tagOf } = schemas;
const LONGEST_BESIDE_A_VALUE = 22; // letters of a dotted key
const UNIT = /\(([^()]{1,7})\)$/;

export const words = (key) => String(key).replaceAll("_", " ");

/** A handler that makes its changes one step of the history. */
function asStep(change) {
  return (...given) => {
    change(...given);
    commit();
  };
}

export function remover(path) {
  const removeIt = asStep(() => {
    scene.selected = ""; // another entry may take its position
    removeKey(path);
  });
  return button("×", removeIt, {
    class: "remove",
    title: "Remove",
    ...named(`Remove ${keyOf(path)}`),
  });
}

/** The list that changes a value's form, if it may take more than one. */
function chooser(path, choices, form) {
  const isPlugin = form && tagOf(form);
  // A box for a number also takes a variable's name, so text is not a kind of its own there.
  const numeric = choices.find(schemas.isNumeric);
  const listedAs = (each) => (numeric && schemas.isWords(each) ? numeric : each);
  const listed = choices.filter((each) => listedAs(each) === each);
  if (listed.length < 2 && !isPlugin) return null;
  const options = listed.map((each, index) => [index, schemas.nameOf(each), each.description]);
  const isUnchosen = !form || (isPlugin && get(path) === undefined);
  const chosen = isUnchosen ? -1 : listed.indexOf(listedAs(form));
  if (chosen < 0) options.unshift([-1, ""]);
  const pick = asStep((index) => index >= 0 && convert(path, listed[index]));
  return select(options, chosen, pick, named(`Kind of ${keyOf(path)}`));
}

function labelOf(path, schema, unit = UNIT.exec(schema.description ?? "")?.[1]) {
  const key = path.at(-1);
  const text = typeof key === "number" ? String(key + 1) : words(key);
  const attributes = { for: `key-${keyOf(path)}`, title: schema.description };
  return html("label", attributes, text, unit && html("small", {}, ` ${unit}`));
}

function lengths(path, schema) {
  const row = html(
    "div",
    { class: "row" },
    labelOf(path, schema, "m"),
    lengthBoxes(path),
    remover(path),
  );
  return html(
    "div",
    { "data-key": keyOf(path) },
    row,
    lengthErrors(path),
    typingError(path, "value"),
  );
}

/** One key: its label, its value and, below them, whatever it holds. */
export function field(path, schema, isRequired) {
  if (path.at(-1) === "correlation_length") return lengths(path, schema);
  const choices = forms(schema);
  const form = formOf(get(path), choices);
  const isOpen = isCompound(form) && (get(path) !== undefined || !tagOf(form));
  const row = html(
    "div",
    { class: "row" },
    labelOf(path, schema),
    !isCompound(form) && control(path, form ?? {}, choices),
    chooser(path, choices, form),
    isRequired ? html("span", { class: "gap" }) : remover(path),
  );
  const nested = isOpen && html("div", { class: "nested" }, contents(path, form));
  return html("div", { "data-key": keyOf(path) }, row, typingError(path, "value"), nested);
}

/** The list from which one of these keys is added to a table. */
export function adder(path, properties, keys, label) {
  if (!keys.length) return null;
  const about = (key) => properties[key].description ?? forms(properties[key])[0]?.description;
  const options = [["", label], ...keys.map((key) => [key, words(key), about(key)])];
  const add = asStep((key) => {
    if (!path.length && STARTERS[key]) STARTERS[key]();
    else addKey([...path, key], properties[key]);
  });
  return select(options, "", add, {
    class: "add",
    ...named(`Add to ${keyOf(path) || "the study"}`),
  });
}

/** The keys of a table that have no value yet, and need a box in which to be given one. */
export function awaitedIn(path) {
  const isJustInside = (each) => each.length === path.length + 1 && isWithin(each, path);
  const typed = study.rejected.map((each) => each.path).filter(isJustInside);
  return typed.map((each) => each.at(-1));
}

function neededIn(path, form) {
  if (!isMaterial(path) || get([...path, "strength"]) !== undefined) return form.required;
  const hasTangent = get([...path, "tan_phi"]) !== undefined;
  return [...form.required, ...(hasTangent ? ["cohesion"] : OWN_STRENGTH)];
}

/** The key of this table that the study's error says is missing, as a list of one or none. */
function missingIn(path, form) {
  return Object.keys(form.properties).filter((key) => keyOf([...path, key]) === scene.error?.key);
}

function table(path, form) {
  const { properties } = form;
  const needed = neededIn(path, form);
  const isOwn = (key) => key !== tagOf(form)?.key;
  const wanted = [...namesIn(path), ...needed, ...awaitedIn(path), ...missingIn(path, form)];
  const shown = [...new Set(wanted)].filter(isOwn);
  const others = Object.keys(properties).filter((key) => isOwn(key) && !shown.includes(key));
  return [
    shown.map((key) => field([...path, key], schemaWithin(form, key), needed.includes(key))),
    adder(path, properties, others, tagOf(form) ? "Add an option…" : "Add a key…"),
  ];
}

function nameBox(path, attributes) {
  const place = { path, box: "name", text: path.at(-1), label: `Name of ${keyOf(path)}` };
  return textBox(place, (text) => rename(path, text.trim()), attributes);
}

function titleOf(path) {
  const key = path.at(-1);
  if (typeof key === "string") return nameBox(path);
  const name = get([...path, "name"]);
  const label = typeof name === "string" ? name : words(keyOf(path.slice(-2)).replace(".", " "));
  return html("b", { title: keyOf(path) }, label);
}

/** One entry of a list, or of a table of names. */
function card(path, schema) {
  const choices = forms(schema);
  const form = formOf(get(path), choices);
  const material = isMaterial(path) ? path[1] : get([...path, "material"]);
  const swatch =
    material && html("i", { class: "swatch", style: { background: colourOf(material) } });
  const value = !isCompound(form) && control(path, form ?? {}, choices);
  // A name and one number, as of a variable, fit on one line.
  const isShort = typeof path.at(-1) === "string" && value?.tagName === "INPUT";
  const heading = [
    swatch,
    titleOf(path),
    isShort && value,
    chooser(path, choices, form),
    remover(path),
  ];
  const row = value && !isShort && html("div", { class: "row" }, value);
  const body = value ? [row, typingError(path, "value")] : contents(path, form);
  return html(
    "div",
    { class: "card", "data-key": keyOf(path) },
    html("div", { class: "heading" }, heading),
    typingError(path, "name"),
    body,
  );
}

/** One dotted key and its value, as in a case's `set`. The study's own keys are offered. */
function setting(path) {
  const name = nameBox(path, { list: "dotted-keys", class: "dotted" });
  const kind = path.at(-1).length > LONGEST_BESIDE_A_VALUE ? "row stacked" : "row";
  const row = html("div", { class: kind }, name, control(path, {}, []), remover(path));
  const errors = [typingError(path, "name"), typingError(path, "value")];
  return html("div", { "data-key": keyOf(path) }, row, errors);
}

function addEntry(path, form) {
  if (STARTERS[keyOf(path)]) {
    STARTERS[keyOf(path)]();
    return;
  }
  const isList = form.type === "array";
  if (get(path) === undefined) assign(path, isList ? [] : {});
  const place = [...path, isList ? entries(path).length : freeName(path, "new")];
  const schema = schemaWithin(form);
  const [first = {}] = forms(schema);
  set(place, schemas.initial(schema) ?? schemas.converted(undefined, first) ?? "");
}

/** The keys of a table, or the entries of a list. */
export function contents(path, form) {
  if (form.properties) return table(path, form);
  if (Array.isArray(form.items)) {
    return form.items.map((item, index) => field([...path, index], item, true));
  }
  const schema = schemaWithin(form);
  const takesAnyValue = forms(schema).every((each) => typeof each.type !== "string");
  const isOfDottedKeys = form.type === "object" && takesAnyValue;
  const show = isOfDottedKeys ? setting : (entry) => card(entry, schema);
  const shown = entries(path).map(show);
  const add = asStep(() => addEntry(path, form));
  return [shown, button("Add", add, { class: "add", ...named(`Add to ${keyOf(path)}`) })];
}

/** The dotted keys of the numbers that a case or a sweep is likely to change. */
export function dottedKeys(path = []) {
  const skipped = ["cases", "sweep", "imported", "stages", "regions", "analysis", "seed"];
  const own = entries(path).filter((entry) => !skipped.includes(entry[0]));
  return own.flatMap((entry) => {
    const value = get(entry);
    if (typeof value === "number") return [keyOf(entry)];
    const holdsTables = isTable(value) || (Array.isArray(value) && value.every(isTable));
    return holdsTables ? dottedKeys(entry) : [];
  });
}
