const search = document.getElementById("search");
const verdict = document.getElementById("verdict");
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const ITEMS = "section > .scroll > table > tbody:not(.group), section figure";
const items = all(ITEMS);
const texts = new Map();

function textOf(item) {
  if (!texts.has(item)) {
    const parts = all(":scope > tr:not(.details) > td, :scope > figcaption", item);
    texts.set(item, parts.map((part) => part.textContent).join(" ").toLowerCase());
  }
  return texts.get(item);
}

function hasVerdict(item) {
  const own = item.dataset.verdict;
  if (verdict.value === "attention") return Boolean(own) && own !== "pass" && own !== "info";
  return !verdict.value || own === verdict.value;
}

function filter() {
  const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
  const active = words.length > 0 || verdict.value !== "";
  for (const item of items) {
    item.hidden = !hasVerdict(item) || !words.every((word) => textOf(item).includes(word));
  }
  for (const group of all("tbody.group")) {
    let row = group.nextElementSibling;
    while (row && row.hidden && !row.matches(".group")) row = row.nextElementSibling;
    group.hidden = !row || row.matches(".group");
  }
  for (const box of all("section, section > .scroll")) {
    box.hidden = active && !items.some((item) => !item.hidden && box.contains(item));
  }
  const shown = items.filter((item) => !item.hidden).length;
  document.getElementById("shown").value = active ? `Filtered: ${shown} of ${items.length} rows and plots` : "";
}
document.getElementById("contents").addEventListener("change", ({ target }) => {
  const section = document.getElementById(target.value);
  target.value = "";
  if (section?.hidden) {
    search.value = verdict.value = "";
    filter();
  }
  section?.scrollIntoView();
});
for (const link of all("sup a")) link.title = document.querySelector(link.hash).textContent;
search.addEventListener("input", filter);
verdict.addEventListener("change", filter);

document.addEventListener("click", (event) => {
  const button = event.target.closest(".unfold");
  if (!button) return;
  const details = button.closest("tbody").querySelector(".details");
  details.hidden = !details.hidden;
  button.setAttribute("aria-expanded", String(!details.hidden));
});
