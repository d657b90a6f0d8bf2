use std::path::PathBuf;

use super::*;
use crate::error::Result;

fn saved(bytes: impl AsRef<[u8]>) -> (tempfile::TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("log.csv");
    std::fs::write(&path, bytes).unwrap();
    (folder, path)
}

fn signal(name: &str, unit: &str, role: Role) -> Wanted {
    Wanted { name: name.into(), unit: unit.into(), role, is_needed: true, ..Wanted::default() }
}

fn speed_and_nox() -> [Wanted; 2] {
    [signal("speed", "km/h", Role::Input), signal("nox", "mg/s", Role::Output)]
}

fn read_as(bytes: impl AsRef<[u8]>, wanted: &[Wanted]) -> Result<Recorded> {
    let (_folder, path) = saved(bytes);
    Log::read(&path, wanted, &Dialect::default(), 1.0)?.cut(Window::default())
}

fn read(bytes: impl AsRef<[u8]>) -> Result<Recorded> {
    read_as(bytes, &speed_and_nox())
}

fn assert_near(values: &[f64], expected: &[f64], what: &str) {
    let is_near = values.len() == expected.len() && values.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-6);
    assert!(is_near, "{what}\ngave {values:?}");
}

/// A header and a row for each of `times`.
fn log(times: impl Iterator<Item = f64>, row: impl Fn(f64) -> String) -> String {
    times.fold("time,speed,nox\n".to_owned(), |text, time| format!("{text}{time},{}\n", row(time)))
}

#[test]
fn one_log_reads_alike_however_it_was_saved() {
    let plain = "time,speed,nox\n0,0,1.5\n1,18,2\n2,36,1200\n";
    let texts = [
        plain,
        "\u{feff}time,speed,nox\r\n0,0,1.5\r\n1,18,2\r\n2,36,1200",
        "time\tspeed\tnox\r0\t0\t1.5\r1\t18\t2\r2\t36\t1200\r",
        "Zeit;Speed;NOx\n0;0;1,5\n1;18;2\n2;36;1.200\n",
        "sep=;\ntime;speed;nox\n0;0;1,5\n1;18;2\n2;36;1200\n",
        "time speed  nox\n 0  0  1.5\n 1  18  2\n 2  36 1200\n",
        "\"time\",\"speed\",\"nox\"\n\"0\",\"0\",\"1,5\"\n\"1\",\"18\",\"2\"\n\"2\",\"36\",\"1200\"\n",
        "Test 17, cell 2\nDriver:,A\nMass,1500\n\n TIME , Speed ,NOX,\n,,\n0,0,1.5,\n\n1,18,2,\n2,36,1200,\nEnd of test\n",
        "time,speed,nox\ns,m/s,g/s\n0,0,0.0015\n1,5,0.002\n2,10,1.2\n",
        "Time [ms],NOx (g/h),speed_mps\n0,5.4,0\n1000,7.2,5\n2000,4320,10\n",
        "clock,speed,nox\n23:59:59,0,1.5\n00:00:00,18,2\n00:00:01,36,1200\n",
        "Date,Time,speed,nox\n31.12.2024,23:59:59,0,1.5\n01.01.2025,00:00:00,18,2\n01.01.2025,00:00:01,36,1200\n",
        "timestamp,speed,nox\n2024-03-01T10:00:00Z,0,1.5\n2024-03-01T10:00:01Z,18,2\n2024-03-01T10:00:02Z,36,1200\n",
        "timestamp,speed,nox\n1709287200000,0,1.5\n1709287201000,18,2\n1709287202000,36,1200\n",
        "speed,nox\n0,1.5\n18,2\n36,1200\n",
        "time,speed,speed,nox\n0,,0,1.5\n1,NA,18,2\n2,-,36,1200\n",
        "time,signal,value,unit\n0,speed,0,m/s\n0,nox,1.5,mg/s\n1,speed,5,m/s\n1,nox,2,mg/s\n2,nox,1200,mg/s\n2,speed,10,m/s\n",
        "time,speed,time,nox\n0,0,0,1.5\n1,18,1,2\n2,36,2,1200\n",
        "time,speed,nox\n0,0,1.5\n1,18,2\n2,36,1200\nTotal,54,1203.5\n",
        "# time speed nox co\n0 0 1.5 9\n1 18 2 9\n2 36 1200 9\n",
        "time  roller no  speed  nox  co\n0  7  0  1.5  9\n1  7  18  2  9\n2  7  36  1200  9\n",
        "| time | speed | nox |\n|---|---|---|\n| 0 | 0 | 1.5 |\n| 1 | 18 | 2 |\n| 2 | 36 | 1200 |\n",
        "speed,nox\n-,-\n0,1.5\n18,2\n36,1200\nspeed,nox\n",
        "time,speed,nox\nMin,0,1.5\nMax,36,1200\n0,0,1.5\n1,18,2\n2,36,1200\n",
        "Channel,Unit\nspeed,m/s\nnox,g/s\n\ntime,speed,nox\n0,0,0.0015\n1,5,0.002\n2,10,1.2\n",
        "Time,3,min\nnox,52,mg/km\n\ntime,speed,nox\n0,0,1.5\n1,18,2\n2,36,1200\n",
        "Samples,3,3\nY_Unit_Label,m/s,g/s\nX0,0,0\nDelta_X,1,1\nGain,1,1\nX_Value,speed,nox\n0,0,0.0015\n1,5,0.002\n2,10,1.2\n",
        "time,signal,value\n0,speed,0\n0,nox,1.5\n1,Speed.,18\n1,NOX,2\n2,nox,1200\n2,speed,36\n",
        "# a run\ni 0\no 1.5\nI 18\nO 2\ni\t36\no\t1200\n",
        "i;0\no;1,5\ni;18\no;2\ni;36\no;1200\n",
    ];
    let utf16: Vec<u8> = plain.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let windows = b"Pr\xfcfstand \xb0\ntime,speed,nox [\xb5g/s]\n0,0,1500\n1,18,2000\n2,36,1200000\n".to_vec();
    for bytes in texts.iter().map(|text| text.as_bytes().to_vec()).chain([utf16, windows]) {
        let what = String::from_utf8_lossy(&bytes).into_owned();
        let run = read(bytes).unwrap_or_else(|error| panic!("{what}\n{error}"));
        assert_near(run.inputs.column(0), &[0.0, 18.0, 36.0], &what);
        assert_near(run.measured.column(0), &[1.5, 2.0, 1200.0], &what);
    }
}

