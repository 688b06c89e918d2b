//! The solid's cell kernels, in the total Lagrangian form on the given mesh.
//!
//! That mesh may be strained already: the material sees `F F₀`, with the prestrain `F₀ − I` stored per point.

use crate::basis::{Point, Rule};
use crate::cell::{Cell, Nodal};
use crate::geometry::{Geometry, displaced};
use crate::language::{Field, Library, Matrix, Slot, Table, Tangent, Value, Vector, parameter, stage, sum, together};
use crate::materials::{Material, volume_change};
use crate::tangent::{Moduli, swelling_table};
use crate::variants::{CONSTANTS, Degree, Law};

pub fn define(library: &mut Library) {
    let laws = [Law::LinearElastic, Law::StVenantKirchhoff, Law::NeoHookean, Law::Hgo];
    let variants = || Degree::ALL.into_iter().flat_map(|degree| laws.map(|law| (degree, law)));
    library.add_variants("solid_residual", variants(), solid_residual);
    library.add_variants("solid_moduli", variants(), solid_moduli);
    library.add_variants("solid_stress", variants(), solid_stress);
    library.add_variants("fibre_directions", Degree::ALL, fibre_directions);
    library.add_variants("measure_drift", Degree::ALL, measure_drift);
    library.add_variants("absorb_strain", Degree::ALL, absorb_strain);
}

/// `[point][3][3]`
fn prestrain_table(degree: Degree) -> Table {
    Table::new("prestrain", 9 * degree.nodes())
}

fn prestrain_at(table: Table, point: &Point) -> Matrix {
    Matrix::from_fn(|i, j| table.get(point.slot().part(9, 3 * i + j)))
}

/// `[point][family][3]`
fn fibre_table(degree: Degree) -> Table {
    Table::new("fibres", 6 * degree.nodes())
}

fn constants() -> [Value; CONSTANTS] {
    let table = Table::new("constants", CONSTANTS);
    std::array::from_fn(|slot| table.get(slot))
}

/// What all solid kernels read.
struct Body {
    degree: Degree,
    law: Law,
    position: Vec<Nodal>,
    displacement: Vec<Nodal>,
    prestrain: Table,
    fibres: Table,
    material: Material,
}

/// The state at one quadrature point.
struct Strain<'a> {
    geometry: Geometry<'a>,
    /// `F F₀ − I`
    total: Matrix,
    /// `F₀`, or I in the linear law.
    before: Matrix,
    /// `1/det F₀`, the stress-free volume per volume of the mesh.
    density: Value,
}

/// The dilatation's projection onto a cell's pressure modes: a constant, and in quadratic cells a slope along each axis.
struct Modes {
    mean: Value,
    slopes: Vec<Value>,
    centre: Vec<Value>,
    /// The integral of each mode's square.
    norms: Vec<Value>,
}

impl Modes {
    /// `sample` gives a point's volume and dilatation θ.
    fn project(degree: Degree, sample: impl Fn(&Point) -> [Value; 2]) -> Self {
        // The integrals of 1 and θ, then for each axis those of ξ, ξ² and ξθ.
        let totals = Rule::gauss(degree).total(|point| {
            let [volume, theta] = sample(point);
            let moments =
                (0..degree.pressure_modes() - 1).map(|axis| point.coordinate(axis)).flat_map(|x| [x, x * x, x * theta]);
            [1.0.into(), theta].into_iter().chain(moments).map(|f| f * volume).collect()
        });
        let mut modes =
            Self { mean: totals[1] / totals[0], slopes: Vec::new(), centre: Vec::new(), norms: vec![totals[0]] };
        for moments in totals[2..].chunks(3) {
            let centre = moments[0] / totals[0];
            let norm = moments[1] - centre * moments[0];
            modes.slopes.push((moments[2] - centre * totals[1]) / norm);
            modes.centre.push(centre);
            modes.norms.push(norm);
        }
        modes
    }

    fn mode(&self, point: &Point, mode: usize) -> Value {
        if mode == 0 { 1.0.into() } else { point.coordinate(mode - 1) - self.centre[mode - 1] }
    }

    fn variation(&self, point: &Point) -> Value {
        self.slopes.iter().zip(1..).map(|(&slope, mode)| slope * self.mode(point, mode)).sum()
    }
}

impl Body {
    fn new(cell: Cell, law: Law) -> Self {
        let (degree, position) = (cell.degree, cell.vector("position"));
        // The step's increment is kept apart from the displacement, whose rounding would swamp it.
        let displacement = displaced(&cell.vector("displacement"), &cell.vector("increment"));
        let (prestrain, fibres) = (prestrain_table(degree), fibre_table(degree));
        Self { degree, law, position, displacement, prestrain, fibres, material: Material::new(law, constants()) }
    }

