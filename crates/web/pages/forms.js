// Forms and dialogs. An error appears beside its field, and what was typed stays.

import { button, h } from "./dom.js";
import { sentence } from "./format.js";

/** An error from the server, or from a page's own check of a field. */
export class Problem extends Error {
  constructor({ status, field, detail }) {
    super(detail);
    Object.assign(this, { status, field });
  }
}

let fieldCount = 0;

export function field(name, label, { hint, ...attributes } = {}) {
  const id = `field-${++fieldCount}`;
  return h(
    "div.field",
    h("label", { for: id }, label),
    h("input", { id, name, autocomplete: "off", spellcheck: "false", ...attributes }),
    hint && h("p.note", hint),
  );
}

export const numberField = (name, label, options) =>
  field(name, label, { inputmode: "decimal", ...options });

/** Undefined for an empty field that may be. It takes a decimal comma and full-width digits. */
export function numberIn(form, name, { required = false, whole = false } = {}) {
  const text = form.elements[name].value.normalize("NFKC").replace(/%\s*$/, "").trim();
  if (!text && !required) return undefined;
  // "1,000" is refused, since it has two readings.
  if ((whole ? /^\d{1,9}$/ : /^-?\d{1,12}(\.\d*|,\d{1,2})?$/).test(text)) {
    return Number(text.replace(",", "."));
  }
  const detail = text ? `must be a ${whole ? "whole " : ""}number` : "is required";
  throw new Problem({ field: name, detail });
}

export function clearProblems(form) {
  for (const error of form.querySelectorAll(".error")) error.remove();
  for (const input of form.querySelectorAll("[aria-invalid]")) {
    input.removeAttribute("aria-invalid");
    input.removeAttribute("aria-describedby");
  }
}

function showProblem(form, { field: name, message }) {
  const input = name && form.elements?.[name];
  const words = input ? message.replace(`${name}: `, "").replace(/^is /, "this is ") : message;
  const error = h("p.error", { id: `error-${++fieldCount}`, role: "alert" }, sentence(words));
  if (!input) return form.querySelector(".buttons").before(error);
  input.closest(".field").append(error);
  input.closest("details")?.setAttribute("open", "");
  input.setAttribute("aria-invalid", "true");
  input.setAttribute("aria-describedby", error.id);
  input.focus();
}

/** Does `work` for a form, one at a time, and shows in the form what goes wrong. */
export async function attempt(form, work) {
  if (form.ariaBusy) return;
  form.ariaBusy = "true";
  clearProblems(form);
  try {
    await work(form);
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    showProblem(form, error);
  } finally {
    form.ariaBusy = null;
  }
}

/** Opens a form over the page. It closes once `submit` has succeeded. */
export function dialog({ title, content, action, submit, dismiss = "Close", grave = false }) {
  const form = h(
    "form",
    { novalidate: true },
    h("h2", title),
    content,
    h(
      "div.buttons",
      dismiss && button(dismiss, () => box.close()),
      action && h(grave ? "button.grave" : "button.primary", action),
    ),
  );
  const box = h("dialog", { "aria-label": title, closedby: !dismiss && "none" }, form);
  form.onsubmit = (event) => {
    event.preventDefault();
    attempt(form, async () => {
      await submit(form);
      box.close();
    });
  };
  box.onclose = () => box.remove();
  document.body.append(box);
  box.showModal();
  return box;
}

/** A key that makes it safe to send one request again. */
export const requestId = () => crypto.getRandomValues(new Uint32Array(4)).join("-");
