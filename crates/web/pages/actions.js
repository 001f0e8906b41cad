// What a station's operator can do, each as a dialog.

import { ask, post } from "./api.js";
import { button, byId, expect, facts, h, show, table } from "./dom.js";
import { counted, money, pct, power, time } from "./format.js";
import { attempt, dialog, field, numberField, numberIn, requestId, textIn } from "./forms.js";

/** @import { Child, Row } from "./dom.js" */
/** @import { OperatorMethod, PackMove, Posts, SlotView, Swap } from "./types.d.ts" */

/**
 * @template {OperatorMethod} M
 * @typedef {Posts[`operator/${M}`]} Answer
 */

/** Empty on an agent's own address, which has one station. */
const station = new URLSearchParams(location.search).get("id") ?? "";

/** @type {<M extends OperatorMethod>(method: M, fields?: object) => Promise<Answer<M>>} */
export const read = (method, fields) => ask(`operator/${method}`, { station, ...fields });

/** @type {(answer: Answer<OperatorMethod>) => Child} */
function harm(answer) {
  if (!("broken" in answer)) return null;
  return Object.entries({ broken: answer.broken.length, delayed: answer.delayed.length })
    .map(([kind, count]) => count > 0 && ` ${counted(count, "promise")} ${kind}.`);
}

/**
 * Says what was done, and has the page show it.
 * @type {<M extends OperatorMethod>(method: M, fields: object,
 *   words: (answer: Answer<M>) => string) => Promise<void>}
 */
async function act(method, fields, words) {
  const answer = await post(`operator/${method}`, { station, ...fields });
  const close = button("Dismiss", () => show(byId("outcome")));
  show(byId("outcome"), h("p", words(answer), harm(answer)), close);
  dispatchEvent(new Event("acted"));
}

/** @type {(label: string) => Child} */
const packFields = (label) => [
  field("serial", label),
  h(
    "div.pair",
    numberField("soc_pct", "Its charge (%)"),
    numberField("soh_pct", "Its health (%)", { placeholder: "optional" }),
  ),
];

/** @type {(form: HTMLFormElement) => {serial: string, soc_pct?: number, soh_pct?: number}} */
const packIn = (form) => ({
  serial: textIn(form, "serial"),
  soc_pct: numberIn(form, "soc_pct", { required: true }),
  soh_pct: numberIn(form, "soh_pct"),
});

/** @type {(currency: string, reservation?: string) => void} */
export function recordSwap(currency, reservation = "") {
  const key = requestId();
  dialog({
    title: "Record a swap",
    content: [
      field("reservation", "Reservation", {
        value: reservation,
        placeholder: "none for a walk-in",
      }),
      packFields("Serial number of the pack handed in"),
      h(
        "details",
        h("summary", "More"),
        field("handed_out", "Pack handed out", { placeholder: "the agent chooses" }),
        numberField("level_pct", "A walk-in's level (%)", { placeholder: "the fullest" }),
        field("vehicle", "A walk-in's vehicle"),
      ),
    ],
    action: "Record the swap",
    submit: (form) => {
      const names = ["reservation", "handed_out", "vehicle"]
        .map((name) => [name, textIn(form, name)]);
      const swap = { handed_in: packIn(form), level_pct: numberIn(form, "level_pct") };
      /** @type {(swap: Swap) => string} */
      const words = ({ handed_out: pack, bill }) =>
        `Hand out pack ${pack.serial}, at ${pct(pack.soc_pct)}. ` +
        `The bill is ${money(bill, currency)}.`;
      return act("record_swap", { ...Object.fromEntries(names), ...swap, request_id: key }, words);
    },
  });
}

/** @type {() => HTMLDialogElement} */
export const startSwap = () =>
  dialog({
    title: "Start a swap",
    content: field("vehicle", "Reservation or vehicle", {
      hint: "The hardware is asked to swap it. One without a promise here is a walk-in.",
    }),
    action: "Start the swap",
    submit: (form) =>
      act("start_swap", { vehicle: textIn(form, "vehicle") }, ({ pack, slot }) =>
        `Pack ${pack.serial} in slot ${slot} is on its way out.`),
  });

/** @type {(slot?: number) => HTMLDialogElement} */
export const addPack = (slot) =>
  dialog({
    title: "Add a pack",
    content: [
      packFields("Serial number"),
      numberField("slot", "Slot", { value: slot, placeholder: "the first empty one" }),
    ],
    action: "Add the pack",
    submit: (form) => {
      const fields = { pack: packIn(form), slot: numberIn(form, "slot", { whole: true }) };
      return act("add_pack", fields, () => `Pack ${fields.pack.serial} is added.`);
    },
  });

