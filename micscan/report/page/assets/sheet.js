// The sample sheet on the page: the points' colours, their legend, and what explains a pair.

const GLYPHS = { o: "●", "^": "▲", s: "■", D: "◆", x: "×", "-": "━", "--": "╍" };

/** The column that colours all of some pairs, if any. */
function columnForAll(pairs) {
  const { value } = find("#colour");
  return value === "auto" && pairs.some((pair) => pair.real) ? data.colours.covariates : data.colours.columns[value];
}

/** The column that colours a pair, if any. It shares a legend with the pairs that it is `among`. */
function columnFor(pair, among = [pair]) {
  const own = ["auto", "best"].includes(find("#colour").value) ? pair.explained?.place : null;
  return columnForAll(among) ?? data.colours.columns[own];
}

/** Each drawn point's swatch, or null. */
function swatchesOf(pair, column) {
  if (!column) return null;
  const swatches = column.swatches.map(([label, colour, shape]) => ({ label, colour, shape }));
  return numbers(data.colours.samples[pair.samples], 4).map((i) => swatches[DIGITS.indexOf(column.classes[i])]);
}

/** A `brief` legend has no title, and is left out unless it fits one short line. */
function showLegend(list, column, brief) {
  const swatches = column?.swatches ?? [];
  const fits = !brief || swatches.map(([label]) => `● ${label} `).join("").length <= 24;
  const items = (fits ? swatches : []).map(([label, colour, shape]) => {
    const glyph = element("i", { ariaHidden: true }, GLYPHS[shape]);
    glyph.style.color = colour;
    return element("li", {}, glyph, label);
  });
  list.replaceChildren(...(column?.title && !brief ? [element("li", { className: "title" }, column.title)] : []), ...items);
}

function explanation({ explained }) {
  if (!data.sheet?.held.length) return "";
  if (explained === undefined) return "To try the sheet's columns on this pair, use “micscan explain”.";
  if (explained === null) return "No column of the sheet explains this pair.";
  const { column, before, after } = explained;
  return `Best explained by ${column}: adjusting for it takes MICe from ${fixed(2)(before)} to ${fixed(2)(after)}.`;
}

function showSheet(sheet) {
  const names = sheet?.held ?? [], { columns, covariates } = data.colours;
  find("#colour-label").hidden = !columns.length && !covariates;
  find("#colour").append(
    ...(covariates ? [element("option", { value: "auto" }, `${covariates.title}, if values are real`)] : []),
    ...(names.length ? [element("option", { value: "best" }, "what explains the pair")] : []),
    element("option", { value: "none" }, "nothing"),
    ...columns.map(({ title }, value) => element("option", { value }, title)));
  const held = names.length
    ? `This page holds these columns of the sample sheet, without the samples' labels: ${names.join(", ")}.`
    : "No column of the sample sheet can colour the points.";
  const alike = covariates ? `Real values are coloured by ${covariates.title}, which the scan adjusted for. ` : "";
  find("#sheet-note").textContent = alike + (sheet
    ? held + (sheet.left_out.length ? ` Left out: ${sheet.left_out.join(", ")}.` : "")
    : `To colour the points${covariates ? " otherwise" : ""} and see what explains each pair, scan with --sample-sheet.`);
}

/** How far the samples of a column's first class lie from the middle rank, in both variables of a pair. */
function gapOf(pair, column) {
  const inside = swatchesOf(pair, column).map(({ label }) => label === column.swatches[0][0]);
  return Math.min(...pair.ranks.map(({ points }) =>
    Math.abs(unpack(points).reduce((sum, rank, i) => sum + (inside[i] ? rank - 0.5 : 0), 0))));
}

function showSubgroup(found) {
  find("#subgroup").hidden = !found;
  if (!found) return;
  const where = "group" in found ? ` in group ${found.group}` : "";
  const cure = "column" in found
    ? `They match the column ${found.column}: to take it out, scan again and name it in --adjust.`
    : "To leave them out, scan again with --ignore-samples.";
  const [fact, meaning] = found.pairs < Math.max(found.of / 4, 1)
    ? ["stand apart from the rest in many variables.", "That can make pairs by itself."]
    : [`account for ${whole(found.pairs)} of the best ${whole(found.of)} pairs.`,
      "Those pairs may show only that these samples differ from the rest."];
  find("#subgroup b").textContent = `${whole(found.size)} samples${where} ${fact}`;
  find("#subgroup span").textContent = `${meaning} ${cure} `
    + (found.labels ? `They are ${found.labels.join(", ")}.` : "“micscan info --json” lists them.");
  find("#subgroup button").hidden = !data.pairs.length;
  find("#subgroup button").onclick = () => {
    find("#colour").value = data.colours.columns.length - 1;
    const first = best.slice(0, 100), gaps = first.map((pair) => gapOf(pair, data.colours.columns.at(-1)));
    chosen = first[gaps.indexOf(Math.max(...gaps))];
    draw();
    find("#detail").scrollIntoView({ block: "center" });
  };
}
