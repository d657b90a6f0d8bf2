//! The two sides of a comparison: the standard, and a test beside it.

use std::ops::{Index, IndexMut};

use serde::{Deserialize, Serialize};

/// Which side of a comparison a run belongs to.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Role {
    Standard,
    Test,
}

impl Role {
    pub const BOTH: [Self; 2] = [Self::Standard, Self::Test];

    pub fn other(self) -> Self {
        match self {
            Self::Standard => Self::Test,
            Self::Test => Self::Standard,
        }
    }
}

/// One value for the standard, and one for the test.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Sides<T> {
    pub standard: T,
    pub test: T,
}

impl<T> Sides<T> {
    pub fn from_fn(mut value: impl FnMut(Role) -> T) -> Self {
        Self { standard: value(Role::Standard), test: value(Role::Test) }
    }

    /// `own` on the side of `role`, and `other` on the other side.
    pub fn with(role: Role, own: T, other: T) -> Self {
        match role {
            Role::Standard => Self { standard: own, test: other },
            Role::Test => Self { standard: other, test: own },
        }
    }

    pub fn as_ref(&self) -> Sides<&T> {
        Sides { standard: &self.standard, test: &self.test }
    }

    pub fn map<U>(self, mut change: impl FnMut(T) -> U) -> Sides<U> {
        Sides { standard: change(self.standard), test: change(self.test) }
    }

    /// The standard's value, then the test's.
    pub fn into_array(self) -> [T; 2] {
        [self.standard, self.test]
    }
}

impl<T> From<[T; 2]> for Sides<T> {
    fn from([standard, test]: [T; 2]) -> Self {
        Self { standard, test }
    }
}

impl<T> Index<Role> for Sides<T> {
    type Output = T;

    fn index(&self, role: Role) -> &T {
        match role {
            Role::Standard => &self.standard,
            Role::Test => &self.test,
        }
    }
}

impl<T> IndexMut<Role> for Sides<T> {
    fn index_mut(&mut self, role: Role) -> &mut T {
        match role {
            Role::Standard => &mut self.standard,
            Role::Test => &mut self.test,
        }
    }
}
