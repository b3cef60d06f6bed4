// Tables that filter, sort, copy and save, and that the keyboard stops at once.

const ROWS_AT_ONCE = 300;
const inOrder = new Intl.Collator("en", { numeric: true }).compare;

/**
 * A column has a `key`, a `label` and a `hint`. Its cells are `value(row)`, or else `row[key]`, and are numbers if it
 * has a `format`. One without a label is only saved, and one with `saved` is saved as those fields instead.
 */
const valueIn = (column, row) => column.value ? column.value(row) : row[column.key];
const numberColumn = (key, label, format, hint, value) => ({ key, label, format, hint, value, largestFirst: format !== probability });
const fullName = ({ name, label }) => label && label !== name ? `${label} (${name})` : name;

/** The variable that `of` gives for a row. It is saved by its name and its label. */
const nameColumn = (key, label, of) => ({
  key, label, of, value: (row) => of(row)?.shown,
  saved: { [key]: (row) => of(row)?.name, ...(data.variables.label.some(Boolean) && { [`${key}_label`]: (row) => of(row)?.label }) },
});

const groupColumn = (of) => data.grouped
  && { key: "group", label: "Group", value: (row) => groupOf(of(row)).shown, saved: { group: (row) => groupOf(of(row)).name } };

/** Those of the scan's columns that are among the keys, in the order of the keys. */
const scoreColumns = (...keys) => keys.flatMap((key) => data.columns.filter((column) => column.key === key))
  .map(({ key, label, hint, format }) => format === ""
    ? { key, label, hint } : numberColumn(key, label, { whole: String, probability }[format] ?? fixed(format), hint));

class Table {
  /**
   * Its filter and its order are in the state under `id`. A chosen row goes to `choose`. `searched` gives a row's
   * further text to filter by, and a table that another box `filters` has no box of its own.
   */
  constructor(place, id, columns, { choose, searched = () => "", filters = "Filter these rows" }) {
    Object.assign(this, { id, choose, searched, columns: columns.filter(Boolean), lines: [] });
    this.box = filters && element("input", {
      type: "search", placeholder: filters, ariaLabel: filters, oninput: () => go({ [`${id}-filter`]: this.box.value }),
    });
    this.count = element("span", { className: "count" });
    this.heads = this.columns.filter(({ label }) => label).map((column) => element("th", {
      column, tabIndex: -1, title: column.hint ?? "", className: column.format ? "" : "text", onclick: () => this.sortBy(column),
    }, column.label));
    this.body = element("tbody");
    this.scroll = element("div", { className: "scroll", tabIndex: -1, onscroll: () => this.growAtTheEnd() },
      element("table", { role: "grid", onkeydown: (event) => this.onKey(event) },
        element("thead", {}, element("tr", {}, this.heads)), this.body));
    fill(place, element("div", { className: "tools" }, this.box, this.count, element("span", { className: "save" },
      button("Copy", () => copyTable(this.cells()), "Copy these rows, to paste into a spreadsheet"),
      button("Save CSV", () => saveTable(this.cells(), this.name)))), this.scroll);
  }

  get filter() {
    return state[`${this.id}-filter`] ?? "";
  }

  /** Show some rows under a name for their file. Returns the chosen: that with the id if it shows, or else the first. */
  show(rows, id, name = this.id) {
    const sort = state[`${this.id}-sort`] ?? "";
    if (rows !== this.all || this.shownFor !== `${sort} ${this.filter}`) {
      Object.assign(this, { name, all: rows, shownFor: `${sort} ${this.filter}`, lines: [], line: null });
      this.rows = this.sorted(this.filtered(rows), sort);
      fill(this.body);
      this.scroll.scrollTop = 0;
      this.grow(ROWS_AT_ONCE);
      if (this.box) this.box.value = this.filter;
      fill(this.count, `${this.rows.length < rows.length ? `${whole(this.rows.length)} of ` : ""}${counted(rows.length, "row")}`);
    }
    const has = (row) => String(row.id) === id, at = Math.max(this.rows.findIndex(has), id === null ? -1 : 0);
    if (at < 10 * ROWS_AT_ONCE) this.grow(at + 2);
    const line = this.choose && this.lines[at];
    markChosen(this.lines, line);
    if (line && line !== this.line) this.reveal(line);
    this.line = line;
    return this.rows[at] ?? rows.find(has) ?? rows[0];
  }

