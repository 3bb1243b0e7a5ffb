// One map: the part that is in view, what is chosen on it, and the gestures that change them.

class MapView {
  static MOST_ZOOM = 256;
  // What is looked for is shown with so many neighbours, and zoomed no further than this.
  static NEIGHBOURS = 8;
  static CLOSEST_FIT = 32;
  // The pixels to which a low map grows as it is zoomed, and those up to which map.css calls it narrow.
  static LEAST_HEIGHT = 400;
  static NARROW = 600;

  zoom = 1;
  // Whether the view is closer than the one that shows every place.
  zoomed = false;
  // The point of the map at the top left.
  left = 0;
  top = 0;
  // A mark or a link, and the group that is shown alone.
  chosen = null;
  group = null;

  constructor(figure, onChoice) {
    this.figure = figure;
    this.onChoice = onChoice;
    this.part = (name) => figure.querySelector(`.${name}`);
    this.canvas = this.part("canvas");
    const { width, height } = this.part("lines").viewBox.baseVal;
    this.whole = { width, height };
    this.marks = all(".mark", this.canvas).map((node) => this.readMark(node));
    this.links = all(".link", this.canvas).map((node) => this.readLink(node));
    this.spread = 2 * Math.max(...this.marks.map(({ x }) => Math.abs(x - width / 2)));
    this.places = new Map(this.marks.map((mark) => [mark.id, mark]));
    this.routes = new Map(this.links.map((link) => [link.route, link]));
    this.family = getComputedStyle(figure).fontFamily;
    this.canvas.tabIndex = 0;
    figure.classList.add("live");
    this.listen();
    this.followPointers();
    this.highlight();
  }

  readMark(node) {
    const symbol = node.lastElementChild;
    const [across, down] = ["x", "y"].map((name) => symbol.getAttribute(name) ?? symbol.getAttribute(`c${name}`));
    const { place: id, name = id, stop, group } = node.dataset;
    const [x, y] = [(parseFloat(across) * this.whole.width) / 100, (parseFloat(down) * this.whole.height) / 100];
    const half = Number(symbol.getAttribute("r") ?? symbol.getAttribute("width") / 2);
    const [shape] = symbol.classList;
    return { node, id, name, stop, group, across, down, x, y, half, shape, note: node.textContent };
  }

  readLink(node) {
    const legs = node.getAttribute("d").split("M").slice(1).flatMap((line) => {
      const corners = line.split(" ").map((corner) => corner.split(",").map(Number));
      return corners.slice(1).map((corner, n) => [corners[n], corner]);
    });
    const aside = ["--right", "--down"].map((name) => parseFloat(node.style.getPropertyValue(name)) || 0);
    const { route, group, stops } = node.dataset;
    const [, colour = ""] = node.classList;
    return { node, legs, aside, route, group, colour, stops: stops.split(" "), note: node.textContent };
  }

  view(width = this.canvas.getBoundingClientRect().width || this.whole.width) {
    const pixel = this.whole.width / this.zoom / width;
    const tallest = Math.max(this.whole.height / pixel / this.zoom, MapView.LEAST_HEIGHT);
    const height = Math.min(this.whole.height / pixel, tallest);
    const at = (x, y) => [(x - this.left) / pixel, (y - this.top) / pixel];
    const { zoom, zoomed } = this;
    const [narrow, deepest] = [width <= MapView.NARROW, zoom === MapView.MOST_ZOOM];
    return { width, height, pixel, at, zoom, zoomed, narrow, deepest };
  }

  // A narrow map gives up its empty sides.
  leastZoom(width) {
    if (width > MapView.NARROW) return 1;
    const across = (width - 80) / this.spread;
    const down = MapView.LEAST_HEIGHT / this.whole.height;
    return Math.max(1, (Math.min(across, down) * this.whole.width) / width);
  }

  // Zoom, and bring a point of the map to a pixel of the view, by default its middle.
  moveTo(zoom, [x, y], pixel) {
    const least = this.leastZoom(this.view().width);
    this.zoom = Math.max(least, Math.min(zoom, MapView.MOST_ZOOM));
    this.zoomed = this.zoom > 1.001 * least;
    const view = this.view();
    const [right, down] = pixel ?? [view.width / 2, view.height / 2];
    [this.left, this.top] = [x - right * view.pixel, y - down * view.pixel];
    this.draw();
  }

  // Zoom about a pixel, by default the middle, and then shift by pixels.
  moveBy(factor, about, [right, down] = [0, 0]) {
    const view = this.view();
    const [x, y] = about ?? [view.width / 2, view.height / 2];
    const point = [this.left + (x - right) * view.pixel, this.top + (y - down) * view.pixel];
    this.moveTo(this.zoom * factor, point, about);
  }

