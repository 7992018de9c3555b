// The tree that can be explored. Users' text only ever goes into textContent.
const HEIGHT = 520;
const NAMED_ROW = 14; // pixels: from here on every tip has room for its name
const TALLEST_ROW = 26;

function add(parent, tag, attributes = {}, text = "") {
  const isDrawn = tag === "svg" || parent instanceof SVGElement;
  const made = isDrawn ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = text;
  return parent.appendChild(made);
}

function showCard(card, data, tip) {
  card.replaceChildren();
  const heading = add(card, "h4");
  add(heading, "i", {}, tip.name);
  add(heading, "span", { class: "quiet" }, ` ${tip.id}`);
  add(card, "p", { class: "quiet" }, tip.clade);
  tip.lines.forEach((line, at) => {
    const style = at || !tip.colour ? "" : `color: ${tip.colour}; font-weight: bold`;
    add(card, "p", { style }, line);
  });
  const table = add(card, "table");
  const head = add(table, "tr");
  for (const text of ["", "Carried by", `${data.amount} in carriers`]) add(head, "th", {}, text);
  const logs = tip.subgroups.flatMap((subgroup) => subgroup.slice(3));
  const [low, high] = [Math.min(...logs) - 0.3, Math.max(...logs) + 0.3];
  const across = (log) => (100 * (log - low)) / (high - low);
  tip.subgroups.forEach(([carried, share, median, ...quartiles], at) => {
    const [name, colour] = data.subgroups[at];
    const row = add(table, "tr");
    add(row, "td", {}, name);
    const bar = add(add(row, "td", {}, carried), "svg");
    add(bar, "rect", { width: "100%", height: "100%", fill: "#efefef" });
    add(bar, "rect", { width: `${100 * share}%`, height: "100%", fill: colour });
    const range = add(add(row, "td", {}, median || "none"), "svg");
    if (!median) return;
    const [first, middle, third] = quartiles.map(across);
    add(range, "rect", { x: `${first}%`, width: `${third - first}%`, height: "100%", fill: colour, opacity: 0.45 });
    add(range, "rect", { x: `${middle}%`, width: 2, height: "100%" });
  });
  add(card, "p", { class: "quiet under" }, `Amounts are medians, drawn with the middle half on a log scale. ${data.meaning}`);
}

class Explorer {
  constructor(element) {
    this.element = element;
    this.data = JSON.parse(element.querySelector("script").textContent);
    this.svg = add(element.querySelector(".branches"), "svg", { tabindex: 0, role: "application", "aria-label": "The tree. Arrow keys choose a tip, and zoom." });
    this.card = element.querySelector(".card");
    this.root = this.clade = this.data.parent.length - 1; // nodes are in postorder
    const { tips } = this.data;
    this.strongest = [...tips.keys()].sort((a, b) => !tips[a].colour - !tips[b].colour || tips[a].p - tips[b].p);
    this.chosen = this.strongest[0];
    for (const [text, colour] of this.data.legend) {
      const key = add(element.querySelector(".legend"), "span");
      add(key, "b", { style: `color: ${colour}` }, "■ ");
      key.append(text);
    }
    this.svg.addEventListener("pointermove", (event) => this.point(this.under(event)));
    this.svg.addEventListener("pointerleave", () => this.point({}));
    this.svg.addEventListener("click", (event) => this.choose(this.under(event)));
    this.svg.addEventListener("keydown", (event) => this.press(event));
    element.querySelector(".out").addEventListener("click", () => this.choose({ node: this.data.parent[this.clade] }));
    element.querySelector(".whole-tree").addEventListener("click", () => this.choose({ node: this.root }));
    element.querySelector(".still").addEventListener("click", (event) => {
      event.target.setAttribute("aria-pressed", element.closest("figure").classList.toggle("both"));
    });
    new ResizeObserver(() => this.svg.clientWidth && this.svg.clientWidth !== this.width && this.draw()).observe(element);
    this.draw();
  }

  size(node) {
    return this.data.last[node] - this.data.first[node] + 1;
  }

  // The nodes from a tip up to the clade on show.
  lineage(place) {
    const nodes = [this.data.leaves[place]];
    while (nodes.at(-1) !== this.clade) nodes.push(this.data.parent[nodes.at(-1)]);
    return nodes;
  }