#[test]
fn a_bad_or_ambiguous_file_gets_its_line_and_its_fix() {
    let long_gap = log((0..10).chain(40..50).map(f64::from), |_| "1,1".into());
    let dead_analyser = log((0..30).map(f64::from), |time| if time < 12.0 { "1,1" } else { "1," }.into());
    let in_minutes = log((0..120).map(|second| f64::from(second) / 60.0), |_| "1,1".into());
    let without_seconds = log((0..120).map(|second| f64::from(second / 60 * 60)), |_| "1,1".into());
    let mostly_gaps =
        log((0..60).map(f64::from), |time| if time % 6.0 < 2.0 || time > 54.0 { "1,1" } else { "1," }.into());
    let cases = [
        (in_minutes.as_str(), "may be minutes or hours", "time_unit"),
        (&without_seconds, "log.csv:3: many rows share one time", "time = \"none\""),
        (&mostly_gaps, "has no value at 36 of 60 steps", "max_gap"),
        ("time,speed,nox_in,nox_out\n0,1,9,1\n1,1,9,1\n", "no column `nox`", "`nox_in` and `nox_out`"),
        ("time,speed,nox_g\n0,1,9\n1,1,9\n", "cannot convert `g` to `mg/s`", "column_unit"),
        ("time,speed,NOx (raw),NOx (wet)\n0,1,9,1\n1,1,9,1\n", "fits several columns", "source = \"raw\""),
        ("time,speed,nox,a,b\n,mph,lbs/d.c,x,y\n0,1,1,1,1\n1,1,1,1,1\n", "not a known unit", "column_unit"),
        ("time,speed,nox\n0,1,1\n1,1,9999\n2,1,1\n", "log.csv:3: 9999", "missing = [9999]"),
        ("time,speed,nox\n0,1,1\n1,1,1\n2,1,1\ns,mph,g/s\n3,1,1\n", "log.csv:5: a header with other", "its own"),
        ("speed,nox\n1,1\n1,1\n1,1\nMean,\n1,1\n", "log.csv:5: this row has no number", "comment"),
        ("time roller no speed nox co\n0 7 0 1 9\n1 7 0 1 9\n", "6 words for 5 columns", "quotes"),
        ("time,0,1,2,3\nspeed,1,1,1,1\nnox,2,2,2,2\n", "log.csv:2: the samples of `speed` run", "transpose"),
        ("", "the file is empty", "export"),
        ("time,speed,nox\n", "no rows of numbers", "export"),
        ("time,speed,nox\n0,1,1\n1,1,1\n0.5,1,1\n", "log.csv:4: the time runs backwards", "sort"),
        ("time,speed,nox\n0,1,1\n1,fast,1\n2,1,1\n", "log.csv:3: `fast` in `speed`", "number alone"),
        ("time,speed,nox\n0,1,1\n1,1,5,1\n2,1,1\n", "log.csv:3: the row has 4 cells", "quotes"),
        ("time,speed,nox\n0,1,1\n1,1,-9999\n2,1,1\n", "log.csv:3: -9999", "missing = [-9999]"),
        ("time,speed,nox\n0,1,1\n1,1,9.9E+37\n2,1,1\n", "log.csv:3: 9.9e37", "missing = [9.9e37]"),
        ("time;speed;nox\n0;1;1.200\n1;1;1\n", "log.csv:2: `1.200` may have", "decimal"),
        ("time,speed,nox [ppm]\n0,1,1\n1,1,1\n", "cannot convert `ppm` to `mg/s`", "`unit`"),
        ("time,speed (furlongs),nox\n0,1,1\n1,1,1\n", "`furlongs` is not a known unit", "column_unit"),
        ("time,Vehicle speed,nox\n0,1,1\n1,1,1\n", "no column `speed`", "the file has `Vehicle speed`"),
        ("time,speed,speed,nox\ntrip,GPS,ECU,PEMS\n0,1,2,1\n1,1,2,1\n", "from ECU (column 3)", "source = \"GPS\""),
        ("0,1,1\n1,1,1\n2,1,1\n", "no column `speed`", "column = 2"),
        ("i 1\no 2\nx 3\ni 4\n", "log.csv:3: this line is neither", "comment"),
        ("o 2\ni 1\n", "log.csv:1: this output has no input", "`i` line"),
        (&long_gap, "log.csv:12: `speed` (column 2) has no value for 30 s", "max_gap"),
        (&dead_analyser, "log.csv:13: `nox` (column 3) has no value for 18 s after", "`end`"),
        ("PAR1 and nothing else", "cannot read this as Parquet", "CSV"),
        ("PK\u{3}\u{4}broken", "cannot read this as a spreadsheet", "CSV"),
    ];
    for (text, cause, fix) in cases {
        let message = read(text).expect_err(text).to_string();
        assert!(message.contains(cause) && message.contains(fix), "{text}\n{message}");
    }
}

