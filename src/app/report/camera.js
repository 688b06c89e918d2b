// Where the vessel is seen from. Its rows are the screen's right, up and towards the viewer.
const dot = (a, b, at = 0) => a[0] * b[at] + a[1] * b[at + 1] + a[2] * b[at + 2];
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const extent = (values) => values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);

class Camera {
  static ZOOMS = [0.5, 60];

  // It shows all the `points` from the direction `towards`, with one of the `axes` to the right.
  constructor(points, towards, axes) {
    const right = axes.find((axis) => Math.abs(dot(axis, towards)) < 0.5);
    this.rows = [right, cross(towards, right), towards];
    const spans = this.rows.map((row) => extent(Array.from({ length: points.length / 3 }, (_, node) => dot(row, points, 3 * node))));
    this.centre = [0, 1, 2].map((k) => spans.reduce((sum, [low, high], row) => sum + (this.rows[row][k] * (low + high)) / 2, 0));
    this.sizes = spans.map(([low, high]) => high - low);
    this.zoom = 1;
  }

  // Pixels to the metre.
  scale({ width, height }) {
    return 0.85 * this.zoom * Math.min(width / this.sizes[0], height / this.sizes[1]);
  }

  // Returns a function from a point to its pixel and depth.
  projection(size) {
    const [scale, origin] = [this.scale(size), this.rows.map((row) => dot(row, this.centre))];
    return (points, at = 0) => {
      const [x, y, z] = this.rows.map((row, k) => scale * (dot(row, points, at) - origin[k]));
      return { x: size.width / 2 + x, y: size.height / 2 - y, z };
    };
  }

  pointAt(size, x, y, z) {
    const offsets = [x - size.width / 2, size.height / 2 - y, z].map((offset) => offset / this.scale(size));
    return this.centre.map((centre, k) => centre + dot(offsets, this.rows.map((row) => row[k])));
  }

  turn(first, second, angle) {
    const [a, b] = [this.rows[first], this.rows[second]];
    this.rows[first] = a.map((x, k) => x * Math.cos(angle) + b[k] * Math.sin(angle));
    this.rows[second] = b.map((x, k) => x * Math.cos(angle) - a[k] * Math.sin(angle));
  }

  drag(size, right, down, shifts) {
    if (shifts) this.centre = this.pointAt(size, size.width / 2 - right, size.height / 2 - down, 0);
    else (this.turn(0, 2, right / 150), this.turn(2, 1, down / 150));
  }

  magnify(factor) {
    this.zoom = Math.min(Camera.ZOOMS[1], Math.max(Camera.ZOOMS[0], this.zoom * factor));
  }
}