  // Bring a link into view, or a mark with its nearest neighbours.
  reveal(item) {
    if (item.legs) return this.fit(item.legs.flat());
    const ways = this.marks.map(({ x, y }) => Math.hypot(x - item.x, y - item.y)).filter(Boolean);
    const reach = ways.sort((a, b) => a - b)[Math.min(MapView.NEIGHBOURS, ways.length) - 1] ?? this.whole.width;
    this.fit([-reach, reach].map((by) => [item.x + by, item.y + by]));
  }

  fit(corners) {
    const [xs, ys] = [0, 1].map((axis) => corners.map((corner) => corner[axis]));
    const [[left, right], [top, bottom]] = [xs, ys].map((ends) => [Math.min(...ends), Math.max(...ends)]);
    const zoom = 0.8 * Math.min(this.whole.width / (right - left), this.whole.height / (bottom - top));
    this.moveTo(Math.min(zoom, MapView.CLOSEST_FIT), [(left + right) / 2, (top + bottom) / 2]);
  }

  choose(item) {
    this.chosen = item;
    if (item) this.group = null;
    const layer = item?.node.closest("[data-off]");
    if (layer) this.figure.querySelector(`[type=checkbox][value="${layer.dataset.layer}"]`).click();
    this.highlight();
  }

  // A link or a group that is chosen stands alone, with every stop of its lines.
  highlight() {
    const shown = this.links.filter(({ node }) => !node.closest("[data-later], [data-off]"));
    this.shownLinks = shown;
    if (this.chosen?.legs && !shown.includes(this.chosen)) this.chosen = null;
    const { chosen, group } = this;
    const alone = Boolean(chosen?.legs) || group !== null;
    const kept = new Set(shown.filter((link) => link === chosen || link.group === group));
    const stops = new Set([...kept].flatMap((link) => link.stops));
    for (const link of this.links) {
      link.faded = alone && !kept.has(link);
      const calls = chosen?.shape === "dot" && Boolean(link.note) && link.stops.includes(chosen.stop);
      link.lit = link === chosen || calls;
      link.node.classList.toggle("lit", link.lit);
    }
    for (const mark of this.marks) mark.faded = alone && mark.group !== group && !stops.has(mark.stop);
    for (const { node, faded } of [...this.links, ...this.marks]) node.classList.toggle("faded", faded);
    for (const button of all("[data-focus]", this.figure)) {
      button.setAttribute("aria-pressed", button.dataset.focus === group);
    }
    const halo = this.part("halo");
    halo.toggleAttribute("data-off", !chosen?.shape);
    halo.setAttribute("cx", chosen?.across ?? 0);
    halo.setAttribute("cy", chosen?.down ?? 0);
    this.draw();
    this.onChoice(this);
  }

  // All that is set here is in shares of the view, so that it holds on paper too.
  draw(width) {
    if (!this.zoomed) this.zoom = this.leastZoom(this.view(width).width);
    const view = this.view(width);
    const [across, down] = [view.width * view.pixel, view.height * view.pixel];
    if (!this.zoomed) this.left = (this.whole.width - across) / 2;
    this.left = Math.max(0, Math.min(this.left, this.whole.width - across));
    this.top = Math.max(0, Math.min(this.top, this.whole.height - down));
    const shares = { x: -this.left / across, y: -this.top / down, width: this.zoom, height: this.whole.height / down };
    for (const [name, share] of Object.entries(shares)) this.part("terrain").setAttribute(name, `${100 * share}%`);
    this.canvas.style.aspectRatio = across / down;
    this.canvas.classList.toggle("zoomed", this.zoomed);
    this.part("lines").style.setProperty("--pixel", view.pixel);
    const [marks, links] = [this.marks, this.shownLinks].map((items) => items.filter(({ faded }) => !faded));
    this.part("labels").replaceChildren(...MapDrawing.labels(marks, this.chosen, view, this.family));
    this.part("arrows").replaceChildren(...MapDrawing.arrows(links, view, this.figure.matches(".crowded")));
    if (this.part("scale")) MapDrawing.scaleBar(this.part("scale"), view);
  }

