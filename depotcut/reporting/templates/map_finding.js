// Finding things on the maps: by a search, and from a table's row and back. It also starts them.

(() => {
  const MOST_MATCHES = 8;
  // The pixels between the margins of a sheet of A4.
  const PAPER_WIDTH = 680;
  const ROWS = "tr[data-place], tr[data-route]";
  const maps = new WeakMap();
  // The plans that wait in a front's page share the ground of the one that it opens with.
  const ground = document.querySelector(".map .ground");

  const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().trim();
  const titled = ({ id, name }) => (name === id ? id : `${name} (${id})`);

  function made(tag, text, onClick) {
    const node = document.createElement(tag);
    node.textContent = text;
    if (onClick) node.addEventListener("click", onClick);
    return node;
  }

  // The smallest part of the page around a node that holds something of a kind.
  function around(node, selector) {
    while (node.parentElement && !node.querySelector(selector)) node = node.parentElement;
    return all(selector, node);
  }

  function show(map, item) {
    map.choose(item);
    map.reveal(item);
  }

  // Whole names first, then those that begin with the text, then those that hold it.
  function matches(map, typed) {
    const text = plain(typed);
    map.index ??= [...map.places.values()].map((mark) => ({ mark, names: [mark.id, mark.name, titled(mark)].map(plain) }));
    const tests = [(name) => name === text, (name) => name.startsWith(text), (name) => name.includes(text)];
    return [...new Set(tests.flatMap((test) => map.index.filter(({ names }) => names.some(test))))];
  }

  function offerSearch(map) {
    const [search, list] = [map.part("search"), map.part("matches")];
    const box = search.querySelector("input");
    const close = () => list.replaceChildren();
    const offer = () => {
      if (!box.value.trim()) return close();
      const found = matches(map, box.value);
      const buttons = found.slice(0, MOST_MATCHES).map(({ mark }) => made("button", titled(mark), () => {
        map.canvas.focus({ preventScroll: true });
        close();
        show(map, mark);
      }));
      list.replaceChildren(...buttons);
      if (!found.length) list.append(made("span", "No place has that name or id."));
      if (found.length > MOST_MATCHES) list.append(made("span", `and ${found.length - MOST_MATCHES} more`));
    };
    box.addEventListener("input", offer);
    box.addEventListener("focus", offer);
    // The box keeps the focus under a click, which would otherwise close the list first.
    list.addEventListener("mousedown", (event) => event.preventDefault());
    search.addEventListener("focusout", ({ relatedTarget }) => search.contains(relatedTarget) || close());
    search.addEventListener("keydown", (event) => {
      const stops = [box, ...all("button", list)];
      const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
      if (step) {
        const next = stops[stops.indexOf(event.target) + step];
        next?.focus();
      } else if (event.key === "Enter" && event.target === box) {
        stops[1]?.click();
      } else if (event.key === "Escape") {
        box.focus();
        close();
      } else {
        return;
      }
      event.preventDefault();
    });
  }

  // The rows of a route; or of a place and of the routes that call there, or else of its centre.
  function rowsOf(map, item) {
    const rows = around(map.figure, ROWS).filter((row) => !row.closest("[data-later]"));
    const ofPlace = (mark) => rows.filter((row) => mark && row.dataset.place === mark.id);
    const ofRoutes = (links) => rows.filter((row) => links.some(({ route }) => route && route === row.dataset.route));
    if (item.legs) return ofRoutes([item]);
    const calling = ofRoutes(map.links.filter(({ lit }) => lit)).filter((row) => !row.dataset.place);
    const own = [...ofPlace(item), ...calling];
    if (own.length || item.shape !== "dot") return own;
    return ofPlace(map.marks.find(({ shape, group }) => shape === "square" && group === item.group));
  }

  // Say what is chosen, with a way to each table that has it.
  function describe(map) {
    for (const row of map.rows ?? []) row.classList.remove("located");
    map.rows = map.chosen ? rowsOf(map, map.chosen) : [];
    const tables = new Map();
    for (const row of map.rows) {
      row.classList.add("located");
      const title = row.closest("section")?.querySelector("h2")?.textContent ?? "Table";
      if (!tables.has(title)) tables.set(title, row);
    }
    const ways = [...tables].map(([title, row]) => made("button", title, () => {
      for (let fold = row; (fold = fold.parentElement?.closest("details")); ) fold.open = true;
      row.scrollIntoView({ block: "center" });
      row.querySelector(".locate").focus({ preventScroll: true });
    }));
    const card = map.part("picked");
    if (map.chosen) {
      card.replaceChildren(made("span", map.chosen.note), ...ways, made("button", "Clear", () => {
        map.canvas.focus({ preventScroll: true });
        map.choose(null);
      }));
    } else {
      const idle = map.group !== null && map.marks.every(({ faded }) => faded);
      card.replaceChildren(...(idle ? [made("span", "It has no route in this period.")] : []));
    }
  }

  const mapsOf = (node) => around(node, ".map").map((figure) => maps.get(figure));

  function itemOf(map, { dataset: { place, route } }) {
    return place === undefined ? map.routes.get(route) : map.places.get(place);
  }

  function locate(row) {
    const holders = mapsOf(row).filter((map) => itemOf(map, row));
    for (const map of holders) show(map, itemOf(map, row));
    holders[0]?.canvas.scrollIntoView({ block: "center" });
    holders[0]?.canvas.focus({ preventScroll: true });
  }

  // Tab stops at one button of a table, and the arrow keys reach the others.
  function offerRows(body) {
    if (body.querySelector(".locate")) return;
    const near = mapsOf(body);
    const rows = all(ROWS, body).filter((row) => near.some((map) => itemOf(map, row)));
    const periods = new Set();
    const buttons = rows.map((row) => {
      const button = made("button", "", () => locate(row));
      Object.assign(button, { className: "locate screen", title: "Show on the map" });
      button.tabIndex = periods.has(row.dataset.period) ? -1 : 0;
      periods.add(row.dataset.period);
      row.cells[0].prepend(button);
      return button;
    });
    body.addEventListener("keydown", (event) => {
      const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
      if (!step || !buttons.includes(event.target)) return;
      const shown = buttons.filter((button) => !button.closest("[data-later]"));
      shown[shown.indexOf(event.target) + step]?.focus();
      event.preventDefault();
    });
  }

  function start() {
    const figures = all(".map:not(.live)");
    for (const figure of figures) {
      figure.querySelector(".ground:empty")?.replaceWith(ground.cloneNode(true));
      maps.set(figure, new MapView(figure, describe));
      offerSearch(maps.get(figure));
    }
    if (figures.length) all("tbody").forEach(offerRows);
  }

  // Paper has another width, for which the labels must find their places again.
  function redraw(share = null) {
    for (const map of mapsOf(document.body)) {
      map.draw(share === null ? undefined : share * map.view().width);
    }
  }

  start();
  const plan = document.getElementById("plan");
  if (plan) new MutationObserver(start).observe(plan, { childList: true });
  addEventListener("beforeprint", () => redraw(PAPER_WIDTH / document.querySelector("main > *").clientWidth));
  addEventListener("afterprint", () => redraw());
  matchMedia("print").addEventListener("change", () => redraw());
})();
