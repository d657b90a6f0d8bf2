use super::*;

#[test]
fn batches_of_any_lengths_keep_each_run_apart() {
    let folder = Folder::with_library("saving");
    let prepared = folder.prepared("library = 'saving.so'\n[parameters]\nstart = [0, 0.5]");
    let lengths = (1..200).chain([300_000, 7]);
    let inputs: Vec<Vec<f64>> = lengths.map(|length| vec![length as f64; length]).collect();
    let outputs = prepared.outputs(&inputs.iter().map(Vec::as_slice).collect::<Vec<_>>(), Start::Warm);
    for (index, (input, output)) in inputs.iter().zip(outputs).enumerate() {
        let sums = (1..=input.len()).map(|steps| (index % 2) as f64 / 2.0 + (steps * input.len()) as f64);
        assert!(sums.eq(output), "run {index}");
    }
}

#[test]
fn a_cold_start_forgets_globals_and_files() {
    let folder = Folder::with_library("misbehaving");
    for mischief in ["count", "latch", "note"] {
        let prepared = folder.mischief(BOTH_KINDS[1], mischief, "");
        assert!(prepared.controller.can_leak_state());
        assert_eq!(prepared.outputs(&[&[11.0], &[1.0]], Start::Warm), [[22.0], [102.0]]);
        assert_eq!(prepared.outputs(&[&[11.0], &[1.0]], Start::Cold), [[22.0], [2.0]]);
    }
}

#[test]
fn a_crash_that_an_earlier_run_caused_is_not_blamed_on_the_input() {
    let folder = Folder::with_library("misbehaving");
    let runs = folder.mischief(BOTH_KINDS[1], "second-run", "").runs(&[&[1.0][..]; 8], Start::Warm);
    assert!(runs.iter().all(|run| succeeded(run) == [2.0]));
    assert!(!runs[0].needed_cold_start && runs[1..].iter().all(|run| run.needed_cold_start));
}

#[test]
fn a_saved_state_can_be_stepped_from_again_even_after_a_crash() {
    let folder = Folder::with_library("saving");
    let prepared = folder.prepared("library = 'saving.so'\n[parameters]\nstart = [10]");
    let mut session = prepared.controller.session().unwrap();
    let mut stepper = session.stepper(&prepared.scenario.parameter_sets[0], 1).unwrap().unwrap();
    let initial = stepper.initial_state().unwrap().unwrap();
    let mut step = |state: &[u8], input| {
        let mut output = [0.0];
        stepper.step(state, &[input], &mut output).unwrap().map(|next| (next, output[0]))
    };
    let (after_two, output) = step(&initial, 2.0).unwrap();
    assert_eq!(output, 12.0);
    assert_eq!(step(&after_two, -1.0).unwrap_err().cause, "was killed by SIGABRT");
    assert_eq!(step(&after_two, 3.0), step(&initial, 5.0));
    assert_eq!(step(&initial, 0.0), Ok((initial.clone(), 10.0)));
}

#[test]
#[cfg(target_os = "linux")]
fn a_file_that_cannot_serve_is_refused_before_it_is_loaded() {
    let folder = Folder::with_library("foreign");
    let library = std::fs::read(folder.path("foreign.so")).unwrap();
    let files: [(&[u8], &str); 5] = [
        (&library, "no function `dopetest_open`; it exports `arrays`, `context`, `crowded`"),
        (&library[..library.len() / 2], "is cut short"),
        (b"MZ\x90\0", "is a Windows binary that is cut short"),
        (b"int main;", "is not a shared library"),
        (b"", "is not a shared library"),
    ];
    for (bytes, cause) in files {
        std::fs::write(folder.path("vendor.so"), bytes).unwrap();
        let message = folder.refusal(&["x"], "library = 'vendor.so'");
        assert!(message.contains(cause), "{message}");
    }
}
