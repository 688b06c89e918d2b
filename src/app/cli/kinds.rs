//! The wall, support, beat and outlets that `new vessel` gives each kind of vessel.

use crate::base::figures::Figures;
use crate::case::formula::{Definitions, Formula};
use crate::case::units::Number;
use crate::mesh::Point;
use crate::physics::signal::{Course, Waveform};

/// In s.
pub const PERIOD: f64 = 0.9;
/// The share of the wall's stiffness that its support has, and the support's damping over its stiffness in s.
const SUPPORT_SHARE: f64 = 0.15;
const SUPPORT_TIME: f64 = 0.01;
/// The same share for the vessel beyond an outlet.
const END_SHARE: f64 = 2.0;
/// In m/s: the most that the made-up inflow may give through the outlets, and through any narrowing.
const FASTEST_OUTFLOW: f64 = 1.5;
const FASTEST_JET: f64 = 3.0;

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Kind {
    Aorta,
    Carotid,
    Cerebral,
    Coronary,
    Pulmonary,
    Vein,
}

/// A value with its source.
pub struct Cited<T>(pub T, pub &'static str);

pub struct Typical {
    /// Over the radius.
    pub thickness: Cited<f64>,
    pub wave_speed: Cited<f64>,
    /// In mmHg.
    pub mean_pressure: f64,
    /// The mean flow in m³/s, unless that would be faster than the speed in m/s.
    flow: Cited<[f64; 2]>,
    /// A formula in t, of any size.
    beat: &'static str,
    pressures: &'static str,
}

/// An ejection of a third of the beat.
const EJECTION: &str = "0.03 + exp(-((t - 0.17)/0.075)^2) + 0.5*exp(-((t - 0.27)/0.06)^2)";
/// Into a bed of low resistance; the peak is 2.2 times the mean.
const STEADY_BED: &str = "0.35 + 0.65*exp(-((t - 0.16)/0.06)^2) + 0.16*exp(-((t - 0.42)/0.1)^2)";
const ARTERIAL: &str = r#"systolic: "120 mmHg", diastolic: "80 mmHg""#;
const BY_ADAN: &str = "that of the ADAN56 model at such a radius (Blanco and others 2015)";
const MIDDLE_AGED: &str = "a middle-aged adult's; Mynard and Smolich (2015) give a young one 4 to 5 m/s";

/// What is known of the vessel, in SI.
pub struct Sizes {
    pub inlet_area: f64,
    pub outlet_area: f64,
    /// Of the widest inlet.
    pub radius: f64,
    /// The greatest mean speed over that in the inlets.
    pub speedup: f64,
}

impl Kind {
    /// By the widest inlet's radius.
    pub fn of_size(radius: f64) -> Self {
        match radius {
            0.0055.. => Self::Aorta,
            0.0027.. => Self::Carotid,
            _ => Self::Cerebral,
        }
    }

    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    pub fn typical(self) -> Typical {
        let aorta = Typical {
            thickness: Cited(0.12, BY_ADAN),
            wave_speed: Cited(6.0, MIDDLE_AGED),
            mean_pressure: 100.0,
            flow: Cited([5e-3 / 60.0, 0.18], "a cardiac output of 5 L/min, or less in a small aorta"),
            beat: EJECTION,
            pressures: ARTERIAL,
        };
        match self {
            Self::Aorta => aorta,
            Self::Carotid => Typical {
                thickness: Cited(0.16, BY_ADAN),
                flow: Cited([6.5e-6, 0.3], "the common carotid's 6.5 mL/s of Boileau and others (2015)"),
                beat: STEADY_BED,
                ..aorta
            },
            Self::Cerebral => Typical {
                thickness: Cited(0.2, BY_ADAN),
                wave_speed: Cited(10.0, "that of VaSP's cerebral wall, which has 1 MPa and 0.3 mm"),
                flow: Cited([1.0, 0.27], "a mean speed of 0.27 m/s and a peak of 2.2 times that, as in VaMPy"),
                beat: STEADY_BED,
                ..aorta
            },
            Self::Coronary => Typical {
                thickness: Cited(0.25, BY_ADAN),
                wave_speed: Cited(7.5, "within the 5.9 to 7.8 m/s of Mynard and Smolich (2015)"),
                flow: Cited(
                    [2.3e-6, 0.2],
                    "the left tree's part of 4 % of the cardiac output (Sankaran and others 2012), or less in a small one",
                ),
                ..aorta
            },
            Self::Pulmonary => Typical {
                thickness: Cited(0.08, "a usual value, thinner than the aorta's"),
                wave_speed: Cited(3.0, "a usual value for an adult"),
                mean_pressure: 16.0,
                pressures: r#"systolic: "25 mmHg", diastolic: "10 mmHg""#,
                ..aorta
            },
            Self::Vein => Typical {
                thickness: Cited(0.1, "a usual value"),
                wave_speed: Cited(2.5, "a usual value for a filled vein"),
                mean_pressure: 10.0,
                flow: Cited(
                    [2.5e-3 / 60.0, 0.12],
                    "a usual mean speed of 0.12 m/s, and at most half the cardiac output",
                ),
                beat: "1 + 0.2*sin(2*pi*t/0.9) + 0.1*sin(4*pi*t/0.9)",
                pressures: r#"mean: "10 mmHg""#,
            },
        }
    }
}

impl Typical {
    /// With a `share` of the wall's own stiffness, and further fields.
    fn springs(&self, share: f64, radius: f64, further: &str) -> String {
        let stiffness = share * 2.0 * 1060.0 * self.wave_speed.0.powi(2) / radius;
        format!("Support(stiffness: {stiffness:.1e}, damping: {:.1e}{further})", SUPPORT_TIME * stiffness)
    }

    pub fn support(&self, radius: f64) -> String {
        self.springs(SUPPORT_SHARE, radius, "")
    }

    /// A clamped branch would be pushed against its clamp, and wrinkle. Thrombus and flaps are too soft to be pulled.
    pub fn wall_ends(&self, inlets: &[String], radius: f64, is_plain: bool) -> String {
        let clamps: String =
            inlets.iter().map(|name| format!("        {:?}: Clamped,\n", format!("wall_{name}"))).collect();
        let (remark, pull) =
            if is_plain { (", and pulls as hard as the blood pushes", ", pull: true") } else { ("", "") };
        format!(
            "{clamps}        // The vessel goes on beyond each outlet{remark}.\n        \"wall_*\": {},\n",
            self.springs(END_SHARE, radius, pull)
        )
    }

    fn mean_speed(&self, sizes: &Sizes) -> f64 {
        let [flow, fastest] = self.flow.0;
        (flow / sizes.inlet_area).min(fastest)
    }

    /// The entries for the inlets, whose names or patterns these are.
    pub fn inlets(&self, kind: Kind, names: &[String], sizes: &Sizes) -> String {
        let entries = |comment: String, condition: String| {
            names.iter().fold(comment, |text, name| format!("{text}        {name:?}: {condition},\n"))
        };
        if kind == Kind::Coronary {
            let pressure = "10666 + 4000*exp(-((t - 0.2)/0.09)^2) + 3350*exp(-((t - 0.37)/0.17)^2)";
            return entries(
                "        // A made-up aortic pressure of 120/80 mmHg, in Pa.\n".into(),
                format!(
                    "Pressure(\n            value: Formula(value: {pressure:?}, period: \"{PERIOD} s\"),\n            normal_flow: true,\n        )"
                ),
            );
        }
        let function = Definitions::default().compile(&Formula::<Number>::Text(self.beat.into()), &["t"]);
        let beat = Waveform {
            period: Some(PERIOD),
            course: function.map_or(Course::Constant(1.0), Course::Formula),
            ..Waveform::constant(0.0)
        };
        let usual = self.mean_speed(sizes) / beat.mean();
        let fastest = (FASTEST_OUTFLOW * sizes.outlet_area / sizes.inlet_area).min(FASTEST_JET / sizes.speedup);
        let factor = usual.min(fastest / beat.peak(PERIOD));
        let lowered = if factor < usual {
            "\n        // It is lowered, since the vessel is too narrow for that flow."
        } else {
            ""
        };
        entries(
            format!(
                "        // A made-up beat of {:.3} mL/s, after {}.{lowered}\n        // For a measured one: flow: Table(file: \"inflow.csv\", unit: \"mL/s\")\n",
                Figures(1e6 * factor * beat.mean() * sizes.inlet_area),
                self.flow.1
            ),
            format!(
                "Inflow(\n            mean_velocity: Formula(value: \"{:.3} * ({})\", period: \"{PERIOD} s\"),\n        )",
                Figures(factor),
                self.beat
            ),
        )
    }

    pub fn outlets(&self, kind: Kind, sizes: &Sizes) -> String {
        match kind {
            Kind::Coronary => format!(
                "        // Every other end. The tree's flow at rest is {}.\n        // A right tree has `side: Right` and about 1 mL/s. \
                 For FFR set `hyperaemia: true`.\n        \"*\": TunedCoronary(flow: \"{:.3} mL/s\", side: Left, hyperaemia: false, normal_flow: true),\n",
                self.flow.1,
                Figures(1e6 * self.mean_speed(sizes) * sizes.inlet_area)
            ),
            _ => {
                let (law, exponent) = match kind {
                    Kind::Aorta | Kind::Carotid => {
                        ("their areas, as large arteries do (Zamir and others 1992)", "exponent: 2, ")
                    }
                    _ => ("Murray's law", ""),
                };
                format!(
                    "        // Every other end, tuned to a usual pressure at the inlet. They share the flow by {law}.\n        \
// To set one's share, name it and add `share: 0.3`.\n        \"*\": TunedWindkessel({}, {exponent}normal_flow: true),\n",
                    self.pressures
                )
            }
        }
    }
}

pub fn position(point: Point) -> String {
    format!("(\"{:.3} mm\", \"{:.3} mm\", \"{:.3} mm\")", 1e3 * point.x, 1e3 * point.y, 1e3 * point.z)
}
