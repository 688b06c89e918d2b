use crate::harness::*;

fn check_file(path: &str, fields: &str) -> Finished {
    let table = format!("boundaries.inlet.flow=Table(file: {path:?}, unit: \"mL/s\", {fields})");
    finish(tunica().args(["check", "cases/verification/pipe.ron", "--set", &table]))
}

fn check(content: &str, fields: &str) -> Finished {
    check_file(&Results::empty().write("inlet.flow", content), fields)
}

#[test]
fn sign_unit_and_order_are_made_plain() {
    check("3 16\n0 0\n0.5 -2\n1 0\n", "")
        .expect(0, &["sign is reversed", "period 1.000 s, mean inflow 1.000 mL/s, peak 2.000 mL/s"]);
    check("0 0\n0.5 -2\n1 0\n", "sign: AsGiven").expect(0, &["mean inflow -1.000 mL/s"]);
    check("Time (ms);Q\n0;0\n800;0\n400;2,5\n", "").expect(0, &["period 0.8000 s", "out of order were the lines 4"]);
    check(",0,0\n,0.4,2\n,0.8,0\nTotal,1.2,2\n", "").expect(0, &["period 0.8000 s", "from line 4 on is ignored"]);
    check("0,0\n400,2\n800,0\n", "").expect(2, &["set `time_unit`"]);
    check("t,Q [L/min]\n0,0\n0.4,2\n0.8,0\n", "").expect(2, &["contradicts"]);
}

#[test]
fn a_heading_of_another_quantity_or_unit_is_refused() {
    let headings = [
        "time (s),velocity (cm/s)",
        "time,pressure (mmHg)",
        "t,flow_L_min",
        "# time (s), flow (L/min)",
        "TIME,Q [m^3/s]",
        "time,flow\ns,l/min",
        "Zeit,Druck",
    ];
    for heading in headings {
        check(&format!("{heading}\n0,0\n0.4,2\n0.8,0\n"), "").expect(2, &["contradicts"]);
    }
    check("frame,flow\n0,0\n1,2\n2,0\n", "").expect(2, &["`frame` is not that of a time"]);
    check("frame,flow\n0,0\n1,2\n2,0\n", "time_unit: \"400 ms\"").expect(0, &["period 0.8000 s"]);
}

#[test]
fn other_text_that_names_another_unit_is_warned_of() {
    check("# Measured in litres per minute on 2 days\ntime,flow\n0,0\n0.4,2\n0.8,0\n", "")
        .expect(0, &["warning", "litres"]);
    let plain = check("# Aortic flow in cc/s\nt [s],Q [cm^3/s]\n0,0\n0.4,2\n0.8,0\n", "").expect(0, &[]);
    assert!(!plain.messages.contains("warning"), "{}", plain.messages);
}

#[test]
fn times_take_the_unit_of_their_heading() {
    check("time (min),flow\n0,0\n0.01,2\n0.02,0\n", "").expect(0, &["period 1.200 s"]);
    check("time_us,flow\n0,0\n400000,2\n800000,0\n", "").expect(0, &["period 0.8000 s"]);
}

#[test]
fn a_workbook_gives_its_only_table_or_the_sheet_named() {
    let [one, two] = ["flow", "two_sheets"].map(|name| format!("../../tests/data/formats/{name}.xlsx"));
    let right = ["period 0.8000 s, mean inflow 1.250 mL/s, peak 2.500 mL/s"];
    check_file(&one, "").expect(0, &right);
    check_file(&two, "").expect(2, &["`Flow` and `Flow Copy` both hold numbers"]);
    check_file(&two, "sheet: \"flow\"").expect(0, &right);
    check_file(&two, "sheet: \"Flux\"").expect(2, &["did you mean `Flow`"]);
}

#[test]
fn fourier_coefficients_are_summed() {
    // 1 + 2 + 0.3 cos − 0.4 sin, which peaks at 3.5.
    let folder = Results::empty();
    check_file(&folder.write("in.fcs", "0.0 0.8\n1.0 0.0\n2\n2.0 0.0\n3.0d-1 0.4\n"), "")
        .expect(0, &["period 0.8000 s, mean inflow 3.000 mL/s, peak 3.500 mL/s"]);
    check_file(&folder.write("in.fcs", "0.0 0.8\n1.0 0.0\n3\n2.0 0.0\n"), "").expect(2, &["3 modes"]);
    check_file(&folder.write("in.fcs", "0.0 1.0\n10.0 1.52\n0.5d0 0.25\n"), "").expect(2, &["0.5, and must be whole"]);
}
