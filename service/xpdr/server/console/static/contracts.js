// Dataflash: the contracts, and the interrogations that make and end them and take their messages.

import { get, unitPath } from "./api.js";
import { $, el, offer, rebuild, write } from "./dom.js";
import { on } from "./events.js";
import { spaced } from "./format.js";
import { ask } from "./latest-exchange.js";
import { registers } from "./link.js";
import { seen } from "./seen.js";

const II_CODES = 16;
const TAKING = { "read-message": { rr: 16 }, "read-segment": { bds: "02" }, "close-out": { pc: 4 } };

/** The service codes the packet, and the page sends each of its segments. */
function request(control, iis, terms) {
  const { id } = seen;
  ask(control, `${terms.ends ? "end the" : "a"} contract on ${terms.bds}`, async () => {
    const segments = await get("v1/console/contract", { id, ...terms });
    return segments.map((segment) => ({ uf: 20, di: 7, iis, ...segment }));
  });
}

/** Only the code that a message is directed to can close it out. */
function take({ target }) {
  const { id } = seen;
  ask(target, target.textContent.toLowerCase(), async () => {
    const { reservation } = await get(`${unitPath(id)}/state`);
    return [{ ...TAKING[target.id], iis: reservation?.iis ?? 0 }];
  });
}

function offerFields() {
  const fields = seen.layouts.get($("contract-register").value)?.fields ?? [];
  offer($("contract-field"), [["", "any change"], ...fields.map(({ name }) => [name, spaced(name)])]);
}

function termsText({ watches, minimum_time: minimum, stable_time: stable, with_data: withData }) {
  const terms = [spaced(watches), minimum && `${minimum} s apart`, stable && `stable for ${stable} s`];
  return [...terms, !withData && "no data"].filter(Boolean).join(", ");
}

function contractRow({ iis, bds, number, ...terms }) {
  const name = `II ${iis}, contract ${number} on ${bds}`;
  // The row goes when the contract ends, so the focus and any refusal go to the form.
  const click = () => {
    $("contract-register").focus({ preventScroll: true });
    request($("contract-register"), iis, { bds, number, ends: true });
  };
  return el(
    "tr",
    {},
    el("th", { scope: "row" }, name),
    el("td", {}, termsText(terms)),
    el("td", { class: "number quiet", title: "Until it ends, unless its II code interrogates" }),
    el("td", {}, el("button", { "aria-label": `End ${name}`, click }, "End")),
  );
}

offer(
  $("contract-code"),
  Array.from({ length: II_CODES }, (_, iis) => [`${iis}`, `II ${iis}`]),
  "1",
);
$("contract-register").addEventListener("change", offerFields);

$("contract").addEventListener("submit", (event) => {
  event.preventDefault();
  const terms = { bds: $("contract-register").value, field: $("contract-field").value };
  request($("contract-register"), Number($("contract-code").value), terms);
});

for (const id of Object.keys(TAKING)) $(id).addEventListener("click", take);

on("state", ({ settings, contracts = [] }) => {
  $("dataflash").hidden = !settings.dataflash;
  if (!settings.dataflash) return;
  offer($("contract-register"), registers(), settings.registers[0]);
  offerFields();
  const list = $("contracts");
  // The time is left out, so that a button is not replaced while it is being pressed.
  const listed = contracts.map(({ remaining, ...contract }) => contract);
  rebuild(list, listed, () => listed.map(contractRow));
  contracts.forEach(({ remaining }, place) =>
    write(list.rows[place].cells[2], remaining === null ? "" : `${Math.ceil(remaining)} s`),
  );
});
