//! Line plots as SVG, for the report and for the convergence studies.

use crate::app::output::escape;

const COLOURS: [&str; 8] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555", "#8c6d31"];
const WIDTH: f64 = 560.0;
/// The frame round the data: left, top, width and height.
const FRAME: [f64; 4] = [66.0, 32.0, 478.0, 220.0];
/// A longer curve is thinned to the extremes of this many stretches.
const MOST_STRETCHES: usize = 700;

pub struct Curve {
    pub name: String,
    pub points: Vec<[f64; 2]>,
}

pub struct Plot {
    pub title: String,
    pub labels: [String; 2],
    /// Both axes, with a mark at each point.
    pub logarithmic: bool,
    pub curves: Vec<Curve>,
}

struct Axis {
    low: f64,
    high: f64,
    tick: f64,
}

impl Axis {
    fn covering(values: impl Iterator<Item = f64>, logarithmic: bool) -> Self {
        let (low, high) =
            values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)));
        let (low, high) = if low > high { (0.0, 1.0) } else { (low, high) };
        let span = (high - low).max(1e-5 * high.abs()).max(1e-30);
        let power = 10f64.powf((span / 6.0).log10().floor());
        let round = [1.0, 2.0, 5.0, 10.0]
            .map(|digit| digit * power)
            .into_iter()
            .find(|tick| span / tick <= 6.0)
            .unwrap_or(span);
        let tick = if logarithmic {
            round.ceil()
        } else if high == low {
            (0.1 * high.abs()).max(1.0).round()
        } else {
            round
        };
        let low = (low / tick + 1e-9).floor() * tick;
        Self { low, high: ((high / tick - 1e-9).ceil() * tick).max(low + tick), tick }
    }

    fn share(&self, value: f64) -> f64 {
        (value - self.low) / (self.high - self.low)
    }

    fn ticks(&self, logarithmic: bool) -> impl Iterator<Item = (f64, String)> {
        let decimals = (-self.tick.log10().floor()).max(0.0) as usize;
        (0..=((self.high - self.low) / self.tick).round() as usize).map(move |index| {
            let value = (self.low / self.tick + index as f64).round() * self.tick + 0.0;
            let plain = decimals <= 5 && value.abs() < 1e6;
            (
                self.share(value),
                if logarithmic {
                    format!("1e{value:.0}")
                } else if plain {
                    format!("{value:.decimals$}")
                } else {
                    format!("{value:.1e}")
                },
            )
        })
    }
}

fn thinned(points: &[[f64; 2]]) -> Vec<[f64; 2]> {
    let extremes = |stretch: &[[f64; 2]]| {
        let by_value = |a: &&[f64; 2], b: &&[f64; 2]| a[1].total_cmp(&b[1]);
        let mut pair: Vec<[f64; 2]> =
            stretch.iter().min_by(by_value).into_iter().chain(stretch.iter().max_by(by_value)).copied().collect();
        pair.sort_by(|a, b| a[0].total_cmp(&b[0]));
        pair.dedup();
        pair
    };
    points.chunks(points.len().div_ceil(MOST_STRETCHES).max(1)).flat_map(extremes).collect()
}

fn text(x: f64, y: f64, attributes: &str, content: &str) -> String {
    format!("<text x=\"{x:.1}\" y=\"{y:.1}\" {attributes}>{}</text>\n", escape(content))
}

impl Plot {
    pub fn svg(&self) -> String {
        let transformed = |curve: &Curve| {
            let points = curve
                .points
                .iter()
                .map(|point| point.map(|value| if self.logarithmic { value.log10() } else { value }));
            thinned(&points.filter(|point| (point[0] + point[1]).is_finite()).collect::<Vec<_>>())
        };
        let curves: Vec<Vec<[f64; 2]>> = self.curves.iter().map(transformed).collect();
        let [x, y] =
            [0, 1].map(|axis| Axis::covering(curves.iter().flatten().map(|point| point[axis]), self.logarithmic));
        let ([left, top, width, height], middle) = (FRAME, "text-anchor=\"middle\"");
        let mut body = text(left, 20.0, "font-weight=\"bold\" font-size=\"14\"", &self.title);
        for (share, label) in x.ticks(self.logarithmic) {
            let at = left + share * width;
            body += &(format!("<path d=\"M{at:.1} {top}v{height}\" stroke=\"#ddd\"/>")
                + &text(at, top + height + 16.0, middle, &label));
        }
        for (share, label) in y.ticks(self.logarithmic) {
            let at = top + (1.0 - share) * height;
            body += &(format!("<path d=\"M{left} {at:.1}h{width}\" stroke=\"#ddd\"/>")
                + &text(left - 6.0, at + 4.0, "text-anchor=\"end\"", &label));
        }
        body += &text(left + width / 2.0, top + height + 33.0, middle, &self.labels[0]);
        body += &text(-top - height / 2.0, 14.0, &format!("{middle} transform=\"rotate(-90)\""), &self.labels[1]);
        let legend = top + height + 52.0;
        for (index, (curve, points)) in self.curves.iter().zip(&curves).enumerate() {
            let colour = COLOURS[index % COLOURS.len()];
            let places = || {
                points.iter().map(|point| (left + x.share(point[0]) * width, top + (1.0 - y.share(point[1])) * height))
            };
            let line: String = places().map(|(x, y)| format!("{x:.1},{y:.1} ")).collect();
            body += &format!("<polyline points=\"{line}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"1.6\"/>\n");
            body.extend(
                places()
                    .filter(|_| self.logarithmic || points.len() == 1)
                    .map(|(x, y)| format!("<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"3\" fill=\"{colour}\"/>")),
            );
            let (x, y) = (left + (index % 2) as f64 * width / 2.0, legend + (index / 2) as f64 * 16.0);
            body += &(format!("<path d=\"M{x} {}h18\" stroke=\"{colour}\" stroke-width=\"3\"/>", y - 4.0)
                + &text(x + 24.0, y, "", &curve.name));
        }
        let total = legend + self.curves.len().div_ceil(2) as f64 * 16.0;
        let Axis { low, high, .. } = x;
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {WIDTH} {total}\" width=\"{WIDTH}\" role=\"img\" data-frame=\"{low} {high} {left} {top} {width} {height}\" font-family=\"sans-serif\" font-size=\"12\">\n\
             <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{body}</svg>\n"
        )
    }
}
