// One reservation with the reasons for it, and one station.

import { post } from "./api.js";
import { network, role, stationName } from "./topology.js";
import { badge, button, facts, h, table } from "./dom.js";
import { duration, km, money, number, pct, power } from "./format.js";
import { dialog } from "./forms.js";
import { adviceOf, chargeChart, ends, historyOf, isOpen } from "./itinerary.js";
import { pathOf, statusBadge, steps } from "./itinerary.js";
import { readyAt } from "./map.js";
import { consoleLink, stateBadge, stationLink, swatch } from "./stations.js";

/** @import { Child, Children, Fact, Row } from "./dom.js" */
/** @import { Choice, Explanation, Posts, Station, Verdict } from "./types.d.ts" */

/** @type {Record<Exclude<Verdict, "chosen">, string>} */
const VERDICTS = {
  dearer: "Costs more",
  taken: "Its packs went to other vehicles",
  no_pack: "No pack in time",
  offline: "It was silent",
  declined: "It declined",
  out_of_reach: "Beyond the vehicle's range",
  too_far_from_destination: "Too far from the destination",
};

/** @type {(value: number) => string} */
const amount = (value) => money(value, network.currency);

/** @type {(choices: Choice[], stations: Station[]) => Child} */
function choiceTable(choices, stations) {
  /** @type {(choice: Choice) => number} */
  const total = (choice) => (choice.cost ?? 0) + choice.station_price;
  const chosen = choices.find((choice) => choice.verdict === "chosen");
  const nodes = new Map(stations.map(({ id, node }) => [id, node]));
  /** @type {(choice: Choice) => Child} */
  const reason = (choice) => {
    if (choice.verdict === "chosen") return badge(["✓", "Chosen", "good"]);
    const excess = choice.verdict === "dearer" && chosen ? total(choice) - total(chosen) : 0;
    return excess > 0
      ? `Costs ${money(excess)} more`
      : (VERDICTS[choice.verdict] ?? choice.verdict);
  };
  /** @type {(id: string) => Child} */
  const link = (id) => h("a", { href: stationLink(id) }, stationName(id, nodes.get(id)));
  /** @type {(choice: Choice, place: number) => Row} */
  const row = (choice, place) => [
    `${place}`,
    link(choice.station),
    reason(choice),
    choice.level_pct != null && pct(choice.level_pct),
    choice.cost != null && [
      money(choice.cost),
      choice.station_price >= 0.005 && h("p.note", `+ ${money(choice.station_price)}`),
    ],
  ];
  return [
    table(["Station", "Verdict", "#Level", "#Cost"], choices.map(row)),
    choices.some((choice) => choice.station_price >= 0.005) &&
    h("p.note", "The figure after + is the price of taking a pack that later trips may need."),
  ];
}

/**
 * A button that asks before it posts to `path`.
 * @type {(label: string, warning: string, path: keyof Posts, done: () => void) => Child}
 */
function confirmed(label, warning, path, done) {
  const submit = () => post(path).then(done);
  const ask = { title: `${label}?`, content: h("p", warning), action: label, submit, grave: true };
  return button(label, () => dialog({ ...ask, dismiss: "Keep it" }));
}

/** @type {(explanation: Explanation, stations: Station[], refresh: () => void) => Child} */
export function reservationDetails({ reservation, choices }, stations, refresh) {
  const { id, trip, cost, legs } = reservation;
  const warning = `The packs that are held for ${ends(reservation)} become free for others.`;
  const costs = cost && legs.length > 0 && [
    [`F1 detour of ${km(reservation.detour_km)}`, amount(cost.detour)],
    ["F2 recharge", amount(cost.recharge)],
    ["F3 residual charge", amount(-cost.residual)],
    ["Total", amount(cost.total)],
  ];
  return [
    h("div.heading", h("h2", ends(reservation)), statusBadge(reservation.status)),
    h("p.note", [id, trip.vehicle, `from ${pct(trip.soc_pct)}`].filter(Boolean).join(" · ")),
    adviceOf(reservation),
    steps(reservation),
    choices.length > 0 && [h("h3", "Why"), choiceTable(choices, stations)],
    reservation.route.length > 1 && [h("h3", "Charge on the way"), chargeChart(reservation.route)],
    costs && [h("h3", "Cost"), h("dl.rows.summed", facts(costs))],
    historyOf(reservation),
    isOpen(reservation) &&
    h("div.buttons", confirmed("Cancel the reservation", warning, `${pathOf(id)}/cancel`, refresh)),
  ];
}

/** @type {(station: Station, stations: Station[], refresh: () => void) => Child} */
export function stationDetails(station, stations, refresh) {
  const { id, node, inventory: stock, silent_seconds: silent } = station;
  /** @type {(level: number) => Children} */
  const level = (it) => [[swatch(it), `Ready at ${pct(it)}`], number(readyAt(station, it))];
  const limit = stock?.site_limit_kw == null ? "" : ` of ${power(stock.site_limit_kw)}`;
  const neighbours = stations.filter((other) => other.node === node && other.id !== id);
  const warning = `${id} leaves the network, and its reservations move to other stations.`;
  /** @type {keyof Posts} */
  const retire = `v1/stations/${encodeURIComponent(id)}/retire`;
  /** @type {Fact[] | null} */
  const rows = stock && [
    ...network.levels_pct.map(level),
    ["Promised", number(stock.promised)],
    ["Charging", number(stock.charging)],
    ["All packs", number(stock.packs)],
    ["Power", power(stock.power_kw) + limit],
    ["Swaps", number(station.swaps)],
    role === "admin" && ["Billed", amount(station.billed)],
    ["Price of taking a pack", amount(station.price)],
    ["Last report", `${duration(silent ?? 0)} ago`],
  ];
  return [
    h("div.heading", h("h2", stationName(id, node)), stateBadge(station)),
    !station.online && h("p.notice", "It gets no new reservations until it reports again."),
    rows && h("dl.rows", facts(rows)),
    neighbours.length > 0 &&
    h(
      "p",
      "Also here:",
      neighbours.map((it) => [" ", h("a", { href: stationLink(it.id) }, it.id)]),
    ),
    h(
      "div.buttons",
      role !== "fleet" && confirmed("Retire the station", warning, retire, refresh),
      consoleLink(id),
    ),
  ];
}
