// Renaming and removing the parts of a study, with every mention of them elsewhere in it.

import { takesFormula } from "../forms/schema.js";
import { scene } from "../sheet/scene.js";
import {
  entries,
  get,
  insert,
  isKeyWithin,
  keyOf,
  namesIn,
  remove,
  renameKey,
  set,
} from "../study.js";

/** The tables whose keys are themselves dotted keys of the study, or the names of its inputs. */
const OF_DOTTED_KEYS = ["set", "sweep", "survived", "failed", "characteristic"];
/** The keys whose text is one of those. */
const HOLD_A_DOTTED_KEY = ["solve_for", "over", "remove", "between", "inputs", "permanent_loads"];
/** The keys whose text is the bare name of an entry in each table. */
const HOLD_A_NAME = {
  materials: ["material", "load", "undrained", "layers"],
  head_lines: ["above", "below"],
  analysis: ["analyses"],
  surcharges: ["load", "permanent_loads"],
  line_loads: ["load", "permanent_loads"],
  loads: ["load", "permanent_loads"],
};
const NAME_IN_FORMULA = /`[^`]+`|(?<![\p{L}\d_.])[\p{L}_][\p{L}\d_]*(?:\.[\p{L}\d_]+)*/gu;
const PLAIN_NAME = /^[\p{L}_][\p{L}\d_.]*$/u;
/** A formula, and then its unit, as in "intensity mm/h". */
const BEFORE_A_UNIT = /^(.*?[\w.)])( +\p{L}[\w^]*(?: ?\/ ?\p{L}+)?)$/u;

/** The path of every value, with the inner ones first, so that a key may be renamed on the way. */
function everyPath(path = []) {
  return entries(path).flatMap((entry) => [...everyPath(entry), entry]);
}

/** The key that says what a value is: `material`, for `regions.0.material` even in a sweep. */
function roleOf(path) {
  if (path[0] === "section" && path[1] === "layers") return "layers";
  const names = path.filter((key) => typeof key === "string");
  return names.at(-1).split(".").at(-1);
}

function rewriteTexts(rewrite) {
  for (const path of everyPath()) {
    const text = get(path);
    if (typeof text !== "string") continue;
    const rewritten = rewrite(text, roleOf(path), path);
    if (rewritten !== text) set(path, rewritten);
  }
}

function rewriteFormula(formula, rewrite) {
  return formula.replace(NAME_IN_FORMULA, (word) => {
    const name = word.replaceAll("`", "");
    const rewritten = rewrite(name);
    if (rewritten === name) return word;
    return PLAIN_NAME.test(rewritten) ? rewritten : `\`${rewritten}\``;
  });
}

/** Pass each dotted key and each input's name that the study mentions through `rewrite`. */
function rewriteDottedKeys(rewrite) {
  rewriteTexts((text, role) => {
    if (role === "g") return rewriteFormula(text, rewrite);
    return HOLD_A_DOTTED_KEY.includes(role) ? rewrite(text) : text;
  });
  for (const path of everyPath()) {
    const start = path.findIndex((key) => OF_DOTTED_KEYS.includes(key));
    const key = path.at(-1);
    if (start < 0 || start === path.length - 1 || typeof key !== "string") continue;
    // Without quotes a dotted key is nested tables, so those above are part of it.
    const above = path.slice(start + 1, -1).filter((each) => typeof each === "string");
    const prefix = above.map((each) => `${each}.`).join("");
    const together = (prefix + key).split(/(\s*,\s*)/); // a sweep joins keys with commas
    const rewritten = together.map(rewrite).join("");
    if (rewritten !== prefix + key && rewritten.startsWith(prefix)) {
      renameKey(path, rewritten.slice(prefix.length));
    }
  }
}