  // The mark or link nearest a pixel, if a finger could have meant it. Clicks go round a pile.
  itemAt([right, down]) {
    const { pixel } = this.view();
    const [x, y] = [this.left + right * pixel, this.top + down * pixel];
    const nearest = (items, way, most) => {
      const ways = items.map((item) => way(item) / pixel);
      const least = ways.reduce((a, b) => Math.min(a, b), most);
      const pile = items.filter((_, n) => ways[n] <= least + 0.5).reverse();
      return pile[(pile.indexOf(this.chosen) + 1) % pile.length];
    };
    const toLeg = ([[ax, ay], [bx, by]], [px, py]) => {
      const along = ((px - ax) * (bx - ax) + (py - ay) * (by - ay)) / ((bx - ax) ** 2 + (by - ay) ** 2 || 1);
      const share = Math.max(0, Math.min(along, 1));
      return Math.hypot(ax + share * (bx - ax) - px, ay + share * (by - ay) - py);
    };
    const toLink = ({ legs, aside }) =>
      Math.min(...legs.map((leg) => toLeg(leg, [x - aside[0] * pixel, y - aside[1] * pixel])));
    return (
      nearest(this.marks, (mark) => Math.hypot(mark.x - x, mark.y - y), 11) ??
      nearest(this.shownLinks.filter(({ note }) => note), toLink, 8) ??
      null
    );
  }

  pixelOf({ clientX, clientY }) {
    const { left, top } = this.canvas.getBoundingClientRect();
    return [clientX - left, clientY - top];
  }

  listen() {
    const { figure, canvas } = this;
    figure.addEventListener("change", ({ target }) => {
      if (target.type !== "checkbox") return;
      canvas.querySelector(`[data-layer="${target.value}"]`).toggleAttribute("data-off", !target.checked);
      this.highlight();
    });
    figure.addEventListener("click", ({ target }) => {
      const { focus, zoom } = target.closest("button")?.dataset ?? {};
      if (zoom) this.moveBy(Number(zoom));
      if (focus) {
        this.group = focus === this.group ? null : focus;
        this.choose(null);
        const corners = this.marks.filter(({ faded }) => !faded).map(({ x, y }) => [x, y]);
        if (this.zoomed && this.group !== null && corners.length) this.fit(corners);
      }
    });
    canvas.addEventListener("keydown", (event) => {
      if (event.ctrlKey || event.metaKey || event.altKey) return;
      const factor = { "+": 2, "=": 2, "-": 0.5, 0: 0 }[event.key];
      const shift = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] }[event.key];
      if (event.key === "Escape") this.choose(null);
      if (factor === undefined && !(shift && this.zoomed)) return;
      event.preventDefault();
      this.moveBy(factor ?? 1, null, shift);
    });
    // The wheel alone scrolls the page, and so does one finger. A trackpad's pinch comes with Ctrl.
    canvas.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.moveBy(2 ** Math.max(-0.6, Math.min(-event.deltaY / 60, 0.6)), this.pixelOf(event));
    }, { passive: false });
    canvas.addEventListener("touchmove", (event) => {
      if (event.touches.length > 1 && event.cancelable) event.preventDefault();
    }, { passive: false });
    canvas.addEventListener("dblclick", (event) => this.moveBy(event.shiftKey ? 0.5 : 2, this.pixelOf(event)));
    new MutationObserver(() => this.highlight()).observe(canvas, { subtree: true, attributeFilter: ["data-later"] });
    // Drawing may change the height, so it waits until the browser has told of all sizes.
    let width = canvas.getBoundingClientRect().width;
    new ResizeObserver(([{ contentRect }]) => {
      if (contentRect.width !== width) requestAnimationFrame(() => this.draw());
      width = contentRect.width;
    }).observe(canvas);
  }

  // One pointer drags, and two pinch.
  followPointers() {
    const { canvas } = this;
    const pointers = new Map();
    let travelled = 0;
    const grip = () => {
      const [a, b = a] = pointers.values();
      return { middle: [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2], span: Math.hypot(a[0] - b[0], a[1] - b[1]) || 1 };
    };
    canvas.addEventListener("pointerdown", (event) => {
      if (event.button) return;
      travelled = pointers.size ? Infinity : 0;
      pointers.set(event.pointerId, this.pixelOf(event));
      canvas.setPointerCapture(event.pointerId);
    });
    canvas.addEventListener("pointermove", (event) => {
      if (!pointers.has(event.pointerId)) return;
      const before = grip();
      pointers.set(event.pointerId, this.pixelOf(event));
      const { middle, span } = grip();
      const shift = [middle[0] - before.middle[0], middle[1] - before.middle[1]];
      travelled += Math.hypot(...shift);
      if (this.zoomed || pointers.size > 1) this.moveBy(span / before.span, middle, shift);
    });
    for (const ending of ["pointerup", "pointercancel"]) {
      canvas.addEventListener(ending, (event) => pointers.delete(event.pointerId));
    }
    canvas.addEventListener("click", (event) => {
      if (travelled < 5) this.choose(this.itemAt(this.pixelOf(event)));
    });
  }
}
