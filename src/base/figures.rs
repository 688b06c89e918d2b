//! Numbers for people to read.

use std::fmt::{Display, Formatter, Result};

/// Shows a number to as many significant figures as the format's precision says, by default 4.
pub struct Figures(pub f64);

impl Display for Figures {
    fn fmt(&self, formatter: &mut Formatter) -> Result {
        let (figures, magnitude) = (formatter.precision().unwrap_or(4), self.0.abs().log10().floor());
        let text = if self.0 == 0.0 {
            "0".into()
        } else if (-3.0..6.0).contains(&magnitude) {
            format!("{:.*}", (figures as f64 - 1.0 - magnitude).max(0.0) as usize, self.0)
        } else {
            format!("{:.*e}", figures - 1, self.0)
        };
        write!(formatter, "{text:>0$}", formatter.width().unwrap_or(0))
    }
}

/// A wall-clock span, such as `3 min 20 s`.
pub fn span(seconds: f64) -> String {
    match seconds.round() as u64 {
        0..10 => format!("{seconds:.1} s"),
        whole @ 10..120 => format!("{whole} s"),
        whole @ 120..3600 => format!("{} min {} s", whole / 60, whole % 60),
        whole => format!("{} h {} min", whole / 3600, whole / 60 % 60),
    }
}
