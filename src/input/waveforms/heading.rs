//! What the words of a table's heading or comment say of its quantities and units, however they are spelt.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Measure {
    Time,
    /// Of frames or rows, or a phase.
    Count,
    Flow,
    Velocity,
    Pressure,
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit {
    pub measure: Measure,
    /// In SI.
    pub size: f64,
}

#[derive(Debug, Default)]
pub struct Mentions {
    pub quantities: Vec<Measure>,
    /// By a single letter, which may stand for something else.
    pub symbols: Vec<Measure>,
    pub units: Vec<Unit>,
    /// Whether a number stands by itself, as a factor or a value does.
    pub has_number: bool,
    /// Whether brackets hold nothing that is understood.
    pub has_strange_brackets: bool,
}

const QUANTITIES: [(Measure, &str); 6] = [
    (Measure::Time, "time zeit temps tiempo tempo"),
    (Measure::Count, "frame frames index sample samples phase step timestep image cycle percent % deg degrees"),
    (Measure::Flow, "flowrate inflow outflow flow flows flux discharge fluss debit débit caudal"),
    (Measure::Velocity, "velocity velocities vel speed geschwindigkeit vitesse velocidad umean vmean umax vmax"),
    (Measure::Pressure, "pressure pressures press bp druck pression presion presión"),
    (Measure::Other, "volume area diameter radius displacement ecg"),
];
const SYMBOLS: [(Measure, &str); 3] = [(Measure::Flow, "q"), (Measure::Velocity, "u v"), (Measure::Pressure, "p")];

/// Sizes in SI, each with its spellings.
type Spellings = &'static [(f64, &'static str)];

const TIMES: Spellings = &[
    (1.0, "s sec secs second seconds"),
    (1e-3, "ms msec msecs millisec millisecond milliseconds"),
    (1e-6, "us µs μs usec microsecond microseconds"),
    (60.0, "min mins minute minutes"),
    (3600.0, "h hr hour hours"),
];
const VOLUMES: Spellings = &[
    (1.0, "m3"),
    (1e-3, "l dm3 lit liter liters litre litres"),
    (1e-6, "ml cc ccm cm3 milliliter milliliters millilitre millilitres"),
    (1e-9, "mm3 ul µl μl microliter microliters microlitre microlitres"),
];
const LENGTHS: Spellings = &[
    (1.0, "m meter meters metre metres"),
    (1e-2, "cm centimeter centimeters centimetre centimetres"),
    (1e-3, "mm millimeter millimeters millimetre millimetres"),
];
const MASSES: Spellings = &[(1.0, "kg"), (1e-3, "g")];
const PRESSURES: Spellings = &[
    (1.0, "pa pascal pascals nm2"),
    (100.0, "hpa mbar"),
    (1e3, "kpa"),
    (1e5, "bar"),
    (1e6, "mpa"),
    (133.322_387_415, "mmhg torr"),
    (98.0665, "cmh2o"),
    (6894.757, "psi"),
    (0.1, "dyncm2 dynecm2 dynescm2 barye"),
];
/// The most words over which a unit is spread, as in `liters per minute`.
const LONGEST_UNIT: usize = 3;
/// No heading is longer, and looking through a line of megabytes would take minutes.
const MOST_LETTERS: usize = 1000;

fn size_among(spellings: Spellings, word: &str) -> Option<f64> {
    spellings.iter().find(|(_, names)| names.split(' ').any(|name| name == word)).map(|found| found.0)
}

/// From its words run together. In a value's heading `ms` is a velocity.
fn unit(word: &str, is_time: bool) -> Option<Unit> {
    let whole = |spellings, measure| size_among(spellings, word).map(|size| Unit { measure, size });
    let rate = |spellings: Spellings, measure| {
        word.char_indices().map(|(at, _)| word.split_at(at)).find_map(|(above, below)| {
            let amount = size_among(spellings, above)?;
            let per = |joint| size_among(TIMES, below.strip_prefix(joint)?);
            let span = ["", "per", "p"]
                .into_iter()
                .find_map(per)
                .or((["pm", "m"].contains(&below) && above == "l").then_some(60.0));
            Some(Unit { measure, size: amount / span? })
        })
    };
    let rates = || rate(VOLUMES, Measure::Flow).or(rate(LENGTHS, Measure::Velocity)).or(rate(MASSES, Measure::Other));
    let time = whole(TIMES, Measure::Time);
    let amounts = [VOLUMES, LENGTHS].into_iter().find_map(|spellings| whole(spellings, Measure::Other));
    time.filter(|_| is_time).or(whole(PRESSURES, Measure::Pressure)).or_else(rates).or(time).or(amounts)
}

