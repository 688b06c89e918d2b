//! Sweeps the stiffness of an artery's inner layer, and prints how far a pressure pulse moves and stresses the wall.
//!
//!     cargo run --release --example sweep

use tunica::{Case, Options, Simulation};

fn main() -> tunica::Result<()> {
    let mut case = Case::parse(include_str!("../cases/pressure_pulse.ron"))?;
    case.set("mesh.cells=(around: 16, radial: 4, along: 24)")?;
    case.set("time.end=15 ms")?;

    for modulus in [40, 80, 160] {
        case.set(&format!("solids.media.material.shear_modulus={modulus} kPa"))?;
        let mut simulation = Simulation::new(&case, Options::default())?;
        let mut peak: f64 = 0.0;
        while !simulation.is_finished() {
            simulation.step()?;
            peak = peak.max(simulation.value("wall.dy").expect("the case has this probe"));
        }
        let wall = simulation.solid()?.expect("the case has a wall");
        let stress = wall.cell_field("von_mises").into_iter().flatten().copied().fold(0.0, f64::max);
        println!(
            "{modulus} kPa: peak displacement {:.3} mm; largest stress at the end {:.1} kPa",
            1e3 * peak,
            stress / 1e3
        );
    }
    Ok(())
}
