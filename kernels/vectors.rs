//! Entry-by-entry work on vectors, and the updates of the Krylov methods.

use crate::language::{Elements, Field, Library, Registers, Table, Value, if_less, parameter};
use crate::variants::cg_status::{CONVERGED, INDEFINITE, RUNNING};
use crate::variants::{
    CHOSEN_REGISTERS, GROUP, HALF_RECYCLED, Half, Layout, MOST_RECYCLED, cg_register as register, recycled_register,
};

/// An r·z below this is zero, as far as f32 can tell.
const NOTHING: f64 = 1e-35;
/// An earlier solution is left out if later ones hold all but this share of its energy.
const DEPENDENT: f64 = 1e-4;

pub fn define(library: &mut Library) {
    library.add("fill", || Field::scalar("output").set(&[parameter("value")]));
    library.add("fill_vectors", || Field::vector("output").set(&["x", "y", "z"].map(parameter)));
    library.add("combine_one", || combine(&[("first", "first_factor")]));
    library.add("combine_two", || combine(&[("first", "first_factor"), ("second", "second_factor")]));
    library.add("combine_three", || {
        combine(&[("first", "first_factor"), ("second", "second_factor"), ("third", "third_factor")])
    });
    library.add("scale", || {
        let output = Field::scalar("output");
        output.set(&[output.own() * parameter("factor")]);
    });
    library.add("multiply", multiply);
    library.add("apply_mask", || {
        let output = Field::scalar("output");
        output.set(&[output.own().kept(Field::scalar("mask").own())]);
    });
    library.add_variants("transfer", [Layout::Scalars, Layout::Vectors], transfer);
    library.add("group_maximum", || {
        let (group, input) = (Elements::new(GROUP), Field::scalar("input"));
        let largest = (0..GROUP).map(|member| input.at(&group.node(member))[0]).reduce(Value::max);
        Table::new("output", 1).set(0, largest.expect("a group has members"));
    });
    // 1 where `output` is not zero and `image` is.
    library.add("mark_lost", || {
        let (output, image) = (Field::scalar("output"), Field::scalar("image").own());
        let is_set = |value: Value| if_less(0.0, value.max(-value), 1.0, 0.0);
        output.set(&[is_set(output.own()) * (1.0 - is_set(image))]);
    });
    library.add("cg_direction", cg_direction);
    library.add("cg_step", cg_step);
    library.add("cg_update", cg_update);
    library.add("cg_restart", || {
        let state = Registers::new("state");
        [register::PREVIOUS_RESIDUAL, register::ITERATIONS, register::FADED]
            .into_iter()
            .for_each(|slot| state.set(slot, 0.0.into()));
        state.set(register::STATUS, RUNNING.into());
    });
    library.add("age_recycled", age_recycled);
    library.add("fit_recycled", fit_recycled);
    library.add_variants("combine_recycled", [Half::Later, Half::Earlier], combine_recycled);
    // Each solution moves down one place, and `newest` takes the first.
    library.add("shift_recycled", || {
        let (newest, solutions) = (Field::scalar("newest").own(), Table::split::<HALF_RECYCLED>("solutions", 1));
        let values = solutions.map(|solution| solution.get(0));
        solutions.iter().zip([newest].into_iter().chain(values)).for_each(|(solution, value)| solution.set(0, value));
    });
    library.add_variants("subtract_projections", 1..=CHOSEN_REGISTERS, subtract_projections);
    library.add("normalise", || {
        let (output, [square, ..]) = (Field::scalar("output"), Registers::new("registers").chosen());
        output.set(&[if_less(0.0, square, output.own() / square.sqrt(), 0.0)]);
    });
}

/// `output = keep · output + Σ factor · vector`
fn combine(terms: &[(&'static str, &'static str)]) {
    let output = Field::scalar("output");
    let kept = output.own().kept(parameter("keep"));
    output.set(&[terms.iter().fold(kept, |total, term| total + Field::scalar(term.0).own() * parameter(term.1))]);
}

/// `output = mask · output − factor · Σ register · direction`
fn subtract_projections(count: usize) {
    let (output, mask) = (Field::scalar("output"), Field::scalar("mask").own());
    let (shares, factor) = (Registers::new("registers").chosen(), parameter("factor"));
    let total: Value = (0..count).map(|part| Table::part("directions", part, 1).get(0) * shares[part]).sum();
    output.set(&[output.own().kept(mask) - factor * total]);
}

/// `output = keep · output + factor · first · second`
fn multiply() {
    let output = Field::scalar("output");
    let product = parameter("factor") * Field::scalar("first").own() * Field::scalar("second").own();
    output.set(&[output.own().kept(parameter("keep")) + product]);
}

/// For each pair of nodes, `output[second] = keep · output[second] + factor · input[first]`.
fn transfer(layout: Layout) {
    let pairs = Elements::new(2);
    let (input, output) = (Field::new("input", layout.components()), Field::new("output", layout.components()));
    let (keep, factor) = (parameter("keep"), parameter("factor"));
    let sources = input.at(&pairs.node(0)).into_iter().zip(output.at(&pairs.node(1)));
    output.put(&pairs.node(1), &sources.map(|(new, old)| old.kept(keep) + factor * new).collect::<Vec<_>>());
}

