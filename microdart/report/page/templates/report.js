"use strict";

// Sorting and searching. Without scripts, as in a mail preview, the tables still show in full.
const collator = new Intl.Collator("en", { numeric: true, sensitivity: "base" });

function compareCells(first, second, sign) {
  if (first.dataset.value === undefined) return sign * collator.compare(first.textContent, second.textContent);
  const [a, b] = [Number(first.dataset.value), Number(second.dataset.value)];
  return Number.isNaN(a) || Number.isNaN(b) ? Number.isNaN(a) - Number.isNaN(b) : sign * (a - b);
}

function markRepeatedClades(body) {
  let clade = null;
  for (const row of body.rows) {
    if (row.hidden) continue;
    row.classList.toggle("again", row.cells[0].textContent === clade);
    clade = row.cells[0].textContent;
  }
}

function sortBy(heading, body) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const column = heading.cellIndex;
  body.append(...[...body.rows].sort((a, b) => compareCells(a.cells[column], b.cells[column], sign)));
  markRepeatedClades(body);
}

function search(query, body, status) {
  const words = query.toLowerCase().split(/\s+/).filter(Boolean);
  let shown = 0;
  for (const row of body.rows) {
    const text = [...row.cells].map((cell) => cell.textContent).concat(row.dataset.also, row.cells[1].title).join(" ").toLowerCase();
    row.hidden = !words.every((word) => text.includes(word));
    shown += !row.hidden;
  }
  status.textContent = words.length ? `${shown} of ${body.rows.length} rows match “${query.trim()}”` : "";
  markRepeatedClades(body);
}

for (const listing of document.querySelectorAll(".listing")) {
  const body = listing.querySelector("tbody");
  const input = listing.querySelector("input");
  input.addEventListener("input", () => search(input.value, body, listing.querySelector("[role=status]")));
  for (const heading of listing.querySelectorAll("th")) {
    heading.addEventListener("click", () => sortBy(heading, body));
  }
}
// On a phone a figure is too small to read. A tap opens it at its full size, to be moved about.
for (const drawing of document.querySelectorAll(".drawing")) {
  drawing.addEventListener("click", () => drawing.classList.toggle("whole"));
}
document.documentElement.classList.add("scripted");
