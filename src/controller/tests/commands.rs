use super::*;

fn shell(script: &str, arguments: &str) -> String {
    format!("command = ['sh', '-c', '''{script}''', 'sh', {arguments}]\n")
}

#[test]
fn placeholders_are_filled_and_other_braces_stay() {
    let prepared = Folder::new();
    let prepared = prepared.prepared(
        "command = ['awk', '{print $1 + {seed} * 100 + ENVIRON[\"GAIN\"]}']\nenv.GAIN = '{gain}0'\n[parameters]\ngain = [1, 2]",
    );
    assert_eq!(prepared.outputs(&[&[1.0, 2.5], &[3.0, 4.0]], Start::Warm), [[111.0, 112.5], [223.0, 224.0]]);
    assert!(!prepared.controller.can_leak_state());
}

#[test]
fn a_long_run_cannot_deadlock_however_the_command_buffers() {
    let input: Vec<f64> = (0..100_000).map(|step| f64::from(step) / 7.0).collect();
    let folder = Folder::new();
    for script in ["cat", r#"cat > "$TMPDIR/all"; cat "$TMPDIR/all""#] {
        assert!(folder.prepared(&shell(script, "")).outputs(&[&input], Start::Warm) == [&input[..]]);
    }
}

#[test]
fn a_closed_input_is_no_fault_if_the_answers_come() {
    let (folder, input) = (Folder::new(), vec![0.123_456_789; 50_000]);
    let deaf = folder.prepared(&shell(r#"exec <&-; awk "BEGIN { while (n++ < 50000) print 1 }" < /dev/null"#, ""));
    assert!(deaf.outputs(&[&input], Start::Warm) == [vec![1.0; 50_000]]);
    assert_eq!(folder.prepared("command = 'true'").fault(&input).cause, "wrote 0 lines of outputs for 50,000 steps");
}

#[test]
fn files_have_headers_and_no_run_finds_those_of_another() {
    let folder = Folder::new();
    let script = r#"echo chatter; test "$(head -1 "$1")" = x && test ! -e "$2" && sed s/x/y/ "$1" > "$2""#;
    let prepared = folder.prepared(&shell(script, "'{input}', '{output}'"));
    assert_eq!(prepared.outputs(&[&[1.0, 2.0], &[3.0, 4.0]], Start::Warm), [[1.0, 2.0], [3.0, 4.0]]);
    assert_eq!(
        folder.prepared("command = ['true', '{input}', '{output}']").fault(&[1.0]).cause,
        "wrote no output file"
    );
}

#[test]
fn a_command_that_is_kept_alive_serves_many_runs_and_is_replaced_when_it_dies() {
    let script = r#"runs=0; while IFS=, read -r first seed gain; do case $first in
        begin) runs=$((runs + 1)); base=$((runs * 1000 + seed * 100 + ${gain#gain=} * 10));;
        end) echo end;; 9) exit 4;; *) echo $((base + first));; esac; done"#;
    let folder = Folder::new();
    let prepared = folder.prepared(&(shell(script, "") + "keep_alive = true\n[parameters]\ngain = [5, 6]"));
    assert!(prepared.controller.can_leak_state());
    assert_eq!(prepared.outputs(&[&[1.0], &[2.0]], Start::Warm), [[1151.0], [2262.0]]);
    assert_eq!(prepared.outputs(&[&[1.0], &[2.0]], Start::Cold), [[1151.0], [1262.0]]);
    let runs = prepared.runs(&[&[1.0], &[9.0], &[3.0]], Start::Warm);
    assert_eq!(runs[1].fault.as_ref().unwrap().cause, "exited with status 4");
    assert_eq!(succeeded(&runs[2]), [1353.0]);
}

#[test]
fn a_slip_in_the_controller_is_explained_before_anything_starts() {
    let folder = Folder::new();
    std::fs::write(folder.path("plain"), "#!/bin/sh\n").unwrap();
    std::fs::write(folder.path("ecu.so"), "").unwrap();
    let cases = [
        ("command = []", "the command is empty"),
        ("command = './ecu.so'", "write `library` instead"),
        ("command = './absent'", "s.toml:15: cannot find the program `./absent`"),
        ("command = 'awk -f ecu.awk'", "as separate strings"),
        ("command = './plain'", "chmod +x"),
        ("command = 'cat'\n[parameters]\nk = [1, 2]", "`k` never reaches the command"),
        ("command = ['cat', '{seed}']\nkeep_alive = true", "cannot have placeholders"),
        ("command = 'cat'\nkeep-alive = true", "did you mean `keep_alive`?"),
        ("command = 'cat'\nbind.step = 'f'", "`command` takes no `bind`"),
        ("command = 'cat'\nenv = { 'A=B' = 'c' }", "cannot name a variable"),
        ("command = 'cat'\nconfinement.memory = 512", "such as \"512 MiB\""),
        ("command = 'cat'\nconfinement.connect = [70000]", "from 0 to 65535"),
        ("command = 'cat'\nconfinement.write = ['logs']", "there is no file"),
    ];
    for (controller, expected) in cases {
        let message = folder.refusal(&["x"], controller);
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn answers_may_come_from_a_filter_that_outlasts_the_program() {
    let folder = Folder::new();
    let prepared = folder.prepared("command = ['sh', '-c', 'read x; (sleep 0.1; echo $x; sleep 5) &']");
    assert_eq!(prepared.outputs(&[&[7.0], &[8.0]], Start::Warm), [[7.0], [8.0]]);
}
