const PAGE_SIZE = 200;
const { summary } = data;
const readable = (time) => `${time.slice(0, 10)} ${time.slice(11, 16)} UTC`;
const rank = { error: 0, warning: 1, note: 2 };
const problems = data.problems
  .map(([severity, code, path, offset, message, good]) => ({ severity, code, path, offset,
    message: good ? `${message} (last good ${readable(good)})` : message }))
  .sort((a, b) => rank[a.severity] - rank[b.severity] || (a.path > b.path) - (a.path < b.path));

function verdict() {
  const title = !summary.complete ? "Incomplete" : summary.passed ? "Passed" : "Failed";
  const changes = Object.entries(summary.changes ?? {}).map(([kind, n]) => `${grouped(n)} ${kind}`);
  const origin = [summary.started && readable(summary.started), summary.host && `on ${summary.host}`,
    summary.baseline && `against ${summary.baseline}`];
  const lines = [
    origin.filter(Boolean).join(", "),
    `talus ${summary.command}: ${data.tally}. ${data.size} in ${summary.seconds.toFixed(2)} s.`,
    changes.length > 0 && `Against the baseline: ${changes.join(", ")}.`,
    summary.interrupted && "The run was stopped before its end.",
    ...data.notes,
  ];
  document.title = `Talus: ${title}`;
  return element("header", {},
    element("h1", { id: "verdict", class: summary.passed ? "ok" : "failed" }, title),
    ...lines.filter(Boolean).map((line) => element("p", {}, line)));
}

function counts() {
  const kinds = ["OK", "Warning", "Failed", "Skipped", "Hashed only"];
  const isUsed = (_, i) => i < 3 || Object.values(data.formats).some((row) => row[i] > 0);
  const formats = Object.entries(data.formats).map(([name, row]) => [name, ...row.filter(isUsed).map(grouped)]);
  const codes = Object.entries(data.codes).map(([code, count]) => [code, grouped(count)]);
  const verdicts = Object.fromEntries(kinds.filter(isUsed).map((kind) => [kind, "number"]));
  return element("div", { class: "columns" },
    element("section", {}, element("h2", {}, "By format"), table({ Format: "", ...verdicts }, formats)),
    element("section", {}, element("h2", {}, "By code"),
      codes.length > 0 ? table({ Code: "code", Findings: "number" }, codes) : element("p", {}, "None.")));
}

function hashOnly() {
  return element("section", { id: "hash-only" }, element("h2", {}, "Protected only by a hash"),
    element("p", {}, `No format's check covers ${summary.hash_only.percent}% of the bytes, so only a baseline finds damage in them.`),
    table({ Extension: "code", Files: "number", Size: "number", Share: "number" },
      data.unchecked.map(([extension, files, ...rest]) => [extension, grouped(files), ...rest])));
}

// Only one page of rows is in the document at a time, which keeps a long list quick.
function problemList() {
  const search = element("input", { id: "search", type: "search", "aria-label": "Filter", placeholder: "Filter by path, code or message" });
  const code = element("select", { id: "code", "aria-label": "Code" },
    element("option", { value: "" }, "All codes"),
    ...Object.keys(data.codes).map((name) => element("option", {}, name)));
  const previous = element("button", { id: "previous" }, "Previous");
  const next = element("button", { id: "next" }, "Next");
  const position = element("span", { id: "position", role: "status" });
  const rows = element("div", { id: "problems" });
  let matches = problems;

  function showFrom(first) {
    const page = matches.slice(first, first + PAGE_SIZE);
    rows.replaceChildren(table({ Code: "code", Path: "path", Byte: "number", Message: "" },
      page.map((p) => [element("span", { class: p.severity }, p.code), p.path, p.offset ?? "", p.message])));
    position.textContent = page.length === 0 ? "No match"
      : `${grouped(first + 1)} to ${grouped(first + page.length)} of ${grouped(matches.length)}`;
    previous.disabled = first === 0;
    next.disabled = first + PAGE_SIZE >= matches.length;
    previous.onclick = () => showFrom(first - PAGE_SIZE);
    next.onclick = () => showFrom(first + PAGE_SIZE);
  }

  search.oninput = code.onchange = () => {
    const needle = search.value.toLowerCase();
    matches = problems.filter((p) => (code.value === "" || p.code === code.value) &&
      `${p.path}\n${p.code}\n${p.message}`.toLowerCase().includes(needle));
    showFrom(0);
  };
  showFrom(0);
  return element("section", {}, element("h2", {}, "Problems"),
    element("div", { class: "controls" }, search, code, previous, next, position), rows);
}

main.append(verdict(), problems.length > 0 ? problemList() : "", counts(), data.unchecked.length > 0 ? hashOnly() : "");
