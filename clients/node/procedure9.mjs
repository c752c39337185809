// Procedure 9 (EUROCAE WG49N8 / RTCA SC209-WP04-10, section 5.3.3.1) over the websocket, with no package.
//
//   node --experimental-websocket procedure9.mjs [URL [FAULT...]]      (Node 22 needs no flag)
//
// XPDR_URL and XPDR_TOKEN are used if set. Exit 0: passed; 1: a check failed; 2: could not run.
import { randomUUID } from "node:crypto";

const [url = process.env.XPDR_URL || "http://127.0.0.1:8429", ...faults] = process.argv.slice(2);
const token = process.env.XPDR_TOKEN;
const unit = `${url.replace(/\/+$/, "")}/v1/transponders/node-${randomUUID()}`;

const DATA = {
  primary: {
    102: 35000, 234: 1013.2, 272: 3, 273: 5,
    325: 10, 313: 90, 312: 450, 335: 1, 210: 440,
    320: 88, 206: 280, 205: 0.78, 212: 1024, 365: 1024,
  },
  "primary-fms": { 102: 37000 },
};

async function http(method, body) {
  const headers = { "Content-Type": "application/json", ...(token && { Authorization: `Bearer ${token}` }) };
  const response = await fetch(unit, { method, headers, body: JSON.stringify(body) });
  const text = await response.text();
  if (!response.ok) throw new Error(`${method} ${unit} was refused: ${text}`);
}

// Each op gets one answer, in order, so a queue is enough to pair them.
async function connect() {
  const socket = new WebSocket(`ws${unit.slice(4)}/ws${token ? `?token=${encodeURIComponent(token)}` : ""}`);
  const waiting = [];
  const next = () => new Promise((resolve, reject) => waiting.push({ resolve, reject }));
  socket.onopen = () => waiting.shift().resolve();
  socket.onmessage = ({ data }) => {
    const { result, error } = JSON.parse(data);
    if (error) waiting.shift().reject(new Error(error.detail));
    else waiting.shift().resolve(result);
  };
  socket.onclose = socket.onerror = ({ reason }) => {
    for (const { reject } of waiting.splice(0)) reject(new Error(reason || "the websocket was closed"));
  };
  await next();
  return (op, keys) => {
    if (socket.readyState !== WebSocket.OPEN) throw new Error("the websocket was closed");
    socket.send(JSON.stringify({ op, ...keys }));
    return next();
  };
}

async function procedure9(call) {
  let failed = 0;

  // Gives a function that verifies bits of the register, counted from 1 as in the paper.
  async function extract(bds) {
    let mb = null; // A right unit may lose a reply.
    for (let tries = 0; tries < 3 && mb === null; tries++) ({ mb } = await call("interrogate", { bds }));
    return (bits, operator, expected) => {
      const [first, last = first] = String(bits).split("-").map(Number);
      const found = mb && Number(BigInt.asUintN(last - first + 1, BigInt(`0x${mb}`) >> BigInt(56 - last)));
      const holds = found !== null && (operator === ">=" ? found >= expected : found === expected);
      if (!holds) failed += 1;
      console.log(`${holds ? "ok   " : "FAIL "} register ${bds} bit ${bits} ${operator} ${expected}, found ${found}`);
    };
  }

  async function verifyBits(bds, bits, expected) {
    const verify = await extract(bds);
    for (const bit of bits) verify(bit, "==", expected);
  }

  const verify = await extract("10");
  verify("17-23", ">=", 3);
  verify(25, "==", 1);

  console.log("Inject all data used to fill registers 40, 50 and 60, and reset");
  for (const [bus, values] of Object.entries(DATA)) {
    for (const [label, value] of Object.entries(values)) await call("generate", { bus, label, value });
  }
  await call("reset");
  await call("advance", { seconds: 1.3 }); // a unit may take so long to load a register
  await verifyBits("17", [9, 16, 24], 1);
  await verifyBits("1D", [6, 31], Number((await call("get")).settings.dataflash));
  await verifyBits("19", [49, 33, 17], 1);

  console.log("Stop injection of all data");
  await call("stop");
  await call("advance", { seconds: 1.4 }); // no unit can see at once that a source has stopped
  await verifyBits("17", [9, 16, 24], 0);
  await verifyBits("19", [49, 33, 17], 1);
  return failed;
}

try {
  if (!globalThis.WebSocket) throw new Error("this Node has no WebSocket: run it with --experimental-websocket");
  await http("PUT", { clock: "manual", ttl: 600, faults });
  try {
    const failed = await procedure9(await connect());
    console.log(failed ? `Procedure 9 failed: ${failed} of its checks` : "Procedure 9 passed");
    process.exitCode = failed ? 1 : 0;
  } finally {
    await http("DELETE"); // which closes the websocket too
  }
} catch (error) {
  console.error(error.cause ? `cannot reach ${url}: ${error.cause.message}` : error.message);
  process.exitCode = 2;
}
