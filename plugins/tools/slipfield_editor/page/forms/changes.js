// Changing a value from its form, with whatever else must then change.

import { toDegrees, toRadians } from "../sheet/points.js";
import { get, isTable, isUsersName, keyOf, namesIn, reject, remove, set } from "../study.js";
import { removeEntry, renameEntry } from "../work/references.js";
import { converted, formOf, forms, initial, isCompound, schemaAt } from "./schema.js";

export const VALUE_NEEDED = "Give a value, or remove the key with ×.";
/** A material's own strength, of which a model takes the place. */
export const OWN_STRENGTH = ["cohesion", "friction_angle"];
const REPLACED_BY_A_MODEL = [...OWN_STRENGTH, "tan_phi", "cohesion_gradient", "cohesion_datum"];

/** Keys that take the place of another, each with what gives its value from the table. */
const ALTERNATIVES = {
  std: ["cov", ({ mean, cov }) => Math.abs(mean * cov)],
  cov: ["std", ({ mean, std }) => Math.abs(std / mean)],
  angle: ["gradient", ({ gradient }) => toDegrees(Math.atan2(1, gradient))],
  gradient: ["angle", ({ angle }) => 1 / Math.tan(toRadians(angle))],
  tan_phi: ["friction_angle", (soil) => Math.tan(toRadians(soil.friction_angle))],
  friction_angle: ["tan_phi", (soil) => toDegrees(Math.atan(soil.tan_phi))],
  ru: ["pore_pressure"],
  pore_pressure: ["ru"],
  head: ["pressure_head"],
  pressure_head: ["head"],
  cv: ["degree"],
  degree: ["cv"],
};

const isStrength = (path) => path[0] === "materials" && keyOf(path.slice(2)) === "strength";

/** Make a table of a plugin that is so far given by its name alone, so that it can take a key. */
function openHolder(path) {
  const holder = path.slice(0, -1);
  if (typeof get(holder) === "string") set(holder, { type: get(holder) });
}

/** What is left of a material's own strength goes into its new model, as far as that takes it. */
function setStrengthModel(path, model) {
  const material = path.slice(0, -1);
  const table = isTable(model) ? model : { type: model };
  const known = formOf(table, forms(schemaAt(path)))?.properties ?? {};
  const moved = OWN_STRENGTH.filter((key) => known[key] && get([...material, key]) !== undefined);
  for (const key of moved) table[key] = get([...material, key]);
  for (const key of REPLACED_BY_A_MODEL) remove([...material, key]);
  set(path, moved.length ? table : model);
}

/** Set a value. An Error says why it cannot be. */
export function assign(path, value) {
  const holder = path.slice(0, -1);
  const key = path.at(-1);
  openHolder(path);
  if (isUsersName(path)) {
    set(path, value);
  } else if (key === "name" && typeof holder.at(-1) === "number") {
    renameEntry(holder, value);
  } else if (isStrength(path)) {
    setStrengthModel(path, value);
  } else {
    // A plain table with a `type`, such as a curve of permeability, has other keys for each.
    const isNewType = key === "type" && get(path) !== value;
    const obsolete = isNewType ? namesIn(holder).filter((each) => each !== key) : [];
    for (const each of obsolete) remove([...holder, each]);
    set(path, value);
    if (ALTERNATIVES[key]) remove([...holder, ALTERNATIVES[key][0]]);
  }
}

/** Give a value another form, such as a distribution in place of a number. */
export function convert(path, form) {
  const value = converted(get(path), form);
  if (value !== undefined) {
    assign(path, value);
    return;
  }
  remove(path);
  reject(path, "value", "", VALUE_NEEDED);
}

/** The value of a key, worked out from the one whose place it takes. Undefined if it cannot be. */
function fromAlternative(path) {
  const table = get(path.slice(0, -1));
  const [, workOut] = ALTERNATIVES[path.at(-1)] ?? [];
  const value = workOut && isTable(table) ? workOut(table) : NaN;
  return Number.isFinite(value) ? Number(value.toPrecision(6)) : undefined;
}

function firstValue(path, schema) {
  if (path.at(-1) === "analyses") return analysisNames();
  const usual = isStrength(path) && formOf("mohr_coulomb", forms(schema));
  if (usual) return converted(undefined, usual);
  return fromAlternative(path) ?? initial(schema);
}

/** Add a key. Without a default it gets an empty box, and never a number that nobody chose. */
export function addKey(path, schema) {
  const value = firstValue(path, schema);
  const needsTyping = value === undefined && !isCompound(forms(schema)[0]);
  if (needsTyping) reject(path, "value", "", VALUE_NEEDED);
  else assign(path, value);
}

export const analysisName = (index) => get(["analysis", index, "name"]) ?? `analysis ${index + 1}`;

export const analysisNames = () => namesIn(["analysis"]).map(analysisName);

/** Remove a key or an entry. A material takes back the cohesion and friction of its model. */
export function removeKey(path) {
  const model = isStrength(path) ? get(path) : undefined;
  removeEntry(path);
  for (const key of OWN_STRENGTH.filter((each) => model?.[each] !== undefined)) {
    set([...path.slice(0, -1), key], model[key]);
  }
}
