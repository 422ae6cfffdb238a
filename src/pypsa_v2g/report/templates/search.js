// Finding a region by name or code, whatever its case, accents and punctuation.

const MOST_MATCHES = 8;
const NO_MATCH = "No match. Try a country, a district in its own language, or a NUTS code.";
// Letters that Unicode does not split into a plain letter and an accent.
const PLAIN = { ß: "ss", ø: "o", æ: "ae", œ: "oe", ł: "l", đ: "d", ð: "d", þ: "th", ħ: "h", ı: "i" };

function folded(text) {
  const bare = text.toLowerCase().normalize("NFD").replace(/\p{M}/gu, "");
  return [...bare].map((letter) => PLAIN[letter] ?? letter).join("").replace(/[\s\p{P}]+/gu, " ").trim();
}

/** Whole matches first, then those at the start of the text, at the start of a word, and anywhere. */
function matchesOf(entries, query) {
  const rankOf = (text) => [text === query, text.startsWith(query), text.includes(` ${query}`), text.includes(query)];
  const ranked = entries.map(({ region, texts }) => {
    const ranks = texts.map((text) => rankOf(text).indexOf(true)).filter((rank) => rank >= 0);
    return { region, rank: Math.min(...ranks) };
  });
  const found = ranked.filter(({ rank }) => rank < Infinity);
  found.sort((a, b) => a.rank - b.rank || a.region.level - b.region.level);
  return found.slice(0, MOST_MATCHES).map(({ region }) => region);
}

function setUpSearch(atlas, onChoose) {
  const [input, list] = [byId("search"), byId("matches")];
  const entries = atlas.regions.map((region) => {
    const spelledOut = region.name.replace(/[äöü]/gi, "$&e");
    return { region, texts: [region.code, region.name, spelledOut].map(folded) };
  });
  let [matches, active] = [[], 0];

  function show(open) {
    const options = matches.map((region, i) => {
      const code = element("span", { class: "note" }, region.around ? "" : ` ${region.code}`);
      const state = { id: `match-${i}`, role: "option", "aria-selected": i === active };
      return element("li", { ...state, onclick: () => choose(region) }, nameOf(region), code);
    });
    const none = element("li", { class: "note", role: "option", "aria-disabled": true }, NO_MATCH);
    list.replaceChildren(...(options.length ? options : [none]));
    list.hidden = !open;
    input.setAttribute("aria-expanded", open);
    input.setAttribute("aria-activedescendant", open && options.length ? `match-${active}` : "");
  }

  function choose(region) {
    [input.value, matches] = ["", []];
    show(false);
    onChoose(region);
  }

  input.addEventListener("input", () => {
    const query = folded(input.value);
    [matches, active] = [query ? matchesOf(entries, query) : [], 0];
    show(Boolean(query));
  });
  input.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.key === "Escape") show(false);
    if (!matches.length) return;
    if (event.key === "Enter") choose(matches[active]);
    if (!step) return;
    event.preventDefault();
    active = (active + step + matches.length) % matches.length;
    show(true);
  });
  input.addEventListener("blur", () => show(false));
  // A click on a match must not first close the list by taking the focus.
  list.addEventListener("mousedown", (event) => event.preventDefault());
}
