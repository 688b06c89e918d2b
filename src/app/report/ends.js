// Draws the vessel of mesh.html, and writes each end's name beside it.
(() => {
  const scene = JSON.parse(document.getElementById("scene").textContent);
  const canvas = document.getElementById("vessel");
  const context = canvas.getContext("2d");
  const { width, height } = canvas;
  // Of the colour range, for the wall, its thinned places, inlets and outlets.
  const SHARES = [NaN, 0.7, 0, 1];

  const bytes = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer;
  const { low, high, data } = scene.surface.points;
  const levels = new Uint16Array(bytes(data));
  const points = Array.from({ length: levels.length / 3 }, (_, node) =>
    low.map((least, k) => least + (levels[3 * node + k] / 65535) * (high[k] - least)));
  const triangles = new Uint32Array(bytes(scene.surface.triangles));
  const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
  const mix = (a, s, b, t) => a.map((x, k) => s * x + t * b[k]);
  const cross = (a, b) => [0, 1, 2].map((k) => a[(k + 1) % 3] * b[(k + 2) % 3] - a[(k + 2) % 3] * b[(k + 1) % 3]);

  let axes, centre, scale, raster;
  const project = (point) => {
    const [x, y, z] = axes.map((axis) => scale * (dot(axis, point) - dot(axis, centre)));
    return { x: width / 2 + x, y: height / 2 - y, z };
  };

  function label({ name, centre: place, normal, is_inlet }, taken) {
    const at = project(place);
    const [right, up] = [dot(axes[0], normal), dot(axes[1], normal)];
    const size = context.measureText(name).width + 8;
    const x = Math.max(0, Math.min(width - size, at.x + 26 * right + (size / 2) * (right - 1)));
    let y = Math.max(0, Math.min(height - 18, at.y - 30 * up - 9));
    const overlaps = (box) => x < box.x + box.size && box.x < x + size && Math.abs(y - box.y) < 18;
    for (let tries = 0; tries < 6 && taken.some(overlaps); tries++) y += y < height / 2 ? 18 : -18;
    taken.push({ x, y, size });
    context.beginPath();
    context.moveTo(at.x, at.y);
    context.lineTo(x + size / 2, y + 9);
    context.stroke();
    context.fillStyle = is_inlet ? "#440154" : "#fde725";
    context.fillRect(x, y, size, 18);
    context.fillStyle = is_inlet ? "white" : "black";
    context.fillText(name, x + 4, y + 14);
  }

  function draw() {
    raster = new Raster(width, height);
    const nodes = points.map(project);
    for (let first = 0; first < triangles.length; first += 3) {
      const [a, b, c] = [0, 1, 2].map((k) => nodes[triangles[first + k]]);
      const normal = cross([b.x - a.x, b.y - a.y, b.z - a.z], [c.x - a.x, c.y - a.y, c.z - a.z]);
      const facing = Math.abs(normal[2]) / Math.hypot(...normal);
      const share = SHARES[scene.roles[Math.floor(first / 6)]];
      const light = Number.isNaN(share) ? 1.7 * facing - 0.9 : 0.6 + 0.4 * facing;
      raster.triangle(...[a, b, c].map((node) => ({ ...node, share, light })));
    }
    context.putImageData(raster.image, 0, 0);
    context.font = "14px system-ui, sans-serif";
    const taken = [];
    for (const end of scene.labels) if (project(end.centre).x > 0 && project(end.centre).x < width) label(end, taken);
  }

  function reset() {
    axes = [scene.axes[0], scene.axes[1], cross(scene.axes[0], scene.axes[1])];
    const spans = axes.map((axis) => points.reduce(([least, most], point) =>
      [Math.min(least, dot(axis, point)), Math.max(most, dot(axis, point))], [Infinity, -Infinity]));
    centre = spans.reduce((sum, [least, most], k) => mix(sum, 1, axes[k], (least + most) / 2), [0, 0, 0]);
    scale = 0.8 * Math.min(width / (spans[0][1] - spans[0][0]), height / (spans[1][1] - spans[1][0]));
    draw();
  }

  function turn(right, down) {
    for (const [k, angle] of [[0, right], [1, -down]]) {
      const [cosine, sine] = [Math.cos(angle), Math.sin(angle)];
      [axes[k], axes[2]] = [mix(axes[k], cosine, axes[2], sine), mix(axes[2], cosine, axes[k], -sine)];
    }
    draw();
  }

  // The point of the vessel under the pointer, if there is one.
  function pointed(event) {
    const [x, y] = [event.offsetX, event.offsetY].map((offset) => Math.floor((offset * width) / canvas.clientWidth));
    const offsets = [x - width / 2, height / 2 - y, raster.depths[y * width + x]];
    return Number.isFinite(offsets[2]) ? axes.reduce((sum, axis, k) => mix(sum, 1, axis, offsets[k] / scale), centre) : null;
  }

  const zoom = (factor) => () => {
    scale *= factor;
    draw();
  };
  document.getElementById("closer").onclick = zoom(1.5);
  document.getElementById("further").onclick = zoom(1 / 1.5);
  document.getElementById("reset").onclick = reset;
  let last;
  canvas.onpointerdown = (event) => {
    last = event;
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    if (!event.buttons || !last) return;
    turn((event.clientX - last.clientX) / 150, (event.clientY - last.clientY) / 150);
    last = event;
  };
  canvas.onclick = (event) => {
    const parts = pointed(event)?.map((x) => `"${(1000 * x).toFixed(2)} mm"`);
    document.getElementById("place").textContent = parts ? `(${parts.join(", ")})` : "";
  };
  canvas.ondblclick = (event) => {
    centre = pointed(event) ?? centre;
    draw();
  };
  canvas.onkeydown = (event) => {
    const angles = { ArrowLeft: [-0.2, 0], ArrowRight: [0.2, 0], ArrowUp: [0, -0.2], ArrowDown: [0, 0.2] }[event.key];
    if (!angles) return;
    event.preventDefault();
    turn(...angles);
  };
  reset();
})();
