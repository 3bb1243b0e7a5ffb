// What a map draws anew for each view: its labels, its arrows and its scale bar.
// A view has its width and height in pixels, and `at`, which gives the pixel of a point of the map.

const MapDrawing = (() => {
  const LONGEST_LABEL = 24;
  // A shape's marks get labels once they are few, or each has this many square pixels of the view.
  const FEW = 40;
  const ROOM = { square: 0, ring: 0, hollow: 4500, dot: 4500 };
  const SIDES = [[0, -1], [0, 1], [1, 0], [-1, 0], [1, -1], [-1, -1], [1, 1], [-1, 1]];
  const SHORTEST_ARROWED = 36;
  const ruler = document.createElement("canvas").getContext("2d");

  function element(name, attributes) {
    const made = document.createElementNS("http://www.w3.org/2000/svg", name);
    for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
    return made;
  }

  // A box is its middle, and half its width and height.
  const meet = (a, b) => Math.abs(a.x - b.x) < a.w + b.w && Math.abs(a.y - b.y) < a.h + b.h;
  const inside = ({ x, y, w, h }, view) => x >= w && y >= h && x + w <= view.width && y + h <= view.height;

  function shortened(name) {
    const letters = [...name];
    return letters.length > LONGEST_LABEL ? `${letters.slice(0, LONGEST_LABEL - 1).join("")}…` : name;
  }

  // The chosen mark picks its side first, then the centres. No label covers another.
  function labels(marks, chosen, view, family) {
    const small = view.narrow && !view.zoomed ? 0.65 : 1;
    const seen = marks.flatMap((mark) => {
      const [x, y] = view.at(mark.x, mark.y);
      const half = mark === chosen ? 14 : view.zoomed ? Math.max(mark.half, 5) : mark.half * small;
      return inside({ x, y, w: 0, h: 0 }, view) ? [{ mark, x, y, w: half, h: half }] : [];
    });
    const wanted = seen.filter(({ mark }) => mark === chosen);
    for (const [shape, room] of Object.entries(ROOM)) {
      const alike = seen.filter(({ mark }) => mark.shape === shape);
      // Closed sites are named before customers are.
      const rivals = shape === "hollow" ? Math.max(alike.length, seen.length / 4) : alike.length;
      if (rivals <= FEW || rivals * room <= view.width * view.height || view.deepest) wanted.push(...alike);
    }
    const taken = [];
    return wanted.flatMap((spot) => {
      const { mark } = spot;
      const text = shortened(mark.name);
      const twin = (box) => box.text === text && meet(box.spot, spot);
      if (!text || taken.some(twin)) return [];
      const bold = mark.shape === "square" || mark === chosen;
      const size = bold && !view.narrow ? 14 : 12;
      ruler.font = `${bold ? "bold" : mark.shape === "hollow" ? "italic" : ""} ${size}px ${family}`;
      const [w, h] = [ruler.measureText(text).width / 2 + 2, 0.62 * size + 1];
      const clear = 1 + Math.max(...seen.filter((o) => Math.hypot(o.x - spot.x, o.y - spot.y) < 1).map((o) => o.w));
      const free = SIDES.map(([right, down]) => {
        const gap = right && down ? 0.75 * clear : clear;
        const x = spot.x + right * (w + gap);
        // Above or below its mark, a label slides along to stay in view.
        const slid = right ? x : Math.max(w, Math.min(x, view.width - w - 0.01));
        return { x: slid, y: spot.y + down * (h + gap), w, h, text, spot };
      }).filter((box) => inside(box, view) && !taken.some((other) => meet(box, other)));
      const covers = (box) => (other) => Math.hypot(other.x - spot.x, other.y - spot.y) >= 1 && meet(box, other);
      const centres = seen.filter((other) => other.mark.shape === "square");
      const box =
        free.find((side) => !seen.some(covers(side))) ??
        (bold || mark.shape !== "dot" ? free.find((side) => !centres.some(covers(side))) : null) ??
        (mark === chosen ? free[0] : null);
      if (!box) return [];
      taken.push(box);
      const label = element("text", {
        class: `on-${bold ? "square" : mark.shape}`,
        x: mark.across,
        y: mark.down,
        dx: box.x - spot.x,
        dy: box.y - spot.y + 0.35 * size,
      });
      label.textContent = text;
      return [label];
    });
  }

  // The shares of a leg between which it is in view.
  function visiblePart(from, to, view) {
    let [first, last] = [0, 1];
    [view.width, view.height].forEach((side, axis) => {
      const shares = [0, side].map((edge) => (edge - from[axis]) / (to[axis] - from[axis]));
      [first, last] = [Math.max(first, Math.min(...shares)), Math.min(last, Math.max(...shares))];
    });
    return [first, last];
  }

  // An arrowhead on each leg that has room, past its middle so that one on the way back shows too.
  // A crowded map has at most one in each cell of a grid.
  function arrows(links, view, crowded) {
    const paths = new Map();
    const cells = new Set();
    for (const link of links) {
      const size = (link.lit ? 6.5 : crowded ? 4 : 5) * view.pixel * (view.narrow ? 0.8 : 1);
      const shortest = SHORTEST_ARROWED * view.pixel * (crowded && !link.lit ? 1 : 0.6);
      for (const [from, to] of link.legs) {
        const [across, down] = [to[0] - from[0], to[1] - from[1]];
        const length = Math.hypot(across, down);
        if (length < shortest) continue;
        const [first, last] = visiblePart(view.at(...from), view.at(...to), view);
        if (!((last - first) * length >= shortest)) continue;
        const share = first + 0.6 * (last - first);
        const x = from[0] + share * across + link.aside[0] * view.pixel;
        const y = from[1] + share * down + link.aside[1] * view.pixel;
        const [column, row] = view.at(x, y);
        const cell = Math.floor(column / SHORTEST_ARROWED) * 1000 + Math.floor(row / SHORTEST_ARROWED);
        if (crowded && !link.lit && cells.has(cell)) continue;
        cells.add(cell);
        const [u, v] = [(size * across) / length, (size * down) / length];
        const head = `M${x + u},${y + v}L${x - u - 0.8 * v},${y - v + 0.8 * u} ${x - u + 0.8 * v},${y - v - 0.8 * u}z`;
        paths.set(link.colour, (paths.get(link.colour) ?? "") + head);
      }
    }
    return [...paths].map(([colour, d]) => element("path", { class: colour, d }));
  }

  function scaleBar(bar, view) {
    const across = bar.dataset.across / view.zoom;
    const most = across * (view.narrow ? 0.3 : 0.15);
    const power = 10 ** Math.floor(Math.log10(most));
    const length = ([5, 2].find((n) => n * power <= most) ?? 1) * power;
    bar.style.width = `${(100 * length) / across}%`;
    bar.textContent = `${length.toLocaleString("en", { maximumSignificantDigits: 3 })} ${bar.dataset.unit}`;
  }

  return { labels, arrows, scaleBar };
})();
