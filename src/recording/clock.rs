//! Clock and date stamps as seconds. Only their differences matter.

use std::fmt;

use chrono::{Datelike, NaiveDate};

use super::timeline::SHORT_GAP;

const DAY: f64 = 86_400.0;
const MONTHS: [&str; 12] = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
/// A clock that falls back to within this many seconds of its last reading has gone round.
const TURN_REACH: f64 = 600.0;

/// A date's day number if it is written year first, day first or month first.
type DayNumbers = [Option<i32>; 3];
const NO_DATE: DayNumbers = [None; 3];

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Stamp {
    date: DayNumbers,
    /// Into that date, in UTC where an offset is given.
    seconds: f64,
    /// Written as `31:23.9`, and taken for minutes and seconds.
    is_short: bool,
}

impl Stamp {
    pub fn from_microseconds(time: i64) -> Self {
        let day = DAY as i64 * 1_000_000;
        let seconds = time.rem_euclid(day) as f64 / 1e6;
        Self { date: [Some(time.div_euclid(day) as i32), None, None], seconds, is_short: false }
    }

    pub fn parse(text: &str) -> Option<Self> {
        let colon = text.find(':')?;
        let date = text[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
        let clock = &text[date.len()..];
        let (clock, tail) =
            clock.split_at(clock.find(|c: char| !matches!(c, '0'..='9' | ':' | '.' | ',')).unwrap_or(clock.len()));
        let date = date.trim_end_matches(['T', 't', ' ', ',', '_']);
        let day = day_numbers(date);
        if day == NO_DATE && !date.is_empty() {
            return None;
        }
        let number = |part: &str| -> Option<f64> {
            if part.contains(',') { fast_float2::parse(part.replace(',', ".")) } else { fast_float2::parse(part) }.ok()
        };
        let mut parts = clock.split(':');
        let (first, second) = (number(parts.next()?)?, number(parts.next()?)?);
        let tail = tail.trim().to_ascii_lowercase().replace('.', "");
        let is_short = parts.clone().next().is_none() && date.is_empty() && tail.is_empty();
        let third = parts.next().map_or(Some(0.0), number)?;
        let fraction = parts.next().map_or(Some(0.0), |digits| number(&format!("0.{digits}")))?;
        if second >= 60.0 || third >= 61.0 || parts.next().is_some() {
            return None;
        }
        let (hours, zone) = match (tail.strip_prefix("am"), tail.strip_prefix("pm")) {
            (Some(zone), _) => (first % 12.0, zone),
            (_, Some(zone)) => (first % 12.0 + 12.0, zone),
            _ => (first, tail.as_str()),
        };
        let seconds = if is_short { first * 60.0 + second } else { hours * 3600.0 + second * 60.0 + third + fraction };
        Some(Self { date: day, seconds: seconds - offset_of(zone.trim())?, is_short })
    }

    /// A date alone, as spreadsheets write the stamp of midnight.
    pub fn midnight(text: &str) -> Option<Self> {
        Self::is_date(text).then_some(Self { date: day_numbers(text), seconds: 0.0, is_short: false })
    }

    pub fn is_date(text: &str) -> bool {
        day_numbers(text) != NO_DATE
    }
}

/// As a duration, which `parse` reads.
impl fmt::Display for Stamp {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let minutes = (self.seconds / 60.0) as u32;
        let days = self.date[0].unwrap_or(0);
        write!(out, "{days} days {}:{:02}:{:09.6}", minutes / 60, minutes % 60, self.seconds % 60.0)
    }
}

/// Seconds ahead of UTC. A zone given by name alone is taken to stay the same.
fn offset_of(zone: &str) -> Option<f64> {
    let offset = zone.trim_start_matches(|c: char| c.is_ascii_alphabetic());
    if offset.is_empty() {
        return (zone.len() <= 4).then_some(0.0);
    }
    let digits = offset.strip_prefix(['+', '-'])?.replace(':', "");
    let number = f64::from(digits.parse::<u16>().ok()?);
    let minutes = if digits.len() <= 2 { number * 60.0 } else { (number / 100.0).floor() * 60.0 + number % 100.0 };
    Some(if offset.starts_with('-') { -60.0 * minutes } else { 60.0 * minutes })
}

/// The `3 days` of a duration.
fn days(date: &str) -> Option<i32> {
    date.strip_suffix(" days").or(date.strip_suffix(" day"))?.parse().ok()
}

fn day_numbers(date: &str) -> DayNumbers {
    if let Some(days) = days(date) {
        return [Some(days), None, None];
    }
    let part = |word: &str| {
        let month =
            || MONTHS.iter().position(|month| word.get(..3).is_some_and(|start| start.eq_ignore_ascii_case(month)));
        word.parse::<u16>().ok().map(u32::from).or_else(|| month().map(|month| month as u32 + 1))
    };
    let mut words = date.split(['-', '/', '.', ' ', ',']).filter(|word| !word.is_empty());
    let [Some(a), Some(b), Some(c)] = [(); 3].map(|()| words.next().and_then(part)) else { return NO_DATE };
    let day = |year: u32, month, day| Some(NaiveDate::from_ymd_opt(year as i32, month, day)?.num_days_from_ce());
    if words.next().is_some() { NO_DATE } else { [day(a, b, c), day(c, b, a), day(c, a, b)] }
}

