// The charging schedule on one axis of time: the price, the power against the site's limit, and
// each slot's periods.

import { s } from "./dom.js";
import { counted, hourAndMinute, number, pct, power, time } from "./format.js";

/** @import { Child } from "./dom.js" */
/** @import { ChargingPeriod, ChargingSchedule, PromiseView, TimedValue } from "./types.d.ts" */

/** @typedef {{start: number, end: number}} Span In milliseconds since 1970. */
/**
 * @template T
 * @typedef {Omit<T, keyof Span> & Span} Spanned
 */

const HOUR_MS = 3_600_000;
const [LEFT, RIGHT] = [62, 10];
const MOST_SLOTS = 300;

/** @type {<T extends TimedValue | ChargingPeriod>(items: T[]) => Spanned<T>[]} */
const spans = (items) =>
  items.map((item) => ({ ...item, start: Date.parse(item.start), end: Date.parse(item.end) }));
/** @type {(items: {value: number}[]) => number} */
const highest = (items) => items.reduce((most, item) => Math.max(most, item.value), 0);

/**
 * `hours` is 0 for as long as the schedule is.
 * @type {(schedule: ChargingSchedule, promises: PromiseView[], currency: string, width: number,
 *   hours: number) => SVGElement}
 */
export function timeline(schedule, promises, currency, width, hours) {
  const now = Date.parse(schedule.time);
  const all = spans(schedule.periods);
  const last = all.reduce((latest, period) => Math.max(latest, period.end), now);
  const fitting = all.length ? Math.max(Math.ceil((last - now) / HOUR_MS + 0.5), 2) : 24;
  const end = now + HOUR_MS * (hours || fitting);
  /** @type {(span: Span) => boolean} */
  const isShown = (span) => span.start < end;
  const periods = all.filter(isShown);
  const [prices, limits, total] = [schedule.prices, schedule.site_limits, schedule.draw].map(
    (values) => spans(values).filter(isShown),
  );

  /** @type {(ms: number) => number} */
  const x = (ms) =>
    LEFT + (width - LEFT - RIGHT) * Math.min(Math.max((ms - now) / (end - now), 0), 1);
  /** @type {(span: Span) => {x: number, width: number}} */
  const across = (span) => ({ x: x(span.start), width: Math.max(x(span.end) - x(span.start), 1) });
  /** @type {(items: Spanned<TimedValue>[], y: (value: number) => number) => string} */
  const stairs = (items, y) =>
    items.map((it) => `${x(it.start)},${y(it.value)} ${x(it.end)},${y(it.value)}`).join(" ");
  /** @type {(y: number, words: string) => Child} */
  const title = (y, words) => s("text.value", { x: LEFT, y }, words);
  /** @type {(y: number, words: string | number) => Child} */
  const tick = (y, words) => s("text", { x: LEFT - 6, y: y + 4, "text-anchor": "end" }, words);

  const slots = [...new Set(periods.map((period) => period.slot))];
  const rows = new Map(slots.slice(0, MOST_SLOTS).map((slot, row) => [slot, row]));
  const rowHeight = Math.min(18, Math.max(220 / (rows.size || 1), 1.5));
  const powerTop = prices.length ? 112 : 22;
  const rowsTop = powerTop + 104;
  const bottom = rowsTop + Math.max(rows.size * rowHeight, 18) + 4;

  const dearest = highest(prices);
  const cheapest = prices.reduce((least, price) => Math.min(least, price.value), dearest);
  const floor = Math.min(cheapest, 0);
  /** @type {(value: number) => number} */
  const priceY = (value) => 84 - (48 * (value - floor)) / (dearest - floor || 1);
  /** @type {(span: Spanned<TimedValue>) => Child} */
  const price = (span) => {
    const { x: left, width: wide } = across(span);
    const shade = 0.02 + (0.1 * (span.value - cheapest)) / (dearest - cheapest || 1);
    const words = `${time(span.start)} to ${time(span.end)}: ${number(span.value, 3)} ${currency}`;
    return [
      s(
        "rect.price",
        { ...across(span), y: 22, height: bottom - 22, opacity: shade },
        s("title", words),
      ),
      wide > 34 &&
      s(
        "text",
        { x: left + wide / 2, y: priceY(span.value) - 4, "text-anchor": "middle" },
        number(span.value, 3),
      ),
    ];
  };

  const mostKw = Math.max(highest(total), highest(limits));
  /** @type {(kw: number) => number} */
  const powerY = (kw) => powerTop + 76 - (68 * kw) / (mostKw || 1);
  const powerArea = total.length > 0 && [
    s("polygon.area", {
      points: [
        `${LEFT},${powerY(0)}`,
        stairs(total, powerY),
        `${x(total[total.length - 1].end)},${powerY(0)}`,
      ].join(" "),
    }),
    s("polyline.line", { points: stairs(total, powerY) }),
  ];

  /** @type {(slot: number) => number} */
  const rowY = (slot) => rowsTop + rowHeight * (rows.get(slot) ?? 0);
  /** @type {(period: Spanned<ChargingPeriod>) => Child} */
  const bar = (period) => {
    const { slot, pack, kw, target_pct: target } = period;
    const which = `Slot ${slot}, ${pack || "a pack yet to come"}`;
    const what = `${which}: up to ${power(kw)}, to ${pct(target)}`;
    return s(
      period.promise ? "rect.promised" : "rect.stock",
      { ...across(period), y: rowY(slot), height: 0.78 * rowHeight },
      s("title", `${what}, ${time(period.start)} to ${time(period.end)}`),
    );
  };
  const awaited = new Set(periods.map((period) => period.promise));
  /** @type {(promise: PromiseView) => Child} */
  const due = ({ promise, slot, due: when }) => {
    if (!awaited.has(promise) || !rows.has(slot) || Date.parse(when) > end) return null;
    const r = Math.max(rowHeight / 3, 2.5);
    const top = `${x(Date.parse(when))},${rowY(slot) + 0.39 * rowHeight - r}`;
    return s("path.due", { d: `M${top}l${r},${r}l${-r},${r}l${-r},${-r}z` });
  };

  /** @type {(step: number) => boolean} */
  const fitsLabel = (step) => (step * HOUR_MS * (width - LEFT)) / (end - now) > 64;
  const step = HOUR_MS * ([0.25, 0.5, 1, 2, 3, 6, 12].find(fitsLabel) ?? 24);
  const zone = 60_000 * new Date(now).getTimezoneOffset();
  /** @type {Child[]} */
  const hourLines = [];
  for (let at = Math.ceil((now - zone) / step) * step + zone; x(at) < width - 22; at += step) {
    hourLines.push(
      s("path.grid", { d: `M${x(at)},22V${bottom}` }),
      x(at) > LEFT + 28 &&
        s("text", { x: x(at), y: bottom + 15, "text-anchor": "middle" }, hourAndMinute(at)),
    );
  }

  const peak = power(highest(total));
  const label = `${counted(slots.length, "slot")} will charge, with up to ${peak}.`;
  const left = slots.length > rows.size
    ? `, the first ${MOST_SLOTS} of ${number(slots.length)}`
    : "";
  return s(
    "svg.chart",
    { viewBox: `0 0 ${width} ${bottom + 20}`, role: "img", "aria-label": label },
    s("g", hourLines, tick(bottom + 11, "now")),
    s(
      "g",
      prices.map(price),
      prices.length > 0 && [
        title(14, `Price per kWh${currency && `, ${currency}`}`),
        s("polyline.tariff", { points: stairs(prices, priceY) }),
        tick(priceY(dearest), number(dearest, 2)),
        tick(priceY(floor), number(floor, 2)),
      ],
    ),
    s(
      "g",
      title(powerTop - 4, `Power from the grid${limits.length ? "" : " (no site limit)"}`),
      s("path.grid", { d: `M${LEFT},${powerY(0)}H${width - RIGHT}` }),
      powerArea,
      limits.length > 0 && s("polyline.limit", { points: stairs(limits, powerY) }),
      mostKw > 0 && tick(powerY(mostKw), power(mostKw)),
      tick(powerY(0), "0"),
    ),
    s(
      "g",
      title(rowsTop - 7, rows.size ? `Slots${left}` : "No pack needs charging"),
      rowHeight >= 11 && [...rows.keys()].map((slot) => tick(rowY(slot) + 0.39 * rowHeight, slot)),
      periods.filter((period) => rows.has(period.slot)).map(bar),
      promises.map(due),
    ),
  );
}
