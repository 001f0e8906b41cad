// The station console. It talks to the agent alone, so it works while the station is cut off.

import { addPack, openSlot, read, recordSwap } from "./actions.js";
import { setDraining, setSiteLimit, startSwap } from "./actions.js";
import { poll } from "./api.js";
import { badge, button, byId, empty, expect, facts, h, show, table } from "./dom.js";
import { counted, duration, fromNow, money, number, pct, power } from "./format.js";
import { sentence, setClock, sum, time } from "./format.js";
import { timeline } from "./timeline.js";

/** @import { Badge, Child, Row } from "./dom.js" */
/** @import { AgentStatus, ChargingSchedule, PackReading, PromiseView } from "./types.d.ts" */
/** @import { SlotCondition, SlotView, SwapRecord } from "./types.d.ts" */

/**
 * All that the agent said at one refresh.
 * @typedef {object} View
 * @property {AgentStatus} status
 * @property {SlotView[]} slots
 * @property {PromiseView[]} promises
 * @property {ChargingSchedule} schedule
 * @property {SwapRecord[]} swaps
 */

const SLOTS_PER_PAGE = 60;
const MOST_ARRIVALS = 50;
/** @type {Record<SlotCondition, Badge>} */
const CONDITIONS = {
  ready: ["✓", "Ready", "good"],
  charging: ["↑", "Charging", "busy"],
  waiting: ["‖", "Waiting", "plain"],
  swapping: ["⇄", "Swapping", "busy"],
  empty: ["○", "Empty", "plain"],
  quarantined: ["!", "Quarantined", "bad"],
  worn: ["!", "Worn", "bad"],
  out_of_service: ["✕", "Disabled", "bad"],
  faulted: ["✕", "Faulted", "bad"],
};

/** @type {View | undefined} */
let latest;
const chosen = { condition: "", page: 0 };

/** @type {(view: View) => void} */
function showStatus({ status }) {
  const { inventory: stock, unacknowledged: waiting, currency } = status;
  byId("title").textContent = `Station ${status.station}`;
  document.title = `${status.station} · Station console`;
  show(
    byId("links"),
    badge(status.broker_connected ? ["✓", "Network", "good"] : ["✕", "Cut off", "bad"]),
    badge(status.hardware_connected ? ["✓", "Hardware", "good"] : ["✕", "No hardware", "bad"]),
    stock.draining && badge(["↓", "Draining", "bad"]),
  );
  const cutOff =
    "The station is cut off from the network. It goes on charging and swapping, and has " +
    `${counted(waiting, "event")} to report when it is back.`;
  const warnings = status.broker_connected ? status.warnings : [cutOff, ...status.warnings];
  show(byId("warnings"), warnings.map((warning) => h("p.notice", sentence(warning))));
  const levels = stock.ready.map(({ packs, level_pct: it }) =>
    `${number(packs)}\u00a0at\u00a0${pct(it)}`
  );
  const limit = stock.site_limit_kw == null ? "no limit" : `limit ${power(stock.site_limit_kw)}`;
  const tiles = [
    ["Packs ready", number(sum(stock.ready, (level) => level.packs)), levels.join(" · ")],
    ["Promised", number(stock.promised), `${counted(stock.packs, "pack")} in all`],
    ["Power", power(stock.power_kw), `${number(stock.charging)} charging, ${limit}`],
    ["Swaps", number(status.swaps), `${money(status.billed, currency)} billed`],
  ];
  show(byId("tiles"), facts(tiles));
  show(
    byId("actions"),
    button("Record a swap", () => recordSwap(currency), { class: "primary" }),
    button("Start a swap", startSwap),
    button("Add a pack", () => addPack()),
    button("Limit power", setSiteLimit),
    button(stock.draining ? "Reopen" : "Drain", () => setDraining(!stock.draining)),
  );
}

/** @type {(view: SlotView) => Child} */
function slotTile(view) {
  const { slot, pack, condition, promise } = view;
  const [sign, word, tone] = CONDITIONS[condition] ?? ["?", condition, "plain"];
  const label = [`Slot ${slot}`, word, pack && pct(pack.soc_pct), promise && "promised"];
  const open = () => openSlot(view, badge([sign, word, tone]));
  return h(
    `button.slot.${tone}`,
    {
      "data-key": slot,
      "aria-label": label.filter(Boolean).join(", "),
      title: pack?.serial,
      onclick: open,
    },
    h("span.note", `${slot}`, promise && h("b", "◆")),
    h("strong", pack ? pct(Math.floor(pack.soc_pct + 1e-6)) : "–"),
    h("span.bar", h("i", { style: `width: ${pack?.soc_pct ?? 0}%` })),
    h("span.state", `${sign} ${word}`),
  );
}

