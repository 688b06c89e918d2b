// The view's controls. `chosen` alone holds the choices, and the controls are set from it, since a browser that goes back
// to the page may restore them wrongly.
(() => {
  const element = (id) => document.getElementById(id);
  const scene = JSON.parse(element("scene").textContent);
  const [canvas, wall] = [element("wall"), scene.views.find((view) => !view.is_inside)];
  // 180 mm at 300 dots to the inch, with letters of 8 points; and the PNG chunk that says so.
  const PRINT = { width: 2126, height: 1500, ratio: 2.6, chunk: [0, 0, 0, 9, 112, 72, 89, 115, 0, 0, 46, 35, 0, 0, 46, 35, 1, 120, 165, 63, 118] };
  // `fields` has their labels, the last chosen first.
  const chosen = { view: 0, fields: [], frame: scene.times.length - 1, magnification: 1, labels: true, found: [], ranges: {}, cameras: {} };
  let picture, timer, isPending;

  const view = () => scene.views[chosen.view];
  const field = () => chosen.fields.flatMap((label) => view().fields.filter((own) => own.label === label))[0] ?? view().fields[0];
  // Pressure changes far more over a beat than along a vessel.
  const range = () => (chosen.ranges[field().label] ??= { low: NaN, high: NaN, logarithmic: false, isOfFrame: field().label === "Pressure" });
  // A cut has a camera of its own, and the other views share one.
  const seat = () => (view().facing ? view().label : "");
  const camera = () => (chosen.cameras[seat()] ??= new Camera(unpack((wall ?? view()).figures.at(-1).points), view().facing ?? scene.axes[2], scene.axes));
  const now = (list) => list[Math.min(chosen.frame, list.length - 1)];
  const withUnit = (value) => `${figures(value)} ${field().unit}`.trim();
  const tell = ({ value, point }) => (element("reading").value = `${withUnit(value)} at (${point.map((x) => (1e3 * x).toFixed(1)).join(", ")}) mm`);
  const clock = () => `t = ${figures(now(scene.times), 5)} s${chosen.frame === scene.systole ? ", peak systole" : ""}`;
  // It leaves out the top hundredth, so that a few points at a rim do not wash out the rest.
  const bounds = (packed) => (packed.bounds ??= packed.data ? [packed.low[0], unpack(packed).slice().sort().at(-1 - unpack(packed).length / 100)] : []);

  function shown() {
    const values = (range().isOfFrame ? [now(field().values)] : field().values).flatMap(bounds);
    const magnification = view().is_inside ? 1 : chosen.magnification;
    return {
      view: view(),
      ghost: view().is_inside && wall,
      field: field(),
      scale: new Scale(values.length ? extent(values) : [0, 1], range()),
      frame: chosen.frame,
      magnification,
      camera: camera(),
      labels: [...chosen.found, ...(chosen.labels ? scene.labels : [])],
      caption: [field().values.length > 1 && clock(), magnification > 1 && `motion × ${magnification}`].filter(Boolean).join("; "),
    };
  }

  function draw() {
    const [width, ratio] = [Math.max(200, canvas.clientWidth), Math.min(2, devicePixelRatio)];
    const height = Math.max(260, Math.min(660, width + Picture.LEGEND, 0.8 * innerHeight));
    [canvas.width, canvas.height] = [width, height].map((length) => Math.round(length * ratio));
    picture = new Picture(canvas, ratio, shown());
    const { low, high } = now(field().values);
    element("range").textContent = [
      picture.scale.isRefused && "That scale cannot be drawn: it must rise, and a logarithmic one must reach above 0.",
      `The values run from ${figures(low[0])} to ${withUnit(high[0])}.`,
      picture.clips[0] && "Pink is below the scale.",
      picture.clips[1] && "Red is above the scale.",
    ].filter(Boolean).join(" ");
  }

  function update() {
    if (element("field").dataset.view !== view().label) element("field").replaceChildren(...view().fields.map((own) => new Option(own.label)));
    element("field").dataset.view = view().label;
    const values = { view: view().label, field: field().label, motion: chosen.magnification, time: chosen.frame, clock: clock() };
    Object.entries(values).forEach(([id, value]) => (element(id).value = value));
    [element("labels").checked, element("logarithmic").checked] = [chosen.labels, range().logarithmic];
    [element("scale").selectedIndex, element("motion").disabled] = [+range().isOfFrame, view().is_inside];
    draw();
    for (const id of ["low", "high"]) Object.assign(element(id), { value: Number.isNaN(range()[id]) ? "" : range()[id], placeholder: picture.scale[id] });
    showTime(now(scene.times));
  }

  function redraw() {
    if (!isPending) requestAnimationFrame(() => ((isPending = false), draw()));
    isPending = true;
  }

  // Marks the place, and turns the vessel round if that lies on its far side.
  function find(sign, word) {
    const values = unpack(now(field().values));
    const node = values.reduce((best, value, index) => (sign * value > sign * values[best] ? index : best), 0);
    const point = [...picture.points(view()).slice(3 * node, 3 * node + 3)];
    if (!values.length) return;
    if (camera().zoom > 1) camera().centre = point;
    draw();
    const { x, y, z } = picture.project(point);
    if (picture.raster.depths[Math.round(y) * picture.size.width + Math.round(x)] > z + 8 * picture.ratio) camera().turn(0, 2, Math.PI);
    chosen.found = [{ text: `${word}: ${withUnit(values[node])}`, centre: point, is_found: true }];
    tell({ value: values[node], point });
  }

  function save() {
    const sheet = Object.assign(document.createElement("canvas"), { width: PRINT.width, height: PRINT.height });
    new Picture(sheet, PRINT.ratio, shown());
    const bytes = bytesOf(sheet.toDataURL("image/png").split(",")[1]);
    download(`${view().label} ${field().label}.png`, "image/png", new Blob([bytes.slice(0, 33), Uint8Array.from(PRINT.chunk), bytes.slice(33)]));
  }

  function point(x, y) {
    const reading = picture.read(x, y);
    if (reading) tell(reading);
    else element("reading").value = "";
  }

  // What was found or read does not hold for another view, field or time.
  const go = (change) => (Object.assign(chosen, change, { found: [] }), (element("reading").value = ""));
  const actions = {
    change: {
      view: (menu) => go({ view: menu.selectedIndex }),
      field: (menu) => go({ fields: [menu.value, ...chosen.fields] }),
      motion: (menu) => go({ magnification: +menu.value }),
      labels: (box) => (chosen.labels = box.checked),
      scale: (menu) => (range().isOfFrame = menu.selectedIndex === 1),
      low: (box) => (range().low = box.valueAsNumber),
      high: (box) => (range().high = box.valueAsNumber),
      logarithmic: (box) => (range().logarithmic = box.checked),
    },
    input: { time: (slider) => go({ frame: +slider.value }) },
    click: {
      least: () => find(-1, "least"),
      greatest: () => find(1, "greatest"),
      systole: () => go({ frame: scene.systole }),
      closer: () => camera().magnify(1.4),
      further: () => camera().magnify(1 / 1.4),
      home: () => delete chosen.cameras[seat()],
      save,
      play: (button) => {
        timer = timer ? clearInterval(timer) : setInterval(() => (go({ frame: (chosen.frame + 1) % scene.times.length }), update()), 100);
        button.textContent = timer ? "Pause" : "Play";
      },
    },
  };
  for (const [type, group] of Object.entries(actions)) {
    for (const [id, act] of Object.entries(group)) element(id).addEventListener(type, () => (act(element(id)), update()));
  }

  const fingers = new Map();
  const drag = (right, down, shifts) => camera().drag(picture.size, ...[right, down].map((by) => (shifts ? by * picture.ratio : by)), shifts);
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    fingers.set(event.pointerId, [event.offsetX, event.offsetY]);
    point(event.offsetX, event.offsetY);
  };
  canvas.onpointerup = canvas.onpointercancel = (event) => fingers.delete(event.pointerId);
  canvas.onpointermove = ({ pointerId, offsetX: x, offsetY: y, shiftKey }) => {
    const [last, other] = [fingers.get(pointerId), [...fingers].find(([id]) => id !== pointerId)?.[1]];
    if (!last) return point(x, y);
    if (other) camera().magnify((Math.hypot(x - other[0], y - other[1]) + 1) / (Math.hypot(last[0] - other[0], last[1] - other[1]) + 1));
    drag((x - last[0]) / fingers.size, (y - last[1]) / fingers.size, shiftKey || !!other);
    fingers.set(pointerId, [x, y]);
    redraw();
  };
  // A trackpad sends many small turns, and its pinch comes with Ctrl. Until the view has the focus, the page scrolls.
  canvas.onwheel = (event) => {
    if (!event.ctrlKey && document.activeElement !== canvas) return;
    event.preventDefault();
    camera().magnify(Math.exp(-Math.max(-0.2, Math.min(0.2, event.deltaY * (event.deltaMode ? 0.05 : event.ctrlKey ? 0.01 : 0.0015)))));
    redraw();
  };
  canvas.onkeydown = (event) => {
    const pixels = { ArrowLeft: [-22, 0], ArrowRight: [22, 0], ArrowUp: [0, -22], ArrowDown: [0, 22] }[event.key];
    const { closer, further, home } = actions.click;
    const middle = () => point(picture.size.width / picture.ratio / 2, picture.size.height / picture.ratio / 2);
    const act = pixels ? () => drag(...pixels, event.shiftKey) : { "+": closer, "=": closer, "-": further, 0: home, Enter: middle }[event.key];
    if (act && !event.ctrlKey && !event.altKey && !event.metaKey) (event.preventDefault(), act(), draw());
  };

  scene.views.forEach((own) => element("view").add(new Option(own.label)));
  element("choices").onsubmit = (event) => event.preventDefault();
  element("time").max = scene.times.length - 1;
  element("systole").hidden = scene.systole === null;
  addEventListener("resize", redraw);
  addEventListener("pageshow", update);
  update();
})();
