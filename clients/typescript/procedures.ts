// Procedures 9, 10 and 11 (EUROCAE WG49N8 / RTCA SC209-WP04-10, section 5.3.3), with no package.
//
//   node procedures.ts [URL]      (Node 22.18 or later; docs/grade.md has the way for Node 20)
//
// XPDR_URL and XPDR_TOKEN are used if set. Exit 0: passed; 1: the unit failed; 2: could not run.
const url = process.argv[2] ?? process.env.XPDR_URL ?? "http://127.0.0.1:8429";
const token = process.env.XPDR_TOKEN ?? "";

// A field's code follows its status bit. Bits count from 1, as in the paper.
type Field = { bds: string; status: number; width: number; step: number; kind?: "signed" | "angle" | "baro" };
const FIELDS: Record<string, Field> = {
  mcp_altitude: { bds: "40", status: 1, width: 12, step: 16 },
  fms_altitude: { bds: "40", status: 14, width: 12, step: 16 },
  baro_setting: { bds: "40", status: 27, width: 12, step: 0.1, kind: "baro" },
  roll: { bds: "50", status: 1, width: 10, step: 45 / 256, kind: "signed" },
  true_track: { bds: "50", status: 12, width: 11, step: 90 / 512, kind: "angle" },
  ground_speed: { bds: "50", status: 24, width: 10, step: 2 },
  track_rate: { bds: "50", status: 35, width: 10, step: 8 / 256, kind: "signed" },
  true_airspeed: { bds: "50", status: 46, width: 10, step: 2 },
  magnetic_heading: { bds: "60", status: 1, width: 11, step: 90 / 512, kind: "angle" },
  indicated_airspeed: { bds: "60", status: 13, width: 10, step: 1 },
  mach: { bds: "60", status: 24, width: 10, step: 0.004 },
  baro_rate: { bds: "60", status: 35, width: 10, step: 32, kind: "signed" },
  inertial_rate: { bds: "60", status: 46, width: 10, step: 32, kind: "signed" },
};
// Each register's bit in 17 and in 19, and its high, medium, standard and low update rates.
const HOSTS: Record<string, { in17: number; in19: number; rates: number[] }> = {
  "40": { in17: 9, in19: 49, rates: [0.2, 0.5, 1.0, 1.1] },
  "50": { in17: 16, in19: 33, rates: [0.5, 0.8, 1.3, 1.4] },
  "60": { in17: 24, in19: 17, rates: [0.5, 0.8, 1.3, 1.4] },
};
type Port = { bus: string; label: string };
type Label = Port & { unit: string; step: number; least: number; most: number; statuses: string[] };

const place = (code: number, last: number) => BigInt(code) << BigInt(56 - last);
const bits = (mb: bigint, first: number, last = first) =>
  Number(BigInt.asUintN(last - first + 1, mb >> BigInt(56 - last)));

class UnitFailed extends Error {}
function verify(holds: boolean, what: string) {
  if (!holds) throw new UnitFailed(what);
}

// Makes a transponder, and gives it to `test`. Each op gets one answer, in order, so a queue pairs them.
async function withUnit(settings: object, test: (unit: Unit) => Promise<void>) {
  const path = `${url}/v1/transponders/ts-${crypto.randomUUID()}`;
  const headers: Record<string, string> = token ? { Authorization: `Bearer ${token}` } : {};
  const body = JSON.stringify({ clock: "manual", ttl: 60, ...settings });
  const made = await fetch(path, { method: "PUT", headers, body });
  if (!made.ok) throw new Error(await made.text());
  const socket = new WebSocket(`ws${path.slice(4)}/ws?token=${encodeURIComponent(token)}`);
  const waiting: ((result: any) => void)[] = [];
  socket.onerror = socket.onclose = () => end(2, "the websocket was closed");
  socket.onmessage = ({ data }) => {
    const { result, error } = JSON.parse(data);
    if (error) end(2, error.detail);
    waiting.shift()!(result);
  };
  await new Promise((opened) => (socket.onopen = opened));
  const call = (op: string, keys = {}) => {
    socket.send(JSON.stringify({ op, ...keys }));
    return new Promise<any>((answered) => waiting.push(answered));
  };
  await test(benchOf(call));
}

