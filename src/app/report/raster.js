// A small depth-buffered rasteriser, which works in any browser, with or without WebGL.
// A node has its pixel x and y, its depth z, its brightness `light` and its `share` of the colour range.
class Raster {
  // Five stops of the viridis map, by van der Walt and Smith.
  static STOPS = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];
  static PALETTE = Array.from({ length: 256 }, (_, index) => {
    const place = (index / 255) * 4;
    const below = Math.min(3, Math.floor(place));
    return Raster.STOPS[below].map((x, k) => x + (place - below) * (Raster.STOPS[below + 1][k] - x));
  });

  // Of what lies below the colour range, and above it.
  static CLIPPED = [[240, 150, 220], [215, 40, 30]];

  // With `shareOf`, a node's `share` is a value, which that function turns into a share.
  constructor(width, height, shareOf = (share) => share) {
    Object.assign(this, { width, height, shareOf, image: new ImageData(width, height) });
    this.image.data.fill(255);
    this.depths = new Float32Array(width * height).fill(-Infinity);
    this.values = new Float32Array(width * height).fill(NaN);
  }

  // Without a value it is grey.
  paint(x, y, depth, value, light) {
    const pixel = y * this.width + x;
    if (x < 0 || x >= this.width || !(depth > this.depths[pixel])) return;
    this.depths[pixel] = depth;
    this.values[pixel] = value;
    const share = this.shareOf(value);
    const colour = Math.abs(share - 0.5) > 0.5001 ? Raster.CLIPPED[+(share > 1)] : Raster.PALETTE[Math.abs(Math.round(255 * share))];
    for (let k = 0; k < 3; k++) this.image.data[4 * pixel + k] = colour ? light * colour[k] : 150 + 92 * light;
  }

  triangle(a, b, c) {
    const area = (b.x - a.x) * (c.y - a.y) - (c.x - a.x) * (b.y - a.y);
    const lastX = Math.min(this.width - 1, Math.max(a.x, b.x, c.x));
    const lastY = Math.min(this.height - 1, Math.max(a.y, b.y, c.y));
    for (let y = Math.max(0, Math.ceil(Math.min(a.y, b.y, c.y))); y <= lastY; y++) {
      for (let x = Math.max(0, Math.ceil(Math.min(a.x, b.x, c.x))); x <= lastX; x++) {
        const v = ((x - a.x) * (c.y - a.y) - (c.x - a.x) * (y - a.y)) / area;
        const w = ((b.x - a.x) * (y - a.y) - (x - a.x) * (b.y - a.y)) / area;
        const u = 1 - v - w;
        if (!(Math.min(u, v, w) >= -1e-6)) continue;
        const share = u * a.share + v * b.share + w * c.share;
        this.paint(x, y, u * a.z + v * b.z + w * c.z, share, u * a.light + v * b.light + w * c.light);
      }
    }
  }

  line(a, b, width) {
    const steps = Math.min(2000, Math.ceil(Math.hypot(b.x - a.x, b.y - a.y)) + 1);
    for (let step = 0; step <= steps; step++) {
      const [x, y, z, share] = ["x", "y", "z", "share"].map((key) => a[key] + (step / steps) * (b[key] - a[key]));
      for (let k = 0; k < width * width; k++) this.paint(Math.floor(x) + (k % width), Math.floor(y + k / width), z, share, 1);
    }
  }

  // What is drawn next lies in front of all that is there.
  forgetDepths() {
    this.depths.fill(-Infinity);
  }
}
