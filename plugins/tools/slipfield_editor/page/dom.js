// Making elements. Text always goes in as text, so nothing that a user types is ever markup.

export const byId = (id) => document.getElementById(id);

export const withId = (element, id) => element.querySelector(`[data-id="${CSS.escape(id)}"]`);

/** Children as one list, without the false and empty ones that conditions leave. */
const present = (children) => children.flat(Infinity).filter(Boolean);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) {
      element.addEventListener(name.slice(2), value);
    } else if (name === "style") {
      Object.assign(element.style, value); // the page's policy forbids the attribute
    } else if (value !== undefined && value !== false) {
      element.setAttribute(name, value);
    }
  }
  element.append(...present(children));
  return element;
}

export function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

export const paragraph = (kind, text) => html("p", { class: kind }, text);

export const paragraphs = (kind, texts) => texts.map((text) => paragraph(kind, text));

/** A line for an error, which a screen reader announces when it is filled. */
export const alertLine = (text) => html("p", { class: "error", role: "alert" }, text);

export function button(text, onclick, attributes = {}) {
  return html("button", { type: "button", onclick, ...attributes }, text);
}

/** A list to choose from. Each option is [value, label, title]. */
export function select(options, chosen, pick, attributes) {
  const onchange = (event) => pick(event.target.value);
  return html("select", { onchange, ...attributes }, optionsOf(options, chosen));
}

export function optionsOf(options, chosen) {
  return options.map(([value, label, title]) => {
    return html("option", { value, title, selected: value === chosen }, label);
  });
}

/** The attributes of a control that has no visible label, and keeps the focus when it is remade. */
export const named = (name) => ({ "aria-label": name, "data-id": name });

/** Replace an element's content, and keep the focus on the part with the same `data-id`. */
export function refill(element, ...children) {
  const before = element.contains(document.activeElement) ? document.activeElement : null;
  const { selectionStart, selectionEnd } = before ?? {}; // read while it is still in the page
  element.replaceChildren(...present(children));
  if (!before?.dataset.id) return;
  const after = withId(element, before.dataset.id) ?? element;
  after.focus({ preventScroll: true });
  if (after.type === before.type && Number.isInteger(selectionStart)) {
    after.setSelectionRange(selectionStart, selectionEnd);
  }
}

/** Whether an element is a box whose text has been changed, and not yet entered. */
export function isTyping(element) {
  return element.matches("input[type=text], textarea") && element.value !== element.defaultValue;
}

/** Enter what is being typed in a form, as leaving its box would. */
export function finishTyping() {
  const box = document.activeElement;
  if (box.closest("#form") && isTyping(box)) box.dispatchEvent(new Event("change"));
}

/** Show a message across the page, in the place of any of its kind. `actions` become buttons. */
export function banner(kind, text, actions = {}) {
  const old = withId(byId("banner"), kind);
  if (old && old.firstChild.textContent === text) return;
  old?.remove();
  if (text) {
    const buttons = Object.entries(actions).map(([label, action]) => button(label, action));
    byId("banner").append(html("div", { "data-id": kind }, html("span", {}, text), buttons));
  }
}

export const clearBanner = (kind) => banner(kind, "");

export const notice = (text) => banner("notice", text, { Dismiss: () => clearBanner("notice") });
