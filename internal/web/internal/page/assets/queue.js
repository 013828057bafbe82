// Keys and "select all" for the review queue. It works without them.
"use strict";

const queue = document.getElementById("queue");
const boxes = [...queue.querySelectorAll("[name=review]")];
const selected = () => boxes.filter((box) => box.checked);
const place = "queue-next"; // the reviews at which to go on after a decision by key

for (const element of document.querySelectorAll("[data-scripted]")) element.hidden = false;

queue.addEventListener("change", ({ target }) => {
  if (target.matches("[data-all]")) {
    for (const box of target.closest("table").querySelectorAll("[name=review]")) box.checked = target.checked;
  }
  queue.querySelector("output").textContent = `${selected().length} selected`;
});

function decide(verb, at) {
  const scope = selected().length > 0 ? queue.querySelector(".selection") : boxes[at]?.closest("tr");
  if (!scope) return;
  // The cursor stays in its group, so that the next key can't decide for another company.
  const group = boxes.filter((box) => box.closest("table") === boxes[at]?.closest("table"));
  const here = group.indexOf(boxes[at]);
  sessionStorage.setItem(place, [...group.slice(here), ...group.slice(0, here).reverse()].map((box) => box.value).join(" "));
  scope.querySelector(`button[name=${verb}]`).click();
}

const keys = new Map(Object.entries({
  j: (at) => boxes[Math.min(at + 1, boxes.length - 1)].focus(),
  k: (at) => boxes[Math.max(at - 1, 0)].focus(),
  x: (at) => boxes[at]?.click(),
  o: (at) => boxes[at]?.closest("tr").querySelector("a").click(),
  a: (at) => decide("approve", at),
  r: (at) => decide("reject", at),
  u: () => document.getElementById("undo")?.click(),
  n: (at) => {
    if (selected().length === 0) boxes[at]?.click();
    queue.elements.note.focus();
  },
  "/": () => document.querySelector("main [type=search]").focus(),
}));

// Keys of one letter get in the way of speech input, so they can be turned off.
const useKeys = document.getElementById("use-keys");
useKeys.checked = localStorage.getItem("queue-keys") !== "off";
useKeys.addEventListener("change", () => localStorage.setItem("queue-keys", useKeys.checked ? "on" : "off"));

document.addEventListener("keydown", (event) => {
  const action = keys.get(event.key);
  const typing = event.target.matches("textarea, select, input:not([type=checkbox])");
  // A key that is held down moves, but never decides.
  const held = event.repeat && !"jk".includes(event.key);
  if (!action || !useKeys.checked || typing || held || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  action(boxes.findIndex((box) => box.closest("tr").contains(event.target)));
});

const next = sessionStorage.getItem(place)?.split(" ") ?? [];
sessionStorage.removeItem(place);
next.map((id) => boxes.find((box) => box.value === id)).find(Boolean)?.focus();
