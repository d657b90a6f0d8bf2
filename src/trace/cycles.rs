//! The regulations' driving cycles: speeds in km/h at 1 Hz, both end points included.

const TABLES: [(&str, &str); 7] = [
    ("nedc", include_str!("cycles/nedc.csv")),
    ("wltc_3a", include_str!("cycles/wltc_3a.csv")),
    ("wltc_3b", include_str!("cycles/wltc_3b.csv")),
    ("udds", include_str!("cycles/udds.csv")),
    ("ftp75", include_str!("cycles/ftp75.csv")),
    ("us06", include_str!("cycles/us06.csv")),
    ("hwfet", include_str!("cycles/hwfet.csv")),
];

pub const UNIT: &str = "km/h";

/// How far a driver may stray from a cycle, in km/h, by the UN's rules and by those of the US (2 mph).
pub const UN_BAND: f64 = 2.0;
const US_BAND: f64 = 3.218_688;
const US_CYCLES: [&str; 4] = ["udds", "ftp75", "us06", "hwfet"];

/// The band around the built-in cycle `name`, or around a cycle from a file.
pub fn band(name: Option<&str>) -> f64 {
    let is_us = name.is_some_and(|name| US_CYCLES.iter().any(|known| known.eq_ignore_ascii_case(name)));
    if is_us { US_BAND } else { UN_BAND }
}

pub fn names() -> impl Iterator<Item = &'static str> {
    TABLES.iter().map(|(name, _)| *name)
}

/// The speeds of the cycle `name`, in any letter case.
pub fn speeds(name: &str) -> Option<Vec<f64>> {
    let (_, table) = TABLES.iter().find(|(known, _)| known.eq_ignore_ascii_case(name))?;
    table.lines().skip(1).map(|line| line.split_once(',')?.1.parse().ok()).collect()
}

/// The phases of the cycle `name`, each with the second at which it ends.
pub fn phases(name: &str) -> &'static [(&'static str, f64)] {
    match name.to_ascii_lowercase().as_str() {
        "nedc" => &[("urban", 780.0), ("extra_urban", 1180.0)],
        "wltc_3a" | "wltc_3b" => &[("low", 589.0), ("medium", 1022.0), ("high", 1477.0), ("extra_high", 1800.0)],
        "udds" => &[("transient", 505.0), ("stabilized", 1369.0)],
        "ftp75" => &[("transient", 505.0), ("stabilized", 1369.0), ("hot_transient", 1874.0)],
        _ => &[],
    }
}

/// One km/h in `unit`, if that is a speed. An input without a unit takes a cycle's speeds as they are.
pub fn kmh_in(unit: &str) -> Option<f64> {
    super::units::conversion(UNIT, unit).ok().map(|conversion| conversion.factor)
}

/// The same cycle with a sample every `step` seconds, on straight lines between its points.
pub fn sampled(speeds: &[f64], step: f64) -> Vec<f64> {
    let last = speeds.len() - 1;
    (0..=(last as f64 / step + 1e-9) as usize)
        .map(|sample| {
            let time = sample as f64 * step;
            let second = ((time + 1e-9) as usize).min(last);
            let rise = speeds[(second + 1).min(last)] - speeds[second];
            speeds[second] + rise * (time - second as f64).max(0.0)
        })
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_cycle_has_its_regulated_length_sum_and_top_speed() {
        let known = [
            ("nedc", 1180, 39647.5, 120.0),
            ("wltc_3a", 1800, 83496.9, 131.3),
            ("wltc_3b", 1800, 83758.6, 131.3),
            ("udds", 1369, 43164.9, 91.25),
            ("ftp75", 1874, 63970.0, 91.25),
            ("us06", 600, 46395.3, 129.23),
            ("hwfet", 765, 59423.6, 96.40),
        ];
        assert_eq!(names().count(), known.len());
        for (name, seconds, sum, top) in known {
            let speeds = speeds(name).unwrap();
            assert_eq!(speeds.len(), seconds + 1, "{name}");
            assert!((speeds.iter().sum::<f64>() - sum).abs() < 0.051, "{name}");
            assert!((speeds.iter().copied().fold(0.0, f64::max) - top).abs() < 0.0051, "{name}");
        }
    }

    #[test]
    fn phases_end_at_stops_and_those_of_the_wltc_have_their_regulated_sums() {
        for name in names() {
            let speeds = speeds(name).unwrap();
            assert!(phases(name).iter().all(|(_, end)| speeds[*end as usize] == 0.0), "{name}");
            assert!(phases(name).last().is_none_or(|(_, end)| *end as usize + 1 == speeds.len()), "{name}");
        }
        let speeds = speeds("wltc_3b").unwrap();
        let mut start = 0;
        for ((name, end), sum) in phases("wltc_3b").iter().zip([11140.3, 17121.2, 25782.2, 29714.9]) {
            assert!((speeds[start..*end as usize].iter().sum::<f64>() - sum).abs() < 0.051, "{name}");
            start = *end as usize;
        }
    }

    #[test]
    fn another_step_interpolates() {
        assert_eq!(sampled(&[0.0, 10.0, 4.0], 0.5), [0.0, 5.0, 10.0, 7.0, 4.0]);
        assert_eq!(sampled(&[0.0, 10.0, 4.0], 2.0), [0.0, 4.0]);
    }
}
