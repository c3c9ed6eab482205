// Draws the report. Values from it are only ever added as text nodes.
"use strict";

/** @param {string} id */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
const search = /** @type {HTMLInputElement} */ (byId("search"));

/** @type {PageData} */
const report = JSON.parse(byId("data").textContent ?? "");
const PAGE = 100;
/** @type {Bars} */
const OUTCOMES = {
  "broken": ["contract broken", "bad"],
  "not-checked": ["not checked", "warn"],
  "holds": ["contract holds", "good"],
  "proposed": ["proposed", "info"],
  "weak": ["weak contract", "idle"],
  "no-contract": ["no contract", "idle"],
};
/** @param {FunctionItem} item */
const isStanding = (item) => ["holds", "proposed", "weak"].includes(item.outcome);
const weakPercent = report.weakBelow * 100;

/** @param {FunctionItem} item */
function strengthBar(item) {
  if (!isStanding(item)) return null;
  if (item.weak) return "weak";
  const strength = item.row.contract?.strength ?? null;
  if (strength === null) return "unknown";
  return strength >= 1 ? "all" : strength >= 0.8 ? "most" : "some";
}

// Each chart is a filter too: `of` gives the bar that a function falls under.
/** @type {Chart[]} */
const charts = [
  { title: "Functions by status", bars: OUTCOMES, of: (item) => item.outcome },
  {
    title: "Contracts by logic",
    bars: {
      "prop": ["propositional", "info"],
      "fol": ["first-order", "info"],
      "prop-sl": ["separation", "info"],
      "fosl": ["first-order sep.", "info"],
    },
    of: (item) => item.row.contract?.logic,
  },
  {
    title: "Strength: mutants rejected",
    bars: {
      all: ["100%", "good"],
      most: ["80% to 99%", "good"],
      some: [`${weakPercent}% to 79%`, "info"],
      weak: [`weak: under ${weakPercent}%, or says little`, "warn"],
      unknown: ["not measured", "idle"],
    },
    of: strengthBar,
  },
];

/** @type {(tag: string, className: string, ...children: Child[]) => HTMLElement} */
function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  for (const child of children) if (child) node.append(child);
  return node;
}

/** @type {(text: string, className?: string) => HTMLElement} */
function prose(text, className = "") {
  const pieces = text.split(/`([^`]+)`/);
  return element("p", className, ...pieces.map((piece, index) => (index % 2 ? element("code", "", piece) : piece)));
}

/** @type {(tone: string, badges: Child[], title: Child, row: Place, left: Child[], right: Child[]) => HTMLElement} */
function card(tone, badges, title, row, left, right) {
  const place = element("code", "faint", `${row.file}:${row.line}`);
  const sides = [left, right].map((side) => element("div", "", ...side));
  const header = element("header", "", ...badges, element("h3", "", title), place);
  return element("article", tone, header, element("div", "sides", ...sides));
}

/** @param {FindingItem} item */
function findingCard({ row, predicate, remark, observations, advice, replay }) {
  const badge = element("span", "badge", row.blocking ? "blocking" : "warning");
  const words = [
    row.clause && element("pre", "", row.clause),
    remark && prose(remark),
    prose(advice, "faint"),
    replay && element("pre", "faint", replay),
  ];
  const evidence = [
    row.input && element("pre", "", row.input),
    ...observations.map(([label, text]) => element("pre", "faint", `// ${label}: ${text}`)),
    row.reproducer &&
      element("details", "", element("summary", "", "As a C++ test"), element("pre", "", row.reproducer)),
  ];
  const title = element("span", "", element("code", "", row.function), ` ${predicate}`);
  return card(row.blocking ? "bad" : "warn", [badge], title, row, words, evidence);
}

/** @param {FunctionItem} item */
function functionCard(item) {
  const { row } = item;
  const [label, tone] = OUTCOMES[item.outcome];
  const badges = [
    element("span", "badge", label),
    item.outcome === "holds" && item.weak && element("span", "badge warn", "weak"),
  ];
  const logic = row.contract && `logic ${row.contract.logic}, target ${row.target_logic}`;
  const contract = [
    row.contract && element("pre", "", item.clauses.join("\n")),
    isStanding(item) && element("p", "faint", `${item.merit}; ${logic}`),
    row.reason && prose(row.reason),
    row.contract?.survivor && prose(`It misses: ${row.contract.survivor}`, "faint"),
  ];
  const source = row.source || row.signature;
  const numbers = source.split("\n").map((_, index) => row.line + index).join("\n");
  const listing = element("div", "source", element("pre", "faint", numbers), element("pre", "", source));
  return card(tone, badges, element("code", "", row.name), row, contract, [listing]);
}

