// The network's figures: the tiles, the cost, the saving and the refusals.

import { levelColour, network } from "./topology.js";
import { byId, facts, h, show } from "./dom.js";
import { counted, money, number, pct, power, sum } from "./format.js";
import { ready } from "./stations.js";

/** @import { Child, Children } from "./dom.js" */
/** @import { Station, Status, Summary } from "./types.d.ts" */

/** @typedef {[label: Child, value: number, text: string, colour?: string]} Bar */

/** @type {(value: number) => string} */
const amount = (value) => money(value, network.currency);

/**
 * Bars on a scale that ends at the largest.
 * @type {(rows: Bar[]) => Child}
 */
function bars(rows) {
  const most = Math.max(...rows.map(([, value]) => Math.abs(value))) || 1;
  /** @type {(row: Bar) => Child} */
  const bar = ([label, value, text, colour = "var(--blue)"]) => {
    const style = `width: ${(100 * Math.abs(value)) / most}%; background: ${colour}`;
    return h("div", h("dt", label), h("dd", text), h("dd.bar", h("i", { style })));
  };
  return h("dl.bars", rows.map(bar));
}

/** @type {(summary: Summary) => Children} */
function saving({ cost, full_packs_cost: full }) {
  const saved = full - cost.total;
  const share = full > 0 ? pct((100 * saved) / full) : "–";
  return ["Saving", share, `${amount(saved)} against full packs`];
}

/**
 * Only an admin is given the `summary`.
 * @type {(stations: Station[], summary: Summary | false) => void}
 */
export function showTiles(stations, summary) {
  const online = stations.filter((station) => station.online && station.inventory);
  /** @type {(name: "packs" | "promised" | "charging" | "power_kw") => number} */
  const total = (name) => sum(online, (station) => station.inventory?.[name] ?? 0);
  const silent = stations.length - online.length;
  const tiles = facts([
    [
      "Stations online",
      number(online.length),
      silent ? `✕ ${number(silent)} silent` : "none silent",
    ],
    ["Packs ready", number(sum(online, ready)), `of ${number(total("packs"))}`],
    [
      "Packs promised",
      number(total("promised")),
      `${counted(sum(stations, (it) => it.swaps), "swap")} made`,
    ],
    ["Power", power(total("power_kw")), `${counted(total("charging"), "pack")} charging`],
    summary && saving(summary),
  ]);
  show(byId("tiles"), tiles);
}

/** @type {(summary: Summary) => void} */
export function showTotals({ cost, full_packs_cost: full, reservations, swaps_by_level: levels }) {
  /** @type {(label: string, value: number, colour?: string) => Bar} */
  const line = (label, value, colour) => [label, value, amount(value), colour];
  byId("totals").hidden = false;
  show(
    byId("cost"),
    bars([
      line("F1 detour", cost.detour),
      line("F2 recharge", cost.recharge),
      line("F3 residual charge", -cost.residual, "var(--green)"),
    ]),
  );
  show(
    byId("saving"),
    bars([line("F1 + F2 − F3", cost.total), line("With full packs only", full, "var(--grey)")]),
    h("p.note", "The same itineraries, had every pack been full."),
  );
  /** @type {(level: number) => Bar} */
  const swaps = (level) => {
    const count = levels.find((stock) => stock.level_pct === level)?.packs ?? 0;
    return [`${pct(level)} packs`, count, number(count), levelColour(level)];
  };
  show(byId("levels"), bars(network.levels_pct.map(swaps)));

  const all = sum(Object.values(reservations), (count) => count);
  /** @type {(status: Status, label: string) => Bar} */
  const refusal = (status, label) => [
    h("a", { href: `#status=${status}` }, label),
    reservations[status],
    number(reservations[status]),
    "var(--orange)",
  ];
  const refused = reservations.unreachable + reservations.no_stock;
  show(
    byId("refusals"),
    bars([refusal("unreachable", "No station in reach"), refusal("no_stock", "No pack in time")]),
    h(
      "p.note",
      `${number(refused)} of ${counted(all, "trip")}. `,
      h("a", { href: "#status=interrupted" }, `${number(reservations.interrupted)} interrupted`),
      ".",
    ),
  );
}
