// Keeping work in the browser, through a reload, a closed tab or a restart of the editor.
//
// Each page keeps a draft of its own, so that one tab never writes over another's. It holds a
// lock of the same name for as long as it is open. A draft whose lock is free has been left.

import { isChanged, study } from "../study.js";
import { history } from "./history.js";

const PREFIX = "slipfield-draft:";
const OF_THIS_TAB = "slipfield-tab";
const own = PREFIX + crypto.randomUUID();
navigator.locks.request(own, () => new Promise(() => {}));

export const drafts = {
  /** The study's folder. Drafts from other folders are no concern of this page. */
  folder: "",
  /** False if the browser has refused the latest one. */
  kept: true,
};

function read(storage, key) {
  try {
    const record = JSON.parse(window[storage].getItem(key));
    return record?.folder === drafts.folder ? record : null;
  } catch {
    return null; // storage is off, or damaged
  }
}

/** Store a record. False if the browser will not have it. */
function write(storage, key, record) {
  try {
    window[storage].setItem(key, JSON.stringify({ ...record, folder: drafts.folder }));
    return true;
  } catch {
    return false; // storage is off, or full
  }
}

/** Keep a record through a reload of this tab, if the browser will have it. */
export const keepInTab = (key, record) => write("sessionStorage", key, record);

export const keptInTab = (key) => read("sessionStorage", key);

/** Store a draft, if need be without its history. False if even that is refused. */
function writeDraft(storage, key, draft) {
  const shorter = { ...draft, history: { now: history.now, past: [], future: [] } };
  return write(storage, key, draft) || write(storage, key, shorter);
}

export function discard(key) {
  if (read("localStorage", key)) localStorage.removeItem(key);
}

export function keepDraft() {
  const draft = {
    key: own,
    address: location.pathname,
    time: Date.now(),
    unsaved: isChanged(),
    file: study.file,
    history,
  };
  writeDraft("sessionStorage", OF_THIS_TAB, draft); // even saved work keeps its history
  if (!draft.unsaved) discard(own);
  drafts.kept = !draft.unsaved || writeDraft("localStorage", own, draft);
}

/** What this tab was showing before it was loaded again, or null. */
export const tabsDraft = () => keptInTab(OF_THIS_TAB);

/** Drop the draft that this page has taken up, once the page that wrote it has gone. */
export function supersede(draft) {
  navigator.locks.request(draft.key, () => {
    // A duplicated tab starts from its original's draft, and the original may have worked on.
    const isUnchanged = read("localStorage", draft.key)?.time === draft.time;
    if (isUnchanged && drafts.kept) discard(draft.key);
  });
}

/** The unsaved work of pages that are no longer open, newest first. */
export async function leftDrafts() {
  const { held } = await navigator.locks.query();
  const open = new Set(held.map((lock) => lock.name));
  let keys = [];
  try {
    keys = Object.keys(localStorage);
  } catch {
    // Storage is off.
  }
  const left = keys.filter((key) => key.startsWith(PREFIX) && !open.has(key));
  const found = left.map((key) => read("localStorage", key)).filter(Boolean);
  return found.sort((a, b) => b.time - a.time);
}
