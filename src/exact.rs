//! Exact rational numbers, for literals, grids and proofs. Small ones cost no allocation.

use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, Mul, Neg, Sub};
use std::sync::Arc;

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive, Zero};

/// A rational number in lowest terms. Equal numbers are equal in form, so they hash alike.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Exact(Form);

#[derive(Clone, PartialEq, Eq, Hash)]
enum Form {
    Small { numerator: i64, denominator: i64 },
    Big(Arc<BigRational>),
}

/// The most digits, and the largest power of ten, that a literal may have.
const LITERAL_LIMIT: usize = 400;

impl Exact {
    pub const ZERO: Self = Self::whole(0);
    pub const ONE: Self = Self::whole(1);

    pub const fn whole(value: i64) -> Self {
        Self(Form::Small { numerator: value, denominator: 1 })
    }

    /// A decimal such as `-12.5e-3`, exactly as written.
    pub fn parse(text: &str) -> Option<Self> {
        let (mantissa, exponent) = match text.split_once(['e', 'E']) {
            Some((mantissa, exponent)) => (mantissa, exponent.parse::<i32>().ok()?),
            None => (text, 0),
        };
        let unsigned = mantissa.strip_prefix(['-', '+']).unwrap_or(mantissa);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let digits = format!("{whole}{fraction}");
        if digits.len().max(exponent.unsigned_abs() as usize) > LITERAL_LIMIT
            || !digits.bytes().all(|byte| byte.is_ascii_digit())
        {
            return None;
        }
        let places = fraction.len() as i32 - exponent;
        if let (Ok(digits), 0..=30) = (digits.parse::<i64>(), places) {
            let numerator = if mantissa.starts_with('-') { -digits } else { digits };
            return Some(Self::ratio(numerator.into(), 10i128.pow(places as u32)));
        }
        let scale = BigRational::from(BigInt::from(10)).pow(-places);
        let value = scale * digits.parse::<BigInt>().ok()?;
        Some(Self::from(if mantissa.starts_with('-') { -value } else { value }))
    }

    /// The shortest decimal that reads back as `value`, so 0.1 is one tenth. `None` if not finite.
    pub fn from_f64(value: f64) -> Option<Self> {
        if value.fract() == 0.0 && value.abs() < 1e15 {
            return Some(Self::whole(value as i64));
        }
        value.is_finite().then(|| Self::parse(ryu::Buffer::new().format_finite(value)))?
    }

    pub fn to_f64(&self) -> f64 {
        match self.0 {
            Form::Small { numerator, denominator } if numerator.unsigned_abs().max(denominator as u64) < 1 << 53 => {
                numerator as f64 / denominator as f64
            }
            _ => self.to_big().to_f64().unwrap_or(f64::NAN),
        }
    }

    pub fn to_big(&self) -> BigRational {
        match &self.0 {
            Form::Small { numerator, denominator } => BigRational::new_raw((*numerator).into(), (*denominator).into()),
            Form::Big(value) => (**value).clone(),
        }
    }

    /// The number, if it is whole and fits.
    pub fn to_i64(&self) -> Option<i64> {
        match self.0 {
            Form::Small { numerator, denominator: 1 } => Some(numerator),
            _ => None,
        }
    }

    /// The size of the number's representation, for callers that must stop it from growing.
    pub fn bits(&self) -> u64 {
        match &self.0 {
            Form::Small { .. } => 128,
            Form::Big(value) => value.numer().bits() + value.denom().bits(),
        }
    }

    pub fn is_zero(&self) -> bool {
        *self == Self::ZERO
    }

    pub fn abs(&self) -> Self {
        if *self < Self::ZERO { -self } else { self.clone() }
    }

    pub fn floor(&self) -> Self {
        match &self.0 {
            Form::Small { numerator, denominator } => Self::whole(numerator.div_euclid(*denominator)),
            Form::Big(value) => value.floor().into(),
        }
    }

    pub fn ceil(&self) -> Self {
        -&(-self).floor()
    }

    /// The nearest whole number; a tie goes away from zero, as `f64::round` does.
    pub fn round(&self) -> Self {
        let nearest = (&self.abs() + &Self::ratio(1, 2)).floor();
        if *self < Self::ZERO { -&nearest } else { nearest }
    }

    /// `None` for a division by zero.
    pub fn checked_div(&self, divisor: &Self) -> Option<Self> {
        if divisor.is_zero() {
            return None;
        }
        Some(match (self.small(), divisor.small()) {
            (Some((a, b)), Some((c, d))) => Self::ratio(a * d * c.signum(), b * c.abs()),
            _ => (self.to_big() / divisor.to_big()).into(),
        })
    }

    fn small(&self) -> Option<(i128, i128)> {
        match self.0 {
            Form::Small { numerator, denominator } => Some((numerator.into(), denominator.into())),
            Form::Big(_) => None,
        }
    }

