// The list of stations, which has all that the map shows.

import { get } from "./api.js";
import { hasStationConsoles, levelColour, network, role, stationName } from "./atlas.js";
import { badge, byId, empty, h, show } from "./dom.js";
import { counted, number, pct, power, sentence, setClock, sum } from "./format.js";
import { readyAt, silence } from "./map.js";

const MOST_ROWS = 100;

export async function allStations() {
  const stations = [];
  let token = "";
  do {
    const page = await get("v1/stations", { page_token: token });
    setClock(page.time);
    stations.push(...page.stations);
    token = page.next_page_token;
  } while (token);
  return stations;
}

export const ready = (station) => sum(station.inventory?.ready ?? [], (stock) => stock.packs);
export const stationLink = (id) => `#${new URLSearchParams({ station: id })}`;

export function consoleLink(id) {
  const href = `station?${new URLSearchParams({ id })}`;
  return hasStationConsoles && role !== "fleet" && h("a.button", { href }, "Open its console");
}

export function stateBadge(station) {
  if (!station.online) return badge(["✕", sentence(silence(station)), "bad"]);
  if (station.inventory?.draining) return badge(["↓", "Draining", "plain"]);
  return badge(ready(station) ? ["✓", "Online", "good"] : ["∅", "None ready", "bad"]);
}

export const swatch = (level) => h("i.swatch", { style: `background: ${levelColour(level)}` });

function row(station) {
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
const ORDERS = {
  name: (a, b) => a.online - b.online || byName(a.id, b.id),
  ready: (a, b) => ready(a) - ready(b),
  power: (a, b) => (b.inventory?.power_kw ?? 0) - (a.inventory?.power_kw ?? 0),
};

export function showStations(stations) {
  const search = byId("station-search").value.trim().toLowerCase();
  const matches = ({ id, node }) => `${stationName(id, node)} ${id}`.toLowerCase().includes(search);
  const found = stations.filter(matches).sort(ORDERS[byId("order").value]);
  const more = found.length - MOST_ROWS;
  show(
    byId("stations"),
    found.slice(0, MOST_ROWS).map(row),
    more > 0 && empty(`${counted(more, "more station")}. Search to find one.`),
    !found.length && empty(stations.length ? "No station matches." : "No station has joined yet."),
  );
}
