// The map: roads, stations and one route on a canvas. Stations that would overlap are drawn as one,
// so the work of a frame depends on the size of the screen and not on that of the network.

import { isGeographic, levelColour, nameOf, network, pointOf, points } from "./topology.js";
import { expect } from "./dom.js";
import { counted, duration, km, number, power, sum } from "./format.js";
import { LabelPlacer } from "./labels.js";

/** @import { Disc } from "./labels.js" */
/** @import { Point, Station } from "./types.d.ts" */

/**
 * Stations that are drawn as one.
 * @typedef {object} Group
 * @property {Point} at
 * @property {Station[]} stations
 * @property {number} silent
 * @property {number[]} ready By level.
 * @property {number} packs
 * @property {number} kw
 */
/** @typedef {Pick<Group, "at" | "stations">} Members */
/** @typedef {Disc & {group: Group}} GroupSpot */
/** @typedef {Disc & {id: string}} NodeSpot */
/** @typedef {{colour?: string, font?: string, align?: CanvasTextAlign, halo?: boolean}} Style */

const [INK, MUTED, ROAD, REST, ALERT] = ["#17232e", "#4d5b67", "#c3ccd4", "#dde3e8", "#b4400a"];
const ROUTE = "#e08700";
const FONT = getComputedStyle(document.body).fontFamily;
const MOST_PX_PER_KM = 400;
/** Up to this many stations are pushed apart rather than drawn as one. */
const FEW = 60;
const TURN = 2 * Math.PI;

const roads = new Path2D();
for (const { from, to } of network.roads) {
  const [start, end] = [points[from], points[to]];
  if (!start || !end) continue;
  roads.moveTo(...start);
  roads.lineTo(...end);
}

/** @type {(value: (axis: 0 | 1) => number) => Point} */
const byAxis = (value) => [value(0), value(1)];

const short = new Intl.NumberFormat("en", { notation: "compact" });

/** @type {(station: Station, level: number) => number} */
export const readyAt = (station, level) =>
  station.inventory?.ready.find((stock) => stock.level_pct === level)?.packs ?? 0;

/**
 * Joins each station to the first group whose leader is within `reach` kilometres.
 * @type {(stations: Station[], reach: number) => Group[]}
 */
function grouped(stations, reach) {
  /** @type {Map<string, Members[]>} */
  const cells = new Map();
  /** @type {Members[]} */
  const groups = [];
  for (const station of stations) {
    const at = pointOf(station.node);
    if (!at) continue;
    const [column, row] = at.map((value) => Math.floor(value / reach));
    /** @type {(group: Members) => boolean} */
    const isNear = (group) => Math.hypot(group.at[0] - at[0], group.at[1] - at[1]) < reach;
    /** @type {Members | undefined} */
    let group;
    for (let n = 0; n < 9 && !group; n++) {
      group = cells.get(`${column - 1 + (n % 3)} ${row - 1 + Math.floor(n / 3)}`)?.find(isNear);
    }
    if (!group) {
      groups.push(group = { at, stations: [] });
      cells.set(`${column} ${row}`, [...(cells.get(`${column} ${row}`) ?? []), group]);
    }
    group.stations.push(station);
  }
  return groups.map(withTotals).sort((a, b) => b.packs - a.packs);
}

/** @type {(members: Members) => Group} */
function withTotals({ at, stations }) {
  const online = stations.filter((station) => station.online);
  return {
    at,
    stations,
    silent: stations.length - online.length,
    ready: network.levels_pct.map((level) => sum(online, (it) => readyAt(it, level))),
    packs: sum(stations, (it) => it.inventory?.packs ?? 0),
    kw: sum(online, (it) => it.inventory?.power_kw ?? 0),
  };
}

/**
 * Pushes discs apart until they no longer overlap.
 * @type {(discs: Disc[]) => void}
 */
function separate(discs) {
  for (let round = 0; round < 8; round++) {
    for (const a of discs) {
      for (const b of discs) {
        const [dx, dy] = [b.x - a.x, b.y - a.y];
        const share = ((a.radius + b.radius + 3) / Math.hypot(dx, dy) - 1) / 2;
        if (a === b || share <= 0) continue;
        [a.x, a.y] = [a.x - share * dx, a.y - share * dy];
        [b.x, b.y] = [b.x + share * dx, b.y + share * dy];
      }
    }
  }
}

