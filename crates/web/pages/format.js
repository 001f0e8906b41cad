// Numbers and times for people, in the browser's own conventions and time zone.

import { byId } from "./dom.js";

/** @import { Timestamp } from "./types.d.ts" */

const numberFormats = [0, 1, 2, 3].map(
  (digits) => new Intl.NumberFormat([], { maximumFractionDigits: digits, signDisplay: "negative" }),
);
const cents = new Intl.NumberFormat([], {
  minimumFractionDigits: 2,
  maximumFractionDigits: 2,
  signDisplay: "negative",
});
/** @type {Intl.DateTimeFormatOptions} */
const minute = { hour: "2-digit", minute: "2-digit", hourCycle: "h23" };
/** @type {Intl.DateTimeFormatOptions} */
const day = { day: "numeric", month: "short" };
const timeFormat = new Intl.DateTimeFormat([], minute);
const dayFormat = new Intl.DateTimeFormat([], { ...day, ...minute });
const clockFormat = new Intl.DateTimeFormat([], { ...day, ...minute, timeZoneName: "short" });

/** @type {(value: number, digits?: 0 | 1 | 2 | 3) => string} */
export const number = (value, digits = 0) => numberFormats[digits].format(value);
/** @type {(value: number) => string} */
export const pct = (value) => `${number(value, 1)}%`;
/** @type {(value: number) => string} */
export const km = (value) => `${number(value, value < 10 ? 1 : 0)}\u00a0km`;
/** @type {(value: number, currency?: string) => string} */
export const money = (value, currency = "") => `${cents.format(value)}\u00a0${currency}`.trim();
/** @type {(count: number, noun: string) => string} */
export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
/** @type {<T>(items: T[], value: (item: T) => number) => number} */
export const sum = (items, value) => items.reduce((total, item) => total + value(item), 0);
/** @type {(text: string) => string} */
export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** @type {(kw: number) => string} */
export const power = (kw) =>
  kw < 10_000 ? `${number(kw)}\u00a0kW` : `${number(kw / 1000, 1)}\u00a0MW`;

/** @type {(seconds: number) => string} */
export function duration(seconds) {
  const minutes = Math.round(seconds / 60);
  if (seconds < 60) return `${Math.round(seconds)}\u00a0s`;
  if (minutes < 60) return `${minutes}\u00a0min`;
  if (minutes < 48 * 60) return `${Math.floor(minutes / 60)}\u00a0h ${minutes % 60}\u00a0min`;
  return `${Math.round(minutes / 1440)}\u00a0days`;
}

/**
 * The network's clock, which in a demonstration is neither the browser's nor as slow.
 * @type {Date | undefined}
 */
let now;

/** @type {(stamp: Timestamp) => void} */
export function setClock(stamp) {
  now = new Date(stamp);
  byId("clock").textContent = clockFormat.format(now);
}

/** @type {(ms: number) => string} */
export const hourAndMinute = (ms) => timeFormat.format(new Date(ms));

/**
 * With its day, unless that is the network's today.
 * @type {(stamp: Timestamp | Date | number) => string}
 */
export function time(stamp) {
  const date = new Date(stamp);
  return (date.toDateString() === (now ?? date).toDateString() ? timeFormat : dayFormat).format(
    date,
  );
}

/** @type {(stamp: Timestamp) => string} */
export function fromNow(stamp) {
  if (!now) return "";
  const seconds = (Date.parse(stamp) - now.getTime()) / 1000;
  if (Math.abs(seconds) < 60) return "now";
  return seconds > 0 ? `in ${duration(seconds)}` : `${duration(-seconds)} ago`;
}