type Unit = ReturnType<typeof benchOf>;
function benchOf(call: (op: string, keys?: object) => Promise<any>) {
  const wait = (seconds: number) => call("advance", { seconds });
  async function ask(keys: object) {
    for (let tries = 0; tries < 3; tries++) {
      const answer = await call("interrogate", keys); // A right unit may lose a reply.
      if (answer.reply) return answer;
    }
    throw new UnitFailed("no reply to three interrogations");
  }
  return {
    call,
    wait,
    ask,
    extract: async (bds: string) => BigInt(`0x${(await ask({ bds })).mb}`),
    // A right unit may take a register's interval to load a new value, or to miss an old one.
    change(op: string, keys = {}) {
      call(op, keys);
      wait(1.5);
    },
    powerUp() {
      call("stop");
      call("controls", { source: "primary" });
      call("reset");
    },
  };
}

async function procedure9(unit: Unit) {
  const report = await unit.extract("10");
  verify(bits(report, 17, 23) >= 3 && bits(report, 25) === 1, "9.1: register 10");
  const values = Object.keys(FIELDS).map((name) => [name, name === "baro_setting" ? 1013.2 : 1]);
  unit.call("values", Object.fromEntries(values));
  unit.change("reset");
  const dataflash = Number((await unit.call("get")).settings.dataflash);
  const services = await unit.extract("1D");
  verify(bits(services, 6) === dataflash && bits(services, 31) === dataflash, "9.1: register 1D");
  for (const hasData of [1, 0]) {
    const [supported, installed] = [await unit.extract("17"), await unit.extract("19")];
    for (const [bds, { in17, in19 }] of Object.entries(HOSTS)) {
      verify(bits(supported, in17) === hasData && bits(installed, in19) === 1, `9.1: the bits of ${bds}`);
    }
    unit.change("stop");
  }
}

// The registers that a right unit may give for a value: rounded, limited, and with no other bit set.
function rightRegisters({ status, width, step, kind }: Field, value: number) {
  const [size, exact] = [2 ** width, (value - (kind === "baro" ? 800 : 0)) / step];
  const [least, most] = kind === "signed" ? [-size / 2, size / 2 - 1] : [0, size - 1];
  const codes = [Math.floor(exact + 0.5 + 1e-6)];
  if (exact < 0 || (kind === "angle" && value > 180)) codes.push(Math.ceil(exact - 0.5 - 1e-6));
  if (kind === "baro" && (codes[0] < least || codes[0] > most)) return [0n];
  if (kind === "signed" && codes[0] <= least) codes.push(least + 1);
  return codes
    .map((code) => (kind === "angle" ? code : Math.min(Math.max(code, least), most)))
    .map((code) => place(size + (code & (size - 1)), status + width));
}

