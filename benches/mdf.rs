//! Three channels out of 1 GB of MDF 4 records: `cargo bench --bench mdf`.
//!
//! Each figure is of a whole `inspect --scenario`, beside the time that it takes to read the file's bytes. The
//! cheapest of three counts. It needs 1 GB of temporary space. DOPETEST names another build to measure.

#[path = "support/process.rs"]
mod process;

use std::fs::File;
use std::io::{BufWriter, Seek, SeekFrom, Write};
use std::path::Path;
use std::time::Instant;

const DATA_BYTES: usize = 1_000_000_000;
const BLOCK_BYTES: usize = 4 << 20;
const REPEATS: usize = 3;
/// The channels of a record, each of 8 bytes, and whether the blocks are transposed and compressed.
const CASES: [(usize, bool); 3] = [(100, false), (25, false), (100, true)];

const SCENARIO: &str = "input = [{ name = 'speed', unit = 'km/h' }, { name = 'ambient', unit = 'degC' }]
output = [{ name = 'nox', unit = 'mg/s' }]";

fn main() {
    let folder = tempfile::tempdir().unwrap();
    let log = folder.path().join("log.mf4");
    std::fs::write(folder.path().join("s.toml"), SCENARIO).unwrap();
    println!("Channels  Compressed    Records  File MB   CPU s  Wall s  Memory MB  Bare read s");
    for (channels, is_compressed) in CASES {
        let records = write_log(&log, channels, is_compressed);
        let started = Instant::now();
        let megabytes = std::io::copy(&mut File::open(&log).unwrap(), &mut std::io::sink()).unwrap() / 1_000_000;
        let bare = started.elapsed().as_secs_f64();
        let arguments = ["inspect", "log.mf4", "--scenario", "s.toml"];
        let costs = (0..REPEATS).map(|_| process::cost(process::dopetest().current_dir(&folder).args(arguments)));
        let cost = costs.min_by(|a, b| a.wall_seconds.total_cmp(&b.wall_seconds)).unwrap();
        println!(
            "{channels:>8}{is_compressed:>12}{records:>11}{megabytes:>9}{:>8.2}{:>8.2}{:>11.0}{bare:>13.2}",
            cost.cpu_seconds, cost.wall_seconds, cost.megabytes
        );
    }
}

/// Appends a block, and returns its address.
fn block(file: &mut BufWriter<File>, id: &str, links: &[u64], fields: &[u8]) -> u64 {
    let address = file.stream_position().unwrap();
    let words = [(24 + 8 * links.len() + fields.len()) as u64, links.len() as u64];
    let words: Vec<u8> = words.iter().chain(links).flat_map(|word| word.to_le_bytes()).collect();
    let padding = vec![0; fields.len().next_multiple_of(8) - fields.len()];
    for part in [format!("##{id}\0\0\0\0").as_bytes(), &words, fields, &padding] {
        file.write_all(part).unwrap();
    }
    address
}

fn data_block(file: &mut BufWriter<File>, records: &[u8], record_bytes: usize, is_compressed: bool) -> u64 {
    if !is_compressed {
        return block(file, "DT", &[], records);
    }
    let transposed: Vec<u8> =
        (0..record_bytes).flat_map(|byte| records[byte..].iter().step_by(record_bytes)).copied().collect();
    let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(&transposed).unwrap();
    let packed = encoder.finish().unwrap();
    let sizes = [records.len(), packed.len()].map(|size| (size as u64).to_le_bytes());
    block(
        file,
        "DZ",
        &[],
        &[b"DT\x01\0", &(record_bytes as u32).to_le_bytes()[..], sizes.as_flattened(), &packed].concat(),
    )
}

/// One group at 100 Hz. The first channel is the time, and the wanted ones come last. Returns the records.
fn write_log(path: &Path, channels: usize, is_compressed: bool) -> usize {
    let mut file = BufWriter::new(File::create(path).unwrap());
    let mut identification = b"MDF     4.11    dopetest\0\0\0\0\x9b\x01".to_vec();
    identification.resize(64, 0);
    file.write_all(&identification).unwrap();
    block(&mut file, "HD", &[0; 6], &[0; 32]);
    let record_bytes = 8 * channels;
    let records = DATA_BYTES / record_bytes;
    let mut list = vec![0];
    for first in (0..records).step_by(BLOCK_BYTES / record_bytes) {
        let value = |record: usize, channel: usize| match channel {
            0 => record as f64 / 100.0,
            _ => (record * channel % 1201) as f64 / 10.0,
        };
        let rows = first..records.min(first + BLOCK_BYTES / record_bytes);
        let bytes: Vec<[u8; 8]> =
            rows.flat_map(|row| (0..channels).map(move |at| value(row, at).to_le_bytes())).collect();
        list.push(data_block(&mut file, bytes.as_flattened(), record_bytes, is_compressed));
    }
    let data = block(&mut file, "DL", &list, [0, list.len() as u32 - 1].map(u32::to_le_bytes).as_flattened());
    let mut next = 0;
    for channel in (0..channels).rev() {
        let wanted = [("nox", "mg/s"), ("ambient", "degC"), ("speed", "km/h")].get(channels - 1 - channel).copied();
        let (name, unit) = wanted.unwrap_or(if channel == 0 { ("time", "s") } else { ("other", "V") });
        let [name, unit] = [name, unit].map(|text| block(&mut file, "TX", &[], format!("{text}\0").as_bytes()));
        let kind = if channel == 0 { [2, 1, 4, 0] } else { [0, 0, 4, 0] };
        let mut fields = [kind, (8 * channel as u32).to_le_bytes(), 64u32.to_le_bytes()].concat();
        fields.resize(72, 0);
        next = block(&mut file, "CN", &[next, 0, name, 0, 0, 0, unit, 0], &fields);
    }
    let fields = [0, records as u64, 0, record_bytes as u64].map(u64::to_le_bytes);
    let group = block(&mut file, "CG", &[0, next, 0, 0, 0, 0], fields.as_flattened());
    let data_group = block(&mut file, "DG", &[0, group, data, 0], &[0; 8]);
    file.seek(SeekFrom::Start(64 + 24)).unwrap();
    file.write_all(&data_group.to_le_bytes()).unwrap();
    file.flush().unwrap();
    records
}
