use std::path::PathBuf;

use crate::error::Result;
use crate::recording::channel::{Channel, Request};
use crate::recording::{Dialect, Log, Role, Wanted, Window, reader};

const WRITTEN_BY_ASAMMDF: [&[u8]; 3] = [
    include_bytes!("../../../tests/recordings/plain.mf4"),
    include_bytes!("../../../tests/recordings/transposed.mf4"),
    include_bytes!("../../../tests/recordings/version-3.mdf"),
];

fn saved(bytes: &[u8]) -> (tempfile::TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("log.dat");
    std::fs::write(&path, bytes).unwrap();
    (folder, path)
}

fn channels(bytes: &[u8]) -> Result<Vec<Channel>> {
    let (_folder, path) = saved(bytes);
    let request = Request { dialect: &Dialect::default(), names: &[], step: 1.0, keep: &|_| true };
    let mut channels = Vec::new();
    reader::read(&path, request, &mut |channel| channels.push(channel))?;
    Ok(channels)
}

fn samples(channel: &Channel) -> String {
    format!("{:?} at {:?}", channel.values.as_ref().unwrap(), channel.timeline.times)
}

/// An MDF 4 file, built from its leaves upwards.
struct Builder(Vec<u8>);

impl Builder {
    fn new(is_finalised: bool) -> Self {
        let mut bytes = if is_finalised { b"MDF     4.11    ".to_vec() } else { b"UnFinMF 4.11    ".to_vec() };
        bytes.resize(64, 0);
        bytes[28..30].copy_from_slice(&411u16.to_le_bytes());
        bytes[60] = if is_finalised { 0 } else { 5 };
        let mut builder = Self(bytes);
        builder.block("HD", &[0], &[]);
        builder
    }

    fn block(&mut self, id: &str, links: &[u64], fields: &[u8]) -> u64 {
        self.0.resize(self.0.len().next_multiple_of(8), 0);
        let address = self.0.len() as u64;
        self.0.extend(format!("##{id}\0\0\0\0").bytes());
        let sizes = [24 + 8 * links.len() + fields.len(), links.len()].map(|size| size as u64);
        self.0.extend(sizes.iter().chain(links).flat_map(|word| word.to_le_bytes()));
        self.0.extend(fields);
        address
    }

    fn text(&mut self, text: &str) -> u64 {
        self.block("TX", &[], text.as_bytes())
    }

    fn conversion(&mut self, kind: u8, values: &[f64], references: &[u64]) -> u64 {
        let mut fields = vec![kind, 0, 0, 0, references.len() as u8, 0, values.len() as u8];
        fields.resize(24, 0);
        fields.extend(values.iter().flat_map(|value| value.to_le_bytes()));
        self.block("CC", &[&[0; 4], references].concat(), &fields)
    }

    /// A group whose records are two bytes: the time, and the channel `name`.
    fn group(&mut self, next: u64, id: u8, records: u8, name: &str, conversion: u64) -> u64 {
        let name = self.text(name);
        let value = self.block("CN", &[0, 0, name, 0, conversion], &[0, 0, 0, 0, 1, 0, 0, 0, 8, 0, 0, 0]);
        let time = self.block("CN", &[value], &[2, 1, 0, 0, 0, 0, 0, 0, 8, 0, 0, 0]);
        let mut fields = [0; 32];
        fields[0] = id;
        fields[8] = records;
        fields[24] = 2;
        self.block("CG", &[next, time], &fields)
    }

    /// Each of `pieces` is a block of data.
    fn finish(mut self, group: u64, id_bytes: u8, pieces: &[&[u8]]) -> Vec<u8> {
        let data_group = self.block("DG", &[0, group, 0], &[id_bytes]) as usize;
        let mut links = vec![0];
        links.extend(pieces.iter().map(|piece| self.block("DT", &[], piece)));
        let data = if pieces.len() == 1 {
            links[1]
        } else {
            self.block("DL", &links, &[0, 0, 0, 0, pieces.len() as u8, 0, 0, 0])
        };
        self.0[data_group + 40..][..8].copy_from_slice(&data.to_le_bytes());
        self.0[88..96].copy_from_slice(&(data_group as u64).to_le_bytes());
        self.0
    }
}

#[test]
fn files_of_both_versions_give_their_physical_values_in_the_scenarios_units() {
    let signal = |name: &str, unit: &str, role| Wanted {
        name: name.into(),
        unit: unit.into(),
        role,
        is_needed: true,
        ..Wanted::default()
    };
    for bytes in WRITTEN_BY_ASAMMDF {
        let (_folder, path) = saved(bytes);
        let read = |wanted: &[Wanted]| Log::read(&path, wanted, &Dialect::default(), 1.0)?.cut(Window::default());
        let speed = signal("speed", "km/h", Role::Input);
        let message = read(std::slice::from_ref(&speed)).unwrap_err().to_string();
        assert!(message.contains("fits several") && message.contains("source = "), "{message}");
        let from_ecu = Wanted { source: Some("ECU".into()), ..speed };
        let run = read(&[from_ecu, signal("gear", "", Role::Input), signal("nox", "mg/s", Role::Output)]).unwrap();
        let found = run.inputs.samples().iter().chain(run.measured.samples());
        let expected = [0.0, 18.0, 36.0, 0.0, 1.0, 2.0, 1.5, 2.125, 1200.0];
        assert!(found.zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-9), "{run:?}");
        assert!(read(&[signal("remark", "", Role::Input)]).unwrap_err().to_string().contains("holds text"));
    }
}

