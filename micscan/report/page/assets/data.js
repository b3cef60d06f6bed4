"use strict";
// What the file holds: its variables, their pairs and their values. See content.py.

let data;
const variables = new Map(); // by key: one for each variable in each group
const listed = new Map(); // the pairs of the lists, by their keys
const values = new Map(); // by key, as JSON until they are drawn

async function load() {
  const text = atob(document.getElementById("data").textContent), bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const [content, ...lines] = (await new Response(stream).text()).trimEnd().split("\n");
  data = JSON.parse(content);
  for (const line of lines) values.set(JSON.parse(line.match(/^\[(\d+|"(?:[^"\\]|\\.)*")/)[1]), line);
  readVariables(data.variables);
  data.pairs.forEach((pair) => {
    for (const own of [pair, pair.reference].filter(Boolean)) withEnds(own);
    listed.set(pair.id, pair);
  });
  for (const module of data.modules.list) {
    const { key, ...facts } = module.members;
    module.id = `${module.group}.${module.module}`;
    module.members = key.map((own, i) => Object.assign(variables.get(own), { module }, rowOf(facts, i)));
  }
}

function readVariables({ count, first, gaps, name, label, shown, claim, kept, why, reasons }) {
  let number = -1;
  gaps.forEach((gap, i) => {
    number += gap;
    for (let group = 0; group < data.groups.length; group++) {
      const id = group * count + number, at = group * gaps.length + i;
      variables.set(id, {
        id, group, name: name[i], label: label[i], shown: shown[i] || label[i] || name[i], claim: claim[i],
        side: number < first ? "data" : "other", kept: kept[at], reason: reasons[why[at]],
      });
    }
  });
}

const rowOf = (columns, i) => Object.fromEntries(Object.entries(columns).map(([key, column]) => [key, column[i]]));
const pairId = (a, b) => `${Math.min(a, b)}-${Math.max(a, b)}`;
const withEnds = (pair) => Object.assign(pair, { id: pairId(pair.a, pair.b), ends: [pair.a, pair.b].map((key) => variables.get(key)) });
const compares = () => data.reference !== null;
const twoTables = () => data.variables.first < data.variables.count;
const groupOf = (variable) => data.groups[variable.group];
const inGroup = (variable, group) => variables.get(group * data.variables.count + variable.id % data.variables.count);

/** What values.py gave of a variable, a trait or a score, if there was room for it. */
function valuesOf(key) {
  if (typeof values.get(key) === "string") values.set(key, JSON.parse(values.get(key))[1]);
  return values.get(key);
}

/** A row of the partners' table, or the same pair of a list, which says more. */
function storedPair(i) {
  const pair = withEnds(rowOf(data.partners.columns, i));
  return listed.get(pair.id) ?? pair;
}

/** A variable's best pairs in the scan's order, as far as the file is sure to hold them all. */
function partnersOf(variable) {
  if (!variable.partners) {
    const { columns: { a, b }, ranked, most } = data.partners, found = [];
    for (let i = 0; i < ranked; i++) if (a[i] === variable.id || b[i] === variable.id) found.push(i);
    variable.partners = (found.length === variable.kept ? found : found.slice(0, most)).map(storedPair)
      .map((pair, i) => ({ ...pair, place: i + 1, partner: pair.ends.find((end) => end !== variable) }));
  }
  return variable.partners;
}

/** The pair with its scores, or just its ends if the file has none. */
function pairOf(one, other) {
  const { a, b } = data.partners.columns, [low, high] = [one.id, other.id].sort((x, y) => x - y);
  const at = a.findIndex((own, i) => own === low && b[i] === high);
  return listed.get(pairId(low, high)) ?? (at < 0 ? withEnds({ a: low, b: high }) : storedPair(at));
}

/** The same pair in a comparison's reference group. */
function referenceOf(pair) {
  const [a, b] = pair.ends.map((end) => inGroup(end, data.reference).id);
  return pair.reference ?? withEnds({ a, b, mic_e: pair.mic_e_ref, spearman: pair.spearman_ref, n: pair.n_ref });
}
