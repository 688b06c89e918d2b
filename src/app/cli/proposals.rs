//! The sections, drops and zones that `new vessel` proposes.

use super::kinds::{Kind, position};
use crate::base::figures::Figures;
use crate::mesh::lumen::Lumen;

const MOST: usize = 8;

#[derive(Default)]
pub struct Proposals {
    /// Fields of the case.
    pub text: String,
    pub notes: Vec<String>,
}

impl Proposals {
    pub fn of(lumen: &Lumen, kind: Kind) -> Self {
        let (mut notes, [mut sections, mut drops, mut zones]) = (Vec::new(), [const { String::new() }; 3]);
        for (number, stenosis) in (1..).zip(lumen.stenoses()).take(MOST) {
            let (name, [throat, own]) =
                (format!("stenosis_{number}"), stenosis.diameters.map(|own| Figures(1e3 * own)));
            let (outlet, inlet) = (&lumen.ends[stenosis.toward].name, &lumen.ends[0].name);
            let note = format!(
                "{name} has a narrowing of {:.0} % of the diameter, from {own:.3} to {throat:.3} mm, {:.1} mm from the inlet",
                100.0 * stenosis.narrowing(),
                1e3 * stenosis.throat
            );
            for ((side, distance), point) in
                [("before", stenosis.before), ("behind", stenosis.behind)].into_iter().zip(stenosis.places)
            {
                let place = match lumen.has_single_ways() {
                    true => format!("branch: {outlet:?}, distance: \"{:.2} mm\"", 1e3 * distance),
                    false => format!("at: {}", position(point)),
                };
                sections += &format!("        \"{name}_{side}\": ({place}),\n");
            }
            drops +=
                &format!("        // {note}.\n        \"{name}\": (from: \"{name}_before\", to: \"{name}_behind\"),\n");
            if kind == Kind::Coronary {
                drops += &format!("        \"ffr_{number}\": (from: {inlet:?}, to: \"{name}_behind\"),\n");
            }
            notes.push(note);
        }
        // A flap's false lumen bulges too.
        for (number, sac) in (1..).zip(if lumen.flap.is_none() { lumen.sacs() } else { Vec::new() }).take(MOST) {
            let name = if number == 1 { "sac".into() } else { format!("sac_{number}") };
            let note = format!(
                "{name} holds {:.3} mm³, behind a neck of {:.3} mm²",
                Figures(1e9 * sac.volume),
                Figures(1e6 * sac.area)
            );
            zones += &format!("        // {note}.\n        \"{name}\": Sac(at: {}),\n", position(sac.inside));
            notes.push(note);
        }
        let fields = [("sections", sections), ("drops", drops), ("zones", zones)]
            .into_iter()
            .filter(|field| !field.1.is_empty());
        Self { text: fields.map(|(name, entries)| format!("    {name}: {{\n{entries}    }},\n")).collect(), notes }
    }
}
