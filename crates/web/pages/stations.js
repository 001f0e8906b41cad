// The list of stations, which has all that the map shows.

import { get } from "./api.js";
import { hasStationConsoles, levelColour, network, role, stationName } from "./topology.js";
import { badge, byId, empty, expect, h, show } from "./dom.js";
import { counted, number, pct, power, sentence, setClock, sum } from "./format.js";
import { readyAt, silence } from "./map.js";

/** @import { Child } from "./dom.js" */
/** @import { Station } from "./types.d.ts" */

const MOST_ROWS = 100;

/** @type {() => Promise<Station[]>} */
export async function allStations() {
  const stations = [];
  /** @type {string} */
  let token = "";
  do {
    const page = await get("v1/stations", { page_token: token });
    setClock(page.time);
    stations.push(...page.stations);
    token = page.next_page_token;
  } while (token);
  return stations;
}

/** @type {(station: Station) => number} */
export const ready = (station) => sum(station.inventory?.ready ?? [], (stock) => stock.packs);
/** @type {(id: string) => string} */
export const stationLink = (id) => `#${new URLSearchParams({ station: id })}`;

/** @type {(id: string) => Child} */
export function consoleLink(id) {
  const href = `station?${new URLSearchParams({ id })}`;
  return hasStationConsoles && role !== "fleet" && h("a.button", { href }, "Open its console");
}

/** @type {(station: Station) => Child} */
export function stateBadge(station) {
  if (!station.online) return badge(["✕", sentence(silence(station)), "bad"]);
  if (station.inventory?.draining) return badge(["↓", "Draining", "plain"]);
  return badge(ready(station) ? ["✓", "Online", "good"] : ["∅", "None ready", "bad"]);
}

/** @type {(level: number) => Child} */
export const swatch = (level) => h("i.swatch", { style: `background: ${levelColour(level)}` });

/** @type {(station: Station) => Child} */
function row(station) {
  /** @type {(level: number) => string} */
  const stock = (level) => `${number(readyAt(station, level))} at ${pct(level)}`;
  return h(
    "a.row",
    { href: stationLink(station.id), "data-key": station.id },
    h("strong", stationName(station.id, station.node)),
    stateBadge(station),
    h("span.note", network.levels_pct.map(stock).join(" · ")),
    h("span.note", station.inventory && power(station.inventory.power_kw)),
  );
}

const byName = new Intl.Collator([], { numeric: true }).compare;
/** @type {Record<string, (a: Station, b: Station) => number>} */
const ORDERS = {
  name: (a, b) => Number(a.online) - Number(b.online) || byName(a.id, b.id),
  ready: (a, b) => ready(a) - ready(b),
  power: (a, b) => (b.inventory?.power_kw ?? 0) - (a.inventory?.power_kw ?? 0),
};

/** @type {(stations: Station[]) => void} */
export function showStations(stations) {
  const search = expect(HTMLInputElement, byId("station-search")).value.trim().toLowerCase();
  /** @type {(station: Station) => boolean} */
  const matches = ({ id, node }) => `${stationName(id, node)} ${id}`.toLowerCase().includes(search);
  const order = expect(HTMLSelectElement, byId("order")).value;
  const found = stations.filter(matches).sort(ORDERS[order]);
  const more = found.length - MOST_ROWS;
  show(
    byId("stations"),
    found.slice(0, MOST_ROWS).map(row),
    more > 0 && empty(`${counted(more, "more station")}. Search to find one.`),
    !found.length && empty(stations.length ? "No station matches." : "No station has joined yet."),
  );
}
