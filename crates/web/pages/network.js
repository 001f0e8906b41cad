// The network console. The part of the address after # says what its panel shows.

import { get, poll } from "./api.js";
import { isGeographic, network, pointOf, role } from "./topology.js";
import { reservationDetails, stationDetails } from "./details.js";
import { byId, empty, expect, h, show } from "./dom.js";
import { pct, sentence } from "./format.js";
import { isMissing } from "./forms.js";
import { pathOf } from "./itinerary.js";
import { NetworkMap } from "./map.js";
import { listReservations } from "./reservations.js";
import { allStations, showStations, stationLink, swatch } from "./stations.js";
import { attachGestures } from "./gestures.js";
import { showTiles, showTotals } from "./totals.js";

/** @import { Station } from "./types.d.ts" */

const map = new NetworkMap(expect(HTMLCanvasElement, byId("map")));
const seesReservations = role !== "operator";
/** @type {() => Record<string, string | undefined>} */
const view = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
/** @type {Station[]} */
let stations = [];
/**
 * The address for which the map was last moved.
 * @type {string | null}
 */
let visited = null;

attachGestures(map, (station) => (location.hash = stationLink(station.id)));
show(
  byId("legend"),
  network.levels_pct.map((level) => h("span", swatch(level), pct(level))),
  h("span", h("i.swatch"), "promised or charging"),
  h("span", h("b", "Number:"), "packs ready"),
  h("span", h("b", "◎"), "several stations"),
  h("span", h("b.silent", "✕"), "silent"),
  network.partial && h("span", "Too many roads to draw"),
  !network.partial && !isGeographic && h("span", "Laid out by road distance"),
);

/** @type {(move: () => void) => void} */
function moveOnce(move) {
  if (visited !== location.hash) move();
  visited = location.hash;
}

/** @type {() => void} */
function showStation() {
  const station = stations.find(({ id }) => id === view().station);
  if (!station) return show(byId("details"), empty("There is no such station in the network."));
  show(byId("details"), stationDetails(station, stations, refreshStations));
  map.set({ route: [], marked: [station.id] });
  moveOnce(() => map.visit(station.node));
}

/** @type {() => void} */
function showStationViews() {
  if (view().station) showStation();
  else if (!byId("station-list").hidden) showStations(stations);
}

const refreshStations = poll(1500, async () => {
  const [all, summary] = await Promise.all([allStations(), role === "admin" && get("v1/summary")]);
  stations = all;
  map.set({ stations });
  showTiles(stations, summary);
  if (summary) showTotals(summary);
  showStationViews();
});

const refreshReservation = poll(1500, async () => {
  const id = view().reservation;
  if (!id) return;
  try {
    const explanation = await get(`${pathOf(id)}/explanation`);
    if (id !== view().reservation) return;
    show(byId("details"), reservationDetails(explanation, stations, refreshReservation));
    const { route, legs, origin, destination } = explanation.reservation;
    const nodes = route.map((point) => point.node);
    map.set({ route: nodes, marked: legs.map((leg) => leg.station) });
    moveOnce(() => map.fit([origin, destination, ...nodes].map(pointOf)));
  } catch (error) {
    if (!isMissing(error)) throw error;
    show(byId("details"), empty(sentence(error.message)));
  }
});

const filterBy = seesReservations && listReservations();
/** @type {Element | null} */
let opener = null;

/** @type {() => void} */
function route() {
  const { reservation, station, stations: tab, status } = view();
  const isDetail = Boolean(reservation || station);
  const onStations = !seesReservations || tab != null || Boolean(station);
  if (isDetail && byId("details-panel").hidden) opener = document.activeElement;
  byId("details-panel").hidden = !isDetail;
  byId("station-list").hidden = isDetail || !onStations;
  byId("reservation-list").hidden = isDetail || onStations;
  byId("reservations-tab").ariaCurrent = `${!onStations}`;
  byId("stations-tab").ariaCurrent = `${onStations}`;
  byId("back").setAttribute("href", onStations ? "#stations" : "#reservations");
  show(byId("details"));
  if (isDetail) {
    byId("back").focus();
  } else if (visited) {
    visited = null;
    map.set({ route: [], marked: [] });
    map.fit();
    if (opener instanceof HTMLElement) opener.focus();
  }
  if (status && filterBy) {
    filterBy(status);
    byId("status").focus();
  }
  showStationViews();
  refreshReservation();
}

byId("reservations-tab").hidden = !seesReservations;
byId("station-search").oninput = byId("order").onchange = showStationViews;
addEventListener("hashchange", route);
route();
