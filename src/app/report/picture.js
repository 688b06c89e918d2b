// Draws one view with its labels, colour bar and scale bar. `scene.rs` describes the data.
const bytesOf = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
const unpack = (packed) =>
  (packed.numbers ??= Float64Array.from(new Uint16Array(bytesOf(packed.data).buffer), (level, index) => {
    const k = index % packed.low.length;
    return packed.low[k] + (level / 65535) * (packed.high[k] - packed.low[k]);
  }));
const figures = (value, count = 4) => +value.toPrecision(count);

class Picture {
  // The height below the vessel, in the page's pixels.
  static LEGEND = 78;

  // `shown` has the view, the ghost of the wall, the field, its scale, the frame, the magnification of the motion, the
  // camera, the labels and a caption. `ratio` is the canvas's pixels to one of the page's.
  constructor(canvas, ratio, shown) {
    Object.assign(this, shown, { ratio, context: canvas.getContext("2d") });
    this.size = { width: canvas.width, height: canvas.height - Math.round(Picture.LEGEND * ratio) };
    this.project = this.camera.projection(this.size);
    this.raster = new Raster(this.size.width, this.size.height, (value) => this.scale.share(value));
    if (this.ghost) (this.render(this.ghost, []), this.raster.forgetDepths());
    this.render(this.view, unpack(this.now(this.field.values)));
    this.context.reset();
    this.context.fillStyle = "white";
    this.context.fillRect(0, 0, canvas.width, canvas.height);
    this.context.putImageData(this.raster.image, 0, 0);
    this.context.scale(ratio, ratio);
    Object.assign(this.context, { font: "13px sans-serif", lineJoin: "round" });
    this.drawLabels();
    this.drawScaleBar();
    this.drawLegend();
  }

  now(list) {
    return list[Math.min(this.frame, list.length - 1)];
  }

  points(view) {
    const motion = view.motions.length && unpack(this.now(view.motions));
    return unpack(this.now(view.figures).points).map((x, index) => x + (motion && this.magnification * motion[index]));
  }

  render(view, values) {
    const [points, figure] = [this.points(view), this.now(view.figures)];
    const node = (_, index) => ({ ...this.project(points, 3 * index), share: values[index] ?? NaN, light: 1, normal: [0, 0, 0] });
    const nodes = Array.from({ length: points.length / 3 }, node);
    const [triangles, lines] = (figure.numbers ??= [figure.triangles, figure.lines].map((text) => new Uint32Array(bytesOf(text).buffer)));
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
    eachTriangle((a, b, c) => this.raster.triangle(a, b, c));
    let first = 0;
    for (const length of lines) {
      for (let node = first + 1; node < first + length; node++) this.raster.line(nodes[node - 1], nodes[node], Math.round(2 * this.ratio));
      first += length;
    }
  }

  // The value and the point under a place in the page's pixels, if there is one.
  read(left, top) {
    const [x, y] = [left, top].map((place) => Math.floor(place * this.ratio));
    const pixel = y * this.size.width + x;
    const value = x >= 0 && x < this.size.width ? this.raster.values[pixel] : NaN;
    return Number.isFinite(value) ? { value, point: this.camera.pointAt(this.size, x, y, this.raster.depths[pixel]) } : null;
  }

  write(text, x, y, textAlign = "left") {
    Object.assign(this.context, { textAlign, strokeStyle: "white", lineWidth: 3, fillStyle: "#222" });
    this.context.strokeText(text, x, y);
    this.context.fillText(text, x, y);
  }

  // A label that finds no free room is left out until the view is closer.
  drawLabels() {
    const [taken, width, height] = [[], this.size.width / this.ratio, this.size.height / this.ratio];
    for (const { text, centre, is_found } of this.labels) {
      const [x, y] = ["x", "y"].map((key) => this.project(centre)[key] / this.ratio);
      const length = this.context.measureText(text).width;
      const left = x + 12 + length > width ? x - 12 - length : x + 12;
      const isFree = (top) => taken.every((box) => Math.abs(box.top - top) > 14 || box.left > left + length || box.right < left);
      const top = [-10, 20, -25, 35].map((offset) => y + offset).find((top) => top > 12 && top < height && isFree(top));
      if (top === undefined || x < 0 || x > width || y < 0 || y > height) continue;
      taken.push({ left, right: left + length, top });
      const mark = new Path2D(`M${x} ${y}L${left > x ? x + 10 : x - 10} ${top - 4}`);
      mark.moveTo(x + (is_found ? 8 : 2), y);
      mark.arc(x, y, is_found ? 8 : 2, 0, 2 * Math.PI);
      for (const [strokeStyle, lineWidth] of [["white", 3.5], ["#222", 1.5]]) Object.assign(this.context, { strokeStyle, lineWidth }).stroke(mark);
      this.write(text, left, top);
    }
  }

  drawScaleBar() {
    const [perMillimetre, y] = [this.camera.scale(this.size) / this.ratio / 1000, this.size.height / this.ratio - 12];
    const power = 10 ** Math.floor(Math.log10(110 / perMillimetre));
    const length = [5, 2, 1].map((digit) => digit * power).find((length) => length * perMillimetre <= 110.01);
    this.context.fillStyle = "#222";
    this.context.fillRect(16, y, length * perMillimetre, 3);
    this.write(`${figures(length)} mm`, 16, y - 6);
    this.write(this.caption, this.size.width / this.ratio - 12, y + 3, "right");
  }

  // An arrow at an end of the bar has the colour of what lies beyond that end.
  drawLegend() {
    const [{ context, scale, field }, width, top] = [this, this.size.width / this.ratio, this.size.height / this.ratio];
    const [length, { low, high }] = [Math.min(480, width - 70), this.now(field.values)];
    const left = (width - length) / 2;
    context.textAlign = "center";
    context.fillText(field.unit ? `${field.label} (${field.unit})` : field.label, width / 2, top + 18, width - 10);
    Raster.PALETTE.forEach((colour, index) => {
      context.fillStyle = `rgb(${colour})`;
      context.fillRect(left + (length * index) / 256, top + 28, length / 256 + 0.6, 16);
    });
    this.clips = [scale.share(low[0]) < -1e-4, scale.share(high[0]) > 1.0001];
    this.clips.forEach((clips, side) => {
      context.fillStyle = `rgb(${Raster.CLIPPED[side]})`;
      if (clips) context.fill(new Path2D(`M${left + side * length} ${top + 28}l${side ? 16 : -16} 8l${side ? -16 : 16} 8z`));
    });
    scale.marks.forEach((mark) => this.write(figures(mark, 7), left + length * scale.share(mark), top + 62, "center"));
  }
}
