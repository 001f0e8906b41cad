// Talks to the server: it asks for a token when one is needed, says when the connection is lost,
// and keeps trying until it is back.

import { byId, expect } from "./dom.js";
import { sentence } from "./format.js";
import { dialog, field, RequestError, textIn } from "./forms.js";

/** @import { Gets, Posts, Reservation, ReservationPath } from "./types.d.ts" */

/** @typedef {Record<string, string | number | undefined>} Query */

/** Longer than the gateway waits for an optimizer. */
const ACTION_TIMEOUT_MS = 20_000;
/** Longer than the time between a stream's heartbeats. */
const READ_TIMEOUT_MS = 8000;
const RETRY_MS = 1500;
const TOKEN = "swapgrid-token";

/** @type {() => RequestError} */
const unreachable = () =>
  new RequestError({ status: 0, detail: "The server cannot be reached. Try again." });

/** @type {Promise<void> | undefined} */
let asking;

/** @type {(wasRefused: boolean) => Promise<void>} */
function askForToken(wasRefused) {
  asking ??= new Promise((resolve) => {
    const hint = wasRefused
      ? "That token is wrong, or has been revoked."
      : "This network asks for a token. It is kept until you close this tab.";
    /** @type {(form: HTMLFormElement) => void} */
    const submit = (form) => {
      const token = textIn(form, "token");
      if (!/^[!-~]+$/.test(token)) {
        throw new RequestError({ field: "token", detail: "paste the token that you were given" });
      }
      sessionStorage.setItem(TOKEN, token);
    };
    const content = field("token", "Token", { type: "password", hint });
    const box = dialog({ title: "Sign in", content, action: "Sign in", submit, dismiss: false });
    box.addEventListener("close", () => {
      asking = undefined;
      resolve();
    });
  });
  return asking;
}

byId("sign-out").onclick = () => {
  sessionStorage.removeItem(TOKEN);
  location.reload();
};

/**
 * @template T
 * @typedef {(response: Response, extend: () => void) => Promise<T>} Reader
 */

/**
 * Gives `read` the response, and a function that restarts the time limit.
 * @type {<T>(path: string, init: RequestInit, timeoutMs: number, read: Reader<T>) => Promise<T>}
 */
async function send(path, { headers, ...options }, timeoutMs, read) {
  for (;;) {
    const token = sessionStorage.getItem(TOKEN);
    byId("sign-out").hidden = !token;
    const limit = new AbortController();
    /** @type {number | undefined} */
    let timer;
    const extend = () => {
      clearTimeout(timer);
      timer = setTimeout(() => limit.abort(), timeoutMs);
    };
    extend();
    try {
      const response = await fetch(path, {
        ...options,
        headers: { ...headers, ...(token && { authorization: `Bearer ${token}` }) },
        signal: AbortSignal.any(options.signal ? [limit.signal, options.signal] : [limit.signal]),
      });
      if (response.ok) return await read(response, extend);
      if (response.status !== 401) throw new RequestError(await response.json());
    } catch (error) {
      throw error instanceof RequestError ? error : unreachable();
    } finally {
      clearTimeout(timer);
    }
    if (token === sessionStorage.getItem(TOKEN)) await askForToken(Boolean(token));
  }
}

/** @type {<P extends keyof Gets>(path: P, query?: Query) => Promise<Gets[P]>} */
export function get(path, query = {}) {
  const given = Object.entries(query).filter(([, value]) => value);
  const search = new URLSearchParams(given.map(([name, value]) => [name, `${value}`]));
  return send(
    search.size ? `${path}?${search}` : path,
    {},
    READ_TIMEOUT_MS,
    (response) => response.json(),
  );
}

/**
 * @type {<P extends keyof Posts>(path: P, fields?: object, timeoutMs?: number) =>
 *   Promise<Posts[P]>}
 */
