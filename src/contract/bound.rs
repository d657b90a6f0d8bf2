//! What a bound means: the one definition of every form of `kappa_i` and `kappa_o`, for any kind of number.

use crate::exact::Exact;
use crate::format::{Bound, BoundKind, Margin};
use crate::lang::Scalar;

/// The way in which a test's value lies from the standard's.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Down,
    Up,
}

impl Direction {
    pub const BOTH: [Self; 2] = [Self::Down, Self::Up];

    pub fn of<N: PartialOrd>(standard: &N, test: &N) -> Self {
        if test < standard { Self::Down } else { Self::Up }
    }

    pub fn opposite(self) -> Self {
        match self {
            Self::Down => Self::Up,
            Self::Up => Self::Down,
        }
    }

    pub fn sign(self) -> f64 {
        match self {
            Self::Down => -1.0,
            Self::Up => 1.0,
        }
    }

    /// How far `to` lies this way from `from`; negative if it lies the other way.
    pub fn distance<N: Scalar>(self, from: &N, to: &N) -> N {
        match self {
            Self::Down => from.minus(to),
            Self::Up => to.minus(from),
        }
    }

    pub fn limit_kind(self) -> BoundKind {
        match self {
            Self::Down => BoundKind::Min,
            Self::Up => BoundKind::Max,
        }
    }
}

impl<N: Scalar> Margin<N> {
    /// The distance that it allows beside this value of the standard.
    pub fn beside(&self, standard: &N) -> N {
        match self {
            Self::Absolute(distance) => distance.clone(),
            Self::Share(share) => share.times(&standard.abs()),
        }
    }

    pub fn share(&self) -> Option<&N> {
        if let Self::Share(share) = self { Some(share) } else { None }
    }
}

impl Bound<Exact> {
    /// The same bound in another kind of number.
    pub fn to<N: Scalar>(&self) -> Bound<N> {
        self.map(N::from_exact)
    }
}

impl<N: Scalar> Bound<N> {
    pub fn map<M>(&self, convert: impl Fn(&N) -> M) -> Bound<M> {
        let margin = |margin: &Margin<N>| match margin {
            Margin::Absolute(distance) => Margin::Absolute(convert(distance)),
            Margin::Share(share) => Margin::Share(convert(share)),
        };
        Bound {
            below: self.below.as_ref().map(margin),
            above: self.above.as_ref().map(margin),
            lowest: self.lowest.as_ref().map(&convert),
            highest: self.highest.as_ref().map(&convert),
        }
    }

    /// The one number, where the bound is a plain distance either way.
    pub fn plain(&self) -> Option<&N> {
        match self {
            Self {
                below: Some(Margin::Absolute(below)),
                above: Some(Margin::Absolute(above)),
                lowest: None,
                highest: None,
            } if below == above => Some(above),
            _ => None,
        }
    }

    pub fn margin(&self, direction: Direction) -> Option<&Margin<N>> {
        match direction {
            Direction::Down => self.below.as_ref(),
            Direction::Up => self.above.as_ref(),
        }
    }

    /// The least or the greatest value, whatever the standard's is.
    pub fn limit(&self, direction: Direction) -> Option<&N> {
        match direction {
            Direction::Down => self.lowest.as_ref(),
            Direction::Up => self.highest.as_ref(),
        }
    }

    /// What a result calls the margin in this direction.
    pub fn margin_kind(&self, direction: Direction) -> BoundKind {
        match direction {
            _ if self.below == self.above => BoundKind::Change,
            Direction::Down => BoundKind::Fall,
            Direction::Up => BoundKind::Rise,
        }
    }

    pub fn has_limits(&self) -> bool {
        self.lowest.is_some() || self.highest.is_some()
    }

    /// Whether a percentage of the standard's value plays a part.
    pub fn is_relative(&self) -> bool {
        [&self.below, &self.above].into_iter().flatten().any(|margin| margin.share().is_some())
    }

    /// The part that relates a test to the standard.
    pub fn without_limits(self) -> Self {
        Self { lowest: None, highest: None, ..self }
    }

    /// The limit that `value` lies past, if any.
    pub fn limit_passed_by(&self, value: &N) -> Option<&N> {
        self.lowest.as_ref().filter(|lowest| value < lowest).or(self.highest.as_ref().filter(|highest| value > highest))
    }

    /// How far an input may go from the standard's value in one direction; `None` if nothing limits it.
    pub fn room(&self, direction: Direction, standard: &N) -> Option<N> {
        let by_margin = self.margin(direction).map(|margin| margin.beside(standard));
        let by_limit = self.limit(direction).map(|limit| direction.distance(standard, limit));
        by_margin.into_iter().chain(by_limit).reduce(|a, b| if b < a { b } else { a })
    }
}

impl Bound {
    /// `g(x)`: the furthest that the margin lets a value go beside the standard's. `None` if that way is not judged.
    pub fn furthest(&self, direction: Direction, standard: f64) -> Option<f64> {
        let sign = direction.sign();
        Some(match self.margin(direction)? {
            Margin::Absolute(distance) => standard + sign * distance,
            // As a product, so that it also has a value at the open end of an interval.
            Margin::Share(share) => standard * (1.0 + sign * share.copysign(standard)),
        })
    }

    /// The lowest and highest value that all parts allow beside the standard's. Either may be infinite.
    pub fn band(&self, standard: f64) -> (f64, f64) {
        let [lowest, highest] = Direction::BOTH
            .map(|direction| standard + direction.sign() * self.room(direction, &standard).unwrap_or(f64::INFINITY));
        (lowest, highest)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_percentage_is_of_the_size_of_the_standard() {
        let bound =
            Bound { below: Some(Margin::Share(0.25)), above: Some(Margin::Share(0.5)), lowest: None, highest: None };
        assert_eq!([bound.band(100.0), bound.band(-100.0)], [(75.0, 150.0), (-125.0, -50.0)]);
        assert_eq!(Direction::BOTH.map(|way| bound.furthest(way, -100.0)), [Some(-125.0), Some(-50.0)]);
    }

    #[test]
    fn every_part_must_hold() {
        let bound = Bound { below: None, above: Some(Margin::Absolute(12.0)), lowest: Some(-7.0), highest: Some(30.0) };
        assert_eq!([bound.band(10.0), bound.band(23.0)], [(-7.0, 22.0), (-7.0, 30.0)]);
    }
}
