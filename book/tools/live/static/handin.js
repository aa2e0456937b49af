// "Hand in": asks who has worked on the sheet, and downloads it with their names inside.

import { button, element } from "./dom.js";

const REMEMBERED = "kfutils-team";
const MOST = 20;
const NOT_IN_A_FILE_NAME = /^\.|[<>:"/\\|?*\p{Cc}]/gu;

function remembered() {
  try {
    const members = JSON.parse(localStorage.getItem(REMEMBERED));
    return members.slice(0, MOST).map(({ name, id }) => ({ name: String(name), id: String(id) }));
  } catch {
    return [];
  }
}

function row({ name = "", id = "" } = {}) {
  const field = (label, value) =>
    element(
      "label",
      {},
      label,
      element("input", { value, maxLength: 100, autocomplete: "off", spellcheck: false }),
    );
  return element(
    "div",
    { className: "live-member" },
    field("Full name", name),
    field("Student number or login (optional)", id),
  );
}

function membersIn(rows) {
  const tidy = ({ value }) => value.normalize("NFC").trim().replace(/\s+/g, " ");
  return [...rows.children]
    .map((each) => [...each.querySelectorAll("input")].map(tidy))
    .map(([name, id]) => ({ name, id }))
    .filter(({ name, id }) => name || id);
}

function faultOf(members) {
  if (!members.length) return "Give your name.";
  if (members.some(({ name }) => !name)) return "A number needs its name beside it.";
  const joined = members.find(({ name }) => /[;&+]| and |,.*,/.test(name));
  return joined ? `“${joined.name}” looks like several people. Give each a row.` : "";
}

// Long names are left out of the file's name whole, as a part of them would name someone else.
function fileName(members, sheet) {
  const team = members.map(({ name }) => name.replace(NOT_IN_A_FILE_NAME, "")).join("-");
  return new TextEncoder().encode(team).length > 200 ? sheet : `${team}-${sheet}`;
}

// `save` gets the members and the file's name.
export function handInForm(sheet, save) {
  const known = remembered();
  const rows = element("div", {}, ...(known.length ? known : [{}]).map(row));
  const fault = element("p", { role: "alert" });
  const add = () => {
    if (rows.children.length < MOST) rows.append(row());
    rows.lastChild.querySelector("input").focus();
  };
  const buttons = [
    button("Add a member", add),
    element("button", { type: "submit", className: "live-run" }, "Download the hand-in"),
  ];
  const onsubmit = (event) => {
    event.preventDefault();
    const members = membersIn(rows);
    fault.textContent = faultOf(members);
    if (fault.textContent) return;
    try {
      localStorage.setItem(REMEMBERED, JSON.stringify(members));
    } catch {} // they will have to type the names again next time
    save(members, fileName(members, sheet));
  };
  const advice =
    "Who has worked on this sheet? Write each name as your course platform shows it. Empty a row to remove it.";
  const bar = element("div", { className: "live-bar" }, ...buttons);
  return element(
    "form",
    { className: "live-team", onsubmit },
    element("p", {}, advice),
    rows,
    fault,
    bar,
  );
}
