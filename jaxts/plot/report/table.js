// The table of series: searching, sorting, paging, and opening a series.

const ROWS_ON_PAGE = 50;
const byId = (id) => document.getElementById(id);
const table = byId("series");
const names = data.columns[0].texts;
const searchable = names.map((_, row) => data.columns.map((one) => one.texts[row]).join("\n").toLowerCase());
const collator = new Intl.Collator("en", { numeric: true });
const state = { rows: [], page: 0, column: null, direction: 1, opened: new Set([0]) };

const aligned = (isNumeric) => (isNumeric ? { class: "number" } : {});
const rowsOnPage = () => state.rows.slice(state.page * ROWS_ON_PAGE, (state.page + 1) * ROWS_ON_PAGE);

function listing({ title, headings, isNumeric }, rows, count, hasCaption = true) {
  const line = (tag, cells) => html("tr", {}, cells.map((text, at) => html(tag, aligned(isNumeric[at]), text)));
  const cut = count > rows.length ? `(the first ${rows.length} of ${counted(count)})` : "";
  return html("div", { class: "listing", tabindex: 0, role: "group", "aria-label": title },
    html("table", {},
      html("caption", {}, `${hasCaption ? title : ""} ${cut}`.trim()),
      html("thead", {}, line("th", headings)),
      html("tbody", {}, rows.map((row) => line("td", row))),
    ),
  );
}

function openedRow(row) {
  const charts = data.charts[row];
  const width = Math.max(table.parentElement.clientWidth - 24, 480);
  const heights = charts.map((_, index) => (index ? 120 : 290));
  const listings = data.listed
    .filter((one) => one.counts[row])
    .map((one) => listing(one, one.rows[row], one.counts[row]));
  return html("tr", { class: "opened" },
    html("td", { colspan: data.columns.length + 1 },
      figures(charts, names[row], width, heights),
      html("div", { class: "listings" }, listings),
    ),
  );
}

function seriesRows(row) {
  const isOpen = state.opened.has(row);
  const button = html("button", { type: "button", "aria-expanded": isOpen }, html("bdi", {}, names[row]));
  const line = html("tr", { class: "series" },
    html("th", { scope: "row" }, button),
    html("td", {}, sparkline(data.charts[row][0])),
    data.columns.slice(1).map((column) => html("td", aligned(column.isNumeric), column.texts[row])),
  );
  line.addEventListener("click", () => {
    if (state.opened.delete(row)) {
      line.nextElementSibling.remove();
    } else {
      state.opened.add(row);
      line.after(openedRow(row));
    }
    button.setAttribute("aria-expanded", state.opened.has(row));
    showControls();
  });
  return isOpen ? [line, openedRow(row)] : [line];
}

function isAllOpen() {
  return state.rows.length > 0 && rowsOnPage().every((row) => state.opened.has(row));
}

function hasPage(page) {
  return page >= 0 && page * ROWS_ON_PAGE < state.rows.length;
}

function showControls() {
  const [start, total] = [state.page * ROWS_ON_PAGE, state.rows.length];
  const range = `${counted(start + 1)}–${counted(start + rowsOnPage().length)} of `;
  const matching = total < names.length ? ` found among ${counted(names.length)}` : "";
  byId("count").textContent = total
    ? `${total > ROWS_ON_PAGE ? range : ""}${counted(total)} series${matching}`
    : "No series matches.";
  byId("open-all").textContent = `${isAllOpen() ? "Close" : "Open"} all on this page`;
  for (const [id, step] of [["previous", -1], ["next", 1]]) {
    // Not `disabled`, which would take the focus away from someone who pages by keyboard.
    byId(id).setAttribute("aria-disabled", !hasPage(state.page + step));
    byId(id).hidden = names.length <= ROWS_ON_PAGE;
  }
}

function showPage() {
  table.tBodies[0].replaceChildren(...rowsOnPage().flatMap(seriesRows));
  showControls();
}

function compare(a, b) {
  const { texts, ranks } = state.column;
  const emptyLast = (texts[a] === "") - (texts[b] === "");
  return emptyLast || state.direction * (ranks ? ranks[a] - ranks[b] : collator.compare(texts[a], texts[b]));
}

function selectRows() {
  const words = byId("search").value.toLowerCase().split(/\s+/);
  state.rows = [...names.keys()].filter((row) => words.every((word) => searchable[row].includes(word)));
  if (state.column) state.rows.sort(compare);
  state.page = 0;
  showPage();
}

function headingCell(column) {
  const cell = html("th", { scope: "col", ...aligned(column.isNumeric) },
    html("button", { type: "button" }, column.heading),
  );
  cell.addEventListener("click", () => {
    state.direction = state.column === column ? -state.direction : column.isNumeric ? -1 : 1;
    state.column = column;
    table.querySelector("[aria-sort]")?.removeAttribute("aria-sort");
    cell.setAttribute("aria-sort", state.direction > 0 ? "ascending" : "descending");
    selectRows();
  });
  return cell;
}

function showShared() {
  const alike = data.alike.filter(([, text]) => text);
  if (alike.length) {
    const facts = alike.flatMap(([heading, text]) => [html("code", {}, `${heading}: ${text}`), " "]);
    byId("facts").append(html("dt", {}, "All series"), html("dd", {}, facts));
  }
  const width = data.sharedCharts.length > 1 ? 530 : 1080;
  byId("shared").append(
    ...(data.sharedCharts.length ? [html("div", { class: "shared-charts" },
      data.sharedCharts.flatMap((chart) => figures([chart], "", width, [130])))] : []),
    ...data.sharedTables.filter((one) => one.count).map((one) =>
      html("details", {}, html("summary", {}, one.title), listing(one, one.rows, one.count, false))),
  );
}

const [nameCell, ...otherCells] = data.columns.map(headingCell);
table.tHead.append(html("tr", {}, nameCell, html("th", { "aria-label": "sketch" }), otherCells));
byId("search").addEventListener("input", selectRows);
byId("open-all").addEventListener("click", () => {
  const change = isAllOpen() ? "delete" : "add";
  for (const row of rowsOnPage()) state.opened[change](row);
  showPage();
});
for (const [id, step] of [["previous", -1], ["next", 1]]) {
  byId(id).addEventListener("click", () => {
    if (!hasPage(state.page + step)) return;
    state.page += step;
    showPage();
  });
}
addEventListener("beforeprint", () => {
  for (const folded of document.querySelectorAll("details")) folded.open = true;
});
showShared();
selectRows();
