// A reservation or a quote, as both the driver and the dispatcher see it.

import { nameOf, network, stationName } from "./topology.js";
import { badge, h, s } from "./dom.js";
import { duration, km, money, pct, sentence, time } from "./format.js";

/** @import { Badge, Child, Children } from "./dom.js" */
/** @import { Change, Leg, Reservation, ReservationPath } from "./types.d.ts" */
/** @import { Status, Timestamp, Waypoint } from "./types.d.ts" */

/** @type {Record<Status, Badge>} */
export const STATUSES = {
  assigned: ["●", "Assigned", "busy"],
  completed: ["✓", "Completed", "good"],
  direct: ["→", "No swap", "plain"],
  interrupted: ["!", "Interrupted", "bad"],
  no_stock: ["∅", "No stock", "bad"],
  unreachable: ["✕", "Unreachable", "bad"],
  cancelled: ["–", "Cancelled", "plain"],
  no_show: ["?", "No-show", "plain"],
};

/** @type {(status: Status) => Child} */
export const statusBadge = (status) => badge(STATUSES[status] ?? ["?", status, "plain"]);
/** @type {(reservation: Reservation) => boolean} */
export const isOpen = ({ status }) => status === "assigned" || status === "interrupted";
/** @type {(reservation: Reservation) => string} */
export const ends = ({ origin, destination }) => `${nameOf(origin)} → ${nameOf(destination)}`;
/** @type {(id: string) => ReservationPath} */
export const pathOf = (id) => `v1/reservations/${encodeURIComponent(id)}`;

/**
 * The charge against the distance, with the reserve and a step at each swap.
 * @type {(route: Waypoint[]) => Child}
 */
export function chargeChart(route) {
  if (route.length < 2) return null;
  const [width, height, left, right, top, bottom] = [360, 140, 40, 10, 16, 20];
  const end = route[route.length - 1].km;
  const length = end || 1;
  /** @type {(distance: number) => number} */
  const x = (distance) => left + ((width - left - right) * distance) / length;
  /** @type {(soc: number) => number} */
  const y = (soc) => top + (height - top - bottom) * (1 - soc / 100);
  const line = route.map((point) => `${x(point.km)},${y(point.soc_pct)}`).join(" ");
  /** @type {(n: number) => boolean} */
  const rises = (n) => route[n + 1]?.soc_pct > route[n]?.soc_pct;
  /** @type {(point: Waypoint, n: number) => Child} */
  const mark = (point, n) => {
    if (n && n < route.length - 1 && !rises(n) && !rises(n - 1)) return null;
    const isLeft = point.km > 0.9 * length || (rises(n) && point.km > 0.15 * length);
    const label = {
      x: x(point.km) + (isLeft ? -6 : 6),
      y: y(point.soc_pct) + (isLeft && point.soc_pct > 14 ? 14 : -7),
      "text-anchor": isLeft ? "end" : "start",
    };
    const dot = { cx: x(point.km), cy: y(point.soc_pct), r: 3.5 };
    return [s("circle.dot", dot), s("text.value.halo", label, pct(Math.round(point.soc_pct)))];
  };
  /** @type {(kind: string, soc: number) => Child} */
  const level = (kind, soc) => s(kind, { d: `M${left},${y(soc)}H${width - right}` });
  /** @type {(soc: number) => Child} */
  const tick = (soc) => s("text", { x: left - 8, y: y(soc) + 4, "text-anchor": "end" }, pct(soc));
  const reserve = network.reserve_pct;
  const label = `The charge over ${km(end)}. The list below has the figures.`;
  return s(
    "svg.chart",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label },
    s("polygon.area", { points: `${left},${y(0)} ${line} ${x(end)},${y(0)}` }),
    [0, 50, 100].map((soc) => [level("path.grid", soc), tick(soc)]),
    level("path.limit", reserve),
    s("polyline.line", { points: line }),
    route.map(mark),
    s("text", { x: left, y: height - 4 }, km(0)),
    s(
      "text.warning",
      { x: x(length / 2), y: height - 4, "text-anchor": "middle" },
      `- - reserve ${pct(reserve)}`,
    ),
    s("text", { x: width - right, y: height - 4, "text-anchor": "end" }, km(end)),
  );
}

/** @type {(leg: Leg, reservation: Reservation) => Children} */
function legNotes(leg, { swaps, currency }) {
  const swap = swaps.find((it) => it.promise === leg.promise);
  if (swap) {
    const { handed_in: taken, handed_out: given } = swap;
    const packs = `${pct(taken.soc_pct)} for pack ${given.serial} at ${pct(given.soc_pct)}`;
    return [`Swapped ${packs}`, `Billed ${money(swap.bill, currency)}`];
  }
  if (leg.state === "released") return [`The ${pct(leg.level_pct)} pack is no longer held`];
  return [
    `Swap ${pct(leg.arrival_soc_pct)} for a pack at ${pct(leg.level_pct)}`,
    leg.wait_minutes >= 0.5 && `Wait ${duration(60 * leg.wait_minutes)}`,
    leg.hold_until && `Held until ${time(leg.hold_until)}`,
  ];
}

/** @type {(kind: string, when: Timestamp | null, title: string, notes: Children) => Child} */
function step(kind, when, title, notes) {
  const lines = notes.filter(Boolean).map((note) => h("p.note", note));
  return h(`li.${kind}`, h("time", when && time(when)), h("div", h("strong", title), lines));
}

/**
 * The origin, each swap and the destination.
 * @type {(reservation: Reservation) => Child}
 */
export function steps(reservation) {
  const { trip, legs, arrival, destination_soc_pct: left, history } = reservation;
  if (!arrival && !legs.length) return null;
  const depart = trip.depart ?? history[0]?.time;
  /** @type {(leg: Leg) => Child} */
  const swap = (leg) =>
    step("swap", leg.arrival, stationName(leg.station, leg.node), legNotes(leg, reservation));
  return h(
    "ol.steps",
    step("end", depart, nameOf(reservation.origin), [`Leave with ${pct(trip.soc_pct)}`]),
    legs.map(swap),
    step("end", arrival, nameOf(reservation.destination), [
      left != null && `Arrive with ${pct(left)}`,
    ]),
  );
}

/** @type {(reservation: Reservation) => Child} */
export const adviceOf = ({ advice }) => advice && h("p.notice", sentence(advice.message));

/** @type {(reservation: Reservation) => Child} */
export function historyOf({ history }) {
  /** @type {(change: Change) => Child} */
  const change = ({ time: when, status, message }) =>
    h("li", h("time", time(when)), h("div", statusBadge(status), h("p.note", sentence(message))));
  return history.length > 0 && [h("h3", "History"), h("ol.history", history.map(change))];
}
