use std::sync::Arc;

use super::Circuit;
use crate::controller::{Controller, Job, Run, Start};
use crate::error::Result;
use crate::exact::Exact;
use crate::trace::{Interface, Range, Signal, Trace};

/// `y` is `x` one step later, exclusive-or the present `x`. Its latch starts at 1, and its gates are out of order.
const ASCII: &str = "aag 5 1 1 1 3\n2\n4 2 1\n10\n10 9 7\n6 4 2\n8 5 3\ni0 x\nl0 before\no0 y@0\nc\nany text\n";
const BINARY: &[u8] = b"aig 5 1 1 1 3\n2 1\n10\n\x02\x02\x03\x02\x01\x02i0 x[0]\no0 y\n";

fn load(bytes: &[u8], valid: Option<&str>) -> Result<Arc<Circuit>> {
    load_with_ranges(bytes, valid, [None, None])
}

/// The ranges are those of `x` and `y`.
fn load_with_ranges(bytes: &[u8], valid: Option<&str>, ranges: [Option<(i64, i64)>; 2]) -> Result<Arc<Circuit>> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let [x, y] = ranges.map(|range| range.map(|(low, high)| Range::closed(Exact::whole(low), Exact::whole(high))));
    let signal = |name: &str, range| vec![Signal { name: name.to_owned(), range, ..Signal::default() }];
    let interface = Interface { inputs: signal("x", x), outputs: signal("y", y), step: 1.0 };
    Circuit::load(file.path(), valid, &interface, &[Vec::new()]).map(Arc::new)
}

fn outputs(circuit: &Arc<Circuit>, inputs: &[f64], seed: u64) -> Vec<f64> {
    let (inputs, mut run) = (Trace::from_columns(&[inputs]), [Run::default()]);
    circuit.session().unwrap().run(&[Job { inputs: &inputs, parameters: &[], seed }], Start::Warm, &mut run).unwrap();
    run[0].outputs.column(0).to_vec()
}

/// The distinct runs among those of 200 seeds.
fn behaviours(circuit: &Arc<Circuit>, inputs: &[f64]) -> Vec<Vec<f64>> {
    let mut runs: Vec<_> = (0..200).map(|seed| outputs(circuit, inputs, seed)).collect();
    runs.sort_by(|a, b| a.partial_cmp(b).unwrap());
    runs.dedup();
    runs
}

#[test]
fn ascii_and_binary_files_give_the_same_runs() {
    let windows = format!("\u{feff}{}", ASCII.replace('\n', "\r\n"));
    for bytes in [ASCII.as_bytes(), BINARY, windows.as_bytes()] {
        let circuit = load(bytes, None).unwrap();
        assert!(circuit.is_deterministic());
        assert_eq!(outputs(&circuit, &[0.0, 0.0, 1.0, 1.0, 0.0], 1), [1.0, 0.0, 1.0, 0.0, 1.0]);
    }
}

#[test]
fn a_latch_that_resets_to_itself_starts_either_way() {
    let circuit = load(ASCII.replace("4 2 1", "4 2 4").as_bytes(), None).unwrap();
    assert_eq!(behaviours(&circuit, &[0.0, 1.0]), [[0.0, 1.0], [1.0, 1.0]]);
}

#[test]
fn a_reset_function_gives_the_first_value_from_other_latches_and_inputs() {
    // `y` is two latches that keep their values. The first starts either way, and the second as its opposite.
    let opposite = "aag 3 1 2 0 0\n2\n4 4 4\n6 6 5\ni0 x\nl0 y@0\nl1 y@1\n";
    assert_eq!(behaviours(&load(opposite.as_bytes(), None).unwrap(), &[0.0, 0.0]), [[1.0, 1.0], [2.0, 2.0]]);
    let first_input = load(b"aag 2 1 1 0 0\n2\n4 4 2\ni0 x\nl0 y\n", None).unwrap();
    assert!(first_input.is_deterministic());
    assert_eq!(outputs(&first_input, &[1.0, 0.0, 0.0], 1), [1.0; 3]);
    assert_eq!(outputs(&first_input, &[0.0, 1.0, 1.0], 1), [0.0; 3]);
}

#[test]
fn a_start_that_a_constraint_excludes_is_never_taken() {
    // The latch starts either way and keeps its value, and the constraint is that it is not set together with `x`.
    let circuit = load(b"aag 3 1 1 1 1 0 1\n2\n4 4 4\n4\n7\n6 2 4\ni0 x\no0 y\n", None).unwrap();
    assert_eq!(behaviours(&circuit, &[1.0, 0.0]), [[0.0, 0.0]]);
    assert_eq!(behaviours(&circuit, &[0.0, 0.0]), [[0.0, 0.0], [1.0, 1.0]]);
}

