"use strict";
const data = JSON.parse(document.getElementById("data").textContent);
const main = document.querySelector("main");

// Children are appended as text nodes, so a file name can never become markup.
function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const element = (tag, attributes, ...children) =>
  fill(document.createElement(tag), attributes, children);

const grouped = (number) => number.toLocaleString("en");

// `columns` maps each heading to the class of its cells.
function table(columns, rows, rowClass = () => "") {
  const classes = Object.values(columns);
  const heading = (text, i) => element("th", { class: classes[i] === "number" ? "number" : "" }, text);
  const cell = (content, i) => element("td", { class: classes[i] }, content);
  const line = (row, i) => element("tr", { class: rowClass(i) }, ...row.map(cell));
  return element("table", {},
    element("thead", {}, element("tr", {}, ...Object.keys(columns).map(heading))),
    element("tbody", {}, ...rows.map(line)));
}
