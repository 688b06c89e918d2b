use super::graph::{Graph, Node, Operation, record, with};
use super::schedule::schedule;
use super::*;

/// Works out values of the graph that is being recorded, given its parameters in the order of their declaration.
pub fn evaluate(values: &[Value], parameters: &[f64]) -> Vec<f64> {
    let mut known: Vec<f64> = Vec::new();
    with(|graph| {
        for node in &graph.nodes {
            let value = match node {
                Node::Constant { bits } => f64::from_bits(*bits),
                Node::Parameter(index) => parameters[*index],
                Node::Apply(operation, operands) => {
                    let x = |k: usize| known[operands[k].0];
                    match operation {
                        Operation::Add => x(0) + x(1),
                        Operation::Subtract => x(0) - x(1),
                        Operation::Multiply => x(0) * x(1),
                        Operation::Divide => x(0) / x(1),
                        Operation::MultiplyAdd => x(0) * x(1) + x(2),
                        Operation::MultiplySubtract => x(0) * x(1) - x(2),
                        Operation::NegatedMultiplyAdd => x(2) - x(0) * x(1),
                        Operation::Negate => -x(0),
                        Operation::Sqrt => x(0).sqrt(),
                        Operation::Exp => x(0).exp(),
                        Operation::Ln => x(0).ln(),
                        Operation::Min => x(0).min(x(1)),
                        Operation::Max => x(0).max(x(1)),
                        Operation::UpperHalf | Operation::LowerHalf | Operation::FromHalves => unimplemented!("bits"),
                        Operation::Fence => x(0),
                        Operation::IfLess => x(if x(0) < x(1) { 2 } else { 3 }),
                    }
                }
                other => panic!("{other:?} has no value without a launch"),
            };
            known.push(value);
        }
    });
    values.iter().map(|value| known[value.0]).collect()
}

/// Runs `test` on a graph of its own.
pub fn recording(test: impl FnOnce()) {
    record(Target::Cpu, test);
}

fn shader(graph: &Graph) -> String {
    wgsl::print(graph, &schedule(graph))
}

#[test]
fn simplifying_and_fusing_keep_the_value() {
    recording(|| {
        let [a, b, c] = ["a", "b", "c"].map(parameter);
        let values =
            [a * b + c, a * b - c, c - a * b, -(a * b) - c, (a + 0.0) * 1.0 - 0.0 * b, -(-a) / b, a - (-b), a.pow(b)];
        let (a, b, c) = (1.5f64, -2.0, 0.25);
        let expected = [a * b + c, a * b - c, c - a * b, -(a * b) - c, a, a / b, a + b, a.powf(b)];
        assert!(
            evaluate(&values, &[a, b, c])
                .iter()
                .zip(expected)
                .all(|(found, expected)| (found - expected).abs() < 1e-14)
        );
    });
}

#[test]
fn derivatives_match_finite_differences() {
    recording(|| {
        let x = parameter("x");
        let values = [
            x * x * x - 2.0 / x,
            (x * x + 1.0).sqrt(),
            (-x).exp() * x.ln(),
            x.pow(-2.0 / 3.0),
            if_less(x, 1.0, x * x, -x),
        ];
        let mut tangent = Tangent::along(x);
        let slopes = values.map(|value| tangent.of(value));
        for at in [0.6, 1.7] {
            let [ahead, behind] = [1e-6, -1e-6].map(|step| evaluate(&values, &[at + step]));
            for (k, slope) in evaluate(&slopes, &[at]).into_iter().enumerate() {
                assert!((slope - (ahead[k] - behind[k]) / 2e-6).abs() < 1e-7, "function {k} at {at}");
            }
        }
    });
}

#[test]
fn a_matrix_times_its_cofactors_is_its_determinant() {
    recording(|| {
        let matrix = Matrix::from_fn(|_, _| parameter("entry"));
        let entries = [2.0, -1.0, 0.5, 3.0, 1.0, 4.0, -2.0, 0.0, 1.5];
        let product = evaluate(&(matrix * matrix.cofactor().transpose()).entries(), &entries);
        assert_eq!(product, [16.5, 0.0, 0.0, 0.0, 16.5, 0.0, 0.0, 0.0, 16.5]);
        assert_eq!(evaluate(&[matrix.determinant(), matrix.deviator().trace()], &entries), [16.5, 0.0]);
    });
}

#[test]
fn the_printer_shares_what_repeats_and_drops_what_is_unused() {
    let text = shader(&record(Target::Gpu, || {
        let x = Field::scalar("input").own();
        x.exp();
        Field::scalar("output").set(&[x.sqrt() / (x.sqrt() + 1.0)]);
    }));
    assert_eq!((text.matches("sqrt(").count(), text.matches("exp(").count()), (1, 0), "{text}");
}

#[test]
fn the_printer_hoists_what_a_loop_does_not_change() {
    let text = shader(&record(Target::Gpu, || {
        let (x, table) = (parameter("x"), Table::new("table", 5));
        let total = sum(5, |counter| vec![x.sqrt() * table.get(Slot::from(0).plus(counter, 1)).exp()]);
        Field::scalar("output").set(&total);
    }));
    let place = |word| text.find(word).unwrap_or_else(|| panic!("{text}"));
    assert!(place("sqrt(") < place("for ") && place("for ") < place("exp("), "{text}");
}

#[test]
fn nested_sums_share_a_variable_unless_the_inner_one_is_used_again() {
    let variables = |used_again: bool| {
        let text = shader(&record(Target::Gpu, || {
            let table = Table::new("table", 6);
            let totals = sum(2, |outer| {
                let row = sum(3, |inner| vec![table.get(Slot::from(0).plus(outer, 3).plus(inner, 1))])[0];
                vec![row, if used_again { row.sqrt() } else { constant(0.0) }]
            });
            Field::scalar("output").set(&[totals[0] + totals[1]]);
        }));
        text.matches("var v").count()
    };
    assert_eq!([false, true].map(variables), [1, 3]);
}