#[test]
fn a_range_below_zero_means_twos_complement() {
    let wire = b"aag 2 2 0 2 0\n2\n4\n2\n4\ni0 x[0]\ni1 x[1]\no0 y[0]\no1 y[1]\n";
    let (signed, unsigned) = (Some((-2, 1)), Some((0, 3)));
    let load = |ranges| load_with_ranges(wire, None, ranges).unwrap();
    assert_eq!(outputs(&load([unsigned, signed]), &[0.0, 1.0, 2.0, 3.0], 1), [0.0, 1.0, -2.0, -1.0]);
    assert_eq!(outputs(&load([signed, unsigned]), &[-2.0, -1.0, 0.0, 1.0], 1), [2.0, 3.0, 0.0, 1.0]);
    assert_eq!(load([signed, None]).input_levels(0), Some(vec![-2.0, -1.0, 0.0, 1.0]));
    let error = load_with_ranges(wire, None, [Some((-2, 3)), None]).unwrap_err();
    assert!(error.to_string().contains("holds -2 to 1"), "{error}");
}

#[test]
fn a_symbol_is_several_names_or_one_with_a_space() {
    let aliases = "aag 2 2 0 2 0\n2\n4\n2\n1\ni0 x\ni1 rear x\no0 y[0]\no1 a[3] y[1] z\n";
    assert_eq!(behaviours(&load(aliases.as_bytes(), None).unwrap(), &[0.0, 1.0]), [[2.0, 3.0]]);
}

#[test]
fn valid_and_constraints_narrow_the_choices() {
    let free = "aag 4 3 0 1 1\n2\n4\n6\n9\n8 4 6\ni0 x\ni1 y@0\ni2 y@1\no0 ok\n";
    assert_eq!(behaviours(&load(free.as_bytes(), None).unwrap(), &[0.0]).len(), 4);
    assert_eq!(behaviours(&load(free.as_bytes(), Some("ok")).unwrap(), &[0.0]), [[0.0], [1.0], [2.0]]);
    let constrained = free.replace("0 1 1\n", "0 0 1 0 1\n").replace("o0", "c0");
    assert_eq!(behaviours(&load(constrained.as_bytes(), None).unwrap(), &[0.0]), [[0.0], [1.0], [2.0]]);
}

#[test]
fn one_valid_choice_among_millions_is_found() {
    let bits = 24;
    let inputs: String = (1..=bits + 1).map(|input| format!("{}\n", 2 * input)).collect();
    let gates = (1..bits).map(|gate| {
        format!("{} {} {}\n", 2 * (bits + 1 + gate), 2 * (gate + 2), if gate == 1 { 4 } else { 2 * (bits + gate) })
    });
    let names: String = (0..bits).map(|bit| format!("i{} y@{bit}\n", bit + 1)).collect();
    let text = format!(
        "aag {} {} 0 1 {}\n{inputs}{}\n{}i0 x\n{names}o0 ok\n",
        2 * bits,
        bits + 1,
        bits - 1,
        4 * bits,
        String::from_iter(gates)
    );
    assert_eq!(outputs(&load(text.as_bytes(), Some("ok")).unwrap(), &[0.0], 1), [f64::from((1 << bits) - 1)]);
}

#[test]
fn a_bad_file_names_its_fault() {
    let cases = [
        ("aag 5", "agg 5", "not an AIGER header"),
        ("aag 5", "aag 4000000000", "at most"),
        ("6 4 2\n", "6 4 10\n", "depends on itself"),
        ("6 4 2\n", "6 4 12\n", "beyond the header's"),
        ("6 4 2\n", "8 4 2\n", "defined twice"),
        ("4 2 1", "4 2 6", "depends on itself"),
        ("y@0", "y@1", "no bit 0 of `y`"),
        ("i0 x", "i0 xx", "no input `x`"),
    ];
    for (from, to, words) in cases {
        let error = load(ASCII.replace(from, to).as_bytes(), None).unwrap_err().to_string();
        assert!(error.contains(words), "{to}: {error}");
    }
    for end in 0..BINARY.len() - 1 {
        assert!(load(&BINARY[..end], None).is_err(), "cut at {end}");
    }
}