/** A dotted key with another start, if it has the old one. */
function restarted(key, oldStart, newStart) {
  const plain = key.replace(/["']/g, "").replace(/\[(\d+)\]/g, ".$1");
  if (!isKeyWithin(plain, oldStart)) return key;
  return newStart + plain.slice(oldStart.length);
}

/** Make all that named an entry of the table at `holder` name it anew. */
function followName(holder, old, name) {
  const table = keyOf(holder);
  rewriteDottedKeys((key) => {
    const whole = restarted(key, `${table}.${old}`, `${table}.${name}`);
    if (whole !== key) return whole;
    // An input's name leaves out the table: clay.cohesion, or a variable's alone.
    if (table === "variables" && key === old) return name;
    if (table === "materials" && key !== old) return restarted(key, old, name);
    return key;
  });
  rewriteTexts((text, role, path) => {
    if (table === "variables" && takesFormula(path)) return withVariable(text, old, name);
    if (table === "head_lines" && path[0] === "stages") return text; // a stage has its own
    const isHeadLine = table === "head_lines" && path.at(-2) === "pore_pressure" && role === "name";
    const holdsName = isHeadLine || HOLD_A_NAME[table]?.includes(role);
    return holdsName && text === old ? name : text;
  });
  for (const path of tablesByName(table)) {
    if (get([...path, old]) !== undefined) renameKey([...path, old], name);
  }
}

function withVariable(text, old, name) {
  const [, formula = text, unit = ""] = BEFORE_A_UNIT.exec(text) ?? [];
  return rewriteFormula(formula, (word) => (word === old ? name : word)) + unit;
}

/** The other tables whose keys are the names in this one. */
function tablesByName(table) {
  if (table === "analysis") return [["imported", "stored"]];
  if (table !== "materials") return [];
  const isByMaterial = (path) => ["cv", "ch", "degree"].includes(path.at(-1));
  return everyPath().filter((path) => path.includes("consolidation") && isByMaterial(path));
}

function checkName(name, others) {
  if (!name) throw new Error("Give it a name.");
  if (others.includes(name)) throw new Error(`The name "${name}" is taken. Choose another.`);
}

/** A section's file may name a material itself. The study must then say which one that is. */
function keepLayerOfFile(material) {
  if (!get(["section"])) return;
  const isInFile = scene.section?.soils.some((soil) => soil.material === material);
  const isStated = Object.values(get(["section", "layers"]) ?? {}).includes(material);
  if (isInFile && !isStated) set(["section", "layers", material], material);
}

/** Rename a key, such as a material. An Error says why it cannot be. */
export function rename(path, name) {
  const holder = path.slice(0, -1);
  const old = path.at(-1);
  if (name === old) return;
  checkName(name, namesIn(holder));
  if (keyOf(holder) === "materials") keepLayerOfFile(old);
  renameKey(path, name);
  if (holder.length === 1 && holder[0] !== "sweep") followName(holder, old, name);
}

/** Set the `name` of an entry of a list, such as an analysis. An Error says why it cannot be. */
export function renameEntry(path, name) {
  const holder = path.slice(0, -1);
  const old = get([...path, "name"]);
  const others = entries(holder).filter((entry) => entry.at(-1) !== path.at(-1));
  const taken = others.map((entry) => get([...entry, "name"]));
  if (["analysis", "cases"].includes(holder[0])) checkName(name, taken);
  set([...path, "name"], name);
  if (old && old !== name && !taken.includes(old)) followName(holder, old, name);
}

/** Make each mention of a position in a list follow its entry. `moved` gives the new position. */
function followPositions(holder, moved) {
  const list = keyOf(holder);
  rewriteDottedKeys((key) => {
    const found = key.startsWith(list) && /^[.[](\d+)/.exec(key.slice(list.length));
    if (!found) return key;
    const before = Number(found[1]);
    const now = moved(before);
    return now === before ? key : restarted(key, `${list}.${found[1]}`, `${list}.${now}`);
  });
  if (list !== "surcharges") return;
  for (const path of everyPath().filter((each) => each.at(-1) === "permanent_surcharges")) {
    if (Array.isArray(get(path))) set(path, get(path).map(moved).filter(Number.isInteger));
  }
}

/** Remove a value. A mention of a removed entry becomes an error, so as not to mean the next. */
export function removeEntry(path) {
  const gone = path.at(-1);
  remove(path);
  if (typeof gone !== "number") return;
  followPositions(path.slice(0, -1), (position) => {
    if (position === gone) return "removed";
    return position > gone ? position - 1 : position;
  });
}

export function insertEntry(path, value) {
  insert(path, value);
  const added = path.at(-1);
  followPositions(path.slice(0, -1), (position) => (position >= added ? position + 1 : position));
}
