// The map: roads, stations and one route on a canvas. Stations that would overlap are drawn as one,
// so the work of a frame depends on the size of the screen and not on that of the network.

import { isGeographic, levelColour, nameOf, network, pointOf, points } from "./atlas.js";
import { counted, duration, km, number, power, sum } from "./format.js";
import { Room } from "./room.js";

const [INK, MUTED, ROAD, REST, ALERT] = ["#17232e", "#4d5b67", "#c3ccd4", "#dde3e8", "#b4400a"];
const ROUTE = "#e08700";
const FONT = getComputedStyle(document.body).fontFamily;
const MOST_PX_PER_KM = 400;
/** Up to this many stations are pushed apart rather than drawn as one. */
const FEW = 60;
const TURN = 2 * Math.PI;

const roads = new Path2D();
for (const { from, to } of network.roads.filter((it) => points[it.from] && points[it.to])) {
  roads.moveTo(...points[from]);
  roads.lineTo(...points[to]);
}

const short = new Intl.NumberFormat("en", { notation: "compact" });

export const readyAt = (station, level) =>
  station.inventory?.ready.find((stock) => stock.level_pct === level)?.packs ?? 0;

/** Joins each station to the first group whose leader is within `reach` kilometres. */
function grouped(stations, reach) {
  const [cells, groups] = [new Map(), []];
  for (const station of stations) {
    const at = pointOf(station.node);
    if (!at) continue;
    const [column, row] = at.map((value) => Math.floor(value / reach));
    const isNear = (group) => Math.hypot(group.at[0] - at[0], group.at[1] - at[1]) < reach;
    let group;
    for (let n = 0; n < 9 && !group; n++) {
      group = cells.get(`${column - 1 + (n % 3)} ${row - 1 + Math.floor(n / 3)}`)?.find(isNear);
    }
    if (!group) {
      groups.push((group = { at, stations: [] }));
      cells.set(`${column} ${row}`, [...(cells.get(`${column} ${row}`) ?? []), group]);
    }
    group.stations.push(station);
  }
  for (const group of groups) {
    const online = group.stations.filter((station) => station.online);
    group.silent = group.stations.length - online.length;
    group.ready = network.levels_pct.map((level) => sum(online, (it) => readyAt(it, level)));
    group.packs = sum(group.stations, (it) => it.inventory?.packs ?? 0);
    group.kw = sum(online, (it) => it.inventory?.power_kw ?? 0);
  }
  return groups.sort((a, b) => b.packs - a.packs);
}