    /// `denominator` is positive.
    fn ratio(numerator: i128, denominator: i128) -> Self {
        match (i64::try_from(numerator), i64::try_from(denominator)) {
            (Ok(numerator), Ok(1)) => Self::whole(numerator),
            (Ok(numerator), Ok(denominator)) => {
                let common = num_integer::gcd(numerator.unsigned_abs(), denominator as u64) as i64;
                Self(Form::Small { numerator: numerator / common, denominator: denominator / common })
            }
            _ => {
                let common = num_integer::gcd(numerator.unsigned_abs(), denominator as u128) as i128;
                BigRational::new_raw((numerator / common).into(), (denominator / common).into()).into()
            }
        }
    }
}

impl From<BigRational> for Exact {
    fn from(value: BigRational) -> Self {
        Self(match (value.numer().to_i64(), value.denom().to_i64()) {
            (Some(numerator), Some(denominator)) => Form::Small { numerator, denominator },
            _ => Form::Big(Arc::new(value)),
        })
    }
}

impl Add for &Exact {
    type Output = Exact;
    fn add(self, other: Self) -> Exact {
        match (self.small(), other.small()) {
            (Some((a, b)), Some((c, d))) => Exact::ratio(a * d + c * b, b * d),
            _ => (self.to_big() + other.to_big()).into(),
        }
    }
}

impl Sub for &Exact {
    type Output = Exact;
    fn sub(self, other: Self) -> Exact {
        self.add(&other.neg())
    }
}

impl Mul for &Exact {
    type Output = Exact;
    fn mul(self, other: Self) -> Exact {
        match (self.small(), other.small()) {
            (Some((a, b)), Some((c, d))) => Exact::ratio(a * c, b * d),
            _ => (self.to_big() * other.to_big()).into(),
        }
    }
}

impl Neg for &Exact {
    type Output = Exact;
    fn neg(self) -> Exact {
        match self.0 {
            Form::Small { numerator, denominator } if numerator != i64::MIN => {
                Exact(Form::Small { numerator: -numerator, denominator })
            }
            _ => (-self.to_big()).into(),
        }
    }
}

impl Ord for Exact {
    fn cmp(&self, other: &Self) -> Ordering {
        match (self.small(), other.small()) {
            (Some((a, b)), Some((c, d))) => (a * d).cmp(&(c * b)),
            _ => self.to_big().cmp(&other.to_big()),
        }
    }
}

impl PartialOrd for Exact {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// A decimal where the number has one, else a fraction such as `1/3`.
impl fmt::Display for Exact {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let value = self.to_big();
        let mut scaled = value.numer().abs();
        for places in 0..=value.denom().bits().min(2 * LITERAL_LIMIT as u64) as usize {
            if (&scaled % value.denom()).is_zero() {
                let digits = format!("{:0>1$}", (scaled / value.denom()).to_string(), places + 1);
                let (whole, fraction) = digits.split_at(digits.len() - places);
                let sign = if value.is_negative() { "-" } else { "" };
                return write!(out, "{sign}{whole}{}{fraction}", if places > 0 { "." } else { "" });
            }
            scaled *= 10;
        }
        write!(out, "{value}")
    }
}

impl fmt::Debug for Exact {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    fn exact(text: &str) -> Exact {
        Exact::parse(text).unwrap()
    }

    #[test]
    fn decimals_are_exact() {
        assert_eq!(&exact("4.2") - &exact("4"), exact("0.2"));
        assert_eq!(Exact::from_f64(0.1), Some(exact("1e-1")));
        assert_eq!(exact("-0.00625").to_string(), "-0.00625");
        assert_eq!(Exact::ONE.checked_div(&exact("-3")).unwrap().to_string(), "-1/3");
        assert_eq!((exact("2.5").round(), exact("-2.5").round()), (exact("3"), exact("-3")));
        for bad in ["", ".", "1e", "1e999", "1,5", "--1"] {
            assert_eq!(Exact::parse(bad), None, "{bad}");
        }
    }

    #[test]
    fn small_numbers_agree_with_big_ones_across_the_overflow() {
        let mut rng = rand_pcg::Pcg64::seed_from_u64(1);
        let mut draw = || {
            let numerator = rng.random::<i64>() >> rng.random_range(0..64);
            BigRational::new(numerator.into(), (rng.random_range(1..i64::MAX) >> rng.random_range(0..63)).max(1).into())
        };
        for _ in 0..2000 {
            let (a, b) = (draw(), draw());
            let (x, y) = (Exact::from(a.clone()), Exact::from(b.clone()));
            assert_eq!(&x + &y, (&a + &b).into());
            assert_eq!(&x - &y, (&a - &b).into());
            assert_eq!(&x * &y, (&a * &b).into());
            assert_eq!(x.checked_div(&y), (!b.is_zero()).then(|| (&a / &b).into()));
            assert_eq!((x.cmp(&y), x.ceil(), x.round()), (a.cmp(&b), a.ceil().into(), a.round().into()));
        }
    }
}