  draw() {
    const { tips, parent, depth, place, first, last, leaves } = this.data;
    const [start, end, count] = [first[this.clade], last[this.clade], this.size(this.clade)];
    const inside = [...parent.keys()].filter((node) => node <= this.clade && first[node] >= start && last[node] <= end);
    const reach = inside.reduce((most, node) => Math.max(most, depth[node]), 0) - depth[this.clade] || 1;
    this.width = this.svg.clientWidth;
    this.row = Math.min(HEIGHT / count, TALLEST_ROW);
    this.edge = Math.max(this.width - 330, 0.28 * this.width); // where the branches end
    this.x = (node) => 6 + ((this.edge - 10) * (depth[node] - depth[this.clade])) / reach;
    this.y = (at) => 8 + this.row * (at - start + 0.5);
    this.svg.replaceChildren();
    this.svg.setAttribute("height", this.row * count + 16);
    this.shade = add(this.svg, "rect", { class: "shade" });
    this.band = add(this.svg, "rect", { class: "band", width: "100%" });
    const branch = (node) => `M${this.x(parent[node])} ${this.y(place[parent[node]])}V${this.y(place[node])}H${this.x(node)}`;
    const d = inside.slice(0, -1).map(branch).join("");
    add(this.svg, "path", { d, fill: "none", stroke: "#555", "stroke-width": Math.min(Math.max(this.row / 3, 0.4), 1) });
    for (let at = start; at <= end; at++) {
      const { phylum, colour } = tips[at];
      const mark = (x, width, height, fill) => add(this.svg, "rect", { x, y: this.y(at) - height / 2, width, height, fill });
      if (phylum) mark(this.edge, 7, this.row + 0.3, phylum);
      if (colour) mark(this.edge + 10, 12, Math.max(this.row - 2, 1.5), colour);
      if (colour || this.row >= NAMED_ROW) mark(this.x(leaves[at]), this.edge - this.x(leaves[at]), 0.6, colour || "#ddd");
    }
    this.label(start, end);
    const found = tips.slice(start, end + 1).filter((tip) => tip.colour).length;
    this.element.querySelector("[role=status]").textContent = `${count} of ${tips.length} ${this.data.many} shown; findings among them: ${found}`;
    for (const button of this.element.querySelectorAll(".out, .whole-tree")) button.disabled = this.clade === this.root;
    this.point({});
  }

  // Every tip if there is room; else the chosen one, and the strongest findings that do not collide.
  label(start, end) {
    const { tips } = this.data;
    const isRoomy = this.row >= NAMED_ROW;
    this.labelled = [];
    for (const at of new Set([this.chosen, ...this.strongest])) {
      const tip = tips[at];
      if (at < start || at > end || !(isRoomy || tip.colour || at === this.chosen)) continue;
      if (!isRoomy && this.labelled.some((other) => Math.abs(other - at) * this.row < NAMED_ROW)) continue;
      this.labelled.push(at);
      const text = add(this.svg, "text", { x: this.edge + 27, y: this.y(at) + 4, fill: tip.colour || "#5c5c5c" });
      const name = add(text, "tspan", { "font-style": "italic" }, tip.name);
      add(text, "tspan", { fill: "#5c5c5c" }, ` ${tip.id}`);
      for (let kept = tip.name.length - 2; kept > 3 && text.getComputedTextLength() > this.width - this.edge - 29; kept -= 2) {
        name.textContent = `${tip.name.slice(0, kept)}…`;
      }
    }
  }

  // Over the branches that is a clade, and over the names a tip.
  under(event) {
    const box = this.svg.getBoundingClientRect();
    const [x, y] = [event.clientX - box.left, event.clientY - box.top];
    const exact = this.data.first[this.clade] + Math.floor((y - 8) / this.row);
    const place = Math.min(Math.max(exact, this.data.first[this.clade]), this.data.last[this.clade]);
    if (x > this.edge + 24) return { place: this.labelled.find((at) => Math.abs(this.y(at) - y) < NAMED_ROW / 2) ?? place };
    const nodes = this.lineage(place);
    const forks = nodes.slice(1, -1);
    if (x >= this.x(nodes[0]) - 3 || !forks.length) return { place };
    return { node: forks.find((node) => this.x(node) <= x) ?? forks.at(-1) };
  }

  point({ place = this.chosen, node }) {
    const { first, last, tips } = this.data;
    const set = (element, attributes) => Object.entries(attributes).forEach((pair) => element.setAttribute(...pair));
    const height = place < first[this.clade] || place > last[this.clade] ? 0 : Math.max(this.row, NAMED_ROW);
    set(this.band, { y: this.y(place) - height / 2, height });
    if (node === undefined) set(this.shade, { height: 0 });
    else {
      const x = this.x(node) - 3;
      set(this.shade, { x, y: this.y(first[node] - 0.5), width: this.edge - x, height: this.row * this.size(node) });
    }
    this.svg.style.cursor = node === undefined ? "pointer" : "zoom-in";
    if (place !== this.onCard) showCard(this.card, this.data, tips[(this.onCard = place)]);
  }

  choose({ place = this.chosen, node = this.clade }) {
    [this.chosen, this.clade] = [place, node];
    this.draw();
  }

  press(event) {
    const { first, last, parent } = this.data;
    const within = (at) => Math.min(Math.max(at, first[this.clade]), last[this.clade]);
    const move = {
      ArrowUp: () => ({ place: within(this.chosen - 1) }),
      ArrowDown: () => ({ place: within(this.chosen + 1) }),
      ArrowLeft: () => ({ node: parent[this.clade] }),
      ArrowRight: () => ({ node: this.lineage(within(this.chosen)).slice(1, -1).at(-1) }),
    }[event.key];
    if (!move) return;
    event.preventDefault();
    this.choose(move());
  }

  // Show an ASV in the largest clade that still has room for every name.
  reveal(asv) {
    const place = this.data.tips.findIndex((tip) => tip.asv === asv);
    if (place < 0) return;
    this.clade = this.root;
    const above = this.lineage(place).slice(1);
    this.choose({ place, node: above.findLast((node) => this.size(node) * NAMED_ROW <= HEIGHT) ?? above[0] });
  }
}

for (const element of document.querySelectorAll(".explorer")) {
  const explorer = new Explorer(element);
  const target = `#${element.closest("figure").id}`;
  document.addEventListener("click", (event) => {
    const link = event.target.closest("a[data-asv]");
    if (link?.getAttribute("href") === target) explorer.reveal(Number(link.dataset.asv));
  });
}
