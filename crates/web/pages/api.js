// Talks to the server: it asks for a token when one is needed, says when the connection is lost,
// and keeps trying until it is back.

import { byId } from "./dom.js";
import { sentence } from "./format.js";
import { Problem, dialog, field } from "./forms.js";

/** Longer than the gateway waits for an optimizer. */
const ACTION_PATIENCE_MS = 20_000;
/** Longer than the time between a stream's heartbeats. */
const READ_PATIENCE_MS = 8000;
const RETRY_MS = 1500;
const TOKEN = "swapgrid-token";

const unreachable = () =>
  new Problem({ status: 0, detail: "The server cannot be reached. Try again." });

let asking;

function askForToken(wasRefused) {
  asking ??= new Promise((resolve) => {
    const hint = wasRefused
      ? "That token is wrong, or has been revoked."
      : "This network asks for a token. It is kept until you close this tab.";
    const submit = (form) => {
      const token = form.elements.token.value.trim();
      if (!/^[!-~]+$/.test(token)) {
        throw new Problem({ field: "token", detail: "paste the token that you were given" });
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

/** Gives `read` the response, and a function that restarts the time limit. */
async function send(path, { headers, ...options }, patience, read) {
  for (;;) {
    const token = sessionStorage.getItem(TOKEN);
    byId("sign-out").hidden = !token;
    const limit = new AbortController();
    let timer;
    const extend = () => {
      clearTimeout(timer);
      timer = setTimeout(() => limit.abort(), patience);
    };
    extend();
    try {
      const response = await fetch(path, {
        ...options,
        headers: { ...headers, ...(token && { authorization: `Bearer ${token}` }) },
        signal: AbortSignal.any([limit.signal, options.signal].filter(Boolean)),
      });
      if (response.ok) return await read(response, extend);
      if (response.status !== 401) throw new Problem(await response.json());
    } catch (error) {
      throw error instanceof Problem ? error : unreachable();
    } finally {
      clearTimeout(timer);
    }
    if (token === sessionStorage.getItem(TOKEN)) await askForToken(Boolean(token));
  }
}

const asJson = (response) => response.json();

export function get(path, query = {}) {
  const search = new URLSearchParams(Object.entries(query).filter(([, value]) => value));
  return send(search.size ? `${path}?${search}` : path, {}, READ_PATIENCE_MS, asJson);
}

export function post(path, fields = {}, patience = ACTION_PATIENCE_MS) {
  const headers = { "content-type": "application/json" };
  return send(path, { method: "POST", headers, body: JSON.stringify(fields) }, patience, asJson);
}

/** For a post that only reads. */
export const ask = (path, fields) => post(path, fields, READ_PATIENCE_MS);

/** What is wrong with each of the tasks that keep the page up to date. */
const troubles = new Map();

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

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** Whether `work` succeeded. The page says so if it did not. */
async function reported(task, work) {
  try {
    await work();
    report(task);
    return true;
  } catch (error) {
    if (error instanceof Problem) report(task, error);
    else reportError(error);
    return false;
  }
}

/** Does `work` until it succeeds. */
export async function insist(work) {
  while (!(await reported(work, work))) await pause(RETRY_MS);
}

/**
 * Does `work` for as long as the page is in view, and less often where it takes the server long.
 * Gives a function that has it done again at once.
 */
export function keepDoing(everyMs, work) {
  let wake;
  const again = () => wake();
  (async () => {
    for (;;) {
      const woken = new Promise((resolve) => (wake = resolve));
      const start = performance.now();
      const failed = !document.hidden && !(await reported(work, work));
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
 */
export async function follow(path, signal, seen) {
  const read = async (response, extend) => {
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    let text = "";
    for (let chunk; !(chunk = await reader.read()).done; extend()) {
      const events = (text + chunk.value).split("\n\n");
      text = events.pop();
      for (const event of events) {
        const [, name, data] = event.match(/^event: (\w+)\ndata: (.*)$/s) ?? [];
        if (name === "problem") throw new Problem(JSON.parse(data));
        if (name) seen(JSON.parse(data));
      }
      report(read);
    }
  };
  const options = { headers: { accept: "text/event-stream" }, signal };
  while (!signal.aborted) {
    await send(path, options, READ_PATIENCE_MS, read).catch((problem) =>
      report(read, !signal.aborted && problem),
    );
    await pause(RETRY_MS);
  }
  report(read);
}
