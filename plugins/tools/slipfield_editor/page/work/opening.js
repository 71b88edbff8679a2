// What the page opens with: the file, work that the browser has kept, or a choice of starts.

import { alertLine, banner, button, byId, clearBanner, html, refill } from "../dom.js";
import { ask, pause } from "../server.js";
import { fitAll } from "../sheet/drawing.js";
import { choose, resumeDrawing } from "../sheet/tools.js";
import { study } from "../study.js";
import { discard, drafts, leftDrafts, supersede, tabsDraft } from "./drafts.js";
import { begin, commit, restore, resume } from "./history.js";

const RETRY_EVERY = 1500; // ms

/** Open the study. While its file cannot be read and no work is kept, wait for it to be mended. */
export async function open() {
  for (;;) {
    const opened = await ask("open");
    if (!opened.error && (await takeUp(opened))) break;
    const advice = "Mend it in a text editor, and this page will open it.";
    if (opened.fault) banner("unreadable", `${opened.fault.message} ${advice}`);
    else if (!opened.lost) banner("unreadable", opened.error.message);
    await pause(RETRY_EVERY);
  }
  clearBanner("unreadable");
  fitAll();
}

/** Start from what the server has opened. False if there is nothing to start from. */
async function takeUp(opened) {
  study.schema = opened.schema;
  drafts.folder = opened.folder;
  // An editor that was given no name takes a new one at each start, so any draft may be meant.
  const isMeant = (draft) => draft.file.name === opened.name || (draft.unsaved && !opened.named);
  const before = tabsDraft();
  const isReload = before?.address === location.pathname;
  const isOfThisStudy = before && (isReload || isMeant(before));
  const hasWork = isOfThisStudy && (before.unsaved || before.file.stamp); // a new study has none

  const ofClosedTabs = await leftDrafts();
  const left = ofClosedTabs.filter((each) => isMeant(each) && each.key !== before?.key);
  // A tab that another has opened is told which draft to take, or to take none.
  const asked = left.find((each) => ["", `#${each.key}`].includes(location.hash));
  const draft = hasWork ? before : asked;
  if (draft) {
    resume(draft);
    supersede(draft);
    resumeDrawing();
    const isExpected = isReload && hasWork;
    if (draft.unsaved && !isExpected) announce(draft, opened);
  } else if (opened.file) {
    startAfresh(opened);
  } else {
    return false;
  }
  offer(left.filter((each) => each !== draft));
  return true;
}

function startAfresh(opened) {
  begin(opened.file);
  if (opened.imported) takeTables(opened.imported);
  const isDrawing = resumeDrawing();
  if (opened.examples && !opened.imported && !isDrawing) offerStarts(opened);
}

function takeTables(tables) {
  study.tables = tables;
  commit(null, "jump");
}

function announce(draft, opened) {
  const actions = { Dismiss: () => clearBanner("resumed") };
  if (draft.file.name !== opened.name) {
    actions["Start a new study in another tab"] = () => window.open(".#new", "_blank", "noopener");
  }
  banner("resumed", `Your unsaved changes to ${draft.file.name} are back.`, actions);
}

/** Offer the work of closed tabs, one at a time. What is not discarded is offered again. */
function offer([draft, ...others]) {
  clearBanner("left");
  if (!draft) return;
  const when = new Date(draft.time).toLocaleString();
  const takeItUp = () => {
    restore(draft);
    supersede(draft);
    offer(others);
  };
  // Undo must never bring one study's tables back under the name of another's file.
  const openIt = () => {
    window.open(`.#${draft.key}`, "_blank", "noopener");
    offer(others);
  };
  const isOfThisFile = draft.file.name === study.file.name;
  const label = isOfThisFile ? "Take them up (Undo brings these back)" : "Open them in another tab";
  banner("left", `A closed tab left unsaved changes to ${draft.file.name} (${when}).`, {
    [label]: isOfThisFile ? takeItUp : openIt,
    "Discard them": () => {
      discard(draft.key);
      offer(others);
    },
    Later: () => offer(others),
  });
}

function offerStarts({ examples, models }) {
  const dialog = byId("dialog");
  const fault = alertLine();

  // The dialog stays open after an error, so that another start can be tried.
  async function startFrom(action, name) {
    const found = await ask(action, { name });
    if (found.error) {
      fault.textContent = found.error.message;
      fault.scrollIntoView({ block: "nearest" });
      return;
    }
    dialog.close();
    if (found.file) begin(found.file);
    else takeTables(found.tables);
    fitAll();
  }

  function startWith(tool) {
    dialog.close();
    choose(tool);
    byId("drawing").focus();
  }

  const start = (label, action) => button(label, action, { class: "start" });
  const example = ([name, title]) => start(title, () => startFrom("example", name));
  const model = (name) => start(name, () => startFrom("model", name));
  refill(
    dialog,
    html("h2", {}, `Start ${study.file.name}`),
    fault,
    start("Draw from nothing", () => startWith("Soil")),
    start("Paste a survey", () => startWith("Ground")),
    models.length > 0 && [html("h3", {}, "From a model in this folder"), models.map(model)],
    html("h3", {}, "From an example"),
    Object.entries(examples).map(example),
  );
  dialog.showModal();
}
