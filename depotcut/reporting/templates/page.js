"use strict";
// Listeners sit on the document, so they also serve a front's plan once it is swapped in.

const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const chooser = document.getElementById("point");
let period = document.querySelector("[data-opening]")?.dataset.opening ?? "1";

function showPeriod() {
  for (const select of all(".period select")) select.value = period;
  for (const part of all("[data-period]")) {
    part.toggleAttribute("data-later", part.dataset.period !== period);
  }
}

function markPoint(number) {
  chooser.value = number;
  for (const row of all("tr[data-point]")) {
    row.classList.toggle("chosen", row.dataset.point === number);
  }
  for (const point of all(`circle[data-point="${number}"]`)) {
    const cursor = point.parentNode.querySelector(".cursor");
    for (const name of ["cx", "cy"]) cursor.setAttribute(name, point.getAttribute(name));
  }
  const row = document.querySelector("tr.chosen");
  const list = row.closest(".scroll");
  const top = row.offsetTop - list.scrollTop;
  if (top < row.offsetHeight || top > list.clientHeight - row.offsetHeight) {
    list.scrollTop = row.offsetTop - list.clientHeight / 2;
  }
}

// A plan is the same escaped HTML as the rest of the page, gzipped and in base 64.
async function openPoint(number) {
  markPoint(number);
  const packed = atob(document.getElementById(`plan-${number}`).content.textContent);
  const bytes = new Blob([Uint8Array.from(packed, (letter) => letter.charCodeAt(0))]);
  const html = await new Response(bytes.stream().pipeThrough(new DecompressionStream("gzip"))).text();
  if (chooser.value === number) {
    document.getElementById("plan").innerHTML = html;
    showPeriod();
  }
}

document.addEventListener("change", ({ target }) => {
  if (target === chooser) {
    openPoint(target.value);
  } else if (target.matches(".period select")) {
    period = target.value;
    showPeriod();
  }
});

document.addEventListener("click", ({ target }) => {
  const control = target.closest("[data-point]");
  if (control) openPoint(control.dataset.point);
});

showPeriod();
if (chooser) markPoint(chooser.value);
