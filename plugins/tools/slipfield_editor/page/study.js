// The study as it now stands. A path is the list of keys and positions that leads to a value.
//
// Nothing here tells the rest of the page: `commit`, in work/history.js, does that.

export const study = {
  tables: {},
  /** The text that the tables were read from. Each save is made from it, with its comments. */
  text: "",
  /** What has been renamed, removed and inserted since, so that comments can follow. */
  moves: [],
  /** Text that was typed and could not be used, as {path, box, text, message}. */
  rejected: [],
  /**
   * Where corners were put on others of the same soil, as {point, count, brought}. Of the `count`
   * corners at that point, `brought` lists those that can be taken away again.
   */
  pinches: [],
  /** {name, stamp, tables, source}, as last read or saved. `source` is the text it was made from. */
  file: null,
  schema: null,
  /** It goes up with every change, to tell a late answer from a current one. */
  version: 0,
  dragging: false,
};

export const keyOf = (path) => path.join(".");

export function isTable(value) {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export const isWithin = (path, holder) => holder.every((key, depth) => path[depth] === key);

/** The same for dotted keys: "water.table.0" is within "water.table", and within itself. */
export const isKeyWithin = (key, holder) => `${key}.`.startsWith(`${holder}.`);

/** Whether the last key of a path is a name that the user chose, and so means nothing to us. */
export function isUsersName(path) {
  return path.length === 2 && ["materials", "variables", "head_lines"].includes(path[0]);
}

export const isMaterial = (path) => path.length === 2 && path[0] === "materials";

export function get(path) {
  let node = study.tables;
  for (const key of path) {
    if (typeof node !== "object" || !Object.hasOwn(node, key)) return undefined;
    node = node[key];
  }
  return node;
}

/** The path of each entry of a list or a table. */
export function entries(path) {
  const node = get(path);
  if (Array.isArray(node)) return node.map((_, index) => [...path, index]);
  return isTable(node) ? Object.keys(node).map((key) => [...path, key]) : [];
}

export const namesIn = (path) => entries(path).map((entry) => entry.at(-1));

function write(path, value) {
  const holder = path.slice(0, -1);
  const key = path.at(-1);
  if (typeof get(holder) !== "object") {
    write(holder, typeof key === "number" ? [] : {});
  }
  // Plain assignment would go wrong for a soil that is named __proto__.
  const plain = { enumerable: true, writable: true, configurable: true };
  Object.defineProperty(get(holder), key, { value, ...plain });
}

/** Set a value, in the place of any text that was rejected for it. Tables on the way are made. */
export function set(path, value) {
  write(path, value);
  forgetRejected(path);
}

export function append(path, value) {
  const place = [...path, entries(path).length];
  set(place, value);
  return place;
}

export function insert(path, value) {
  get(path.slice(0, -1)).splice(path.at(-1), 0, value);
  record({ kind: "insert", path });
}

export function remove(path) {
  const holder = path.slice(0, -1);
  const node = get(holder);
  const value = get(path);
  study.rejected = study.rejected.filter((each) => !isWithin(each.path, path));
  if (value === undefined) return;
  if (Array.isArray(node)) node.splice(path.at(-1), 1);
  else delete node[path.at(-1)];
  // A number that is taken out and typed again is the same key, and keeps its comment.
  if (Array.isArray(node) || typeof value === "object") record({ kind: "remove", path });
  const isEmptiedList = Array.isArray(node) && !node.length;
  if (isEmptiedList && holder.length === 1) remove(holder);
}

/** Give a key another name, in the same place in its table. */
export function renameKey(path, name) {
  const holder = path.slice(0, -1);
  const pairs = Object.entries(get(holder));
  const renamed = pairs.map(([key, value]) => [key === path.at(-1) ? name : key, value]);
  write(holder, Object.fromEntries(renamed));
  record({ kind: "rename", path, name });
}

/** Note a move, and take any rejected text along with the value that it was meant for. */
function record(move) {
  study.moves.push(move);
  const depth = move.path.length - 1;
  const moved = move.path[depth];
  for (const { path } of study.rejected) {
    if (!isWithin(path, move.path.slice(0, -1))) continue;
    if (move.kind === "rename" && path[depth] === moved) {
      path[depth] = move.name;
    } else if (typeof moved === "number" && path[depth] >= moved) {
      path[depth] += move.kind === "insert" ? 1 : -1;
    }
  }
}

/** Keep text that cannot be used, in one `box` of a value. It blocks saving and running. */
export function reject(path, box, text, message) {
  accept(path, box);
  study.rejected.push({ path: [...path], box, text, message });
}

export function rejectedAt(path, box) {
  return study.rejected.find((each) => keyOf(each.path) === keyOf(path) && each.box === box);
}

export function accept(path, box) {
  const old = rejectedAt(path, box);
  study.rejected = study.rejected.filter((each) => each !== old);
}

/** A new value settles what was typed for it, but not what was typed for its name. */
function forgetRejected(path) {
  const isItsName = (each) => each.box === "name" && each.path.length === path.length;
  const isSettled = (each) => isWithin(each.path, path) && !isItsName(each);
  study.rejected = study.rejected.filter((each) => !isSettled(each));
}

/** A name that is not yet in a table, such as soil_2. */
export function freeName(path, stem) {
  let number = 1;
  while (get([...path, `${stem}_${number}`]) !== undefined) number += 1;
  return `${stem}_${number}`;
}

/** Text that is the same for equal tables, whatever the order of their keys. */
export function fingerprint(tables) {
  const byKey = ([a], [b]) => (a < b ? -1 : 1);
  return JSON.stringify(tables, (_, value) => {
    return isTable(value) ? Object.fromEntries(Object.entries(value).sort(byKey)) : value;
  });
}

export function isChanged() {
  if (study.rejected.length || study.text !== study.file.source) return true;
  return fingerprint(study.tables) !== fingerprint(study.file.tables);
}