fn words(text: &str) -> Vec<String> {
    let plain = text
        .to_lowercase()
        .replace('³', "3")
        .replace('²', "2")
        .replace(['^', '{', '}', '$', '\\'], "")
        .replace("**", "");
    let plain = ["⁻¹", "-1", "−1"].iter().fold(plain, |text, inverse| {
        text.replace(&format!("s{inverse}"), "s").replace(&format!("min{inverse}"), "min")
    });
    let spaced = plain.replace('%', " % ").replace(" per ", "/");
    let words = spaced.split(|letter: char| !letter.is_alphanumeric() && letter != '%').filter(|word| !word.is_empty());
    words.map(String::from).collect()
}

impl Mentions {
    /// `is_time` says whether a bare `ms` is a time.
    pub fn in_text(text: &str, is_time: bool) -> Self {
        let text = text.char_indices().nth(MOST_LETTERS).map_or(text, |(end, _)| &text[..end]);
        let mut found = Self::of_words(&words(text), is_time);
        let bracketed = text.split(['(', '[']).skip(1).filter_map(|rest| rest.split([')', ']']).next());
        found.has_strange_brackets = bracketed
            .map(|inner| Self::of_words(&words(inner), is_time))
            .any(|inner| inner.units.is_empty() && inner.quantities.is_empty());
        found
    }

    fn of_words(words: &[String], is_time: bool) -> Self {
        let (mut found, mut rest) = (Self::default(), words);
        let names = |table: &'static [(Measure, &str)]| {
            table.iter().flat_map(|&(measure, names)| names.split(' ').map(move |name| (measure, name)))
        };
        while let Some(word) = rest.first() {
            // A name may have its unit joined on, as in `flowLmin`.
            let joined = |(measure, name): (Measure, &str)| match word.strip_prefix(name)? {
                "" => Some((measure, None)),
                tail => Some((measure, Some(unit(tail, is_time)?))),
            };
            let spread = |count: usize| Some((count, unit(&rest.get(..count)?.concat(), is_time && count == 1)?));
            let mut taken = 1;
            if let Some((measure, unit)) = names(&QUANTITIES).find_map(joined) {
                found.quantities.push(measure);
                found.units.extend(unit);
            } else if let Some((measure, _)) = names(&SYMBOLS).find(|symbol| symbol.1 == word) {
                found.symbols.push(measure);
            } else if let Some((count, unit)) = (1..=LONGEST_UNIT).rev().find_map(spread) {
                found.units.push(unit);
                taken = count;
            } else {
                found.has_number |= word.trim_start_matches('x').starts_with(|first: char| first.is_ascii_digit());
            }
            rest = &rest[taken..];
        }
        found
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_start_of_an_endless_line_is_read() {
        let found = Mentions::in_text(&format!("flow {} pressure", "(äbc".repeat(1_000_000)), false);
        assert_eq!(found.quantities, [Measure::Flow]);
    }

    #[test]
    fn a_unit_is_found_however_it_is_spelt() {
        let spellings = [
            (
                Measure::Flow,
                1e-3 / 60.0,
                "Flow (L/min)|flow_L_min|flowLmin|Q [l min^-1]|q lpm|litres per minute|L·min⁻¹",
            ),
            (Measure::Flow, 1e-6, "Q (mL/s)|flow_mls|cc/sec|cm^3/s|cm³ s-1|FLOW [CM3/S]|ml.s-1"),
            (Measure::Velocity, 1.0, "velocity (m/s)|u_ms|vel_mps|m s^-1"),
            (Measure::Pressure, 133.322_387_415, "P (mm Hg)|pressure_mmHg|Torr"),
            (Measure::Pressure, 0.1, "p [dyn/cm^2]"),
        ];
        for (measure, size, headings) in spellings {
            for heading in headings.split('|') {
                let found = Mentions::in_text(heading, false);
                assert!(found.units == [Unit { measure, size }] && !found.has_number, "{heading}: {found:?}");
            }
        }
        for (heading, size) in
            [("time (min)", 60.0), ("t_us", 1e-6), ("Time [µs]", 1e-6), ("timeMs", 1e-3), ("t/s", 1.0)]
        {
            assert_eq!(Mentions::in_text(heading, true).units, [Unit { measure: Measure::Time, size }], "{heading}");
        }
    }
}
