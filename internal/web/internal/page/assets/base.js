// Conveniences only: every page works without this file.
"use strict";

for (const button of document.querySelectorAll("[data-copy]")) {
  const field = button.parentElement.querySelector("input");
  button.hidden = false;
  button.addEventListener("click", async () => {
    field.select();
    try {
      await navigator.clipboard.writeText(field.value);
      button.textContent = "Copied";
    } catch {
      button.textContent = "Selected"; // plain HTTP has no clipboard, so the user copies
    }
  });
}

// Times are sent in UTC, and shown in the reader's zone.
const aDay = { day: "numeric", month: "short", year: "numeric" };
const local = {
  day: new Intl.DateTimeFormat("en-GB", aDay),
  stamp: new Intl.DateTimeFormat("en-GB", { ...aDay, hour: "2-digit", minute: "2-digit", second: "2-digit", timeZoneName: "short" }),
};
for (const time of document.querySelectorAll("time[datetime]")) {
  const at = new Date(time.dateTime);
  if (time.title) time.title = local.stamp.format(at);
  if (time.dataset.local) time.textContent = local[time.dataset.local].format(at);
}
for (const field of document.querySelectorAll("[data-zone]")) field.value = local.day.resolvedOptions().timeZone;

// A double click must not send a form twice: the second answer would replace a secret that is shown once.
let lastSent = -Infinity;
document.addEventListener("submit", (event) => {
  if (event.target.method !== "post") return;
  if (event.timeStamp - lastSent < 1500) event.preventDefault();
  else lastSent = event.timeStamp;
});

// The second click of a slow double click comes after the next page has, where another button may lie under the pointer.
const sentAt = sessionStorage.getItem("sent-at")?.split(" ").map(Number);
sessionStorage.removeItem("sent-at");
const arrived = performance.now();
document.addEventListener("click", (event) => {
  if (event.detail === 0 || event.target.closest("button[name=approve], button[name=reject], button[name=confirmed], #undo") === null) return;
  const unmoved = sentAt && Math.hypot(event.clientX - sentAt[0], event.clientY - sentAt[1]) < 5;
  if (event.detail > 1 || (unmoved && event.timeStamp - arrived < 1500)) event.preventDefault();
}, true);
document.addEventListener("click", (event) => {
  if (event.detail > 0 && !event.defaultPrevented && event.target.closest("button")?.form?.method === "post") sessionStorage.setItem("sent-at", `${event.clientX} ${event.clientY}`);
});