/** @type {(view: View) => void} */
function showSlots({ slots }) {
  /** @type {(condition: string) => SlotView[]} */
  const having = (condition) => slots.filter((slot) => !condition || slot.condition === condition);
  /** @type {(changes: Partial<typeof chosen>) => () => void} */
  const choose = (changes) => () => {
    Object.assign(chosen, changes);
    if (latest) showSlots(latest);
  };
  /** @type {(condition: string, word: string) => Child} */
  const filter = (condition, word) => {
    const [count, isChosen] = [having(condition).length, condition === chosen.condition];
    const state = { "aria-pressed": `${isChosen}`, "data-key": word };
    if (!count && !isChosen) return null;
    return button(`${word} ${number(count)}`, choose({ condition, page: 0 }), state);
  };
  const filters = Object.entries(CONDITIONS).map(([condition, [, word]]) =>
    filter(condition, word)
  );
  show(byId("filters"), filter("", "All"), filters);
  const found = having(chosen.condition);
  const pages = Math.ceil(found.length / SLOTS_PER_PAGE);
  const page = Math.max(Math.min(chosen.page, pages - 1), 0);
  const shown = found.slice(page * SLOTS_PER_PAGE, (page + 1) * SLOTS_PER_PAGE);
  show(byId("slots"), shown.length ? shown.map(slotTile) : empty("No slots to show."));
  show(
    byId("pages"),
    pages > 1 && [
      h("span.note", `Page ${page + 1} of ${pages}`),
      button("Previous", choose({ page: page - 1 }), { disabled: page === 0 }),
      button("Next", choose({ page: page + 1 }), { disabled: page === pages - 1 }),
    ],
  );
}

/** @type {(text: string) => Child} */
const clipped = (text) => h("p.note.clipped", { title: text }, text);

/** @type {(names: {vehicle: string, reservation: string}) => Child} */
function who({ vehicle, reservation }) {
  const name = vehicle !== reservation && vehicle;
  const kind = reservation ? "Reserved" : "Walk-in";
  return [h("p.clipped", { title: name }, name || kind), clipped(reservation)];
}

/** @type {(view: View) => void} */
function showArrivals({ promises, status }) {
  /** @type {(promise: PromiseView) => Child} */
  const readiness = ({ delay_seconds: delay, ready, slot }) => {
    if (delay) return badge(["!", `${duration(delay)} late`, "bad"]);
    const isReady = Date.parse(ready) <= Date.parse(status.time);
    return h("p.note", `slot ${slot}, ${isReady ? "ready" : `by ${time(ready)}`}`);
  };
  /** @type {(promise: PromiseView) => Row} */
  const row = (it) => [
    it.promise,
    [h("strong", time(it.due)), h("p.note", fromNow(it.due))],
    who(it),
    [`${pct(Math.round(it.incoming_soc_pct))} → ${pct(it.level_pct)}`, readiness(it)],
    button("Swap", () => recordSwap(status.currency, it.reservation), {
      "aria-label": `Swap for ${it.vehicle || it.reservation}`,
    }),
  ];
  const more = promises.length - MOST_ARRIVALS;
  show(
    byId("arrivals"),
    promises.length
      ? table(["Due", "Vehicle", "Pack", "#Record"], promises.slice(0, MOST_ARRIVALS).map(row))
      : empty("No vehicle is expected."),
    more > 0 && empty(`And ${number(more)} later.`),
  );
}

/** @type {(view: View) => void} */
function showSwaps({ swaps, status }) {
  /** @type {(reading: PackReading) => Child} */
  const pack = (reading) => [pct(reading.soc_pct), clipped(reading.serial)];
  /** @type {(record: SwapRecord) => Row} */
  const row = ({ number: key, swap, ...names }) => [
    key,
    time(swap.time),
    who(names),
    pack(swap.handed_in),
    pack(swap.handed_out),
    money(swap.bill),
  ];
  const headings = ["Time", "Vehicle", "In", "Out", `#Bill ${status.currency}`];
  show(byId("swaps"), swaps.length ? table(headings, swaps.map(row)) : empty("No swaps yet."));
}

/** @type {(view: View) => void} */
function showSchedule({ schedule, promises, status }) {
  const { energy_kwh: energy, energy_cost: cost, peak_kw: peak } = schedule;
  const price = cost == null ? "" : ` for ${money(cost, status.currency)}`;
  const plan = `${number(energy)} kWh${price}, at most ${power(peak)} over a quarter-hour`;
  byId("plan").textContent = schedule.periods.length ? plan : "Nothing to charge";
  const width = byId("timeline").clientWidth;
  const hours = Number(expect(HTMLSelectElement, byId("span")).value);
  show(
    byId("timeline"),
    timeline(schedule, promises, status.currency, Math.max(width, 240), hours),
  );
}

const refresh = poll(1500, async () => {
  const [status, { slots }, { promises }, schedule, { swaps }] = await Promise.all([
    read("get_status"),
    read("list_slots"),
    read("list_promises"),
    read("get_schedule"),
    read("list_swaps", { newest_first: true, limit: 6 }),
  ]);
  latest = { status, slots, promises, schedule, swaps };
  setClock(status.time);
  byId("console").hidden = false;
  for (const part of [showStatus, showSlots, showArrivals, showSwaps, showSchedule]) part(latest);
});

byId("span").onchange = globalThis.onresize = () => latest && showSchedule(latest);
byId("network-link").hidden = !location.pathname.endsWith("/station");
addEventListener("acted", refresh);