/** @type {() => HTMLDialogElement} */
export const setSiteLimit = () =>
  dialog({
    title: "Limit the site's power",
    content: numberField("kw", "Limit (kW)", {
      hint: "It holds wherever it is below the configured limit. Leave it empty to lift it.",
    }),
    action: "Set the limit",
    submit: (form) => {
      const kw = numberIn(form, "kw");
      const words = kw == null ? "The configured limit holds." : `The limit is ${power(kw)}.`;
      return act("set_site_limit", { kw }, () => words);
    },
  });

/** @type {(draining: boolean) => void} */
export function setDraining(draining) {
  const effect = draining
    ? "The station keeps its promises, and takes no new ones and no walk-ins."
    : "The station takes new promises and walk-ins again.";
  const action = draining ? "Drain the station" : "Reopen the station";
  const submit = () => act("set_draining", { draining }, () => effect);
  dialog({ title: `${action}?`, content: h("p", effect), action, submit });
}

/** @type {(serial: string, place: HTMLElement) => Promise<void>} */
async function showMoves(serial, place) {
  const { moves } = await read("get_pack_history", { serial }).catch(() => ({ moves: [] }));
  /** @type {(move: PackMove, n: number) => Row} */
  const row = (move, n) => [n + 1, time(move.time), move.arrived ? "In" : "Out", pct(move.soc_pct)];
  show(place, moves.length > 0 && table(["Time", "Move", "#Charge"], moves.slice(-5).map(row)));
}

/** @type {(view: SlotView, state: Child) => void} */
export function openSlot({ slot, condition, pack, promise, power_kw: kw, target_pct }, state) {
  const serial = pack?.serial;
  const moves = h("div.stack");
  /** @type {(label: string, method: OperatorMethod, fields: object, words: string) => Child} */
  const now = (label, method, fields, words) =>
    button(
      label,
      () => attempt(form, () => act(method, fields, () => words).then(() => box.close())),
    );
  /** @type {(label: string, open: () => unknown) => Child} */
  const instead = (label, open) => button(label, () => (box.close(), open()));
  const remove = () =>
    dialog({
      title: `Remove pack ${serial}?`,
      content: h("p", "It leaves the station's stock without a swap."),
      action: "Remove the pack",
      grave: true,
      submit: () => act("remove_pack", { serial }, () => `Pack ${serial} is removed.`),
    });
  /** @type {(label: string, quarantined: boolean, words: string) => Child} */
  const quarantine = (label, quarantined, words) =>
    now(label, "set_quarantine", { serial, quarantined }, `Pack ${serial} is ${words}.`);
  /** @type {(label: string, inService: boolean, words: string) => Child} */
  const service = (label, inService, words) =>
    now(label, "set_slot_service", { slot, in_service: inService }, `Slot ${slot} is ${words}.`);
  const rows = facts([
    ["State", state],
    pack && ["Pack", serial],
    pack && ["Charge", pct(pack.soc_pct)],
    pack?.soh_pct != null && ["Health", pct(pack.soh_pct)],
    kw > 0 && ["Power", power(kw)],
    kw > 0 && target_pct != null && ["Stops at", pct(target_pct)],
    promise && ["Promise", promise],
  ]);
  const content = [
    h("dl.rows", rows),
    promise && h("p.notice", "If this pack is lost and no other can stand in, its promise breaks."),
    h(
      "div.stack",
      !pack && instead("Add a pack here", () => addPack(slot)),
      pack &&
        (condition === "quarantined"
          ? quarantine("End the quarantine", false, "out of quarantine")
          : quarantine("Quarantine the pack", true, "in quarantine")),
      condition === "out_of_service"
        ? service("Put the slot in service", true, "in service")
        : service("Take the slot out of service", false, "out of service"),
      pack && instead("Remove the pack", remove),
    ),
    // Last, so that no button moves under the pointer when it arrives.
    moves,
  ];
  const box = dialog({ title: `Slot ${slot}`, content });
  const form = expect(HTMLFormElement, box.querySelector("form"));
  // Enter, pressed twice, should change nothing.
  expect(HTMLElement, box.querySelector(".buttons button")).focus();
  if (pack) showMoves(pack.serial, moves);
}