// Cards are made a page at a time, because a sweep may hold tens of thousands of functions.
/** @type {<Item>(id: string, items: Item[], makeCard: (item: Item) => HTMLElement) => void} */
function fill(id, items, makeCard) {
  const [, list, more] = /** @type {HTMLElement[]} */ ([...byId(id).children]);
  byId(id).hidden = items.length === 0;
  list.replaceChildren();
  const drawPage = () => {
    const drawn = list.children.length;
    list.append(...items.slice(drawn, drawn + PAGE).map(makeCard));
    more.hidden = list.children.length === items.length;
  };
  more.onclick = drawPage;
  drawPage();
}

function drawList() {
  const words = search.value.toLowerCase().split(/\s+/);
  /** @param {(string | null)[]} texts */
  const matches = (...texts) => {
    const text = texts.join(" ").toLowerCase();
    return words.every((word) => text.includes(word));
  };
  const filters = charts.filter((chart) => chart.chosen);
  const charted = report.functions.filter((item) => filters.every((chart) => chart.of(item) === chart.chosen));
  const names = new Set(charted.map(({ row }) => row.name));
  const functions = charted.filter(({ row, clauses }) => matches(row.name, row.file, row.reason, ...clauses));
  const findings = report.findings.filter(
    ({ row }) =>
      (filters.length === 0 || names.has(row.function)) &&
      matches(row.function, row.file, row.kind, row.clause, row.message),
  );
  fill("findings", findings, findingCard);
  fill("functions", functions, functionCard);
  byId("shown").textContent = `${functions.length} of ${report.functions.length} functions`;
  for (const chart of charts) {
    for (const [key, button] of chart.buttons ?? []) button.ariaPressed = `${key === chart.chosen}`;
  }
}

/** @param {Chart} chart */
function drawChart(chart) {
  const keys = Object.keys(chart.bars);
  const counts = keys.map((key) => report.functions.filter((item) => chart.of(item) === key).length);
  chart.buttons = keys.map((key, index) => {
    const [label, tone] = chart.bars[key];
    const length = element("i", "");
    length.style.width = `${(100 * counts[index]) / Math.max(1, ...counts)}%`;
    const button = element("button", `bar ${tone}`, element("span", "", label), length, element("b", "", `${counts[index]}`));
    button.onclick = () => {
      chart.chosen = chart.chosen === key ? null : key;
      drawList();
    };
    return [key, button];
  });
  return element("figure", "", element("figcaption", "", chart.title), ...chart.buttons.map(([, button]) => button));
}

/** @type {Bars} */
const LINE_STATES = {
  "compared": ["compared with base", "good"],
  "ran": ["ran", "info"],
  "not-reached": ["not reached", "bad"],
  "not-compiled": ["not compiled", "warn"],
};

function drawChange() {
  const lines = new Map(report.changedLines.map((line) => [`${line.side} ${line.line} ${line.file}`, line]));
  /** @type {(file: string, line: DiffLine) => HTMLElement} */
  const row = (file, [before, now, text]) => {
    const changed = lines.get(`head ${now} ${file}`) ?? lines.get(`base ${before} ${file}`);
    const [label, tone] = changed ? LINE_STATES[changed.state] : ["", now === null ? "faint" : ""];
    const sign = before === null ? "+" : now === null ? "-" : " ";
    const numbers = [before, now].map((number) => element("td", "faint number", `${number ?? ""}`));
    const cells = [element("td", "code", `${sign} ${text}`), element("td", "state", label)];
    const node = element("tr", changed ? `changed ${tone}` : tone, ...numbers, ...cells);
    node.title = changed?.reason ?? (changed?.driver ? `reached by ${changed.driver}` : "");
    return node;
  };
  for (const { file, lines: hunk } of report.diff) {
    const table = element("table", "", ...hunk.map((line) => row(file, line)));
    byId("diff").append(element("article", "idle", element("header", "", element("code", "", file)), table));
  }
  const used = Object.entries(LINE_STATES).filter(([state]) => report.changedLines.some((it) => it.state === state));
  byId("legend").append(report.lineTally ?? "", ...used.map(([, [label, tone]]) => element("span", `badge ${tone}`, label)));
  const item = (/** @type {Unchecked} */ [places, reason]) => element("li", "", prose(`\`${places.join(", ")}\`: ${reason}`));
  byId("unchecked").append(...report.unchecked.map(item));
  byId("change").hidden = report.changedLines.length + report.unchecked.length === 0;
}

const order = Object.keys(OUTCOMES);
report.functions.sort((a, b) => order.indexOf(a.outcome) - order.indexOf(b.outcome));
const { command, version, head } = report.run;
byId("run").textContent = `contractgate ${version} ${command}${head ? ` at ${head.slice(0, 7)}` : ""}`;
byId("verdict").className = report.blocks ? "bad" : "";
byId("tally").textContent = report.tally;
byId("notes").append(...report.notes.map((note) => element("li", "", prose(note))));
byId("charts").append(...charts.map(drawChart));
search.oninput = drawList;
byId("clear").onclick = () => {
  search.value = "";
  for (const chart of charts) chart.chosen = null;
  drawList();
};
drawChange();
drawList();