#[test]
fn a_short_gap_counts_towards_integrals_but_is_never_judged() {
    let run = read("time,speed,nox\n0,0,0\n1,1,NA\n2,2,4\n3,3,6\n6,6,12\n7,7,14\n8,8,16\n").unwrap();
    assert_eq!(run.outputs.column(0), [0.0, 2.0, 4.0, 6.0, 8.0, 10.0, 12.0, 14.0, 16.0]);
    let unjudged: Vec<usize> = (0..9).filter(|step| run.measured.get(0, *step).is_nan()).collect();
    assert_eq!(unjudged, [1, 4, 5]);
    assert_eq!(run.reading.signals.iter().map(|signal| signal.filled_steps).collect::<Vec<_>>(), [2, 3]);
}

#[test]
fn ten_hertz_keeps_a_spike_between_two_steps() {
    let text =
        log((0..30).map(|tenth| f64::from(tenth) / 10.0), |time| format!("7.3,{}", if time == 1.4 { 50 } else { 0 }));
    let run = read(text).unwrap();
    assert_eq!(run.inputs.column(0), [7.3; 3]);
    assert_near(run.outputs.column(0), &[0.0, 5.0, 0.0], "the spike");
}

#[test]
fn a_delay_moves_an_output_back_to_its_cause() {
    let [speed, nox] = speed_and_nox();
    let text = log((0..20).map(f64::from), |time| format!("{time},{}", time - 8.0));
    let run = read_as(text, &[speed, Wanted { delay: 8.0, ..nox }]).unwrap();
    assert_eq!(run.measured.column(0)[..12], run.inputs.column(0)[..12]);
    assert!(run.measured.column(0)[12..].iter().all(|value| value.is_nan()));
}

#[test]
fn a_lone_total_stays_at_its_step() {
    for text in ["i 1\ni 2\ni 3\no 180\n", "time,speed,nox\n0,1,\n1,2,\n2,3,180\n"] {
        assert_eq!(format!("{:?}", read(text).unwrap().measured.column(0)), "[NaN, NaN, 180.0]");
        let wanted = [signal("speed", "", Role::Input), signal("nox", "", Role::Total)];
        assert_eq!(read_as(text, &wanted).unwrap().totals, [180.0]);
    }
}

#[test]
fn a_cycle_may_be_given_by_its_corners() {
    let run = read_as("t,v [m/s]\n0,0\n10,0\n12,10\n20,10\n", &[signal("speed", "km/h", Role::Cycle)]).unwrap();
    assert_eq!(run.inputs.steps(), 21);
    assert_near(&run.inputs.column(0)[9..14], &[0.0, 0.0, 18.0, 36.0, 36.0], "the ramp");
}