/// Turns a column's stamps, in order, into seconds since the first.
#[derive(Debug, Default)]
pub struct Clock {
    /// The column's title says `hh:mm`.
    pub short_is_hours: bool,
    pub saw_short: bool,
    pub went_round: bool,
    /// The latest stamp's date and seconds.
    last: Option<(DayNumbers, f64)>,
    /// What is added to the seconds of a stamp on that date.
    shift: f64,
}

impl Clock {
    pub fn seconds(&mut self, stamp: Stamp) -> f64 {
        let in_minutes = stamp.is_short && !self.short_is_hours;
        let seconds = if stamp.is_short && self.short_is_hours { stamp.seconds * 60.0 } else { stamp.seconds };
        self.saw_short |= in_minutes;
        let (date, last) = self.last.get_or_insert_with(|| {
            self.shift = -seconds;
            (stamp.date, seconds)
        });
        if *date != stamp.date {
            // Day and month may stand either way round. A wrong reading would leave a gap of weeks, so the nearest is right.
            let apart = date.iter().zip(stamp.date).filter_map(|(old, new)| Some(f64::from(new?) - f64::from((*old)?)));
            self.shift += DAY * apart.min_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0);
            *date = stamp.date;
        } else if *date == NO_DATE || *date == [Some(0), None, None] {
            let (turn, reach) = if in_minutes { (3600.0, 60.0) } else { (DAY, TURN_REACH) };
            if seconds < *last && (0.0..=reach).contains(&(seconds + turn - *last)) {
                self.shift += turn;
                self.went_round = true;
            }
        }
        *last = seconds;
        to_microsecond(seconds + self.shift)
    }
}

/// The seconds since the first of `numbers`, if they are a clock written as HHMMSS.ss. That shows where a minute
/// ends: the number leaps by 40 although no sample is missing.
pub fn unpack(numbers: &[f64]) -> Option<Vec<f64>> {
    let stamp = |number: f64| {
        let (hours, minutes, seconds) = ((number / 1e4).floor(), (number / 100.0).floor() % 100.0, number % 100.0);
        let is_clock = (0.0..24.0).contains(&hours) && minutes < 60.0 && seconds < 60.0;
        is_clock.then_some(Stamp { date: NO_DATE, seconds: hours * 3600.0 + minutes * 60.0 + seconds, is_short: false })
    };
    let mut clock = Clock::default();
    let times: Vec<f64> = numbers.iter().map(|number| Some(clock.seconds(stamp(*number)?))).collect::<Option<_>>()?;
    let begins_minute = |at: &usize| (numbers[*at] / 100.0).floor() != (numbers[at - 1] / 100.0).floor();
    let leaps: Vec<f64> = (1..numbers.len()).filter(begins_minute).map(|at| times[at] - times[at - 1]).collect();
    let seamless = leaps.iter().filter(|leap| (0.0..=SHORT_GAP).contains(*leap)).count();
    // Seconds that count from 0 may have one gap from 59 to 100 by chance.
    let least = if *numbers.first()? < 100.0 { 2 } else { 1 };
    (seamless >= least && 2 * seamless > leaps.len()).then_some(times)
}

/// Drops the noise that is left when two large times are subtracted.
pub fn to_microsecond(seconds: f64) -> f64 {
    (seconds * 1e6).round() / 1e6
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stamps_of_every_style_give_their_difference() {
        let cases = [
            ("10:00:00", "10:00:01,5", 1.5),
            ("23:59:59.9", "00:00:00.1", 0.2),
            ("59:59.9", "00:00.0", 0.1),
            ("11:59:59 AM", "12:00:00 PM", 1.0),
            ("10:00:00:000", "10:00:00:250", 0.25),
            ("2024-02-29T23:59:59Z", "2024-03-01T00:00:00Z", 1.0),
            ("2024-03-31T01:59:59+01:00", "2024-03-31T03:00:00+02:00", 1.0),
            ("01/02/2024 23:59:59", "02/02/2024 00:00:00", 1.0),
            ("01/02/2024 11:59:59 PM", "01/03/2024 12:00:00 AM", 1.0),
            ("31.12.23 23:59:59", "01.01.24 00:00:00", 1.0),
            ("Jan 31, 2024 23:59:59", "Feb 1, 2024 00:00:00", 1.0),
            ("0 days 23:59:59", "1 days 00:00:00", 1.0),
            ("10:00:05", "10:00:04", -1.0),
        ];
        for (first, second, apart) in cases {
            let mut clock = Clock::default();
            let seconds = [first, second].map(|text| clock.seconds(Stamp::parse(text).expect(text)));
            assert_eq!(seconds, [0.0, apart], "{first}");
        }
    }

    #[test]
    fn a_packed_clock_is_told_from_seconds() {
        assert_eq!(unpack(&[101_459.0, 101_459.5, 101_500.0]), Some(vec![0.0, 0.5, 1.0]));
        assert_eq!(unpack(&[235_959.0, 0.0, 1.0]), Some(vec![0.0, 1.0, 2.0]));
        for seconds in [[58.0, 59.0, 100.0], [159.0, 160.0, 200.0], [100.0, 200.0, 300.0], [1010.0, 1011.0, 1012.0]] {
            assert_eq!(unpack(&seconds), None, "{seconds:?}");
        }
    }

    #[test]
    fn remarks_are_not_stamps() {
        for text in ["Note: 5", "10:61:00", ":", "1:2:3:4:5", "10:00:00 engine start", "phase 1:30"] {
            assert_eq!(Stamp::parse(text), None, "{text}");
        }
    }
}
