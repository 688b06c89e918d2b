use super::*;
use crate::backend::Precision;
use crate::testing::{self, cpu};

const SETTINGS: [&str; 2] = ["mesh.cells=(around: 8, radial: 3, along: 8)", "time=(step: 0.004, end: 1)"];

fn saved(simulation: &mut Simulation) -> Archive {
    let mut archive = Archive::default();
    simulation.archive(&mut archive).unwrap();
    archive
}

#[test]
fn a_rejected_step_leaves_no_trace() {
    let [mut plain, mut troubled] = [0; 2].map(|_| {
        let model = testing::model(include_str!("../../cases/aneurysm_coarse.ron"), &SETTINGS);
        Simulation::on_device(model, cpu(Precision::F32), None).unwrap()
    });
    // The first keeps the preconditioners, and the others build new ones.
    for size in [0.004, 0.0041, 0.1, 0.001, 0.05].repeat(4) {
        let before = saved(&mut troubled);
        troubled.attempt(troubled.problem.next_step(size), Guess::Extrapolated).ok();
        troubled.problem.recall();
        let after = saved(&mut troubled);
        assert_eq!(before.values, after.values);
        before.arrays.iter().for_each(|(name, numbers)| assert!(*after.arrays[name] == **numbers, "{name}"));
        plain.step().and(troubled.step()).unwrap();
        assert_eq!(plain.observation.values, troubled.observation.values, "after {size}");
    }
}
