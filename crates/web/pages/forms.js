// Forms and dialogs. An error appears beside its field, and what was typed stays.

import { button, expect, h } from "./dom.js";
import { sentence } from "./format.js";

/** @import { Attributes, Child } from "./dom.js" */
/** @import { ProblemDetails } from "./types.d.ts" */

/** An error from the server, or from a page's own check of a field. */
export class RequestError extends Error {
  /** @param {ProblemDetails} problem */
  constructor({ status, field, detail }) {
    super(detail);
    this.status = status;
    this.field = field;
  }
}

/**
 * Whether the server has no such thing for this caller, so that asking again is of no use.
 * @type {(error: unknown) => error is RequestError}
 */
export const isMissing = (error) =>
  error instanceof RequestError && [400, 403, 404].includes(error.status ?? 0);

/** @type {(form: HTMLFormElement, name: string) => HTMLInputElement} */
export const inputOf = (form, name) => expect(HTMLInputElement, form.elements.namedItem(name));

/** @type {(form: HTMLFormElement, name: string) => string} */
export const textIn = (form, name) => inputOf(form, name).value.trim();

/** @typedef {Attributes & {hint?: string}} FieldOptions */
/** @typedef {(name: string, label: string, options?: FieldOptions) => HTMLElement} Field */

let fieldCount = 0;

/** @type {Field} */
export function field(name, label, { hint, ...attributes } = {}) {
  const id = `field-${++fieldCount}`;
  return h(
    "div.field",
    h("label", { for: id }, label),
    h("input", { id, name, autocomplete: "off", spellcheck: "false", ...attributes }),
    hint && h("p.note", hint),
  );
}

/** @type {Field} */
export const numberField = (name, label, options) =>
  field(name, label, { inputmode: "decimal", ...options });

/**
 * Undefined for an empty field that may be. It takes a decimal comma and full-width digits.
 * @type {(form: HTMLFormElement, name: string, options?: {required?: boolean, whole?: boolean}) =>
 *   number | undefined}
 */
export function numberIn(form, name, { required = false, whole = false } = {}) {
  const text = inputOf(form, name).value.normalize("NFKC").replace(/%\s*$/, "").trim();
  if (!text && !required) return undefined;
  // "1,000" is refused, since it has two readings.
  if ((whole ? /^\d{1,9}$/ : /^-?\d{1,12}(\.\d*|,\d{1,2})?$/).test(text)) {
    return Number(text.replace(",", "."));
  }
  const detail = text ? `must be a ${whole ? "whole " : ""}number` : "is required";
  throw new RequestError({ field: name, detail });
}

/** @type {(form: HTMLElement) => void} */
export function clearProblems(form) {
  for (const error of form.querySelectorAll(".error")) error.remove();
  for (const input of form.querySelectorAll("[aria-invalid]")) {
    input.removeAttribute("aria-invalid");
    input.removeAttribute("aria-describedby");
  }
}

/** @type {(form: HTMLElement, error: RequestError) => void} */
function showProblem(form, { field: name, message }) {
  const input = name && form instanceof HTMLFormElement && form.elements.namedItem(name);
  const words = input ? message.replace(`${name}: `, "").replace(/^is /, "this is ") : message;
  const error = h("p.error", { id: `error-${++fieldCount}`, role: "alert" }, sentence(words));
  if (!(input instanceof HTMLElement)) return form.querySelector(".buttons")?.before(error);
  input.closest(".field")?.append(error);
  input.closest("details")?.setAttribute("open", "");
  input.setAttribute("aria-invalid", "true");
  input.setAttribute("aria-describedby", error.id);
  input.focus();
}

/**
 * Does `work` for a form, one at a time, and shows in the form what goes wrong.
 * @type {(form: HTMLElement, work: () => Promise<unknown>) => Promise<void>}
 */
export async function attempt(form, work) {
  if (form.ariaBusy) return;
  form.ariaBusy = "true";
  clearProblems(form);
  try {
    await work();
  } catch (error) {
    if (!(error instanceof RequestError)) throw error;
    showProblem(form, error);
  } finally {
    form.ariaBusy = null;
  }
}

/**
 * @typedef {object} Dialog
 * @property {string} title
 * @property {Child} content
 * @property {string} [action] The label of the button that submits.
 * @property {(form: HTMLFormElement) => unknown} [submit]
 * @property {string | false} [dismiss] The label of the button that closes.
 * @property {boolean} [grave] Whether the action cannot be undone.
 */

/**
 * Opens a form over the page. It closes once `submit` has succeeded.
 * @type {(options: Dialog) => HTMLDialogElement}
 */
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
  const attributes = { "aria-label": title, closedby: !dismiss && "none" };
  const box = expect(HTMLDialogElement, h("dialog", attributes, form));
  form.onsubmit = (event) => {
    event.preventDefault();
    attempt(form, async () => {
      await submit?.(expect(HTMLFormElement, form));
      box.close();
    });
  };
  box.onclose = () => box.remove();
  document.body.append(box);
  box.showModal();
  return box;
}

/**
 * A key that makes it safe to send one request again.
 * @type {() => string}
 */
export const requestId = () => crypto.getRandomValues(new Uint32Array(4)).join("-");
