// What a station's operator can do, each as a dialog.

import { ask, post } from "./api.js";
import { button, byId, facts, h, show, table } from "./dom.js";
import { counted, money, pct, power, time } from "./format.js";
import { attempt, dialog, field, numberField, numberIn, requestId } from "./forms.js";

/** Empty on an agent's own address, which has one station. */
const station = new URLSearchParams(location.search).get("id") ?? "";

export const read = (method, fields) => ask(`operator/${method}`, { station, ...fields });

/** Says what was done, and has the page show it. */
async function act(method, fields, words) {
  const answer = await post(`operator/${method}`, { station, ...fields });
  const harm = ["broken", "delayed"]
    .filter((kind) => answer[kind]?.length)
    .map((kind) => ` ${counted(answer[kind].length, "promise")} ${kind}.`);
  const close = button("Dismiss", () => show(byId("outcome")));
  show(byId("outcome"), h("p", words(answer), harm), close);
  dispatchEvent(new Event("acted"));
}

const text = (form, name) => form.elements[name].value.trim();

const packFields = (label) => [
  field("serial", label),
  h(
    "div.pair",
    numberField("soc_pct", "Its charge (%)"),
    numberField("soh_pct", "Its health (%)", { placeholder: "optional" }),
  ),
];

const packIn = (form) => ({
  serial: text(form, "serial"),
  soc_pct: numberIn(form, "soc_pct", { required: true }),
  soh_pct: numberIn(form, "soh_pct"),
});

export function recordSwap(currency, reservation = "") {
  const key = requestId();
  dialog({
    title: "Record a swap",
    content: [
      field("reservation", "Reservation", { value: reservation, placeholder: "none for a walk-in" }),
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
      const names = ["reservation", "handed_out", "vehicle"].map((name) => [name, text(form, name)]);
      const swap = { handed_in: packIn(form), level_pct: numberIn(form, "level_pct") };
      const words = ({ handed_out: pack, bill }) =>
        `Hand out pack ${pack.serial}, at ${pct(pack.soc_pct)}. The bill is ${money(bill, currency)}.`;
      return act("record_swap", { ...Object.fromEntries(names), ...swap, request_id: key }, words);
    },
  });
}

export const startSwap = () =>
  dialog({
    title: "Start a swap",
    content: field("vehicle", "Reservation or vehicle", {
      hint: "The hardware is asked to swap it. One without a promise here is a walk-in.",
    }),
    action: "Start the swap",
    submit: (form) =>
      act("start_swap", { vehicle: text(form, "vehicle") }, ({ pack, slot }) =>
        `Pack ${pack.serial} in slot ${slot} is on its way out.`),
  });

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

export function setDraining(draining) {
  const effect = draining
    ? "The station keeps its promises, and takes no new ones and no walk-ins."
    : "The station takes new promises and walk-ins again.";
  const action = draining ? "Drain the station" : "Reopen the station";
  const submit = () => act("set_draining", { draining }, () => effect);
  dialog({ title: `${action}?`, content: h("p", effect), action, submit });
}

async function showMoves(serial, place) {
  const { moves } = await read("get_pack_history", { serial }).catch(() => ({ moves: [] }));
  const row = (move, n) => [`${n}`, time(move.time), move.arrived ? "In" : "Out", pct(move.soc_pct)];
  show(place, moves.length > 0 && table(["Time", "Move", "#Charge"], moves.slice(-5).map(row)));
}

export function openSlot({ slot, condition, pack, promise, power_kw: kw, target_pct }, state) {
  const serial = pack?.serial;
  const moves = h("div.stack");
  const now = (label, method, fields, words) =>
    button(label, ({ target }) =>
      attempt(target.form, () => act(method, fields, () => words).then(() => box.close())),
    );
  const instead = (label, open) => button(label, () => (box.close(), open()));
  const remove = () =>
    dialog({
      title: `Remove pack ${serial}?`,
      content: h("p", "It leaves the station's stock without a swap."),
      action: "Remove the pack",
      grave: true,
      submit: () => act("remove_pack", { serial }, () => `Pack ${serial} is removed.`),
    });
  const quarantine = (label, quarantined, words) =>
    now(label, "set_quarantine", { serial, quarantined }, `Pack ${serial} is ${words}.`);
  const service = (label, inService, words) =>
    now(label, "set_slot_service", { slot, in_service: inService }, `Slot ${slot} is ${words}.`);
  const rows = [
    ["State", state],
    pack && ["Pack", serial],
    pack && ["Charge", pct(pack.soc_pct)],
    pack?.soh_pct != null && ["Health", pct(pack.soh_pct)],
    kw > 0 && ["Power", power(kw)],
    kw > 0 && target_pct != null && ["Stops at", pct(target_pct)],
    promise && ["Promise", promise],
  ];
  const content = [
    h("dl.rows", facts(rows)),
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
  // Enter, pressed twice, should change nothing.
  box.querySelector(".buttons button").focus();
  if (pack) showMoves(serial, moves);
}
