//! SimVascular's `cort.dat`: the most rows of any table; then for each outlet its rows, the coefficients of
//!
//! `p₀ P + p₁ P′ + p₂ P″ = q₀ Q + q₁ Q′ + q₂ Q″ + b₀ Pim + b₁ Pim′ + b₂ Pim″`
//!
//! in the order q, p, b, two initial rates, and the rows of time and myocardial pressure Pim.

use crate::input::rcrt::{expect, lines};
use crate::physics::signal::Knot;

/// In the file's units.
#[derive(Debug)]
pub struct Outlet {
    /// Arterial, microvascular and venous.
    pub resistances: [f64; 3],
    /// Arterial and myocardial.
    pub capacitances: [f64; 2],
    pub myocardial_pressure: Vec<Knot>,
}

/// With the resistances a, m and v, and the capacitances A and M, the coefficients for p₀ = 1 are
///
/// `q = (a + m + v, a p₁ + m b₁, a p₂)`, `p = (1, A (m + v) + b₁, A m b₁)` and `b = (0, M v, 0)`.
fn constants([q0, q1, q2, p0, p1, p2, b0, b1, b2]: [f64; 9]) -> Option<([f64; 3], [f64; 2])> {
    let [q0, q1, q2, p1, p2, b1] = [q0, q1, q2, p1, p2, b1].map(|coefficient| coefficient / p0);
    let arterial = q2 / p2;
    let microvascular = (q1 - arterial * p1) / b1;
    let (venous, near) = (q0 - arterial - microvascular, p2 / (microvascular * b1));
    let is_circuit = (near * (microvascular + venous) + b1 - p1).abs() < 0.01 * p1 && b0 == 0.0 && b2 == 0.0;
    let is_positive = [microvascular, venous, near, b1].iter().all(|&own| own > 0.0 && own < 1e30) && arterial >= 0.0;
    (is_circuit && is_positive).then_some(([arterial, microvascular, venous], [near, b1 / venous]))
}

pub fn parse(text: &str) -> Result<Vec<Outlet>, String> {
    let (mut lines, mut outlets) = (lines(text).peekable(), Vec::new());
    expect::<1>(lines.next(), "the most rows of a pressure table")?;
    while outlets.is_empty() || lines.peek().is_some() {
        let ([rows], mut numbers) = (expect(lines.next(), "an outlet's number of rows")?, [0.0; 11]);
        for number in &mut numbers {
            [*number] = expect(lines.next(), "a coefficient")?;
        }
        let ([coefficients @ .., _, _], outlet) = (numbers, outlets.len() + 1);
        let (resistances, capacitances) = constants(coefficients).ok_or_else(|| {
            format!("the coefficients of outlet {outlet} are those of no coronary bed with positive constants")
        })?;
        let row =
            |_| expect(lines.next(), "a time and a myocardial pressure").map(|[time, value]| Knot { time, value });
        let myocardial_pressure: Vec<Knot> = (0..rows as usize).map(row).collect::<Result<_, _>>()?;
        if myocardial_pressure.len() < 2 || !myocardial_pressure.is_sorted_by(|a, b| a.time < b.time) {
            return Err(format!("outlet {outlet} needs two rows or more, with rising times"));
        }
        outlets.push(Outlet { resistances, capacitances, myocardial_pressure });
    }
    Ok(outlets)
}