    fn strain<'a>(&self, point: &'a Point) -> Strain<'a> {
        let geometry = Geometry::new(point, &self.position);
        let (h, h0) = (geometry.gradient(&self.displacement), prestrain_at(self.prestrain, point));
        if self.law == Law::LinearElastic {
            return Strain { geometry, total: h + h0, before: Matrix::identity(), density: 1.0.into() };
        }
        let before = h0 + Matrix::identity();
        Strain { geometry, total: h * before + h0, before, density: 1.0 / before.determinant() }
    }

    fn fibres(&self, point: &Point) -> [Vector; 2] {
        [0, 1].map(|family| Vector::from_fn(|i| self.fibres.get(point.slot().part(6, 3 * family + i))))
    }

    /// Projects in the stress-free volume.
    fn dilatation(&self) -> Modes {
        Modes::project(self.degree, |point| {
            let strain = self.strain(point);
            [strain.geometry.volume() * strain.density, self.material.dilatation(strain.total).value]
        })
    }

    /// The first Piola–Kirchhoff stress with respect to the stress-free state.
    fn stress(&self, point: &Point, strain: &Strain, dilatation: &Modes) -> Matrix {
        let mean_stress = self.material.mean_stress(dilatation.mean) + self.material.bulk * dilatation.variation(point);
        let shape = self.material.shape_stress(strain.total, self.fibres(point));
        shape + self.material.dilatation(strain.total).gradient * mean_stress
    }
}

impl Strain<'_> {
    /// Refers a stress to the given mesh.
    fn on_mesh(&self, stress: Matrix, factor: Value) -> Matrix {
        stress * self.before.transpose() * (factor * self.density)
    }
}

/// `output −= ⟨∇φ, P⟩ + ⟨φ, density · acceleration⟩`
fn solid_residual((degree, law): (Degree, Law)) {
    let cell = Cell::new(degree);
    let body = Body::new(cell, law);
    let (acceleration, density) = (cell.vector("acceleration"), parameter("density"));
    let dilatation = body.dilatation();
    let integrals = Rule::gauss(degree).integrate(degree, |point| {
        let strain = body.strain(point);
        let stress = strain.on_mesh(body.stress(point, &strain, &dilatation), (-1.0).into());
        strain.geometry.weak_vector(point.vector(&acceleration) * -density, stress)
    });
    cell.scatter(Field::vector("output"), degree, &integrals);
}

/// The pointwise half of `stiffness · K + density · M`, with K the exact derivative of ⟨∇φ, P⟩.
fn solid_moduli((degree, law): (Degree, Law)) {
    let body = Body::new(Cell::new(degree), law);
    let (moduli, swelling) = (Moduli::new(degree), swelling_table(degree));
    let [stiffness, density] = ["stiffness", "density"].map(parameter);
    let dilatation = body.dilatation();
    let mean_modulus = Tangent::along(dilatation.mean).of(body.material.mean_stress(dilatation.mean));
    let modulus = |mode: usize| if mode == 0 { mean_modulus } else { body.material.bulk };
    let modes = degree.pressure_modes();
    sum(modes, |counter| {
        let integrals = Rule::gauss(degree).integrate(degree, |point| {
            let strain = body.strain(point);
            let gradient = strain.on_mesh(body.material.dilatation(strain.total).gradient, 1.0.into());
            let of_mode = |mode: usize| {
                let scale = (stiffness * modulus(mode) / dilatation.norms[mode]).sqrt();
                counter.is(mode, modes) * scale * dilatation.mode(point, mode)
            };
            strain.geometry.weak_vector(Vector::zero(), gradient * (0..modes).map(of_mode).sum::<Value>())
        });
        stage(|| {
            for (node, component) in (0..degree.nodes()).flat_map(|node| (0..3).map(move |k| (node, k))) {
                swelling.set(Slot::from(3 * modes * node + component).plus(counter, 3), integrals[component][node]);
            }
        });
        Vec::new()
    });
    Rule::gauss(degree).visit(|point| {
        let strain = body.strain(point);
        let stress = body.stress(point, &strain, &dilatation);
        // A unit slope ∂dᵢ/∂ξₖ changes F F₀ by eᵢ ⊗ directions[k], apart from the root of the point's weight.
        let weight = stiffness * strain.density * strain.geometry.volume();
        let directions = strain.geometry.to_gradient().transpose() * strain.before * weight.sqrt();
        for i in 0..3 {
            // ∂Pⱼₙ/∂Fᵢₘ as [m][j][n], which is symmetric where i = j. Along unit directions most terms fold away, so
            // the derivatives are taken there and turned afterwards.
            let along = [0, 1, 2].map(|m| {
                let mut tangent = Tangent::new(strain.total, Vector::unit(i).outer(Vector::unit(m)));
                together((0..=3 * i + m).map(|entry| tangent.of(stress[entry / 3][entry % 3])).collect())
            });
            for j in 0..=i {
                let plain =
                    Matrix::from_fn(|m, n| if i == j && n > m { along[n][3 * j + m] } else { along[m][3 * j + n] });
                let block = directions * plain * directions.transpose();
                let entries = (0..3).flat_map(|k| (0..3).map(move |l| (k, l))).filter(|(k, l)| j < i || l <= k);
                stage(|| {
                    entries.for_each(|(k, l)| moduli.set(point, Moduli::entry(3 * i + k, 3 * j + l), block[k][l]))
                });
            }
        }
        moduli.set(point, Moduli::MASS, density * strain.geometry.volume());
    });
}

