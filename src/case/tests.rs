use super::formula::Definitions;
use super::units::{self, Capacitance, Density, Length, Resistance, Stress, Viscosity};
use super::*;
use crate::backend::Precision;
use crate::mesh::Point;
use crate::model::Model;
use crate::testing::{self, PULSE};

#[test]
fn units_convert_and_check_their_dimension() {
    let close = |found: Result<f64, String>, expected: f64| assert!((found.unwrap() / expected - 1.0).abs() < 1e-9);
    close(units::parse::<Viscosity>("3.45 mPa s"), 3.45e-3);
    close(units::parse::<Viscosity>("4cP"), 4e-3);
    close(units::parse::<Density>("1.06 g/cm³"), 1060.0);
    close(units::parse::<Resistance>("2 mmHg s/mL"), 2.0 * 133.322387415e6);
    close(units::parse::<Resistance>("100 dyn·s/cm^5"), 1e7);
    close(units::parse::<Capacitance>("1e-9 m^4 s^2/kg"), 1e-9);
    assert!(units::parse::<Length>("5 kPa").unwrap_err().contains("not a unit of a length"));
    assert!(units::parse::<Stress>("10 mmhg").unwrap_err().contains("did you mean `mmHg`"));
    assert!(units::parse::<Length>("1,5 mm").is_err() && units::parse::<Length>("1e400 m").is_err());
}

#[test]
fn formulas_follow_the_precedence_of_mathematics() {
    let mut definitions = Definitions::default();
    let formula = |text: &str| Formula::<Length>::Text(text.into());
    definitions.add("twice", &formula("x + x")).unwrap();
    let table = [
        ("-x^2", -9.0),
        ("2^x^2", 512.0),
        ("2^-1*x", 1.5),
        ("x-1-1", 1.0),
        ("12/x/2", 2.0),
        ("3*twice", 18.0),
        ("(t < 1)*min(x, 1e1)", 3.0),
        ("1 - -x", 4.0),
    ];
    for (text, expected) in table {
        assert_eq!(
            definitions.compile(&formula(text), &["x", "t"]).unwrap().at(Point::x() * 3.0, 0.5),
            expected,
            "{text}"
        );
    }
    for (text, cause) in [
        ("sine(x)", "did you mean `sin`"),
        ("x +", "ends where"),
        ("y", "no meaning here"),
        ("1/0", "finite"),
        (&"(".repeat(5000), "nesting"),
    ] {
        assert!(definitions.compile(&formula(text), &["x"]).unwrap_err().contains(cause), "{cause}");
    }
}

#[test]
fn set_replaces_and_inserts_without_moving_lines() {
    let case = testing::case(
        PULSE,
        &[
            "solids.media.material=Linear(young: 1e5, poisson: 0.3)",
            "time.step=0.5 ms",
            "output.every=2 ms",
            "probes.extra=(0, 0, 0)",
        ],
    );
    assert_eq!((case.fields.time.step.unwrap().0, case.fields.output.every.map(|every| every.0)), (5e-4, Some(2e-3)));
    assert!(case.fields.probes.get("extra").is_some());
    assert_eq!(case.source.text.lines().count(), PULSE.lines().count());
    assert!(case.clone().set("time.stpe=1").unwrap_err().to_string().contains("did you mean `step`"));
}

#[test]
fn a_resolved_case_parses_to_itself() {
    for text in
        [PULSE, include_str!("../../cases/aneurysm.ron"), include_str!("../../cases/verification/turek_fsi3.ron")]
    {
        let resolved = Case::parse(text).unwrap().resolved();
        assert_eq!(Case::parse(&resolved).unwrap().resolved(), resolved);
    }
}

#[test]
fn damaged_cases_never_panic() {
    let small = testing::case(PULSE, &["mesh.cells=(around: 8, radial: 2, along: 2)"]).source.text;
    let texts = [
        small.as_str(),
        include_str!("../../cases/verification/inflation.ron"),
        include_str!("../../cases/verification/rectangular_piston.ron"),
    ];
    let build = |bytes: Vec<u8>| {
        Case::parse(&crate::input::decode(&bytes)).and_then(|case| Model::new(&case, Precision::F32, &drop))
    };
    let refused =
        texts.iter().flat_map(|text| testing::damaged(text.as_bytes(), 600)).map(build).filter(Result::is_err).count();
    assert!((1000..1800).contains(&refused), "{refused}");
}