/// `p = mask · z + β p`, with `β = r·z / previous r·z`, and zero at the start.
fn cg_direction() {
    let direction = Field::scalar("direction");
    let previous = Registers::new("state").get(register::PREVIOUS_RESIDUAL);
    let beta = if_less(0.0, previous, Registers::new("products").get(register::RESIDUAL) / previous, 0.0);
    direction.set(&[Field::scalar("mask").own() * Field::scalar("preconditioned").own() + direction.own().kept(beta)]);
}

/// The scalar part of an iteration, run as one item. A finished solve is frozen: further iterations change nothing,
/// so the host need not look after each one.
fn cg_step() {
    let (products, state) = (Registers::new("products"), Registers::new("state"));
    let (residual, curvature) = (products.get(register::RESIDUAL), products.get(register::CURVATURE));
    let status = state.get(register::STATUS);
    let running = |then, otherwise| if_less(status, (RUNNING + CONVERGED) / 2.0, then, otherwise);
    // The reciprocal of a smaller curvature would overflow.
    let step = running(if_less(NOTHING / 100.0, curvature, residual / curvature, 0.0), 0.0.into());
    // Each iteration takes α r·z off the error's squared energy norm.
    let gain = residual.kept(step);
    let energy = state.get(register::ENERGY) + gain;
    let goal = (parameter("relative_squared") * energy).max(parameter("floor"));
    let outcome = if_less(0.0, curvature.min(residual), if_less(goal, gain, RUNNING, CONVERGED), INDEFINITE);
    let nothing_left = if_less(residual.max(-residual), NOTHING, CONVERGED, outcome);
    // The steps that follow count for less as this one's gain nears the goal, which a `fade` of 0 turns off.
    let (faded, width) = (state.get(register::FADED), parameter("fade") * goal);
    let nearness = if_less(0.0, width, (1.0 - (gain - goal) / width).min(1.0), 0.0);
    state.set(register::SOLUTION_STEP, step * (1.0 - faded));
    state.set(register::FADED, faded.max(nearness));
    state.set(register::PREVIOUS_RESIDUAL, running(residual, 0.0.into()));
    state.set(register::STEP, step);
    state.set(register::ENERGY, energy);
    state.set(register::ITERATIONS, state.get(register::ITERATIONS) + running(1.0.into(), 0.0.into()));
    state.set(register::STATUS, running(nothing_left, status));
}

/// `x += α p`, `r −= α mask · Ap`
fn cg_update() {
    let state = Registers::new("state");
    let [step, solution_step] = [register::STEP, register::SOLUTION_STEP].map(|slot| state.get(slot));
    let (solution, residual) = (Field::scalar("solution"), Field::scalar("residual"));
    solution.set(&[solution.own() + Field::scalar("direction").own().kept(solution_step)]);
    residual.set(&[residual.own() - (Field::scalar("mask").own() * Field::scalar("product").own()).kept(step)]);
}

/// `Σ wᵢ sᵢ` over half of the solutions. The later half sets `output`, and the earlier one adds to it.
fn combine_recycled(half: Half) {
    let (output, weights) = (Field::scalar("output"), Registers::new("weights"));
    let solutions = Table::split::<HALF_RECYCLED>("solutions", 1).into_iter().enumerate();
    let total: Value =
        solutions.map(|(i, solution)| solution.get(0) * weights.get(half as usize * HALF_RECYCLED + i)).sum();
    output.set(&[if half == Half::Later { total } else { total + output.own() }]);
}

/// Moves each `sᵢ·A sⱼ` to where it belongs once a new solution has come first, and `kept` remain. Run as one item.
fn age_recycled() {
    let (products, kept) = (Registers::new("products"), parameter("kept"));
    for (i, j) in (1..MOST_RECYCLED).flat_map(|i| (1..=i).map(move |j| (i, j))) {
        let earlier = products.get(recycled_register(i - 1, j - 1));
        products.set(recycled_register(i, j), if_less(i as f64, kept, earlier, 0.0));
    }
}

/// Solves `(sᵢ·A sⱼ) wⱼ = sᵢ·r` as `L D Lᵀ`, run as one item.
fn fit_recycled() {
    let (products, weights) = (Registers::new("products"), Registers::new("weights"));
    let entry = |i, j| products.get(recycled_register(i, j));
    let less = |from: Value, first: &[Value], second: &[Value]| {
        first.iter().zip(second).fold(from, |rest, (&a, &b)| rest - a * b)
    };
    // The rows of L, the diagonal of D⁻¹, and L⁻¹ times the right side.
    let (mut rows, mut reciprocals, mut forward) = (Vec::<Vec<Value>>::new(), Vec::<Value>::new(), Vec::new());
    for i in 0..MOST_RECYCLED {
        let mut scaled = Vec::new();
        for (j, row) in rows.iter().enumerate() {
            scaled.push(less(entry(i, j), &scaled, row));
        }
        let row: Vec<Value> = scaled.iter().zip(&reciprocals).map(|(&a, &b)| a * b).collect();
        let pivot = less(entry(i, i), &scaled, &row);
        reciprocals.push(if_less((DEPENDENT * entry(i, i)).max(NOTHING), pivot, 1.0 / pivot, 0.0));
        forward.push(less(entry(i, i + 1), &row, &forward));
        rows.push(row);
    }
    let mut found: Vec<Value> = forward.iter().zip(&reciprocals).map(|(&a, &b)| a * b).collect();
    for i in (0..MOST_RECYCLED).rev() {
        weights.set(i, found[i]);
        (0..i).for_each(|j| found[j] = found[j] - rows[i][j] * found[i]);
    }
}