/// Cell means: the Cauchy stress (xx, yy, zz, xy, yz, xz), then each fibre family as it lies now, scaled by its stretch.
fn solid_stress((degree, law): (Degree, Law)) {
    let body = Body::new(Cell::new(degree), law);
    let dilatation = body.dilatation();
    let totals = Rule::gauss(degree).total(|point| {
        let strain = body.strain(point);
        let (piola, deformation) = (body.stress(point, &strain, &dilatation), strain.total + Matrix::identity());
        let cauchy = match law {
            Law::LinearElastic => piola,
            _ => piola * deformation.transpose() * (1.0 / (1.0 + volume_change(strain.total))),
        };
        let stress = [(0, 0), (1, 1), (2, 2), (0, 1), (1, 2), (0, 2)].map(|(i, j)| cauchy[i][j]);
        let fibres = body.fibres(point).into_iter().flat_map(|fibre| (deformation * fibre).0);
        stress.into_iter().chain(fibres).chain([1.0.into()]).map(|f| f * strain.geometry.volume()).collect()
    });
    Table::new("means", 12).set_all(&totals[..12].iter().map(|&total| total / totals[12]).collect::<Vec<_>>());
}

/// Two families at ± an angle from the circumference, from fields that rise along and through the wall.
fn fibre_directions(degree: Degree) {
    let cell = Cell::new(degree);
    let (position, along, through) = (cell.vector("position"), cell.scalar("along"), cell.scalar("through"));
    let (fibres, [.., cosine, sine]) = (fibre_table(degree), constants());
    Rule::gauss(degree).visit(|point| {
        let geometry = Geometry::new(point, &position);
        let radial = geometry.scalar_gradient(&through).normalised();
        let around = geometry.scalar_gradient(&along).cross(radial).normalised();
        let axial = radial.cross(around);
        let families = [around * cosine + axial * sine, around * cosine - axial * sine];
        (0..6).for_each(|k| fibres.set(point.slot().part(6, k), families[k / 3][k % 3]));
    });
}

/// Adds a displacement's deformation to the prestrain: `F₀ ← exp(∇d) F₀`, with ∇·d projected onto the pressure
/// modes. The volume is then kept wherever the linearised step kept it, and no spurious pressure arises.
/// `finite` is 0 for the linear law, else 1.
fn absorb_strain(degree: Degree) {
    let cell = Cell::new(degree);
    let (position, displacement) = (cell.vector("position"), cell.vector("displacement"));
    let (table, finite) = (prestrain_table(degree), parameter("finite"));
    let divergence = Modes::project(degree, |point| {
        let geometry = Geometry::new(point, &position);
        [geometry.volume(), geometry.gradient(&displacement).trace()]
    });
    Rule::gauss(degree).visit(|point| {
        let swelling = Matrix::identity() * ((divergence.mean + divergence.variation(point)) / 3.0);
        let (gradient, h0) =
            (Geometry::new(point, &position).gradient(&displacement).deviator() + swelling, prestrain_at(table, point));
        let h =
            [4.0, 3.0, 2.0].into_iter().fold(gradient, |series, order| gradient + gradient * series * (finite / order));
        let total = h + h0 + h * h0 * finite;
        (0..9).for_each(|k| table.set(point.slot().part(9, k), total[k / 3][k % 3]));
    });
}

/// `|∇(displacement − earlier)|` at each cell's centre.
fn measure_drift(degree: Degree) {
    let cell = Cell::new(degree);
    let [position, displacement, earlier] = ["position", "displacement", "earlier"].map(|name| cell.vector(name));
    let centre = Rule::centre().point([0; 3]);
    let geometry = Geometry::new(&centre, &position);
    let change = geometry.gradient(&displacement) - geometry.gradient(&earlier);
    Table::new("drift", 1).set(0, change.contract(change).sqrt());
}