/** @type {(station: Station) => string} */
export function silence({ silent_seconds: seconds }) {
  return seconds == null ? "never heard" : `silent for ${duration(seconds)}`;
}

export class NetworkMap {
  /** @type {Station[]} */
  stations = [];
  /** @type {string[]} The nodes of the route that is shown. */
  route = [];
  /** @type {string[]} The ids of the stations that stand out. */
  marked = [];
  /** @type {Point} */
  centre = [0, 0];
  /** Pixels to a kilometre. */
  scale = 1;
  leastScale = 0;
  /** @type {(Point | null)[] | null} What is kept in view, until the map is moved. */
  fitted = null;
  /** @type {Group[]} */
  groups = [];
  /** @type {number | null} The scale for which `groups` were made. */
  groupedAt = null;
  /** @type {GroupSpot[]} */
  drawn = [];
  /** @type {number | null} */
  frame = null;

  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.canvas = canvas;
    this.pen = expect(CanvasRenderingContext2D, canvas.getContext("2d"));
    this.fit();
    new ResizeObserver(() => (this.fitted ? this.fit(this.fitted) : this.redraw())).observe(canvas);
  }

  /** @returns {Point} */
  get size() {
    return [this.canvas.clientWidth, this.canvas.clientHeight];
  }

  /** @type {(point: Point, size?: Point) => Point} */
  toScreen(point, size = this.size) {
    return byAxis((axis) => (point[axis] - this.centre[axis]) * this.scale + size[axis] / 2);
  }

  /**
   * Shows these points, and goes on doing so at any size until the map is moved.
   * @type {(shown?: (Point | null)[]) => void}
   */
  fit(shown = points) {
    this.fitted = shown;
    const known = shown.filter((at) => at !== null);
    if (!known.length || !this.size[0]) return this.redraw();
    const scales = [0, 1].map((axis) => {
      const low = known.reduce((least, at) => Math.min(least, at[axis]), Infinity);
      const high = known.reduce((most, at) => Math.max(most, at[axis]), -Infinity);
      this.centre[axis] = (low + high) / 2;
      return Math.max(this.size[axis] - (this.size[0] < 500 ? 64 : [130, 76][axis]), 50) /
        Math.max(high - low, 5);
    });
    this.scale = Math.min(...scales);
    if (shown === points) this.leastScale = this.scale / 2;
    this.redraw();
  }

  /** @type {(dx: number, dy: number) => void} */
  pan(dx, dy) {
    this.fitted = null;
    this.centre = [this.centre[0] - dx / this.scale, this.centre[1] - dy / this.scale];
    this.redraw();
  }

  /**
   * Keeps the pixel `around` where it is.
   * @type {(factor: number, around?: Point) => void}
   */
  zoom(factor, around = byAxis((axis) => this.size[axis] / 2)) {
    const scale = Math.min(Math.max(this.scale * factor, this.leastScale), MOST_PX_PER_KM);
    const offset = byAxis((axis) => around[axis] - this.size[axis] / 2);
    const growth = scale / this.scale;
    this.scale = scale;
    this.pan(...byAxis((axis) => offset[axis] * (1 - growth)));
  }

  /**
   * Brings a node to the middle, near enough for a station there to be drawn by itself.
   * @type {(node: string) => void}
   */
  visit(node) {
    const at = pointOf(node);
    if (!at) return;
    const others = this.stations.map((station) => pointOf(station.node)).filter((it) =>
      it !== null
    );
    const gaps = others.map(([x, y]) => Math.hypot(x - at[0], y - at[1]) || Infinity);
    const needed = (this.stations.length > FEW ? 100 : 50) /
      gaps.reduce((least, gap) => Math.min(least, gap), Infinity);
    this.centre = [...at];
    this.zoom(Math.max(needed / this.scale, 1));
  }

  /** @type {(changes: Partial<Pick<NetworkMap, "stations" | "route" | "marked">>) => void} */
  set(changes) {
    Object.assign(this, changes);
    if (changes.stations) this.groupedAt = null;
    this.redraw();
  }

  /** @type {(pixel: Point) => Group | undefined} */
  groupAt([x, y]) {
    return this.drawn.find((it) => Math.hypot(it.x - x, it.y - y) <= it.radius + 4)?.group;
  }

  /** @type {() => void} */
  redraw() {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      this.draw();
    });
  }

  /** @type {() => void} */
  draw() {
    const { pen, canvas, size, scale } = this;
    [canvas.width, canvas.height] = size.map((length) => length * devicePixelRatio);
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.lineJoin = pen.lineCap = "round";
    pen.save();
    pen.transform(scale, 0, 0, scale, ...this.toScreen([0, 0]));
    this.stroke(ROAD, (network.roads.length > 500 ? 1 : 2) / scale, roads);
    pen.restore();

    const route = this.route.map(pointOf).filter((at) => at !== null).map((at) =>
      this.toScreen(at, size)
    );
    pen.beginPath();
    for (const at of route) pen.lineTo(...at);
    this.stroke("#fff", 9);
    this.stroke(ROUTE, 5);

    if (this.groupedAt !== scale) {
      this.groups = grouped(
        this.stations,
        (this.stations.length > FEW ? 50 : size[0] < 500 ? 20 : 14) / scale,
      );
      this.groupedAt = scale;
    }
    /** @type {(disc: Disc) => boolean} */
    const inView = ({ x, y }) => x > -30 && y > -30 && x < size[0] + 30 && y < size[1] + 30;
    /** @type {<T>(at: Point, rest: T) => {x: number, y: number} & T} */
    const locate = (at, rest) => {
      const [x, y] = this.toScreen(at, size);
      return { x, y, ...rest };
    };
    const growth = size[0] < 500 || this.stations.length > FEW ? 4 : 7;
    /** @type {(group: Group) => number} */
    const radius = (group) => 13 + growth * Math.sqrt(group.packs / (this.groups[0].packs || 1));
    this.drawn = this.groups
      .map((group) => locate(group.at, { group, radius: radius(group) }))
      .filter(inView);
    if (this.drawn.length <= FEW) separate(this.drawn);
    const hosts = new Set(this.stations.map((station) => station.node));
    const ends = [this.route[0], this.route.at(-1), ...this.marked];
    /** @type {(id: string) => boolean} */
    const isOfInterest = (id) => hosts.size > 0 || !route.length || this.route.includes(id);
    const towns = network.nodes
      .flatMap(({ id }, place) =>
        points[place] && !hosts.has(id) ? locate(points[place], { id, radius: 4 }) : []
      )
      .filter(inView)
      .filter(({ id }, _, all) => ends.includes(id) || (all.length <= 80 && isOfInterest(id)))
      .sort((a, b) => Number(ends.includes(b.id)) - Number(ends.includes(a.id)));

    for (const { id, x, y } of towns) {
      this.disc(x, y, ends.includes(id) ? 6 : 3.5, this.marked.includes(id) ? INK : "#fff");
      this.stroke(ends.includes(id) ? INK : MUTED, 1.5);
    }
    for (const spot of this.drawn.toReversed()) this.drawGroup(spot);
    this.drawLabels([...this.drawn, ...towns], route, size);
    if (isGeographic) this.drawScale(size);
  }

  /** @type {(colour: string, width: number, path?: Path2D) => void} */
  stroke(colour, width, path) {
    const pen = Object.assign(this.pen, { strokeStyle: colour, lineWidth: width });
    if (path) pen.stroke(path);
    else pen.stroke();
  }

  /**
   * @type {(x: number, y: number, radius: number, colour: string,
   *   from?: number, to?: number) => void}
   */
  disc(x, y, radius, colour, from = 0, to = 1) {
    const pen = Object.assign(this.pen, { fillStyle: colour });
    pen.beginPath();
    if (to - from < 1) pen.moveTo(x, y);
    pen.arc(x, y, radius, (from - 0.25) * TURN, (to - 0.25) * TURN);
    pen.closePath();
    pen.fill();
  }

  /** @type {(text: string, x: number, y: number, style: Style) => void} */
  write(text, x, y, { colour = INK, font = "600 12px", align = "center", halo = false }) {
    const pen = Object.assign(this.pen, { font: `${font} ${FONT}`, textAlign: align });
    Object.assign(pen, { textBaseline: "middle", strokeStyle: "#f3f6f8", lineWidth: 4 });
    if (halo) pen.strokeText(text, x, y);
    Object.assign(pen, { fillStyle: colour }).fillText(text, x, y);
  }

  /**
   * A ring of the packs by level around the number that are ready. Several have a second rim.
   * @type {(spot: GroupSpot) => void}
   */
  drawGroup({ x, y, radius, group }) {
    const { stations, ready, packs, silent } = group;
    if (stations.some((station) => this.marked.includes(station.id))) {
      this.disc(x, y, radius + 6, ROUTE);
    }
    this.disc(x, y, radius + (stations.length > 1 ? 3 : 1.5), "#fff");
    if (stations.length > 1) this.stroke(MUTED, 1);
    if (silent === stations.length) {
      this.disc(x, y, radius, ALERT);
      return this.write("✕", x, y + 1, { colour: "#fff", font: "700 14px" });
    }
    this.disc(x, y, radius, REST);
    let total = 0;
    ready.forEach((count, place) => {
      if (!count) return;
      const colour = levelColour(network.levels_pct[place]);
      this.disc(x, y, radius, colour, total / packs, (total += count) / packs);
      this.stroke("#fff", 1);
    });
    this.disc(x, y, Math.max(radius - 7, total < 100 ? 9 : 11), "#fff");
    const colour = total ? INK : ALERT;
    this.write(short.format(total), x, y + 0.5, { colour, font: `700 ${total < 100 ? 11 : 10}px` });
    if (silent) {
      /** @type {Point} */
      const corner = [x + 0.8 * radius, y - 0.8 * radius];
      this.disc(...corner, 6.5, ALERT);
      this.write("✕", ...corner, { colour: "#fff", font: "700 9px" });
    }
  }

  /**
   * A label that has no room loses its second line, and is left out if that does not help.
   * @type {(spots: (GroupSpot | NodeSpot)[], route: Point[], size: Point) => void}
   */
  drawLabels(spots, route, size) {
    const labels = new LabelPlacer(size, spots, route);
    for (const spot of spots) {
      const group = "group" in spot ? spot.group : undefined;
      if (group && group.stations.length > 1 && spots.length > 40) continue;
      const [name, state] = "group" in spot ? caption(spot.group) : [nameOf(spot.id), ""];
      const title = name.length > 24 ? `${name.slice(0, 23)}…` : name;
      this.pen.font = `600 12px ${FONT}`;
      /** @type {(text: string) => number} */
      const width = (text) => this.pen.measureText(text).width;
      const both = state && labels.place(spot, Math.max(width(title), 0.85 * width(state)), 28);
      const place = both || labels.place(spot, width(title), 14);
      if (!place) continue;
      const { x, y, align } = place;
      this.write(title, x, y + 7, { align, halo: true });
      const colour = group?.silent ? ALERT : MUTED;
      if (both) this.write(state, x, y + 21, { colour, font: "11px", align, halo: true });
    }
  }

  /** @type {(size: Point) => void} */
  drawScale([, height]) {
    const decade = 10 ** Math.floor(Math.log10(100 / this.scale));
    const length = decade * ([5, 2].find((step) => step * decade * this.scale <= 100.1) ?? 1);
    this.pen.beginPath();
    this.pen.moveTo(14, height - 12);
    this.pen.lineTo(14 + length * this.scale, height - 12);
    this.stroke(MUTED, 2);
    this.write(km(length), 14, height - 23, { font: "11px", align: "left", halo: true });
  }
}

/**
 * The name of a station or a group, and its state.
 * @type {(group: Group) => [name: string, state: string]}
 */
export function caption({ stations, silent, kw }) {
  const [first] = stations;
  if (stations.length > 1) {
    return [counted(stations.length, "station"), silent ? `${number(silent)} silent` : power(kw)];
  }
  const state = first.inventory?.draining ? `draining, ${power(kw)}` : power(kw);
  return [nameOf(first.node), silent ? silence(first) : state];
}