#[test]
fn a_cycle_needs_no_name_where_one_column_can_be_it() {
    let wanted = [signal("speed", "km/h", Role::Cycle)];
    for text in ["t,v,phase\n0,0,idle\n1,18,urban\n", "t,gear,target [m/s]\n0,1,0\n1,2,5\n"] {
        assert_near(read_as(text, &wanted).unwrap().inputs.column(0), &[0.0, 18.0], text);
    }
    assert!(read_as("t,gear,v\n0,1,0\n1,2,5\n", &wanted).is_err());
}

#[test]
fn a_workbook_and_a_parquet_file_read_as_their_text_would() {
    for bytes in
        [&include_bytes!("../../tests/recordings/log.xlsx")[..], include_bytes!("../../tests/recordings/long.parquet")]
    {
        let run = read(bytes).unwrap();
        assert_near(run.inputs.column(0), &[0.0, 18.0, 36.0], &run.reading.format);
        assert_near(run.measured.column(0), &[1.5, 2.125, 1200.0], &run.reading.format);
    }
}

#[test]
fn typed_times_of_parquet_are_the_time_wherever_they_stand() {
    let files = [
        &include_bytes!("../../tests/recordings/pandas-index.parquet")[..],
        include_bytes!("../../tests/recordings/time-of-day.parquet"),
    ];
    for bytes in files {
        let run = read(bytes).unwrap();
        assert_near(run.inputs.column(0), &[0.0, 18.0, 36.0], &run.reading.time);
        assert_near(run.measured.column(0), &[1.5, 2.125, 1200.0], &run.reading.time);
        let (_folder, path) = saved(bytes);
        let half_precision =
            Survey::of(&path, &Dialect::default()).unwrap().columns.into_iter().find(|it| it.name == "half");
        assert_eq!(half_precision.unwrap().figures.unwrap()[2], 0.5);
    }
}

#[test]
fn a_spreadsheet_that_unpacks_to_too_much_is_refused() {
    let strings = |chunk: &[u8], times: usize| {
        let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
        let options = zip::write::SimpleFileOptions::default().compression_level(Some(1));
        archive.start_file("xl/sharedStrings.xml", options).unwrap();
        (0..times).for_each(|_| std::io::Write::write_all(&mut archive, chunk).unwrap());
        read(archive.finish().unwrap().into_inner()).unwrap_err().to_string()
    };
    let one_text = strings(&[b'a'; 1 << 20], 2);
    assert!(one_text.contains("one text in the spreadsheet unpacks to more than 1 MiB"), "{one_text}");
    let many_texts = strings(&b"<t>abcdefghi</t>".repeat(1 << 16), 257);
    assert!(many_texts.contains("more than 256 MiB"), "{many_texts}");
}

#[test]
fn the_start_of_a_test_is_found_between_two_steps() {
    let cycle = crate::trace::cycles::speeds("udds").unwrap();
    let speed = |time: f64| cycle.get((time - 41.3 + 1e-9).max(0.0) as usize).copied().unwrap_or(0.0);
    let (_folder, path) =
        saved(log((0..15_000).map(|tenth| f64::from(tenth) / 10.0), |time| format!("{},1", speed(time))));
    let log = Log::read(&path, &speed_and_nox(), &Dialect::default(), 1.0).unwrap();
    let window = log.align(&[(0, &cycle)], Window::default()).unwrap()[0];
    assert_eq!(window.start, Some(41.3));
    assert_near(log.cut(window).unwrap().inputs.column(0), &cycle, "the cycle");
}

#[test]
fn a_text_table_keeps_words_lines_and_exact_numbers() {
    let (_folder, path) = saved("Transitions\n\nNext;State;Throttle [%];note\nb;a;0,1;x\n\n# back\na;b;1,250;\n");
    let table = TextTable::read(&path, &["state", "throttle", "next"]).unwrap();
    let rows: Vec<_> = table.rows.iter().map(|row| (row.line, row.cells.join(" "))).collect();
    assert_eq!(rows, [(4, "a 0,1 b".to_owned()), (7, "b 1,250 a".to_owned())]);
    assert_eq!(table.exact(&table.rows[1], 1).unwrap().to_string(), "1.25");
    assert_eq!(table.unit(1), "%");
    let message = TextTable::read(&path, &["state", "throtle"]).err().unwrap().to_string();
    assert!(message.contains("log.csv:3: there is no column `throtle`"), "{message}");
}
