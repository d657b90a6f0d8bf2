//! Which tests to run. A `Plan` says what a test is, the `Space` turns it into inputs that keep the
//! contract, and the `Searcher` picks plans by what earlier tests showed. Nothing here runs a controller.

mod axis;
mod case;
mod design;
mod driver;
#[cfg(test)]
mod driver_tests;
mod families;
mod feedback;
mod joint;
mod mutate;
mod opening;
mod plan;
mod render;
mod round;
mod searcher;
mod space;
mod standard_set;
#[cfg(test)]
mod tests;
mod variation;

use rand::SeedableRng;

pub use case::Case;
pub use families::RANDOM_TESTS_IN_WORDS;
pub use feedback::Feedback;
pub use plan::{Family, Plan};
pub use round::Round;
pub use searcher::Searcher;
pub use space::{Origin, Space, Workbench};
pub use variation::Variation;

/// Its stream is fixed by its definition, so a seed means the same in every release.
pub type Rng = rand_pcg::Pcg64Mcg;

/// A well-mixed number from two (the SplitMix64 finaliser).
pub fn mix(seed: u64, index: u64) -> u64 {
    let scramble = |mut z: u64| {
        z = (z ^ z >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ z >> 31
    };
    scramble(scramble(seed.wrapping_add(0x9e37_79b9_7f4a_7c15)) ^ index)
}

pub fn rng(seed: u64, index: u64) -> Rng {
    Rng::seed_from_u64(mix(seed, index))
}
