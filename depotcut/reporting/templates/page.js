"use strict";
// Listeners sit on the document, so they also serve a front's plan once it is swapped in.

const MOST_ZOOM = 64;
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const chooser = document.getElementById("point");
let period = document.querySelector("[data-opening]")?.dataset.opening ?? "1";

function showPeriod() {
  for (const select of all(".period select")) select.value = period;
  for (const part of all("[data-period]")) {
    part.toggleAttribute("data-later", part.dataset.period !== period);
  }
}

function showLayer(box) {
  const layer = box.closest(".map").querySelector(`[data-layer="${box.value}"]`);
  layer.toggleAttribute("data-off", !box.checked);
}

function focusGroup(button) {
  const map = button.closest(".map");
  const pressed = button.getAttribute("aria-pressed") === "false";
  for (const other of all("[data-focus]", map)) {
    other.setAttribute("aria-pressed", pressed && other === button);
  }
  for (const part of all("[data-group]", map)) {
    part.classList.toggle("faded", pressed && part.dataset.group !== button.dataset.focus);
  }
}

// Zoom about the middle of the view, shift it by pixels, and keep it on the map.
function moveView(canvas, factor, right = 0, down = 0) {
  const box = canvas.viewBox.baseVal;
  const whole = (canvas.whole ??= { width: box.width, height: box.height });
  const size = Math.min(1, Math.max(1 / MOST_ZOOM, box.width / whole.width / factor));
  const pixel = box.width / canvas.getBoundingClientRect().width;
  const [width, height] = [whole.width * size, whole.height * size];
  const within = (start, most) => Math.max(0, Math.min(start, most));
  const x = within(box.x + (box.width - width) / 2 - right * pixel, whole.width - width);
  const y = within(box.y + (box.height - height) / 2 - down * pixel, whole.height - height);
  canvas.setAttribute("viewBox", `${x} ${y} ${width} ${height}`);
  canvas.style.setProperty("--size", size);
  canvas.classList.toggle("zoomed", size < 1);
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
  } else {
    showLayer(target);
  }
});

document.addEventListener("click", ({ target }) => {
  const control = target.closest("[data-point], [data-focus], [data-zoom]");
  if (!control) return;
  const { point, focus, zoom } = control.dataset;
  if (point) openPoint(point);
  if (focus) focusGroup(control);
  if (zoom) moveView(control.closest(".map").querySelector(".canvas"), Number(zoom));
});

document.addEventListener("pointermove", (event) => {
  const canvas = event.buttons === 1 && event.target.closest?.(".zoomed");
  if (canvas) moveView(canvas, 1, event.movementX, event.movementY);
});

showPeriod();
if (chooser) markPoint(chooser.value);
