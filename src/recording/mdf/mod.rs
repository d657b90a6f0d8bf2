//! The reader of ASAM MDF, versions 2 to 4.
//!
//! `v3` and `v4` parse the blocks that describe a file into one `structure`. `data` streams the bytes of the
//! records, and `records` takes the values of the wanted channels out of them, so memory holds only those.
//!
//! The `mdf4-rs` crate is not used: it reads no MDF 3, and either loads a whole file or assumes sorted data.

mod block;
mod conversion;
mod data;
mod file;
mod records;
mod structure;
#[cfg(test)]
mod tests;
mod v3;
mod v4;

use std::path::Path;
use std::sync::Arc;

use self::conversion::Conversion;
use self::file::{Fields, MdfFile, damaged};
use self::structure::{ChannelGroup, DataGroup, Field, Master, Signal};
use super::can;
use super::cell::Kind;
use super::channel::{Channel, Contents, Request, Sink};
use super::heading::Heading;
use super::timeline::Timeline;
use crate::error::{Error, Result};
use crate::text::count;
use crate::trace::units;

/// The header block follows the identification.
const HEADER_ADDRESS: u64 = 64;
/// About the most values that one pass over a data group gathers. More channels take further passes.
const PASS_VALUES: u64 = 24_000_000;

struct Identification {
    version: u64,
    is_big_endian: bool,
    /// If not, the logger stopped before it wrote the numbers of records.
    is_finalised: bool,
    /// It also stopped before it wrote the length of the last block of data.
    has_open_block: bool,
}

impl Identification {
    fn read(file: &MdfFile) -> Result<Self> {
        let mut fields = Fields { bytes: file.bytes(0, HEADER_ADDRESS)?, is_big_endian: false };
        let is_finalised = fields.bytes.starts_with(b"MDF");
        fields.is_big_endian = fields.bytes[8] < b'4' && fields.unsigned(24, 2) != 0;
        Ok(Self {
            version: fields.unsigned(28, 2),
            is_big_endian: fields.is_big_endian,
            is_finalised,
            has_open_block: !is_finalised && fields.unsigned(60, 2) & 4 != 0,
        })
    }
}

/// A channel that is to be read.
struct Kept<'a> {
    /// The place of its channel group within the data group.
    group: usize,
    signal: &'a Signal,
    heading: Heading,
}

pub fn read(path: &Path, request: Request, sink: Sink) -> Result<Contents> {
    let file = MdfFile::open(path)?;
    let identification = Identification::read(&file)?;
    let version = format!("{}.{:02}", identification.version / 100, identification.version % 100);
    let data_groups = match identification.version {
        200..400 => v3::data_groups(&file, &identification)?,
        400..500 => v4::data_groups(&file, &identification)?,
        _ => return Err(damaged(format!("its version is {version}, and only 2 to 4 are known"))),
    };
    let mut reader = Reader { file: &file, data_groups: &data_groups, remote_time: None, longest: 0 };
    let mut headings = Vec::new();
    let mut has_kept = false;
    for data_group in &data_groups {
        let mut kept = Vec::new();
        for (group, signals) in data_group.groups.iter().map(|group| &group.signals).enumerate() {
            for signal in signals {
                let heading = heading(signal, headings.len() + 1);
                kept.extend((request.keep)(&heading).then(|| Kept { group, signal, heading: heading.clone() }));
                headings.push(heading);
            }
        }
        has_kept |= !kept.is_empty();
        reader.read_in_passes(data_group, &kept, sink)?;
    }
    let groups = || data_groups.iter().flat_map(|data_group| &data_group.groups);
    let has_bus_frames = groups().any(|group| group.has_bus_frames);
    if has_bus_frames && !has_kept {
        return Err(can::undecoded("MDF bus logging"));
    }
    if headings.is_empty() {
        return Err(Error::new("the file has no channels").fix("export it again"));
    }
    let notes = [
        (has_bus_frames, "The file also holds raw bus frames, which are not decoded."),
        (!identification.is_finalised, "The logger did not finalise the file, so it is read to its last whole record."),
    ];
    let channel_groups = count(groups().filter(|group| !group.signals.is_empty()).count() as u64, "group");
    Ok(Contents {
        format: format!("MDF {version}"),
        layout: format!("{} in {channel_groups}", count(headings.len() as u64, "channel")),
        time: "the master channel of each group".to_owned(),
        headings,
        rows: reader.longest,
        notes: notes.into_iter().filter(|(applies, _)| *applies).map(|(_, note)| note.to_owned()).collect(),
        ..Contents::default()
    })
}

