// From values to shares of the colour bar.
class Scale {
  // A logarithmic scale that nobody has set spans at most this many decades.
  static DECADES = 3;

  // `bounds` has the least and the greatest of the data. The user's `low` and `high` are NaN where not set.
  constructor(bounds, { low, high, logarithmic }) {
    const top = Number.isNaN(high) ? bounds[1] : high;
    this.logarithmic = logarithmic && top > 0;
    const bottom = this.logarithmic ? (low > 0 ? low : Math.max(bounds[0], top / 10 ** Scale.DECADES)) : Number.isNaN(low) ? bounds[0] : low;
    const marks = this.logarithmic ? Scale.decades(bottom, top) : Scale.roundNumbers(bottom, top);
    [this.low, this.high] = [bottom === low ? low : marks[0], top === high ? high : marks.at(-1)];
    this.isRefused = !(this.high > this.low) || (logarithmic && !this.logarithmic);
    if (!(this.high > this.low)) return Object.assign(new Scale(bounds, { low: NaN, high: NaN, logarithmic }), { isRefused: true });
    this.marks = [this.low, ...marks.filter((mark) => Math.abs(this.share(mark) - 0.5) < 0.42), this.high];
  }

  static roundNumbers(low, high) {
    const span = high - low > 1e-6 * Math.abs(high) ? high - low : 0.01 * Math.abs(high) || 1;
    const power = 10 ** Math.floor(Math.log10(span / 6));
    const step = [1, 2, 5, 10].map((digit) => digit * power).find((step) => span / step <= 6.001);
    const first = Math.floor(low / step + 1e-9);
    const count = Math.max(1, Math.ceil(high / step - 1e-9) - first);
    return Array.from({ length: count + 1 }, (_, index) => +((first + index) * step).toPrecision(10));
  }

  static decades(low, high) {
    const first = Math.floor(Math.log10(low) + 1e-9);
    const count = Math.max(1, Math.ceil(Math.log10(high) - 1e-9) - first);
    return Array.from({ length: count + 1 }, (_, index) => +`1e${first + index}`);
  }

  share(value) {
    if (!this.logarithmic) return (value - this.low) / (this.high - this.low);
    return value <= 0 ? -1 : Math.log(value / this.low) / Math.log(this.high / this.low);
  }
}
