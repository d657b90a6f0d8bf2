//! Fresh runs, with new seeds and new drives, whose outcome a mechanism must predict before it is claimed.

use std::ops::{AddAssign, Range};

use super::lab::{Attempt, Lab, require};
use crate::search::Rng;
use crate::trace::Trace;

pub const TRIALS: usize = 5;
/// The switch must be at least this many times what the two drives that stay off differ by.
const CONTRAST: f64 = 4.0;
/// It must also be this share of the jump that was fitted. A fresh drive may leave it less to act on.
const LEAST_SHARE: f64 = 0.08;

/// The fresh runs that went as predicted. A single one that does not refutes the mechanism.
#[derive(Clone, Copy, Default)]
pub struct Score {
    pub runs: u64,
    /// Those in which the controller had to stay as on the standard.
    pub off: u64,
}

/// Three drives that are nearly alike, of which the mechanism switches only the last.
pub struct Trial {
    pub drives: [Trace; 3],
    /// Where the switch should show.
    pub window: Range<usize>,
}

impl AddAssign for Score {
    fn add_assign(&mut self, other: Self) {
        self.runs += other.runs;
        self.off += other.off;
    }
}

impl Score {
    pub fn of(drives: usize, off: usize, repeats: usize) -> Self {
        Self { runs: (drives * repeats) as u64, off: (off * repeats) as u64 }
    }
}

/// Makes trials, in each of which a switch of about `size` must show between the last two drives and nowhere else.
pub fn validate(lab: &mut Lab, size: f64, draw: impl Fn(&mut Rng) -> Trial) -> Attempt<Score> {
    for _ in 0..TRIALS {
        lab.renew_seeds();
        let Trial { drives, window } = draw(&mut lab.rng);
        let far = lab.run(&drives[0])?;
        let near = lab.run(&drives[1])?;
        let on = lab.run(&drives[2])?;
        let drift = lab.gain(&near, &far, window.clone()).abs();
        require(lab.gain(&on, &near, window) >= (CONTRAST * drift).max(LEAST_SHARE * size))?;
    }
    Ok(Score::of(3 * TRIALS, 2 * TRIALS, lab.repeats()))
}
