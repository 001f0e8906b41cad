// The driver's page: a quote, then the reservation, whose id follows the # in the address.

import { follow, get, poll, post } from "./api.js";
import { nameOf, network, pointOf } from "./topology.js";
import { button, byId, empty, expect, facts, h, show } from "./dom.js";
import { fromNow, km, money, pct, sentence, setClock, time } from "./format.js";
import { attempt, clearProblems, dialog, field, RequestError } from "./forms.js";
import { inputOf, isMissing, numberField, numberIn, requestId, textIn } from "./forms.js";
import { adviceOf, chargeChart, historyOf, isOpen, pathOf } from "./itinerary.js";
import { statusBadge, steps } from "./itinerary.js";
import { NetworkMap } from "./map.js";

/** @import { Child } from "./dom.js" */
/** @import { Dialog } from "./forms.js" */
/** @import { Advice, Reservation, Status, Waypoint } from "./types.d.ts" */

const MOST_SUGGESTIONS = 50;
/** @type {Record<Status, string>} */
const HEADLINES = {
  direct: "You need no swap",
  assigned: "Your pack is reserved",
  interrupted: "Looking for another pack",
  completed: "Your swap is done",
  cancelled: "The reservation is cancelled",
  no_show: "The pack is no longer held",
  no_stock: "No pack can be promised",
  unreachable: "No station can serve this trip",
};

const form = expect(HTMLFormElement, byId("trip"));
const slider = expect(HTMLInputElement, byId("slider"));
const result = byId("result");
const map = new NetworkMap(expect(HTMLCanvasElement, byId("route")));

/** @typedef {{id: string, name: string, words: string}} Place */

/** @type {(text: string) => string} */
const fold = (text) => text.normalize("NFKC").trim().toLowerCase();
const places = network.nodes.map(({ id, name }) => ({ id, name, words: fold(`${name} ${id}`) }));
/** @type {(text: string) => Place[]} */
const matching = (text) => places.filter((place) => place.words.includes(text));

/**
 * The node that has this id or this name, or that alone has these letters.
 * @type {(owner: HTMLFormElement, name: string) => string}
 */
function nodeIn(owner, name) {
  const typed = textIn(owner, name);
  if (!typed || places.some((place) => place.id === typed)) return typed;
  const partly = matching(fold(typed));
  const exactly = partly.filter((place) => [place.name, place.id].map(fold).includes(fold(typed)));
  const found = exactly.length || network.partial ? exactly : partly;
  if (found.length < 2) return found[0]?.id ?? typed;
  const some = found.slice(0, 4).map((place) => place.id).join(", ");
  throw new RequestError({
    field: name,
    detail: `several places match, such as ${some}; choose one`,
  });
}

/** @type {(event: Event) => void} */
function suggest({ target }) {
  if (!(target instanceof HTMLInputElement) || !target.list) return;
  const found = matching(fold(target.value)).slice(0, MOST_SUGGESTIONS);
  /** @type {(place: Place) => boolean} */
  const isShared = (place) => found.some((it) => it !== place && it.name === place.name);
  /** @type {(place: Place) => Child} */
  const option = (it) => h("option", { value: isShared(it) ? it.id : it.name || it.id }, it.name);
  show(target.list, found.map(option));
}

/** @type {() => Record<string, string | number | undefined>} */
function tripInForm() {
  const depart = inputOf(form, "depart");
  if (depart.validity.badInput || (depart.value && isNaN(Date.parse(depart.value)))) {
    throw new RequestError({ field: "depart", detail: "give the day and the time, or neither" });
  }
  return {
    origin: nodeIn(form, "origin"),
    destination: nodeIn(form, "destination"),
    soc_pct: numberIn(form, "soc_pct", { required: true }),
    destination_soc_pct: numberIn(form, "destination_soc_pct"),
    max_wait_minutes: numberIn(form, "max_wait_minutes"),
    depart: depart.value ? new Date(depart.value).toISOString() : undefined,
    vehicle: textIn(form, "vehicle"),
  };
}

/**
 * A quote has no id.
 * @type {(reservation: Reservation, route: Waypoint[], buttons: Child) => void}
 */
function present(reservation, route, buttons) {
  const { id, status, legs, currency } = reservation;
  const isOffer = !id && status === "assigned";
  const headline = isOffer
    ? `Swap at ${legs.map((leg) => nameOf(leg.node)).join(", then ")}`
    : null;
  const next = legs.find((leg) => leg.state === "promised" || leg.state === "quoted");
  const figures = next && [
    ["Pack", pct(next.level_pct), fromNow(next.arrival)],
    ["Price", money(reservation.price), currency],
    ["Detour", km(reservation.detour_km)],
  ];
  const shownRoute = next || status === "direct" || status === "completed" ? route : [];
  result.hidden = false;
  show(byId("headline"), h("h2", headline ?? HEADLINES[status]), id && statusBadge(status));
  show(
    byId("figures"),
    id && h("p.note", "Reservation ", h("code", id)),
    adviceOf(reservation),
    figures && h("dl.tiles", facts(figures)),
  );
  show(byId("choices"), buttons);
  byId("route").hidden = !shownRoute.length;
  const nodes = shownRoute.map((point) => point.node);
  map.set({ route: nodes, marked: legs.map((leg) => leg.node) });
  map.fit(nodes.map(pointOf));
  show(byId("itinerary"), chargeChart(shownRoute), steps(reservation), historyOf(reservation));
}

