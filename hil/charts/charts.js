// Tips and zoom for the drawings of markup.py. A zoom is, for each axis, the stretch of it that is shown, from 0 to 1.
"use strict";
const charts = (() => {
  const WHOLE = { x: [0, 1], y: [0, 1] };
  const LEAST_DRAG = 6, LEAST_STRETCH = 1e-5;
  const states = new WeakMap();
  const tip = Object.assign(document.createElement("div"), { className: "chart-tip", role: "tooltip", hidden: true });
  document.body.append(tip);
  let drag;

  const between = ([from, to], share) => from + (to - from) * share;
  const shareOf = ([from, to], value) => (value - from) / (to - from);
  const pointer = (svg, event) =>
    new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());

  function set(element, attributes) {
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    return element;
  }
  const make = (tag, attributes) => set(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes);

  function stateOf(svg) {
    if (!states.has(svg)) {
      const { view = "null", tips = "[]" } = svg.dataset;
      const original = [...svg.querySelectorAll(".grid, .data")].map((layer) => layer.cloneNode(true));
      states.set(svg, { view: JSON.parse(view), tips: JSON.parse(tips), original, zoom: WHOLE });
    }
    return states.get(svg);
  }

  function moved({ view, zoom }, axis, pixel) {
    return view ? between(view.frame[axis], shareOf(zoom[axis], shareOf(view.frame[axis], pixel))) : pixel;
  }

  // Each tick as its share of the frame, and its text.
  function ticks({ ends, log, names, ticks: most }, stretch) {
    const scale = log ? Math.log10 : Number;
    const shown = stretch.map((share) => between(ends.map(scale), share));
    const [low, high] = log ? shown.map((power) => 10 ** power) : shown;
    const rough = (high - low) / most, power = 10 ** Math.floor(Math.log10(rough));
    const step = names.length ? Math.ceil(rough) : power * [1, 2, 5, 10].find((factor) => power * factor >= rough);
    let places = [];
    if (log && high > 10 * low) {
      for (let decade = Math.floor(shown[0]); decade <= shown[1]; decade++) {
        places.push(...(high > 1e3 * low ? [1] : [1, 2, 5]).map((factor) => factor * 10 ** decade));
      }
      places = places.filter((place) => place >= low && place <= high);
    } else {
      for (let index = Math.ceil(low / step); index * step <= high; index++) places.push(index * step);
    }
    const text = (place) => (names.length ? names[place + 0] ?? "" : String(Number(place.toPrecision(10))));
    return places.map((place) => [shareOf(shown, scale(place)), text(place)]);
  }

  function drawGrid(grid, { view, zoom }) {
    const [left, right] = view.frame.x, [bottom, top] = view.frame.y;
    grid.replaceChildren();
    for (const axis of ["x", "y"]) {
      for (const [share, text] of ticks(view[axis], zoom[axis])) {
        const at = between(view.frame[axis], share);
        const [points, place] = axis === "x"
          ? [`${at},${top} ${at},${bottom}`, { x: at, y: bottom + 14, "text-anchor": "middle" }]
          : [`${left},${at} ${right},${at}`, { x: left - 6, y: at + 4, "text-anchor": "end" }];
        const label = make("text", { ...place, fill: "#5b6675", "font-size": 11 });
        label.textContent = text;
        grid.append(make("polyline", { points, stroke: "#e3e7ec" }), label);
      }
    }
  }

  function move(shape, state, edges) {
    const x = (pixel) => moved(state, "x", Number(pixel)), y = (pixel) => moved(state, "y", Number(pixel));
    const own = (name) => Number(shape.getAttribute(name));
    if (shape.matches("rect")) {
      const [left, top] = [x(own("x")), y(own("y"))];
      set(shape, { x: left, y: top, width: x(own("x") + own("width")) - left, height: y(own("y") + own("height")) - top });
    } else if (shape.dataset.x) {
      set(shape, { x: own("x") + x(shape.dataset.x) - shape.dataset.x });
    } else if (shape.dataset.y) {
      // A limit that is out of sight is still named, at the edge beyond which it lies.
      const [bottom, top] = state.view.frame.y, at = y(shape.dataset.y);
      if (at < top && shape.textContent) shape.textContent = `↑ ${shape.textContent}`;
      if (at > bottom && shape.textContent) shape.textContent = `↓ ${shape.textContent}`;
      set(shape, { y: at < top ? top + 8 + 12 * edges.above++ : at > bottom ? bottom - 3 - 12 * edges.below++ : at - 3 });
    } else if (!shape.matches("text")) {
      const name = shape.matches("path") ? "d" : "points";
      set(shape, { [name]: shape.getAttribute(name).replace(/(-?[\d.]+),(-?[\d.]+)/g, (_, a, b) => `${x(a)},${y(b)}`) });
    }
  }

  function zoomTo(svg, zoom) {
    const state = stateOf(svg), edges = { above: 0, below: 0 };
    state.zoom = zoom;
    svg.querySelectorAll(".grid, .data").forEach((layer, i) => layer.replaceWith(state.original[i].cloneNode(true)));
    if (zoom !== WHOLE) {
      if (svg.querySelector(".grid")) drawGrid(svg.querySelector(".grid"), state);
      for (const shape of svg.querySelector(".data").children) move(shape, state, edges);
    }
    offer(svg);
  }

  // The figure's button zooms to the readings, or back.
  function offer(svg) {
    const figure = svg.closest("figure"), zoomed = isZoomed(svg);
    let button = figure.querySelector(".zoom");
    if (!button) figure.append(button = Object.assign(document.createElement("button"), { className: "zoom", type: "button" }));
    button.textContent = zoomed ? "Zoom out" : "Zoom in";
    button.title = "Or drag a box over the plot";
    button.onclick = () => {
      const { fit } = stateOf(svg).view;
      zoomTo(svg, zoomed ? WHOLE : { x: WHOLE.x, y: fit });
    };
    button.hidden = !zoomed && !svg.dataset.view.includes('"fit"');
  }

  const isZoomed = (svg) => states.has(svg) && states.get(svg).zoom !== WHOLE;

  function showTip(svg, event) {
    const state = stateOf(svg), at = pointer(svg, event);
    const distance = ([x, y]) => Math.hypot(moved(state, "x", x) - at.x, moved(state, "y", y) - at.y);
    const nearest = state.tips.reduce((best, next) => (distance(next) < distance(best) ? next : best), state.tips[0]);
    if (!nearest || distance(nearest) > 30) return;
    Object.assign(tip, { hidden: false, textContent: nearest[2] });
    tip.style.left = `${Math.max(0, Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20))}px`;
    tip.style.top = `${event.clientY + 14}px`;
  }

  function endDrag(event) {
    if (!drag) return;
    const { svg, from, box } = drag, state = stateOf(svg);
    drag = undefined;
    box.remove();
    if (event.type !== "pointerup" || !svg.isConnected) return;
    const to = pointer(svg, event), zoom = { ...state.zoom };
    // A drag along one axis leaves the other as it is.
    for (const axis of ["x", "y"].filter((axis) => Math.abs(to[axis] - from[axis]) > LEAST_DRAG)) {
      const shares = [from, to].map((at) => Math.min(1, Math.max(0, shareOf(state.view.frame[axis], at[axis]))));
      const stretch = shares.sort((a, b) => a - b).map((share) => between(state.zoom[axis], share));
      if (stretch[1] - stretch[0] > LEAST_STRETCH) zoom[axis] = stretch;
    }
    if (zoom.x !== state.zoom.x || zoom.y !== state.zoom.y) zoomTo(svg, zoom);
  }

  document.addEventListener("pointerdown", (event) => {
    const svg = event.target.closest?.("figure > .chart");
    tip.hidden = true;
    if (svg) showTip(svg, event);
    if (!svg?.dataset.view || event.button) return;
    drag = { svg, from: pointer(svg, event), box: svg.appendChild(make("rect", { class: "selection" })) };
  });
  document.addEventListener("pointermove", (event) => {
    const svg = event.target.closest?.("figure > .chart");
    tip.hidden = true;
    if (drag?.svg.isConnected) {
      const { from, box } = drag, to = pointer(drag.svg, event);
      set(box, { x: Math.min(from.x, to.x), y: Math.min(from.y, to.y) });
      set(box, { width: Math.abs(to.x - from.x), height: Math.abs(to.y - from.y) });
    } else if (svg) showTip(svg, event);
  });
  document.addEventListener("pointerup", endDrag);
  document.addEventListener("pointercancel", endDrag);

  function prepare(root = document) {
    root.querySelectorAll("figure > .chart[data-view]").forEach(offer);
  }
  prepare();
  return { prepare, isZoomed };
})();