async function procedure10(unit: Unit, name: string, label: Label, secondary: Port) {
  const field = FIELDS[name];
  const { in17, in19, rates } = HOSTS[field.bds];
  const [size, standard, scale] = [2 ** field.width, rates[2], label.unit === "inHg" ? 33.8638866667 : 1];
  const at = (step: string) => `10.${step}: ${name} from label ${label.label}`;
  const inject = (value: number, more = {}) =>
    unit.change("generate", { bus: label.bus, label: label.label, value, interval: standard, ...more });
  const holds = async (value: number) =>
    rightRegisters(field, value * scale).includes(await unit.extract(field.bds));
  const isValid = async () => bits(await unit.extract(field.bds), field.status) === 1;
  const isSupported = async () => bits(await unit.extract("17"), in17) === 1;
  const isInstalled = async () => bits(await unit.extract("19"), in19) === 1;

  // The nearest value to a code that the label can carry.
  function valueOf(code: number) {
    const steps = field.kind === "signed" && code >= size / 2 ? code - size : code;
    const wanted = (steps * field.step + (field.kind === "baro" ? 800 : 0)) / scale;
    const carried = Math.round(wanted / label.step) * label.step;
    return field.kind === "angle" ? carried : Math.min(Math.max(carried, label.least), label.most);
  }
  const basics = [0x155, 0x555, 0xaaa, 0x777, 0xbbb].map((code) => valueOf(code % size));
  const [basic, other] = [basics[0], basics[2]];

  async function verifyBroadcast(before: bigint) {
    let announced = false;
    for (let scans = 0; scans < 11 && !announced; scans++) {
      unit.wait(6);
      announced = [4, 5].includes((await unit.ask({ uf: 4 })).dr);
    }
    verify(announced && bits(await unit.extract("00"), 1, 8) === 0x10, `${at("4")}: no broadcast`);
    const report = await unit.extract("10");
    verify((report ^ before) === place(1, 36), `${at("4")}: bit 36`);
    unit.wait(18); // The broadcast ends.
    return report;
  }

  unit.powerUp();
  verify(await isInstalled(), at("1"));
  verify((await unit.extract("17")) === 0n && (await unit.extract(field.bds)) === 0n, at("1"));
  inject(basic);
  verify((await isSupported()) && bits(await unit.extract("10"), 25) === 1, at("1"));

  const rounding = [0.25, 0.5, 0.75].map((part) => valueOf(0x155 + part));
  const limits = field.kind === "angle" ? [valueOf(size - 1), 0] : [label.most, label.least];
  for (const [step, values] of Object.entries({ "2.1": limits, "2.2": basics, "2.3": rounding })) {
    for (const value of values) {
      inject(value);
      verify(await holds(value), `${at(step)}: ${value} ${label.unit}`);
    }
  }

  for (const status of label.statuses.filter((each) => each !== "normal")) {
    inject(basic, { status });
    verify(!(await isValid()), `${at("3")}: SSM ${status}`);
  }
  for (const interval of rates) {
    inject(basic, { interval });
    verify((await isValid()) === (interval <= standard), `${at("3")}: every ${interval} s`);
  }

  // The one-minute sample of register 17 can fall anywhere. Let one pass, with its broadcast.
  inject(basic);
  unit.wait(60 + 18);
  verify(await isSupported(), at("4"));
  const noted = await unit.extract("10");
  inject(basic, { interval: 2 * standard });
  verify(!(await isSupported()) && (await isInstalled()) && (await unit.extract(field.bds)) === 0n, at("4"));
  const toggled = await verifyBroadcast(noted);
  inject(basic);
  verify((await isSupported()) && (await isValid()), at("4"));
  await verifyBroadcast(toggled);

  if (secondary.bus === label.bus) return;
  inject(other, secondary);
  verify(await holds(basic), `${at("5")}: primary`);
  const supported = await unit.extract("17");
  unit.change("controls", { source: "secondary" });
  verify((await holds(other)) && (await unit.extract("17")) === supported, `${at("5")}: secondary`);
}

// A value of flags is 1 for "provided", plus the weight of each flag. 0 is "not provided".
async function procedure11(unit: Unit) {
  const mcpAndBaro = place(0x1aaa, 13) | place(0x1555, 39);
  async function step(name: string, values: object, expected: bigint) {
    unit.change("values", values);
    verify((await unit.extract("40")) === expected, `11.${name}: ${JSON.stringify(values)}`);
  }
  unit.powerUp();
  await step("1", { mcp_altitude: 43680, baro_setting: 936.5 }, mcpAndBaro);
  for (const [mode_bits, code] of [[3, 0b1100], [5, 0b1010], [9, 0b1001], [0, 0]]) {
    await step("2", { mode_bits }, mcpAndBaro | place(code, 51));
  }
  unit.call("values", { fms_altitude: 21840, mode_bits: null });
  for (const [target_source, code] of [[1, 0b100], [3, 0b101], [5, 0b110], [7, 0b111], [0, 0]]) {
    await step("3", { target_source }, mcpAndBaro | place(0x1555, 26) | place(code, 56));
  }
}

// No step of the paper reads register 5F, which counts the changes of register 40.
async function register5F(unit: Unit) {
  for (const [change, counter] of [1, 2, 3, 1].entries()) {
    unit.change("values", { mcp_altitude: 1000 * change });
    verify(bits(await unit.extract("5F"), 1, 2) === counter, "10.7: the counter of mcp_altitude");
  }
}

function end(status: number, message: string): never {
  console.log(message);
  process.exit(status); // The transponders go when their `ttl` runs out.
}

try {
  await withUnit({}, async (unit) => {
    await procedure9(unit);
    const { labels, fields } = await unit.call("profile"); // the aircraft's wiring
    for (const { bds, name, primary, secondary } of fields) {
      for (const [rank, port] of (FIELDS[name]?.bds === bds ? primary : []).entries()) {
        const label = labels.find((each: Port) => each.bus === port.bus && each.label === port.label);
        await procedure10(unit, name, label, secondary[rank]);
      }
    }
    await procedure11(unit);
  });
  await withUnit({ registers: ["40", "5F"] }, register5F);
  end(0, "Procedures 9, 10 and 11 passed");
} catch (error) {
  if (error instanceof UnitFailed) end(1, `FAILED in step ${error.message}`);
  end(2, `could not run: ${error}`);
}

export {};