#[test]
fn unsorted_records_are_followed_across_blocks_and_past_texts() {
    let data = [2, 0, 7, 3, 3, 0, 0, 0, b'a', b'b', b'c', 1, 0, 10, 1, 1, 11, 2, 5, 8];
    for cut in 1..data.len() {
        let mut file = Builder::new(true);
        let texts = file.block("CG", &[0, 0], &[&[3][..], &[0; 15], &[1, 0]].concat());
        let slow = file.group(texts, 2, 2, "slow", 0);
        let fast = file.group(slow, 1, 2, "fast", 0);
        let found = channels(&file.finish(fast, 1, &[&data[..cut], &data[cut..]])).unwrap();
        assert_eq!(
            [samples(&found[0]), samples(&found[1])],
            ["[10.0, 11.0] at [0.0, 1.0]", "[7.0, 8.0] at [0.0, 5.0]"]
        );
    }
}

#[test]
fn an_unfinalised_file_is_read_to_its_last_whole_record() {
    let mut file = Builder::new(false);
    let group = file.group(0, 1, 0, "x", 0);
    let mut bytes = file.finish(group, 1, &[&[]]);
    bytes.extend([1, 0, 4, 1, 1, 5, 1, 2]);
    assert_eq!(samples(&channels(&bytes).unwrap()[0]), "[4.0, 5.0] at [0.0, 1.0]");
}

#[test]
fn every_kind_of_conversion_gives_its_known_values() {
    type Make = fn(&mut Builder) -> u64;
    let cases: [(Make, &str); 7] = [
        (|file| file.conversion(2, &[1.0, 0.0, 2.0, 0.0, 0.0, 2.0], &[]), "[1.0, 9.0, 51.0]"),
        (|file| file.conversion(4, &[0.0, 0.0, 8.0, 80.0], &[]), "[0.0, 40.0, 80.0]"),
        (|file| file.conversion(5, &[0.0, 1.0, 8.0, 2.0], &[]), "[1.0, 1.0, 2.0]"),
        (|file| file.conversion(6, &[0.0, 4.0, 7.0, -1.0], &[]), "[7.0, 7.0, -1.0]"),
        (
            |file| {
                let formula = file.text("X * X / 2 - 1");
                file.conversion(3, &[], &[formula])
            },
            "[-1.0, 7.0, 49.0]",
        ),
        (
            |file| {
                let references = [file.text("Starting"), file.conversion(1, &[1.0, 0.5], &[])];
                file.conversion(7, &[10.0], &references)
            },
            "[1.0, 3.0, NaN]",
        ),
        (
            |file| {
                let references = [file.text("Gear"), file.text("Signal not available"), 0];
                file.conversion(8, &[0.0, 8.0, 9.0, 15.0], &references)
            },
            "[0.0, 4.0, NaN]",
        ),
    ];
    for (make, expected) in cases {
        let mut file = Builder::new(true);
        let conversion = make(&mut file);
        let group = file.group(0, 0, 3, "x", conversion);
        let found = channels(&file.finish(group, 0, &[&[0, 0, 1, 4, 2, 10]])).unwrap();
        assert_eq!(samples(&found[0]), format!("{expected} at [0.0, 1.0, 2.0]"));
    }
}

#[test]
fn bus_logging_circles_and_missing_records_are_named() {
    let refusal = |name: &str, records: u8, is_circle: bool| {
        let mut file = Builder::new(true);
        let group = file.group(0, 0, records, name, 0);
        if is_circle {
            file.0[group as usize + 24..][..8].copy_from_slice(&group.to_le_bytes());
        }
        channels(&file.finish(group, 0, &[&[0, 0]])).err().unwrap().to_string()
    };
    assert!(refusal("CAN_DataFrame", 1, false).contains("raw CAN trace (MDF bus logging)"));
    assert!(refusal("x", 1, true).contains("circle"));
    assert!(refusal("x", 3, false).contains("1 of its 3 records"));
}

#[test]
fn a_file_that_is_cut_short_is_refused_or_reads_the_same() {
    for bytes in WRITTEN_BY_ASAMMDF {
        let all = |channels: Vec<Channel>| channels.iter().filter(|it| it.values.is_ok()).map(samples).collect();
        let whole: Vec<String> = all(channels(bytes).unwrap());
        for length in (8..bytes.len()).step_by(61) {
            assert!(channels(&bytes[..length]).map(all).ok().is_none_or(|found| found == whole), "{length}");
        }
    }
}
