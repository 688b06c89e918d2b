//! Every field of a few small runs, against what they were. After a change that is meant to alter results:
//!
//!     TUNICA_RENEW=1 cargo test --release --test command regression

use crate::harness::*;
use tunica::{Backend, Case, Dataset, Options, Precision, Simulation};

/// As a share of each field's largest value. Runs are in f64, and fields are stored in it.
const TOLERANCE: f64 = 1e-8;
const POINT_FIELDS: [&str; 6] = ["velocity", "pressure", "viscosity", "displacement", "wall_shear_stress", "age"];

fn fields(case: &[&str], steps: usize) -> Vec<(String, Vec<f64>)> {
    let mut loaded = Case::load(root().join(case[0])).unwrap();
    case[1..].iter().for_each(|assignment| loaded.set(assignment).unwrap());
    let mut options = Options::default();
    (options.backend, options.precision, options.threads) = (Backend::Cpu, Precision::F64, Some(1));
    options.simd_bits = Some(256);
    let mut simulation = Simulation::new(&loaded, options).unwrap();
    (0..steps).for_each(|_| simulation.step().unwrap());
    let parts: [(&str, Option<Dataset>); 3] = [
        ("fluid", simulation.fluid().unwrap()),
        ("solid", simulation.solid().unwrap()),
        ("wall", simulation.wall().unwrap()),
    ];
    let mut fields = Vec::new();
    for (part, dataset) in parts.iter().filter_map(|(part, dataset)| Some((part, dataset.as_ref()?))) {
        let found = POINT_FIELDS.map(|name| (name, dataset.point_field(name)));
        for (name, values) in found.into_iter().chain([("cauchy_stress", dataset.cell_field("cauchy_stress"))]) {
            fields.extend(values.map(|values| (format!("{part} {name}"), values.to_vec())));
        }
    }
    fields.extend(simulation.results().iter().map(|(name, &value)| (name.clone(), vec![value])));
    fields
}

fn compare(name: &str, case: &[&str], steps: usize) {
    let (path, fields) = (root().join(format!("tests/data/regression/{name}.f64")), fields(case, steps));
    if std::env::var_os("TUNICA_RENEW").is_some() {
        let bytes: Vec<u8> = fields.iter().flat_map(|field| &field.1).flat_map(|value| value.to_le_bytes()).collect();
        return std::fs::write(path, bytes).unwrap();
    }
    let bytes = std::fs::read(path).unwrap();
    let mut stored = bytes.as_chunks().0.iter().map(|&word| f64::from_le_bytes(word));
    for (field, found) in fields {
        let expected: Vec<f64> = stored.by_ref().take(found.len()).collect();
        assert_eq!(found.len(), expected.len(), "{field}");
        let (difference, size) = (peak(found.iter().zip(&expected).map(|(a, b)| a - b)), peak(expected));
        assert!(difference <= TOLERANCE * size, "{field} differs by {:e} of its peak", difference / size);
    }
    assert_eq!(stored.count(), 0);
}

#[test]
fn coupled() {
    compare("coupled", &[&SMALL_ANEURYSM[..], &["mesh.cells=(around: 8, radial: 3, along: 8)"]].concat(), 10);
}

#[test]
fn coupled_by_the_papers_implicit_scheme() {
    let robin = "numerics.interface=RobinRobin(fluid: 100, solid: 1e-4)";
    let small = "mesh.cells=(around: 8, radial: 2, along: 6)";
    compare(
        "paper",
        &[
            SMALL_PULSE[0],
            small,
            "time.step=0.5 ms",
            PAPERS_SCHEME,
            robin,
            "numerics.scheme=Implicit",
            "numerics.compliance=true",
        ],
        4,
    );
}

#[test]
fn rigid() {
    compare("rigid", &["cases/verification/reversing_pipe.ron", "numerics.degree=1", "time.step=20 ms"], 20);
}

#[test]
fn solid_only() {
    compare("solid", &["cases/verification/inflation.ron"], 3);
}

#[test]
fn imported() {
    compare("imported", &["tests/data/small_import.ron"], 4);
}

#[test]
fn a_vessel_with_a_tuned_outlet_through_a_beat() {
    let changes = [
        "tests/data/vessel_run/case.ron",
        "boundaries.inlet=Inflow(flow: Fourier(period: 0.6, mean: 5e-7, cosines: [-3e-7]))",
        r#"boundaries.outlet_1=TunedWindkessel(systolic: "60 mmHg", diastolic: "40 mmHg")"#,
        r#"zones.half=Stretch(branch: "outlet_1", from: 0.001, to: 0.003)"#,
        "mesh.boundary_layers=1",
        "start=Auto",
        "age=true",
        "time=(step: 0.1, end: 1)",
    ];
    compare("vessel", &changes, 7);
}

#[test]
fn quadratic() {
    compare(
        "quadratic",
        &[
            SMALL_PULSE[0],
            "mesh.cells=(around: 8, radial: 1, along: 4)",
            "mesh.first_cell=None",
            "numerics.degree=2",
            "time.step=0.5 ms",
        ],
        6,
    );
}