export function post(path, fields = {}, timeoutMs = ACTION_TIMEOUT_MS) {
  const headers = { "content-type": "application/json" };
  return send(
    path,
    { method: "POST", headers, body: JSON.stringify(fields) },
    timeoutMs,
    (response) => response.json(),
  );
}

/**
 * For a post that only reads.
 * @type {<P extends keyof Posts>(path: P, fields: object) => Promise<Posts[P]>}
 */
export const ask = (path, fields) => post(path, fields, READ_TIMEOUT_MS);

/**
 * What is wrong with each of the tasks that keep the page up to date.
 * @type {Map<object, RequestError>}
 */
const troubles = new Map();

/** @type {(task: object, problem?: RequestError | false) => void} */
function report(task, problem) {
  if (problem) troubles.set(task, problem);
  else troubles.delete(task);
  const [first] = troubles.values();
  const lost = "Connection lost. What you see may be out of date, and will catch up by itself.";
  const words = !first ? "" : first.status ? sentence(first.message) : lost;
  if (byId("trouble").textContent !== words) byId("trouble").textContent = words;
  byId("connection").textContent = first ? "✕ Not live" : "● Live";
  document.body.classList.toggle("stale", Boolean(first));
}

/** @type {(ms: number) => Promise<void>} */
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/**
 * What `work` gave, or null if it failed, which the page then says.
 * @type {<T>(work: () => Promise<T>) => Promise<{result: T} | null>}
 */
async function reported(work) {
  try {
    const result = await work();
    report(work);
    return { result };
  } catch (error) {
    if (error instanceof RequestError) report(work, error);
    else reportError(error);
    return null;
  }
}

/**
 * Does `work` until it succeeds, and gives its result.
 * @type {<T>(work: () => Promise<T>) => Promise<T>}
 */
export async function retry(work) {
  for (;;) {
    const done = await reported(work);
    if (done) return done.result;
    await pause(RETRY_MS);
  }
}

/**
 * Does `work` for as long as the page is in view, and less often where it takes the server long.
 * Gives a function that has it done again at once.
 * @type {(everyMs: number, work: () => Promise<void>) => () => void}
 */
export function poll(everyMs, work) {
  let wake = () => {};
  const again = () => wake();
  (async () => {
    for (;;) {
      /** @type {Promise<void>} */
      const woken = new Promise((resolve) => (wake = resolve));
      const start = performance.now();
      const failed = !document.hidden && !(await reported(work));
      const rest = Math.min(Math.max(everyMs, 4 * (performance.now() - start)), 10_000);
      await Promise.race([woken, pause(failed ? RETRY_MS : rest)]);
    }
  })();
  document.addEventListener("visibilitychange", again);
  return again;
}

/**
 * Hands `seen` the data of each server-sent event, and reopens the stream until `signal` aborts.
 * `EventSource` would do, but it cannot send a token.
 * @type {(path: `${ReservationPath}/events`, signal: AbortSignal,
 *   seen: (reservation: Reservation) => void) => Promise<void>}
 */
export async function follow(path, signal, seen) {
  /** @type {Reader<void>} */
  const read = async (response, extend) => {
    const reader = expect(ReadableStream, response.body).pipeThrough(new TextDecoderStream())
      .getReader();
    let text = "";
    for (let chunk; !(chunk = await reader.read()).done; extend()) {
      const events = (text + chunk.value).split("\n\n");
      text = events.pop() ?? "";
      for (const event of events) {
        const [, name, data] = event.match(/^event: (\w+)\ndata: (.*)$/s) ?? [];
        if (name === "problem") throw new RequestError(JSON.parse(data));
        if (name) seen(JSON.parse(data));
      }
      report(read);
    }
  };
  const options = { headers: { accept: "text/event-stream" }, signal };
  while (!signal.aborted) {
    await send(path, options, READ_TIMEOUT_MS, read).catch((/** @type {RequestError} */ problem) =>
      report(read, !signal.aborted && problem)
    );
    await pause(RETRY_MS);
  }
  report(read);
}
