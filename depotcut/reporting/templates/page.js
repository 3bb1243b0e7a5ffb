"use strict";
// Listeners sit on the document, so they also serve a front's plan once it is swapped in.

const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const chooser = document.getElementById("point");
const opening = {
  period: document.querySelector("[data-opening]")?.dataset.opening ?? "1",
  plan: chooser?.value,
};
// Points within so many pixels of a click lie together.
const REACH = 12;
let period = opening.period;
let shownPlan = opening.plan;

// The period and the plan live in the address, so that a reload and Back find them again.
function remember(name, value, method) {
  const state = new URLSearchParams(location.hash.slice(1));
  if (state.get(name) === value) return;
  state.set(name, value);
  location[method](`#${state}`);
}

function remembered(name, select) {
  const value = new URLSearchParams(location.hash.slice(1)).get(name);
  return [...(select?.options ?? [])].some((option) => option.value === value) ? value : opening[name];
}

async function restore() {
  if (chooser) await openPoint(remembered("plan", chooser));
  period = remembered("period", document.querySelector(".period select"));
  showPeriod();
}

// Without scripts, the style sheet guesses which boxes need a hint.
function hintAtScrolling() {
  for (const hint of all(".sideways, .downwards")) {
    const box = hint.parentNode.querySelector(".scroll");
    const [whole, seen] = hint.matches(".sideways")
      ? [box.scrollWidth, box.clientWidth]
      : [box.scrollHeight, box.clientHeight];
    hint.dataset.needed = whole > seen + 1;
  }
}

function showPeriod() {
  for (const select of all(".period select")) select.value = period;
  for (const part of all("[data-period]")) {
    part.toggleAttribute("data-later", part.dataset.period !== period);
  }
  hintAtScrolling();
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
  if (number === shownPlan) return;
  const packed = atob(document.getElementById(`plan-${number}`).content.textContent);
  const bytes = new Blob([Uint8Array.from(packed, (letter) => letter.charCodeAt(0))]);
  const html = await new Response(bytes.stream().pipeThrough(new DecompressionStream("gzip"))).text();
  if (chooser.value === number && number !== shownPlan) {
    shownPlan = number;
    document.getElementById("plan").innerHTML = html;
    showPeriod();
  }
}

async function choosePoint(number) {
  remember("plan", number, "assign");
  await openPoint(number);
}

async function goToPoint(number, control) {
  await choosePoint(number);
  const plan = document.getElementById("plan");
  plan.scrollIntoView();
  ((control && plan.querySelector(control)) || plan).focus({ preventScroll: true });
}

// The nearest point. If the plan in view lies there too, the next of those that do.
function pointAt(chart, { clientX, clientY }) {
  const near = all("circle[data-point]", chart).flatMap((circle) => {
    const { x, y, width, height } = circle.getBoundingClientRect();
    const away = Math.hypot(x + width / 2 - clientX, y + height / 2 - clientY);
    return away <= REACH ? [{ number: circle.dataset.point, away }] : [];
  });
  const again = Math.hypot(clientX - chart.last?.x, clientY + scrollY - chart.last?.y) <= REACH / 4;
  chart.last = { x: clientX, y: clientY + scrollY };
  const least = Math.min(...near.map(({ away }) => away));
  const isNearest = ({ away }) => away <= least + 0.5;
  const shown = near.findIndex(({ number }) => number === chooser.value);
  const next = shown >= 0 && (again || isNearest(near[shown]));
  return (next ? near[(shown + 1) % near.length] : near.find(isNearest))?.number;
}

document.addEventListener("change", ({ target }) => {
  if (target === chooser) {
    choosePoint(target.value);
  } else if (target.matches(".period select")) {
    period = target.value;
    remember("period", period, "replace");
    showPeriod();
  }
});

document.addEventListener("click", (event) => {
  const chart = event.target.closest("svg.front");
  const point = (chart && pointAt(chart, event)) ?? event.target.closest("[data-point]")?.dataset.point;
  const step = event.target.closest("[data-step]");
  if (point) goToPoint(point);
  if (step) goToPoint(step.dataset.step, `[aria-label="${step.getAttribute("aria-label")}"]`);
  if (event.target.closest("[data-chart]")) {
    chooser.focus({ preventScroll: true });
    document.getElementById("front").scrollIntoView();
  }
});

addEventListener("hashchange", restore);
addEventListener("resize", hintAtScrolling);
addEventListener("beforeprint", () => all("details").forEach((part) => (part.open = true)));
document.documentElement.classList.add("live");
showPeriod();
restore();
