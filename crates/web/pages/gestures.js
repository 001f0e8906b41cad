// Moves the map by mouse, touch and keyboard, and says what is under the pointer.

import { network } from "./topology.js";
import { byId, facts, h, show } from "./dom.js";
import { number, pct } from "./format.js";
import { caption } from "./map.js";

/** @import { NetworkMap } from "./map.js" */
/** @import { Point, Station } from "./types.d.ts" */

const STEP_PX = 60;

/**
 * `choose` is given the station that is clicked.
 * @type {(map: NetworkMap, choose: (station: Station) => void) => void}
 */
export function attachGestures(map, choose) {
  const { canvas } = map;
  /** @type {Record<string, () => void>} */
  const moves = {
    ArrowLeft: () => map.pan(STEP_PX, 0),
    ArrowRight: () => map.pan(-STEP_PX, 0),
    ArrowUp: () => map.pan(0, STEP_PX),
    ArrowDown: () => map.pan(0, -STEP_PX),
    "+": byId("zoom-in").onclick = () => map.zoom(1.6),
    "=": () => map.zoom(1.6),
    "-": byId("zoom-out").onclick = () => map.zoom(1 / 1.6),
    0: byId("zoom-all").onclick = () => map.fit(),
  };
  canvas.onkeydown = (event) => {
    if (!moves[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    moves[event.key]();
  };

  /** @type {(event: MouseEvent) => Point} */
  const where = (event) => [event.offsetX, event.offsetY];
  /** @type {(a: Point, b: Point) => number} */
  const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
  /** @type {Map<number, Point>} */
  const fingers = new Map();
  let travelled = 0;
  canvas.onwheel = (event) => {
    event.preventDefault();
    map.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), where(event));
  };
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    fingers.set(event.pointerId, where(event));
    travelled = 0;
  };
  canvas.onpointerup = canvas.onpointercancel = (event) => fingers.delete(event.pointerId);
  canvas.onpointerleave = () => describe(map);
  canvas.onpointermove = (event) => {
    const [before, at] = [fingers.get(event.pointerId), where(event)];
    describe(map, before ? undefined : at);
    if (!before) return;
    const other = [...fingers.values()].find((finger) => finger !== before);
    if (other) map.zoom(apart(at, other) / (apart(before, other) || 1), other);
    else map.pan(at[0] - before[0], at[1] - before[1]);
    travelled += apart(at, before);
    fingers.set(event.pointerId, at);
  };
  canvas.onclick = (event) => {
    const stations = travelled < 6 && map.groupAt(where(event))?.stations;
    if (!stations) return;
    if (stations.every((station) => station.node === stations[0].node)) choose(stations[0]);
    else map.zoom(2.5, where(event));
  };
}

/** @type {(map: NetworkMap, at?: Point) => void} */
function describe(map, at) {
  const [tip, group] = [byId("tip"), at && map.groupAt(at)];
  tip.hidden = !group;
  map.canvas.classList.toggle("pointing", Boolean(group));
  if (!at || !group) return;
  const [name, state] = caption(group);
  const stock = network.levels_pct.map((level, n) => [`At ${pct(level)}`, number(group.ready[n])]);
  const rows = facts([...stock, ["All packs", number(group.packs)]]);
  show(tip, h("strong", name), h("p.note", state), h("dl.rows", rows));
  tip.style.left = `${Math.max(Math.min(at[0] + 16, map.size[0] - tip.offsetWidth), 0)}px`;
  tip.style.top = `${Math.max(Math.min(at[1] + 16, map.size[1] - tip.offsetHeight), 0)}px`;
}
