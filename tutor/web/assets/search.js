// The book's search. Its index is a script too, since a page on a disk may not fetch a file.
"use strict";

addEventListener("DOMContentLoaded", () => {
  const MOST_HITS = 40;
  const field = document.querySelector("#search");
  const results = document.querySelector("#results");
  const contents = document.querySelector("#contents");
  const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").replace(/[-–‐]/g, " ").toLowerCase();
  let entries = null;

  function element(tag, text, properties = {}) {
    return Object.assign(document.createElement(tag), { textContent: text }, properties);
  }

  function search() {
    const query = folded(field.value).trim();
    const words = query.split(/\s+/);
    contents.hidden = query !== "";
    results.replaceChildren();
    if (!query || !entries) return;
    const rank = (entry) => 4 * entry.head.includes(query) + 2 * words.every((w) => entry.head.includes(w)) + entry.body.includes(query);
    const hits = entries.filter((entry) => words.every((word) => entry.head.includes(word) || entry.body.includes(word)));
    hits.sort((one, other) => rank(other) - rank(one));
    for (const hit of hits.slice(0, MOST_HITS)) {
      const at = Math.max(hit.text.toLowerCase().indexOf(words[0]) - 40, 0);
      const link = element("a", "", { href: hit.address });
      link.append(element("strong", hit.title), element("small", `${hit.chapter}: ${at ? "…" : ""}${hit.text.slice(at, at + 130)}…`));
      results.append(link);
    }
    if (!hits.length) results.append(element("p", "Nothing in the book has all of these words."));
  }

  function load() {
    const script = element("script", "", { src: "search-index.js" });
    script.onload = () => {
      entries = window.searchIndex.map(([address, chapter, title, text]) => (
        { address, chapter, title, text, head: folded(title), body: folded(text) }));
      search();
    };
    document.head.append(script);
  }

  field.addEventListener("focus", load, { once: true });
  field.addEventListener("input", search);
  field.addEventListener("keydown", (event) => event.key === "Enter" && results.querySelector("a")?.click());
  addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.target === field) return;
    event.preventDefault();
    document.querySelector(".sidebar").open = true;
    field.focus();
  });
  const narrow = matchMedia("(max-width: 62rem)");
  const fold = () => (document.querySelector(".sidebar").open = !narrow.matches);
  narrow.addEventListener("change", fold);
  fold();
});
