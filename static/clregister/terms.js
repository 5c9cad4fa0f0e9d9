// Puts a button beside each term of art in a heading, a card, a list of facts or a form, which opens its definition.
// Without this, the glossary's page has them all. Nothing inside [data-plain] is marked.
(async () => {
  // A title under a kicker is a record's own name, which is no term.
  const LABELS = "h1:first-child, h2, thead th, .tile > span:first-child, dt, .entry > label, .entry > legend, [data-term]";
  // A term is marked once in each of these.
  const GROUPS = "table, .tiles, dl, form, main";
  const source = document.currentScript.dataset.terms;
  if (!("popover" in document.body)) return;

  async function load() {
    const key = `glossary:${document.documentElement.lang}`;
    if (!sessionStorage[key]) {
      const answer = await fetch(source, { credentials: "omit" });
      sessionStorage[key] = JSON.stringify(await answer.json());
    }
    return JSON.parse(sessionStorage[key]);
  }

  const glossary = await load().catch(() => null);
  if (!glossary) return;

  const spaced = (text) => ` ${text.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, " ").trim()} `;
  const wholes = new Map(glossary.terms.flatMap((term) => term.whole.map((label) => [spaced(label), term])));
  // The longest comes first, so that "annual expected loss" is not taken for "expected loss".
  const phrases = glossary.terms
    .flatMap((term) => term.within.map((phrase) => [spaced(phrase), term]))
    .sort(([a], [b]) => b.length - a.length);

  function termOf(label) {
    const text = spaced(label.dataset.term || label.textContent);
    return wholes.get(text) ?? phrases.find(([phrase]) => text.includes(phrase))?.[1];
  }

  const make = (tag, properties) => Object.assign(document.createElement(tag), properties);

  function fill(box, term) {
    const links = make("p");
    if (term.more) links.append(make("a", { href: term.more, textContent: glossary.words.more }), " · ");
    links.append(make("a", { href: `${glossary.address}#${term.anchor}`, textContent: glossary.words.all }));
    box.replaceChildren(make("strong", { textContent: term.name }), make("p", { textContent: term.definition }), links);
    box.setAttribute("role", "dialog");
    box.setAttribute("aria-label", term.name);
  }

  function buttonFor(term) {
    const box = make("div", { className: "definition", popover: "auto", tabIndex: -1 });
    const title = glossary.words.ask.replace("%s", term.name);
    const button = make("button", { type: "button", className: "define", title, popoverTargetElement: box });
    box.addEventListener("beforetoggle", (event) => {
      if (event.newState !== "open") return;
      fill(box, term);
      const place = button.getBoundingClientRect();
      const room = document.documentElement.clientWidth - 16;
      const width = Math.min(360, room);
      box.style.width = `${width}px`;
      box.style.left = `${scrollX + 8 + Math.max(0, Math.min(place.left - 24, room - width))}px`;
      box.style.top = `${scrollY + place.bottom + 4}px`;
    });
    box.addEventListener("toggle", (event) => event.newState === "open" && box.focus());
    document.querySelector("main").append(box);
    return button;
  }

  function mark(label, button) {
    const card = label.closest("a.tile");
    if (card) {
      // A button may not stand inside a link, so it stands over the card's corner.
      const both = make("div", { className: "tile-with-term" });
      card.replaceWith(both);
      both.append(card, button);
    } else if (label.matches("label")) {
      // Inside the label, it would become part of the field's name.
      label.after(button);
    } else {
      label.append(button);
    }
  }

  const marked = new Map();
  for (const label of document.querySelector("main").querySelectorAll(LABELS)) {
    const term = label.closest("[data-plain], summary, a:not(.tile)") ? null : termOf(label);
    const group = label.closest(GROUPS);
    if (!term || marked.get(group)?.includes(term)) continue;
    marked.set(group, [...(marked.get(group) ?? []), term]);
    mark(label, buttonFor(term));
  }
})();
