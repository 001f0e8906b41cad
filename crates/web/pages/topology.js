// The network's nodes, roads and levels, which a page loads once.

import { get, retry } from "./api.js";
import { byId } from "./dom.js";

/** @import { Point } from "./types.d.ts" */

const loaded = await retry(() => get("atlas"));

export const { role, has_station_consoles: hasStationConsoles } = loaded;
export const { network, points, is_geographic: isGeographic } = loaded.drawing;

const places = new Map(network.nodes.map((node, place) => [node.id, place]));

/** @type {(node: string) => Point | null} */
export const pointOf = (node) => points[places.get(node) ?? -1] ?? null;
/** @type {(node: string) => string} */
export const nameOf = (node) => network.nodes[places.get(node) ?? -1]?.name || node;

/**
 * A station that is called after its node takes the node's name.
 * @type {(id: string, node?: string) => string}
 */
export function stationName(id, node = id) {
  return id === node ? nameOf(node) : `${id} · ${nameOf(node)}`;
}

/**
 * From light for the lowest level to dark for the highest, so that the order shows in grey too.
 * @type {(level: number) => string}
 */
export function levelColour(level) {
  const levels = network.levels_pct;
  const rank = levels.length > 1 ? Math.max(levels.indexOf(level), 0) / (levels.length - 1) : 1;
  return `hsl(${200 + 12 * rank} 72% ${72 - 48 * rank}%)`;
}

byId("title").textContent = network.name;
document.title = `${network.name} · ${document.title}`;
