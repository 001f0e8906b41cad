// The list of reservations, with its search, its filter and its pages.

import { get, poll } from "./api.js";
import { network, stationName } from "./topology.js";
import { byId, empty, expect, h, show } from "./dom.js";
import { money, pct, time } from "./format.js";
import { ends, statusBadge, STATUSES } from "./itinerary.js";

/** @import { Query } from "./api.js" */
/** @import { Child } from "./dom.js" */
/** @import { Reservation } from "./types.d.ts" */

/** @typedef {{reservations: Reservation[], next: string}} Page */

const PAGE_SIZE = 40;
/** A page of a search may come back empty, so this many are tried for one of ours. */
const REQUESTS_PER_PAGE = 4;
/** A row should not slip away from under a pointer that is moving to it. */
const STEADY_MS = 1500;

/** @type {(reservation: Reservation) => Child} */
function row(reservation) {
  const { id, status, trip, legs, history, price } = reservation;
  const swaps = legs.map((leg) => `${pct(leg.level_pct)} at ${stationName(leg.station, leg.node)}`);
  const notes = [
    time(history[0].time),
    trip.vehicle,
    swaps.join(", ") || `from ${pct(trip.soc_pct)}`,
  ];
  return h(
    "a.row",
    { href: `#${new URLSearchParams({ reservation: id })}`, "data-key": id },
    h("strong", ends(reservation)),
    statusBadge(status),
    h("span.note", notes.filter(Boolean).join(" · ")),
    h("span.note", legs.length > 0 && money(price, network.currency)),
  );
}

/** @type {(query: Query, token: string) => Promise<Page>} */
async function page(query, token) {
  /** @type {Page} */
  const found = { reservations: [], next: token };
  for (let tries = 0; tries < REQUESTS_PER_PAGE; tries++) {
    const size = PAGE_SIZE - found.reservations.length;
    const part = await get("v1/reservations", {
      ...query,
      page_size: size,
      page_token: found.next,
    });
    found.reservations.push(...part.reservations);
    found.next = part.next_page_token;
    if (!found.next || part.reservations.length === size) break;
  }
  return found;
}

/**
 * Gives a function that filters by a status.
 * @type {() => (status: string) => void}
 */
export function listReservations() {
  const list = byId("reservations");
  const search = expect(HTMLInputElement, byId("search"));
  const filter = expect(HTMLSelectElement, byId("status"));
  const [newer, older, pause] = ["newer", "older", "pause"].map((id) =>
    expect(HTMLButtonElement, byId(id))
  );
  const choices = Object.entries(STATUSES).map(([value, [, word]]) => h("option", { value }, word));
  filter.append(...choices);
  /** @type {string[]} */
  let tokens = [];
  let [next, movedAt, wanted, shown] = ["", -Infinity, 1, 0];

  // A row that has the keyboard's focus should not leave the list either.
  const isPaused = () => pause.ariaPressed === "true" || list.querySelector(":focus-visible");
  const showPause = () => show(pause, isPaused() ? "Paused" : "Pause");

  const refresh = poll(1000, async () => {
    const isHeld = () => isPaused() || performance.now() - movedAt < STEADY_MS;
    showPause();
    const asked = wanted;
    if (asked === shown && (isHeld() || !list.checkVisibility())) return;
    const query = { search: search.value.trim(), status: filter.value };
    const found = await page(query, tokens.at(-1) ?? "");
    if (asked !== wanted || (asked === shown && isHeld())) return;
    if (asked !== shown) list.scrollTop = 0;
    [shown, next] = [asked, found.next];
    [newer.disabled, older.disabled] = [!tokens.length, !next];
    const none = query.search || query.status
      ? empty(next ? "No recent reservation matches. Older ones may." : "No reservation matches.")
      : empty(
        "No reservations yet. Make one on the ",
        h("a", { href: "driver" }, "driver's page"),
        ".",
      );
    show(list, found.reservations.length ? found.reservations.map(row) : none);
  });
  /** @type {(pages: string[]) => void} */
  const turnTo = (pages) => {
    tokens = pages;
    wanted++;
    refresh();
  };
  list.onpointermove = () => (movedAt = performance.now());
  search.oninput = filter.onchange = () => turnTo([]);
  newer.onclick = () => turnTo(tokens.slice(0, -1));
  older.onclick = () => turnTo([...tokens, next]);
  pause.onclick = () => {
    pause.ariaPressed = `${pause.ariaPressed !== "true"}`;
    showPause();
  };
  return (status) => {
    filter.value = status;
    turnTo([]);
  };
}
