// The controls, the camera and the legend of the view. `scene.rs` describes the data.
(() => {
  const element = (id) => document.getElementById(id);
  const scene = JSON.parse(element("scene").textContent);
  const [canvas, slider, viewMenu, fieldMenu] = ["wall", "time", "view", "field"].map(element);
  const context = canvas.getContext("2d");
  const LEGEND = 150;
  const [width, height] = [canvas.width - LEGEND, canvas.height];

  const bytes = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer;
  const unpack = (packed) =>
    (packed.numbers ??= Float64Array.from(new Uint16Array(bytes(packed.data)), (level, index) => {
      const k = index % packed.low.length;
      return packed.low[k] + (level / 65535) * (packed.high[k] - packed.low[k]);
    }));
  const integers = (figure, key) => (figure[key + "Numbers"] ??= new Uint32Array(bytes(figure[key])));
  const now = (list) => list[Math.min(+slider.value, list.length - 1)];
  const dot = (a, b, at = 0) => a[0] * b[at] + a[1] * b[at + 1] + a[2] * b[at + 2];
  const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
  const extent = (values) => values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);

  const wall = scene.views.find((view) => !view.is_inside);
  // Its rows are the screen's right, up and towards the viewer.
  const camera = { rows: [], centre: [], zoom: 1 };

  function face(view) {
    const towards = view.facing ?? scene.axes[2];
    const right = scene.axes.find((axis) => Math.abs(dot(axis, towards)) < 0.5);
    camera.rows = [right, cross(towards, right), towards];
    const points = unpack((wall ?? view).figures.at(-1).points);
    const spans = camera.rows.map((row) => extent(Array.from({ length: points.length / 3 }, (_, node) => dot(row, points, 3 * node))));
    camera.centre = [0, 1, 2].map((k) => spans.reduce((sum, [low, high], row) => sum + (camera.rows[row][k] * (low + high)) / 2, 0));
    camera.zoom = 0.85 * Math.min(width / (spans[0][1] - spans[0][0]), height / (spans[1][1] - spans[1][0]));
  }

  function turn(first, second, angle) {
    const [a, b] = [camera.rows[first], camera.rows[second]];
    camera.rows[first] = a.map((x, k) => x * Math.cos(angle) + b[k] * Math.sin(angle));
    camera.rows[second] = b.map((x, k) => x * Math.cos(angle) - a[k] * Math.sin(angle));
  }

  function project(view, magnification, share) {
    const motion = view.motions.length && unpack(now(view.motions));
    const points = unpack(now(view.figures).points).map((x, index) => x - camera.centre[index % 3] + (motion && magnification * motion[index]));
    return Array.from({ length: points.length / 3 }, (_, node) => {
      const [x, y, z] = camera.rows.map((row) => camera.zoom * dot(row, points, 3 * node));
      return { x: width / 2 + x, y: height / 2 - y, z, share: share(node), light: 1, normal: [0, 0, 0] };
    });
  }

  function render(raster, view, magnification, share) {
    const nodes = project(view, magnification, share);
    const [triangles, lines] = ["triangles", "lines"].map((key) => integers(now(view.figures), key));
    const eachTriangle = (visit) => {
      for (let at = 0; at < triangles.length; at += 3) visit(nodes[triangles[at]], nodes[triangles[at + 1]], nodes[triangles[at + 2]]);
    };
    if (!view.is_inside) {
      eachTriangle((a, b, c) => {
        const normal = cross([b.x - a.x, b.y - a.y, b.z - a.z], [c.x - a.x, c.y - a.y, c.z - a.z]);
        for (const node of [a, b, c]) for (let k = 0; k < 3; k++) node.normal[k] += normal[k];
      });
      nodes.forEach((node) => (node.light = 0.55 + 0.45 * Math.abs(node.normal[2] / (Math.hypot(...node.normal) || 1))));
    }
    eachTriangle((a, b, c) => raster.triangle(a, b, c));
    let first = 0;
    for (const length of lines) {
      for (let node = first + 1; node < first + length; node++) raster.line(nodes[node - 1], nodes[node]);
      first += length;
    }
  }

  // It leaves out the top hundredth, so that a few points at a rim do not wash out the rest.
  const range = (packed) => (packed.range ??= packed.data ? [packed.low[0], unpack(packed).slice().sort().at(-1 - unpack(packed).length / 100)] : []);

  // Round numbers that cover the values.
  function ticks(values) {
    const [low, high] = values.length ? extent(values) : [0, 1];
    const span = high - low > 1e-6 * Math.abs(high) ? high - low : 0.01 * Math.abs(high) || 1;
    const power = 10 ** Math.floor(Math.log10(span / 8));
    const step = [1, 2, 5, 10].map((digit) => digit * power).find((step) => span / step <= 8.001);
    const first = Math.floor(low / step + 1e-9);
    const count = Math.max(1, Math.ceil(high / step - 1e-9) - first);
    return Array.from({ length: count + 1 }, (_, index) => +((first + index) * step).toPrecision(10));
  }

  function legend(field, marks) {
    const [left, top, length] = [width + 25, 70, height - 130];
    Raster.PALETTE.forEach((colour, index) => {
      context.fillStyle = `rgb(${colour})`;
      context.fillRect(left, top + length * (1 - (index + 1) / 256), 22, length / 256 + 1);
    });
    context.fillStyle = "#222";
    context.font = "14px sans-serif";
    marks.forEach((mark, index) => context.fillText(mark, left + 28, top + length * (1 - index / (marks.length - 1)) + 5));
    context.fillText(`largest ${+now(field.values).high[0].toPrecision(4)}`, left, top + length + 30);
    context.textAlign = "right";
    context.fillText(field.unit ? `${field.label} (${field.unit})` : field.label, canvas.width - 20, 40);
    context.textAlign = "left";
  }

  function draw() {
    const view = scene.views[viewMenu.selectedIndex];
    const field = view.fields[fieldMenu.selectedIndex];
    const values = unpack(now(field.values));
    const marks = ticks((element("scale").selectedIndex ? [now(field.values)] : field.values).flatMap(range));
    const raster = new Raster(width, height);
    if (view.is_inside && wall) {
      render(raster, wall, 1, () => NaN);
      raster.forgetDepths();
    }
    element("motion").disabled = view.is_inside;
    render(raster, view, view.is_inside ? 1 : +element("motion").value, (node) => (values[node] - marks[0]) / (marks.at(-1) - marks[0]));
    context.fillStyle = "white";
    context.fillRect(width, 0, LEGEND, height);
    context.putImageData(raster.image, 0, 0);
    legend(field, marks);
    element("clock").value = `t = ${+now(scene.times).toPrecision(5)} s`;
  }

  let pending = false;
  function redraw() {
    if (!pending) requestAnimationFrame(() => ((pending = false), draw()));
    pending = true;
  }

  // Pressure changes far more over a beat than along a vessel.
  function recolour() {
    element("scale").selectedIndex = +(fieldMenu.value === "Pressure");
    draw();
  }

  // The camera stays unless this view or the last has a side of its own, and so does the quantity where it can.
  let facing = null;
  function choose() {
    const view = scene.views[viewMenu.selectedIndex];
    const kept = view.fields.findIndex((field) => field.label === fieldMenu.value);
    fieldMenu.replaceChildren(...view.fields.map((field) => new Option(field.label)));
    fieldMenu.selectedIndex = Math.max(0, kept);
    if (view.facing || facing || !camera.rows.length) face(view);
    facing = view.facing;
    recolour();
  }

  function drag(right, down, shifts) {
    if (shifts) camera.centre = camera.centre.map((x, k) => x + (down * camera.rows[1][k] - right * camera.rows[0][k]) / camera.zoom);
    else (turn(0, 2, right / 150), turn(2, 1, down / 150));
    redraw();
  }

  let timer = null;
  element("play").onclick = () => {
    timer = timer ? clearInterval(timer) : setInterval(() => ((slider.value = (+slider.value + 1) % scene.times.length), redraw()), 100);
    element("play").textContent = timer ? "Pause" : "Play";
  };
  scene.views.forEach((view) => viewMenu.add(new Option(view.label)));
  slider.max = scene.times.length - 1;
  slider.value = slider.max;
  viewMenu.onchange = choose;
  fieldMenu.onchange = recolour;
  slider.oninput = element("scale").onchange = element("motion").onchange = draw;
  canvas.onpointerdown = (event) => canvas.setPointerCapture(event.pointerId);
  canvas.onpointermove = (event) => event.buttons && drag(event.movementX, event.movementY, event.shiftKey);
  canvas.onwheel = (event) => (event.preventDefault(), (camera.zoom *= event.deltaY < 0 ? 1.1 : 1 / 1.1), redraw());
  canvas.onkeydown = (event) => {
    const pixels = { ArrowLeft: [-22, 0], ArrowRight: [22, 0], ArrowUp: [0, -22], ArrowDown: [0, 22] }[event.key];
    if (pixels) (event.preventDefault(), drag(...pixels, event.shiftKey));
  };
  choose();
})();
