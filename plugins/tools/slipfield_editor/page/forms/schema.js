// Reading the study's JSON Schema, from which every form is made.
//
// A *form* is one shape that a value may take: a schema without references or choices.

import { get, isTable, study } from "../study.js";

/** The forms that a value may take. */
export function forms(schema) {
  if (schema.$ref) return forms(study.schema.definitions[schema.$ref.split("/").at(-1)]);
  const members = schema.allOf ?? schema.anyOf;
  if (!members) return schema.not ? [] : [schema];
  const found = members.flatMap(forms);
  // A plugin's table also stands for its bare name, so the list of those names is left out.
  const plugins = found.map((form) => tagOf(form)?.name);
  return found.filter((form) => !form.enum?.every((name) => plugins.includes(name)));
}

/** The key and the name that tell a plugin's table, such as {key: "type", name: "bishop"}. */
export function tagOf(form) {
  const key = ["type", "distribution"].find((each) => form.properties?.[each]?.const);
  return key && { key, name: form.properties[key].const };
}

export const isNumeric = (form) => form.type === "number" || form.type === "integer";

/** Whether it is free text: no path, and none of a list of choices. */
export const isWords = (form) => form.type === "string" && !form.enum && form.format !== "path";

/** The schemas of a list's items: one for each position, or one for all. */
export const itemsOf = (form) => [form.items ?? []].flat();

/** Whether it is a list of plain numbers or names. */
export function isRow(form) {
  const isPlain = (item) => forms(item).every((each) => isNumeric(each) || each.type === "string");
  return form.type === "array" && Boolean(form.items) && itemsOf(form).every(isPlain);
}

/** Whether it is a list of rows that each start with a number, such as the corners of a polygon. */
export function isPoints(form) {
  const point = form.type === "array" ? form.items : undefined;
  return Array.isArray(point?.items) && isRow(point) && forms(point.items[0]).some(isNumeric);
}

/** Whether it holds other values, each with a line of its own in the panel. */
export function isCompound(form) {
  if (form?.type === "object") return true;
  return form?.type === "array" && Boolean(form.items) && !isRow(form) && !isPoints(form);
}

/** What a form is called where the user chooses between forms. */
export function nameOf(form) {
  if (tagOf(form)) return tagOf(form).name;
  if (form.enum) return form.enum.length === 1 ? String(form.enum[0]) : "choice";
  if (isPoints(form)) return "points";
  if (form.type === "array") return form.maxItems === 2 ? "pair" : "list";
  if (form.type === "object") return nameOfTable(form);
  if (form.format === "path") return "file";
  return { string: "text", boolean: "yes or no" }[form.type] ?? "number";
}

/** A table goes by the key that it cannot do without, such as `grid`. */
function nameOfTable(form) {
  if (form.required?.length) return form.required[0];
  return form.properties?.series ? "series" : "table";
}

function fitnessOfPlugin(value, form) {
  const { key, name } = tagOf(form);
  const given = isTable(value) ? value[key] : value;
  const isUsual = isTable(value) && given === undefined && !form.required.includes(key);
  const isNamed = String(given).toLowerCase() === name.toLowerCase();
  return isUsual || isNamed ? Infinity : 0;
}

function fitnessOfTable(value, form) {
  if (!isTable(value)) return 0;
  const keys = Object.keys(value);
  if (!form.properties || !keys.length) return 1;
  return keys.filter((key) => key in form.properties).length;
}

/** How well a value fits a form; 0 if it does not. */
function fitness(value, form) {
  if (tagOf(form)) return fitnessOfPlugin(value, form);
  if (form.enum) return form.enum.includes(value) ? Infinity : 0;
  if (isNumeric(form)) return typeof value === "number" || value === "inf" ? 2 : 0;
  if (form.type === "object") return fitnessOfTable(value, form);
  if (form.type !== "array") return typeof value === form.type ? 1 : 0;
  if (!Array.isArray(value)) return 0;
  return isPoints(form) === Array.isArray(value[0]) ? 2 : 1;
}

/** The form that a value has, if it has any. One that is left out has the first. */
export function formOf(value, choices) {
  if (value === undefined) return choices[0];
  const scores = choices.map((form) => fitness(value, form));
  const best = Math.max(0, ...scores);
  if (best) return choices[scores.indexOf(best)];
  // A table whose every key is unknown is still that table.
  const [only] = choices;
  const isOnlyTable = choices.length === 1 && only.type === "object" && !tagOf(only);
  return isOnlyTable && isTable(value) ? only : undefined;
}

/** The schema of one key or position within a form. It is empty if nothing is known of it. */
export function schemaWithin(form, key) {
  if (form?.properties) return Object.hasOwn(form.properties, key) ? form.properties[key] : {};
  if (Array.isArray(form?.items)) return form.items[key] ?? {};
  return form?.items ?? form?.additionalProperties ?? {};
}

export function schemaAt(path) {
  if (!path.length) return study.schema;
  const holder = path.slice(0, -1);
  return schemaWithin(formOf(get(holder), forms(schemaAt(holder))), path.at(-1));
}

/** Whether the text at a path stands for a number, and so may name variables. */
export function takesFormula(path) {
  const choices = forms(schemaAt(path));
  if (choices.some(isNumeric)) return choices.some(isWords);
  // Under `set` and the like, the schema says nothing. Of such text, only these are not formulas.
  const isUnknown = choices.every((form) => !form.type && !form.enum);
  const key = path.findLast((each) => typeof each === "string");
  return isUnknown && !/(^|\.)(material|type|distribution|name|solver|method|field)$/.test(key);
}

function convertedTable(old, form) {
  const tag = tagOf(form);
  let known = isTable(old) ? old : {};
  if (typeof old === "number" && tag?.key === "distribution") known = { mean: old, cov: 0.2 };
  if (form.properties?.series && old !== undefined && !isTable(old)) known = { series: [[0, old]] };
  const kept = Object.entries(known).filter(([key]) => key !== tag?.key && form.properties?.[key]);
  if (!tag) return Object.fromEntries(kept);
  const needsNothing = form.required.every((key) => key === tag.key);
  if (tag.key === "type" && needsNothing && !isTable(old)) return tag.name;
  return Object.fromEntries([[tag.key, tag.name], ...kept]);
}

/** The number that best stands for a value: its mean, or the first of a series or a list. */
function numberIn(value) {
  const candidates = [value, value?.mean, value?.series?.[0]?.[1], value?.[0]];
  return candidates.find((each) => typeof each === "number");
}

/** A value of this form, with as much of the old one as still applies. Undefined if none does. */
export function converted(old, form) {
  const number = numberIn(old);
  if (form.type === "object") return convertedTable(old, form);
  if (form.enum) return form.default ?? form.enum[0];
  if (form.type === "boolean") return true;
  if (isNumeric(form)) return number ?? form.default;
  if (form.type === "string") return form.default ?? String(number ?? "");
  if (form.type !== "array") return undefined;
  if (isPoints(form)) return number === undefined ? [] : [[0, number]];
  if (Array.isArray(form.items)) return number === undefined ? [] : form.items.map(() => number);
  return number === undefined || isCompound(form) ? [] : [number];
}

/** The value that a key starts with when it is added. Undefined if the user must give one. */
export function initial(schema) {
  const [form = {}] = forms(schema);
  if (form.type === "boolean") return !schema.default; // it is added so as to be changed
  if (schema.default !== undefined) return structuredClone(schema.default);
  const needsTyping = !isCompound(form) && !form.enum;
  return needsTyping ? undefined : converted(undefined, form);
}
