use super::*;
use crate::backend::{Device, Precision};
use crate::testing::{self, PULSE, cpu, distance, random_point};
use nalgebra::{Matrix3, Rotation3};

const MATERIALS: [&str; 5] = [
    "Linear(young: 3e5, poisson: 0.3)",
    "StVenantKirchhoff(young: 3e5, poisson: 0.3)",
    "NeoHookean(shear_modulus: 6e4, poisson: 0.499)",
    "Hgo(shear_modulus: 6e4, poisson: 0.499, k1: 2e4, k2: 5, dispersion: 0.12, angle: 0.5)",
    "Hgo(shear_modulus: 6e4, poisson: 0.45, k1: 2e4, k2: 5, dispersion: 0.12, angle: 0.5, tension_only: true)",
];

/// A short, free piece of the tube's wall.
fn wall(device: &Device, material: &str, degree: usize) -> Solid {
    let [media, adventitia] = ["media", "adventitia"].map(|layer| format!("solids.{layer}.material={material}"));
    let free = ["boundaries.wall_inlet=Free", "boundaries.wall_outlet=Free", "probes={}", "mesh.length=4 mm"];
    let settings =
        ["mesh.cells=(around: 8, radial: 1, along: 2)", &media, &adventitia, &format!("numerics.degree={degree}")];
    let setup = testing::model(PULSE, &[&free[..], &settings].concat()).setup.solid.unwrap();
    Solid::new(&Grid::new(device, &setup.part, Layout::Blocks), &setup, Integrator::Static).unwrap()
}

impl Solid {
    fn field(&self, value: impl FnMut(&Point) -> Point) -> Vector {
        self.grid.device.upload_vectors(&self.grid.part.centred_points().iter().map(value).collect::<Vec<_>>())
    }

    fn forces(&mut self, displacement: &Vector, increment: &Vector, acceleration: &Vector) -> Vec<f64> {
        self.equation.residual.fill(0.0);
        self.equation.body.subtract_forces(
            &mut self.equation.residual,
            Deformation { displacement, increment },
            acceleration,
        );
        self.equation.residual.read().unwrap()
    }

    fn cauchy_stresses(&self, gradient: Matrix3<f64>) -> Vec<f64> {
        self.equation
            .body
            .stresses(&self.field(|point| gradient * point))
            .unwrap()
            .in_cells()
            .iter()
            .flat_map(|stress| stress.cauchy.data.0)
            .flatten()
            .collect()
    }
}

#[test]
fn tangents_match_finite_differences() {
    let mut random = fastrand::Rng::with_seed(3);
    for (material, degree) in MATERIALS.into_iter().flat_map(|material| [(material, 1), (material, 2)]) {
        let mut solid = wall(&cpu(Precision::F64), material, degree);
        let mut noise = |size: f64| {
            solid.field(|point| {
                Point::new(-0.1 * point.x, 0.05 * point.y, 0.06 * point.z) + random_point(&mut random) * size
            })
        };
        let (prestrain, displacement, direction, mass) = (noise(1e-5), noise(1e-5), noise(1e-3), 1e8);
        solid.equation.body.absorb(&prestrain);
        let (mut nudge, mut inertia) = (solid.grid.vectors(), solid.grid.vectors());
        let [ahead, behind] = [1e-6, -1e-6].map(|size| {
            nudge.combine(0.0, &[(size, &direction)]);
            inertia.combine(0.0, &[(mass, &nudge)]);
            solid.forces(&displacement, &nudge, &inertia)
        });
        let expected: Vec<f64> = ahead.iter().zip(behind).map(|(ahead, behind)| (behind - ahead) / 2e-6).collect();
        solid.equation.assemble(
            Deformation { displacement: &displacement, increment: &solid.grid.zero },
            Weights { stiffness: 1.0, mass, ..Weights::default() },
        );
        solid.equation.multigrid.matrix().product(Layout::Blocks, 0.0, &mut nudge, &direction);
        let error = distance(&nudge.read().unwrap(), &expected);
        assert!(error < 1e-7, "{material}, degree {degree}: {error:e}");
    }
}

#[test]
fn a_rigid_rotation_causes_no_stress() {
    let turn = Rotation3::new(Point::new(0.7, -1.1, 0.4)).into_inner() - Matrix3::identity();
    for (device, material) in testing::devices().flat_map(|device| MATERIALS.map(|material| (device.clone(), material)))
    {
        let solid = wall(&device, material, 1);
        let largest = solid.cauchy_stresses(turn).into_iter().map(f64::abs).max_by(f64::total_cmp).unwrap();
        let rounding = 100.0 * device.epsilon() * solid.setup.regions[0].constants[0].bulk;
        // The linear law is the one that must fail this.
        assert_eq!(
            largest < rounding,
            !material.starts_with("Linear"),
            "{material} on {}: {largest:e} Pa",
            device.description()
        );
    }
}

#[test]
fn single_precision_keeps_its_digits_from_tiny_to_large_strains() {
    let shape = Matrix3::new(0.5, 0.2, -0.1, 0.05, -0.3, 0.15, 0.1, -0.2, -0.2);
    for (device, material) in
        testing::devices().skip(1).flat_map(|device| MATERIALS.map(|material| (device.clone(), material)))
    {
        let (single, double) = (wall(&device, material, 1), wall(&cpu(Precision::F64), material, 1));
        for size in (0..=8).map(|decade| 10f64.powi(-decade)) {
            let error = distance(&single.cauchy_stresses(shape * size), &double.cauchy_stresses(shape * size));
            assert!(error < 2e-3, "{material} at |H| = {size:e} on {}: {error:e}", device.description());
        }
    }
}

#[test]
fn fibres_lie_at_their_angle_from_the_circumference() {
    let solid = wall(&cpu(Precision::F64), MATERIALS[3], 1);
    for (cell, stress) in solid.stresses().unwrap().in_cells().iter().enumerate() {
        let centre = solid.grid.part.shape(cell).centre();
        let around = Point::x().cross(&centre).normalize();
        for (fibre, sign) in stress.fibres.iter().zip([1.0, -1.0]) {
            assert!(
                (fibre - around * 0.5f64.cos() - Point::x() * sign * 0.5f64.sin()).norm() < 1e-4,
                "cell {cell}: {fibre}"
            );
        }
    }
}

#[test]
fn coarse_levels_are_left_out_only_where_inertia_holds_the_whole_wall() {
    let stiff_end =
        "solids.media.material=StVenantKirchhoff(young: \"3e5 + 3e9*max(x - 0.035, 0)/0.015\", poisson: 0.3)";
    for device in testing::devices() {
        let degree = |size: f64, settings: &[&str]| {
            let setup =
                testing::model(PULSE, &[&["mesh.cells=(around: 16, radial: 1, along: 24)"], settings].concat()).setup;
            let (wall, integrator) = (setup.solid.unwrap(), setup.numerics.integrator);
            let mut solid = Solid::new(&Grid::new(&device, &wall.part, Layout::Blocks), &wall, integrator).unwrap();
            let step = crate::physics::time::Step::first(size, size);
            assert!(solid.refresh(&step, 0.0).unwrap().unit_response().is_ok());
            solid.equation.multigrid.smoothers.finest.degree
        };
        assert_eq!([degree(1e-4, &[]), degree(2e-3, &[]), degree(0.1, &[])], [6, 2, 3]);
        assert_ne!(degree(1e-4, &[stiff_end]), 6);
    }
}
