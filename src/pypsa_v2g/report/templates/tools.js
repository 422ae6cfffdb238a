// Elements, numbers, packs and downloads. Text enters the page only as text nodes, so no name can become markup.

const byId = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "style") Object.assign(node.style, value);
    else if (name === "onclick") node.addEventListener("click", value);
    else node.setAttribute(name, value);
  }
  node.append(...children);
  return node;
}

const element = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const shape = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS(byId("canvas").namespaceURI, tag), attributes, children);
const note = (...children) => element("p", { class: "note" }, ...children);
const linkButton = (text, onclick) => element("button", { class: "link", onclick }, text);
const swatch = (background, text, kind = "") =>
  element("span", {}, element("span", { class: `swatch ${kind}`, style: { background } }), text);

/** Three significant digits, but no fewer than the whole number has, and at most two decimals. */
function formatted(value, signed = false) {
  if (value === null) return "no value";
  const size = Math.abs(value);
  const maximumFractionDigits = size >= 100 ? 0 : size >= 10 ? 1 : 2;
  const signDisplay = signed ? "exceptZero" : "negative";
  return value.toLocaleString("en", { maximumFractionDigits, signDisplay }).replace("-", "\u2212");
}

const withUnit = (value, { unit, isChange }) => formatted(value, isChange) + (value === null ? "" : `\u00a0${unit}`);

function colourOf(scale, value) {
  return scale.colours[scale.edges.filter((edge) => edge <= value).length];
}

function classesOf(scale) {
  const label = (edge) => edge.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 3 });
  const classes = scale.colours.map((background, i) => {
    const edge = i < scale.edges.length ? label(scale.edges[i]).replace("-", "\u2212").replace("K", "k") : "";
    return element("span", { style: { background } }, element("span", {}, edge));
  });
  return element("div", { class: "classes" }, ...classes);
}

/** The content of one of packs.py's packs, as a Response. */
function unpacked(id) {
  const text = atob(byId(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
}

function saveCsv(name, content) {
  // Excel takes a file without the byte-order mark for a Windows code page.
  const href = URL.createObjectURL(new Blob(["\ufeff", content], { type: "text/csv" }));
  element("a", { href, download: `${name.replace(/[^\p{L}\p{N}_-]+/gu, "_")}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** A leading apostrophe keeps a name such as =1+1 from being run as a formula. */
function csvCell(value) {
  if (typeof value !== "string") return value ?? "";
  return `"${value.replace(/^(?=\s*[=+\-@]|[\t\r])/, "'").replaceAll('"', '""')}"`;
}

function csvButton(text, name, rows) {
  const save = () => saveCsv(name, rows.map((row) => row.map(csvCell).join(",") + "\r\n").join(""));
  return element("p", { class: "download" }, linkButton(text, save));
}
