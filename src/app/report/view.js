// Draws the wall with a small depth-buffered rasteriser, which works in any browser, with or without WebGL.
(() => {
  const scene = JSON.parse(document.getElementById("scene").textContent);
  const bytes = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer;
  const points = new Float32Array(bytes(scene.points));
  const triangles = new Uint32Array(bytes(scene.triangles));
  const canvas = document.getElementById("wall");
  const menu = document.getElementById("field");
  const context = canvas.getContext("2d");
  const { width, height } = canvas;
  const LEGEND = 150;

  const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
  const point = (node) => points.subarray(3 * node, 3 * node + 3);
  const extent = (values) => values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);
  const bounds = [0, 1, 2].map((axis) => extent(points.filter((_, index) => index % 3 === axis)));
  const sizes = bounds.map(([low, high]) => high - low);
  const centre = bounds.map(([low, high]) => (low + high) / 2);

  const normals = new Float32Array(points.length);
  for (let first = 0; first < triangles.length; first += 3) {
    const corners = [...triangles.subarray(first, first + 3)];
    const [a, b, c] = corners.map(point);
    const normal = cross(b.map((x, k) => x - a[k]), c.map((x, k) => x - a[k]));
    corners.forEach((node) => normal.forEach((x, k) => (normals[3 * node + k] += x)));
  }

  // The rows are the screen's right, up and towards the viewer. The longest axis starts out horizontal.
  const order = [0, 1, 2].sort((a, b) => sizes[b] - sizes[a]);
  const [right, up] = order.map((axis) => [0, 1, 2].map((k) => +(k === axis)));
  const view = [right, up, cross(right, up)];
  let zoom = 0.85 * Math.min((width - LEGEND) / sizes[order[0]], height / Math.hypot(sizes[order[1]], 0.4 * sizes[order[2]]));

  function turn(first, second, angle) {
    const [a, b] = [view[first], view[second]];
    view[first] = a.map((x, k) => x * Math.cos(angle) + b[k] * Math.sin(angle));
    view[second] = b.map((x, k) => x * Math.cos(angle) - a[k] * Math.sin(angle));
  }

  // Five stops of the viridis map, by van der Walt and Smith.
  const STOPS = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];
  const palette = Array.from({ length: 256 }, (_, index) => {
    const place = (index / 255) * 4;
    const below = Math.min(3, Math.floor(place));
    return STOPS[below].map((x, k) => x + (place - below) * (STOPS[below + 1][k] - x));
  });

  // Each node's place on the screen, depth, brightness and share of the colour range.
  function project(values, low, high) {
    const along = (row, vector) => row[0] * vector[0] + row[1] * vector[1] + row[2] * vector[2];
    return Array.from(values, (value, node) => {
      const [x, y, z] = view.map((row) => along(row, point(node)) - along(row, centre));
      const normal = normals.subarray(3 * node, 3 * node + 3);
      const light = 0.55 + 0.45 * Math.abs(along(view[2], normal) / (Math.hypot(...normal) || 1));
      const share = Math.min(1, (value - low) / (high - low || 1));
      return { x: (width - LEGEND) / 2 + zoom * x, y: height / 2 - zoom * y, z, light, share };
    });
  }

  function fill(image, depths, a, b, c) {
    const area = (b.x - a.x) * (c.y - a.y) - (c.x - a.x) * (b.y - a.y);
    const lastX = Math.min(width - LEGEND, Math.max(a.x, b.x, c.x));
    const lastY = Math.min(height - 1, Math.max(a.y, b.y, c.y));
    for (let y = Math.max(0, Math.ceil(Math.min(a.y, b.y, c.y))); y <= lastY; y++) {
      for (let x = Math.max(0, Math.ceil(Math.min(a.x, b.x, c.x))); x <= lastX; x++) {
        const v = ((x - a.x) * (c.y - a.y) - (c.x - a.x) * (y - a.y)) / area;
        const w = ((b.x - a.x) * (y - a.y) - (x - a.x) * (b.y - a.y)) / area;
        const u = 1 - v - w;
        const depth = u * a.z + v * b.z + w * c.z;
        const pixel = y * width + x;
        if (!(Math.min(u, v, w) >= -1e-6 && depth > depths[pixel])) continue;
        depths[pixel] = depth;
        const colour = palette[Math.round(255 * (u * a.share + v * b.share + w * c.share))] ?? palette[0];
        const light = u * a.light + v * b.light + w * c.light;
        for (let k = 0; k < 3; k++) image.data[4 * pixel + k] = light * colour[k];
      }
    }
  }

  function legend(field, low, high, largest) {
    const [left, top, length] = [width - LEGEND + 25, 70, height - 130];
    palette.forEach((colour, index) => {
      context.fillStyle = `rgb(${colour})`;
      context.fillRect(left, top + length * (1 - (index + 1) / 256), 22, length / 256 + 1);
    });
    context.fillStyle = "#222";
    context.font = "14px sans-serif";
    const digits = Math.min(7, Math.max(3, 2 + Math.ceil(Math.log10(Math.abs(high) / (high - low || 1)))));
    [0, 0.25, 0.5, 0.75, 1].forEach((share) => context.fillText((low + share * (high - low)).toPrecision(digits), left + 28, top + length * (1 - share) + 5));
    context.fillText(`largest ${largest.toPrecision(digits)}`, left, top + length + 30);
    context.textAlign = "right";
    context.fillText(field.unit ? `${field.label} (${field.unit})` : field.label, width - 20, 40);
    context.textAlign = "left";
  }

  function draw() {
    const field = scene.fields[menu.selectedIndex];
    const values = new Float32Array(bytes(field.values));
    // The scale ends at the 99th percentile, so that a few points at a rim do not wash out the rest.
    const sorted = values.slice().sort();
    const [low, high] = [sorted[0], sorted[Math.ceil(0.99 * (sorted.length - 1))]];
    const nodes = project(values, low, high);
    const image = context.createImageData(width, height);
    image.data.fill(255);
    const depths = new Float32Array(width * height).fill(-Infinity);
    for (let first = 0; first < triangles.length; first += 3) {
      fill(image, depths, nodes[triangles[first]], nodes[triangles[first + 1]], nodes[triangles[first + 2]]);
    }
    context.putImageData(image, 0, 0);
    legend(field, low, high, sorted[sorted.length - 1]);
  }

  let pending = false;
  function move(sideways, downward, magnification = 1) {
    turn(0, 2, sideways);
    turn(2, 1, downward);
    zoom *= magnification;
    if (!pending) requestAnimationFrame(() => ((pending = false), draw()));
    pending = true;
  }

  scene.fields.forEach((field) => menu.add(new Option(field.label)));
  menu.onchange = draw;
  canvas.onpointerdown = (event) => canvas.setPointerCapture(event.pointerId);
  canvas.onpointermove = (event) => event.buttons && move(event.movementX / 150, event.movementY / 150);
  canvas.onwheel = (event) => (event.preventDefault(), move(0, 0, event.deltaY < 0 ? 1.1 : 1 / 1.1));
  canvas.onkeydown = (event) => {
    const angles = { ArrowLeft: [-0.15, 0], ArrowRight: [0.15, 0], ArrowUp: [0, -0.15], ArrowDown: [0, 0.15] }[event.key];
    if (angles) (event.preventDefault(), move(...angles));
  };
  move(0.2, 0.2);
  draw();
})();