  filtered(rows) {
    const words = wordsOf(this.filter), texts = this.columns.filter(({ format }) => !format);
    return !words.length ? rows : rows.filter((row) => {
      const own = texts.map((column) => column.of?.(row) ? fullName(column.of(row)) : valueIn(column, row));
      const text = [...own, this.searched(row)].join("\n").toLowerCase();
      return words.every((word) => text.includes(word));
    });
  }

  /** By a column's key, after a dash if descending. Blanks come last either way. */
  sorted(rows, sort) {
    const sign = sort.startsWith("-") ? -1 : 1, column = this.columns.find(({ key }) => key === sort.replace(/^-/, ""));
    for (const head of this.heads) head.ariaSort = head.column === column ? (sign > 0 ? "ascending" : "descending") : null;
    if (!column) return rows;
    const compare = column.format ? (a, b) => a - b : inOrder;
    return rows.map((row) => [valueIn(column, row), row])
      .sort(([a], [b]) => isBlank(a) || isBlank(b) ? isBlank(a) - isBlank(b) : sign * compare(a, b)).map(([, row]) => row);
  }

  sortBy({ key, largestFirst }) {
    const [first, second] = largestFirst ? [`-${key}`, key] : [key, `-${key}`], own = `${this.id}-sort`;
    go({ [own]: state[own] === first ? second : first });
  }

  grow(count) {
    for (const row of this.rows.slice(this.lines.length, count)) {
      const cells = this.heads.map(({ column }) => {
        const value = valueIn(column, row), text = isBlank(value) ? "" : (column.format ?? String)(value);
        const variable = column.of?.(row);
        return variable
          ? element("td", { className: text.length > 14 ? "text long" : "text", title: fullName(variable) }, text)
          : element("td", { className: column.format ? "" : text.length > 24 ? "text long" : "text" }, text);
      });
      // A drag that selects text chooses nothing.
      const onclick = () => getSelection().isCollapsed && this.choose?.(row);
      this.lines.push(this.body.appendChild(element("tr", { row, tabIndex: -1, onclick }, cells)));
    }
  }

  growAtTheEnd() {
    const { scrollTop, scrollHeight, clientHeight } = this.scroll;
    if (scrollTop + 2 * clientHeight > scrollHeight) this.grow(this.lines.length + ROWS_AT_ONCE);
  }

  /** Scroll the table to a row, and leave the page where it is. */
  reveal(line) {
    const above = line.offsetTop - this.heads[0].offsetHeight, below = line.offsetTop + line.offsetHeight - this.scroll.clientHeight;
    this.scroll.scrollTop = Math.min(above, Math.max(below, this.scroll.scrollTop));
  }

  /** Arrows choose among the rows. Above the first are the headings, where Enter sorts. */
  onKey(event) {
    const { key, target } = event, head = this.heads.indexOf(target), at = this.lines.indexOf(target);
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    const place = at < 0 ? null : moved(key, at, this.lines.length);
    if (head >= 0 && ["Enter", " "].includes(key)) target.click();
    else if (head >= 0 && key.startsWith("Arrow")) {
      ({ ArrowLeft: this.heads[head - 1], ArrowRight: this.heads[head + 1], ArrowDown: this.line || this.lines[0] })[key]?.focus();
    } else if (at === 0 && key === "ArrowUp") this.heads[0].focus();
    else if (at >= 0 && (place !== null || key === "Enter")) {
      const line = this.lines[place ?? at];
      this.choose?.(line.row);
      line.focus();
    } else return;
    event.preventDefault();
  }

  /** A header, and all the rows that pass the filter, in their order. */
  cells() {
    const fields = this.columns.flatMap((column) => Object.entries(column.saved ?? { [column.key]: (row) => valueIn(column, row) }));
    return [fields.map(([key]) => key), ...this.rows.map((row) => fields.map(([, value]) => value(row)))];
  }
}