/** Pushes discs apart until they no longer overlap. */
function part(discs) {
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

export function silence({ silent_seconds: seconds }) {
  return seconds == null ? "never heard" : `silent for ${duration(seconds)}`;
}

export class NetworkMap {
  stations = [];
  /** The nodes of the route that is shown, and the ids of the stations that stand out. */
  route = [];
  marked = [];
  centre = [0, 0];
  /** Pixels to a kilometre. */
  scale = 1;

  constructor(canvas) {
    this.canvas = canvas;
    this.pen = canvas.getContext("2d");
    this.fit();
    new ResizeObserver(() => (this.fitted ? this.fit(this.fitted) : this.redraw())).observe(canvas);
  }

  get size() {
    return [this.canvas.clientWidth, this.canvas.clientHeight];
  }

  toScreen(point, size = this.size) {
    return point.map((value, axis) => (value - this.centre[axis]) * this.scale + size[axis] / 2);
  }

  /** Shows these points, and goes on doing so at any size until the map is moved. */
  fit(shown = points) {
    this.fitted = shown;
    const known = shown.filter(Boolean);
    if (!known.length || !this.size[0]) return this.redraw();
    const scales = [0, 1].map((axis) => {
      const low = known.reduce((least, at) => Math.min(least, at[axis]), Infinity);
      const high = known.reduce((most, at) => Math.max(most, at[axis]), -Infinity);
      this.centre[axis] = (low + high) / 2;
      return Math.max(this.size[axis] - (this.size[0] < 500 ? 64 : [130, 76][axis]), 50) / Math.max(high - low, 5);
    });
    this.scale = Math.min(...scales);
    if (shown === points) this.leastScale = this.scale / 2;
    this.redraw();
  }

  pan(dx, dy) {
    this.fitted = null;
    this.centre = [this.centre[0] - dx / this.scale, this.centre[1] - dy / this.scale];
    this.redraw();
  }

  /** Keeps the pixel `around` where it is. */
  zoom(factor, around = this.size.map((length) => length / 2)) {
    const scale = Math.min(Math.max(this.scale * factor, this.leastScale ?? 0), MOST_PX_PER_KM);
    const offset = around.map((pixel, axis) => pixel - this.size[axis] / 2);
    const growth = scale / this.scale;
    this.scale = scale;
    this.pan(...offset.map((pixels) => pixels * (1 - growth)));
  }

  /** Brings a node to the middle, near enough for a station there to be drawn by itself. */
  visit(node) {
    const at = pointOf(node);
    if (!at) return;
    const others = this.stations.map((station) => pointOf(station.node)).filter(Boolean);
    const gaps = others.map(([x, y]) => Math.hypot(x - at[0], y - at[1]) || Infinity);
    const needed = (this.stations.length > FEW ? 100 : 50) / gaps.reduce((least, gap) => Math.min(least, gap), Infinity);
    this.centre = [...at];
    this.zoom(Math.max(needed / this.scale, 1));
  }

  set(changes) {
    Object.assign(this, changes);
    if (changes.stations) this.groupedAt = null;
    this.redraw();
  }

  groupAt([x, y]) {
    return this.drawn?.find((it) => Math.hypot(it.x - x, it.y - y) <= it.radius + 4)?.group;
  }

  redraw() {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      this.draw();
    });
  }

  draw() {
    const { pen, canvas, size, scale } = this;
    [canvas.width, canvas.height] = size.map((length) => length * devicePixelRatio);
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.lineJoin = pen.lineCap = "round";
    pen.save();
    pen.transform(scale, 0, 0, scale, ...this.toScreen([0, 0]));
    this.stroke(ROAD, (network.roads.length > 500 ? 1 : 2) / scale, roads);
    pen.restore();

    const route = this.route.map(pointOf).filter(Boolean).map((at) => this.toScreen(at, size));
    pen.beginPath();
    for (const at of route) pen.lineTo(...at);
    this.stroke("#fff", 9);
    this.stroke(ROUTE, 5);

    if (this.groupedAt !== scale) {
      this.groups = grouped(this.stations, (this.stations.length > FEW ? 50 : size[0] < 500 ? 20 : 14) / scale);
      this.groupedAt = scale;
    }
    const inView = ({ x, y }) => x > -30 && y > -30 && x < size[0] + 30 && y < size[1] + 30;
    const locate = (at, rest) => {
      const [x, y] = this.toScreen(at, size);
      return { x, y, ...rest };
    };
    const growth = size[0] < 500 || this.stations.length > FEW ? 4 : 7;
    const radius = (group) => 13 + growth * Math.sqrt(group.packs / (this.groups[0].packs || 1));
    this.drawn = this.groups
      .map((group) => locate(group.at, { group, radius: radius(group) }))
      .filter(inView);
    if (this.drawn.length <= FEW) part(this.drawn);
    const hosts = new Set(this.stations.map((station) => station.node));
    const ends = [this.route[0], this.route.at(-1), ...this.marked];
    const isOfInterest = (id) => hosts.size > 0 || !route.length || this.route.includes(id);
    const towns = network.nodes
      .flatMap(({ id }, place) =>
        points[place] && !hosts.has(id) ? locate(points[place], { id, radius: 4 }) : [],
      )
      .filter(inView)
      .filter(({ id }, _, all) => ends.includes(id) || (all.length <= 80 && isOfInterest(id)))
      .sort((a, b) => ends.includes(b.id) - ends.includes(a.id));

    for (const { id, x, y } of towns) {
      this.disc(x, y, ends.includes(id) ? 6 : 3.5, this.marked.includes(id) ? INK : "#fff");
      this.stroke(ends.includes(id) ? INK : MUTED, 1.5);
    }
    for (const spot of this.drawn.toReversed()) this.drawGroup(spot);
    this.drawLabels([...this.drawn, ...towns], route, size);
    if (isGeographic) this.drawScale(size);
  }

  stroke(colour, width, ...path) {
    Object.assign(this.pen, { strokeStyle: colour, lineWidth: width }).stroke(...path);
  }

  disc(x, y, radius, colour, from = 0, to = 1) {
    const pen = Object.assign(this.pen, { fillStyle: colour });
    pen.beginPath();
    if (to - from < 1) pen.moveTo(x, y);
    pen.arc(x, y, radius, (from - 0.25) * TURN, (to - 0.25) * TURN);
    pen.closePath();
    pen.fill();
  }

  write(text, x, y, { colour = INK, font = "600 12px", align = "center", halo = false }) {
    const pen = Object.assign(this.pen, { font: `${font} ${FONT}`, textAlign: align });
    Object.assign(pen, { textBaseline: "middle", strokeStyle: "#f3f6f8", lineWidth: 4 });
    if (halo) pen.strokeText(text, x, y);
    Object.assign(pen, { fillStyle: colour }).fillText(text, x, y);
  }

  /** A ring of the packs by level around the number that are ready. Several have a second rim. */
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
      const corner = [x + 0.8 * radius, y - 0.8 * radius];
      this.disc(...corner, 6.5, ALERT);
      this.write("✕", ...corner, { colour: "#fff", font: "700 9px" });
    }
  }

  /** A label that has no room loses its second line, and is left out if that does not help. */
  drawLabels(spots, route, size) {
    const room = new Room(size, spots, route);
    for (const spot of spots) {
      const { id, group } = spot;
      if (group?.stations.length > 1 && spots.length > 40) continue;
      const [name, state] = group ? caption(group) : [nameOf(id)];
      const title = name.length > 24 ? `${name.slice(0, 23)}…` : name;
      this.pen.font = `600 12px ${FONT}`;
      const width = (text) => this.pen.measureText(text).width;
      const both = state && room.take(spot, Math.max(width(title), 0.85 * width(state)), 28);
      const place = both || room.take(spot, width(title), 14);
      if (!place) continue;
      const { x, y, align } = place;
      this.write(title, x, y + 7, { align, halo: true });
      const colour = group?.silent ? ALERT : MUTED;
      if (both) this.write(state, x, y + 21, { colour, font: "11px", align, halo: true });
    }
  }

  drawScale([, height]) {
    const decade = 10 ** Math.floor(Math.log10(100 / this.scale));
    const length = decade * [5, 2, 1].find((step) => step * decade * this.scale <= 100.1);
    this.pen.beginPath();
    this.pen.moveTo(14, height - 12);
    this.pen.lineTo(14 + length * this.scale, height - 12);
    this.stroke(MUTED, 2);
    this.write(km(length), 14, height - 23, { font: "11px", align: "left", halo: true });
  }
}

/** The name of a station or a group, and its state. */
export function caption({ stations, silent, kw }) {
  const [first] = stations;
  if (stations.length > 1) {
    return [counted(stations.length, "station"), silent ? `${number(silent)} silent` : power(kw)];
  }
  const state = first.inventory?.draining ? `draining, ${power(kw)}` : power(kw);
  return [nameOf(first.node), silent ? silence(first) : state];
}