/** @type {(name: string, value: string | number) => void} */
function requote(name, value) {
  const input = inputOf(form, name);
  input.value = `${value}`;
  input.closest("details")?.setAttribute("open", "");
  input.dispatchEvent(new Event("input", { bubbles: true }));
  form.requestSubmit();
}

/**
 * What a refusal says would work, as buttons.
 * @type {(advice: Advice) => Child}
 */
function remedies({ soc_needed_pct: soc, depart_after: after }) {
  const minute = new Date(Math.ceil(new Date(after ?? 0).getTime() / 60_000) * 60_000);
  const shifted = new Date(minute.getTime() - 60_000 * minute.getTimezoneOffset());
  const local = shifted.toISOString().slice(0, 16);
  return [
    soc != null && button(`Try with ${Math.ceil(soc)}%`, () => requote("soc_pct", Math.ceil(soc))),
    after && button(`Try leaving at ${time(minute)}`, () => requote("depart", local)),
  ];
}

/** @type {() => Promise<void>} */
async function quote() {
  const trip = tripInForm();
  const answer = await post("v1/quotes", trip);
  // One key for the quote, so that pressing again after a lost answer reserves no second pack.
  const request = { ...trip, request_id: requestId() };
  const reserve = async () => (location.hash = (await post("v1/reservations", request)).id);
  const offer = button("Reserve", () => attempt(result, reserve), { class: "primary" });
  clearProblems(result);
  const buttons = answer.status === "assigned" ? offer : answer.advice && remedies(answer.advice);
  present(answer, answer.route, buttons);
  byId("headline").focus();
  result.scrollIntoView({ block: "start" });
}

/** @type {(reservation: Reservation) => Child} */
function actions(reservation) {
  const path = pathOf(reservation.id);
  const cancel = {
    title: "Cancel the reservation?",
    content: h("p", "The pack becomes free for other drivers."),
    action: "Yes, cancel it",
    dismiss: "Keep it",
    grave: true,
    submit: () => post(`${path}/cancel`),
  };
  /** @type {() => Dialog} */
  const progress = () => ({
    title: "Where are you?",
    content: [
      h("p", "If you are late or low, you get a new itinerary."),
      field("node", "Place", { list: "places" }),
      numberField("soc_pct", "Charge now (%)"),
    ],
    action: "Send",
    submit: (own) =>
      post(`${path}/progress`, { node: nodeIn(own, "node"), soc_pct: numberIn(own, "soc_pct") }),
  });
  if (!isOpen(reservation)) return h("a.button.primary", { href: "#" }, "Plan another trip");
  return [
    button("Report position", () => dialog(progress())),
    button("Cancel", () => dialog(cancel)),
  ];
}

let following = new AbortController();
/**
 * Draws the reservation that is followed again, for the time that is left.
 * @type {(() => void) | undefined}
 */
let redraw;

/** @type {() => void} */
function open() {
  const id = location.hash.slice(1);
  following.abort();
  const own = (following = new AbortController());
  [form.hidden, result.hidden, byId("missing").hidden, redraw] = [
    Boolean(id),
    true,
    true,
    undefined,
  ];
  clearProblems(result);
  if (!id) return;
  /** @type {Reservation | undefined} */
  let latest;
  /** @type {Waypoint[]} */
  let route = [];
  const draw = () => {
    if (following === own && latest) present(latest, route, actions(latest));
  };
  redraw = draw;
  const explain = async () => {
    try {
      route = (await get(`${pathOf(id)}/explanation`)).reservation.route;
      draw();
    } catch (error) {
      // Any other failure shows as the stream's.
      if (following !== own || !isMissing(error)) return;
      own.abort();
      byId("missing").hidden = false;
      const back = h("a", { href: "#" }, "Plan a trip");
      show(byId("missing"), empty(`${sentence(error.message)}. `, back));
    }
  };
  explain();
  follow(`${pathOf(id)}/events`, own.signal, (reservation) => {
    const before = latest;
    latest = reservation;
    if (!isOpen(latest)) own.abort();
    draw();
    if (before) explain();
    if (!before || !isOpen(latest)) byId("headline").focus();
  });
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  attempt(form, quote);
});
form.addEventListener("input", ({ target }) => {
  // A quote is for the trip that was asked.
  result.hidden = true;
  const charge = inputOf(form, "soc_pct");
  if (target === slider) charge.value = slider.value;
  else if (target === charge) slider.value = `${parseFloat(charge.value)}`;
});
addEventListener("input", suggest);
addEventListener("focusin", suggest);
addEventListener("hashchange", open);
poll(3000, async () => {
  setClock((await get("v1/stations", { page_size: 1 })).time);
  redraw?.();
});
expect(HTMLButtonElement, byId("find")).disabled = false;
open();