/// Calibration tools write the device after the name, as in `VehV_v\ETK:1`.
fn heading(signal: &Signal, number: usize) -> Heading {
    let mut parts = signal.name.split('\\');
    let name = parts.next().unwrap_or_default();
    let mut sources: Vec<String> = Vec::new();
    for source in parts.chain(signal.sources.iter().map(String::as_str)) {
        if !source.is_empty() && !sources.iter().any(|known| known == source) {
            sources.push(source.to_owned());
        }
    }
    let kind = if matches!(signal.field, Field::Unreadable("text")) { Kind::Text } else { Kind::Number };
    let mut heading = Heading::new(number, name, sources, &signal.unit, kind);
    heading.noun = "channel";
    heading
}

struct Reader<'a> {
    file: &'a MdfFile,
    data_groups: &'a [DataGroup],
    /// The last time that was taken from another group, with that group's address.
    remote_time: Option<(u64, Arc<Timeline>)>,
    /// The most samples of any channel that was read.
    longest: usize,
}

impl Reader<'_> {
    fn read_in_passes(&mut self, data_group: &DataGroup, kept: &[Kept], sink: Sink) -> Result<()> {
        let mut first = 0;
        let mut values: u64 = 0;
        for (at, channel) in kept.iter().enumerate() {
            let group = &data_group.groups[channel.group];
            let records = group.records.unwrap_or(self.file.length / group.record_bytes().max(1) as u64);
            values = values.saturating_add(records);
            if values >= PASS_VALUES || at + 1 == kept.len() {
                self.read_pass(data_group, &kept[first..=at], sink)?;
                first = at + 1;
                values = 0;
            }
        }
        Ok(())
    }

    fn read_pass(&mut self, data_group: &DataGroup, kept: &[Kept], sink: Sink) -> Result<()> {
        let by_group = || kept.chunk_by(|a, b| a.group == b.group);
        let mut signals = Vec::new();
        for channels in by_group() {
            let group = channels[0].group;
            if let Master::Time(time) = &data_group.groups[group].master {
                signals.push((group, time));
            }
            signals.extend(channels.iter().map(|channel| (group, channel.signal)));
        }
        let mut columns = records::read(self.file, data_group, &signals)?.into_iter();
        for channels in by_group() {
            let timeline = match &data_group.groups[channels[0].group].master {
                Master::Time(time) => timeline(time, columns.next().unwrap_or_default()),
                Master::Remote(address) => self.remote_timeline(*address)?,
                Master::Other => None,
            };
            for (channel, values) in channels.iter().zip(&mut columns) {
                self.longest = self.longest.max(values.len());
                sink(channel.with_samples(timeline.as_ref(), values));
            }
        }
        Ok(())
    }

    fn remote_timeline(&mut self, address: u64) -> Result<Option<Arc<Timeline>>> {
        if let Some((_, timeline)) = self.remote_time.as_ref().filter(|(known, _)| *known == address) {
            return Ok(Some(timeline.clone()));
        }
        for data_group in self.data_groups {
            if let Some(group) = data_group.groups.iter().position(|group| group.address == address)
                && let ChannelGroup { master: Master::Time(time), .. } = &data_group.groups[group]
            {
                let times = records::read(self.file, data_group, &[(group, time)])?.concat();
                self.remote_time = timeline(time, times).map(|timeline| (address, timeline));
                return Ok(self.remote_time.as_ref().map(|(_, timeline)| timeline.clone()));
            }
        }
        Ok(None)
    }
}

/// `None` unless every record has a time.
fn timeline(master: &Signal, mut times: Vec<f64>) -> Option<Arc<Timeline>> {
    if let Ok(to_seconds) = units::conversion(&master.unit, "s") {
        times.iter_mut().for_each(|time| *time = to_seconds.apply(*time));
    }
    times.iter().all(|time| time.is_finite()).then(|| Arc::new(Timeline::without_lines(times)))
}

impl Kept<'_> {
    fn with_samples(&self, timeline: Option<&Arc<Timeline>>, values: Vec<f64>) -> Channel {
        let timeline = timeline.filter(|timeline| timeline.times.len() == values.len());
        let problem = match (self.signal.field, &*self.signal.conversion) {
            (Field::Unreadable(what), _) => Some(format!("holds {what}")),
            (_, Conversion::Unsupported(what)) => Some(format!("has {what}, which is not supported")),
            _ => timeline.is_none().then(|| "is not sampled over time".to_owned()),
        };
        let refusal = |problem: String| {
            Error::new(format!("{} {problem}", self.heading.describe()))
                .fix("export it from the logger's software as physical values over time")
        };
        Channel {
            heading: self.heading.clone(),
            timeline: timeline.cloned().unwrap_or_default(),
            values: problem.map_or_else(|| Ok(Arc::new(values)), |problem| Err(refusal(problem))),
        }
    }
}
