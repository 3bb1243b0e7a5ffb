// The maps. This follows page.js in one script.

const MOST_ZOOM = 64;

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

document.addEventListener("change", ({ target }) => {
  if (target.matches(".map [type=checkbox]")) showLayer(target);
});

document.addEventListener("click", ({ target }) => {
  const control = target.closest("[data-focus], [data-zoom]");
  if (!control) return;
  const { focus, zoom } = control.dataset;
  if (focus) focusGroup(control);
  if (zoom) moveView(control.closest(".map").querySelector(".canvas"), Number(zoom));
});

document.addEventListener("pointermove", (event) => {
  const canvas = event.buttons === 1 && event.target.closest?.(".zoomed");
  if (canvas) moveView(canvas, 1, event.movementX, event.movementY);
});
