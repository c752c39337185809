// The bar that offers each action as a curl command or a line of Python. Neither ever holds the token.

import { python } from "./actions.js";
import { BASE, literal } from "./api.js";
import { $, el, write } from "./dom.js";

const KEPT = 50;
const needsToken = "needsToken" in document.body.dataset;
const buttons = [...$("actions").querySelectorAll("button")];
const done = [];
let taken = 0;
let language = "curl";

const shellWord = (text) => (/^[\w./:%-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`);

const WRITERS = {
  curl({ method, path, body }) {
    const words = ["curl", "-X", method, shellWord(BASE + path)];
    if (needsToken) words.push('-H "Authorization: Bearer $XPDR_TOKEN"');
    if (body) words.push("-d", shellWord(literal(body)), "-H 'Content-Type: application/json'");
    return words.join(" ");
  },
  python({ method, path, body, client }) {
    // The client reads XPDR_TOKEN by itself.
    if (client) return `from xpdr_client import Client; Client(${python(BASE.slice(0, -1))}).${client}`;
    const parts = [python(BASE + path)];
    if (body) parts.push(`json=${python(body)}`);
    if (needsToken) parts.push('headers={"Authorization": "Bearer " + os.environ["XPDR_TOKEN"]}');
    const imports = needsToken ? "httpx, os" : "httpx";
    return `import ${imports}; httpx.${method.toLowerCase()}(${parts.join(", ")}).raise_for_status()`;
  },
};

function show() {
  $("command").value = WRITERS[language](done[$("action").selectedIndex]);
  write($("copied"), "");
}

export function remember(action) {
  done.unshift({ ...action, title: `${++taken}. ${action.title}` });
  done.length = Math.min(done.length, KEPT);
  $("action").replaceChildren(...done.map(({ title }) => el("option", {}, title)));
  for (const control of [$("action"), ...buttons]) control.disabled = false;
  show();
}

async function copy({ target }) {
  language = target.value;
  show();
  try {
    await navigator.clipboard.writeText($("command").value);
    write($("copied"), "Copied");
  } catch {
    // A page that came over plain HTTP from another machine has no clipboard API.
    $("command").select();
    write($("copied"), document.execCommand("copy") ? "Copied" : "Press Ctrl-C");
  }
}

$("action").addEventListener("change", show);
for (const button of buttons) button.addEventListener("click", copy);
