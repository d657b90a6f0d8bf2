//! Numbers for slices, so that sets and states are compared by one word and stored once.

use std::hash::{BuildHasher, Hash};
use std::ops::Index;

use rustc_hash::FxBuildHasher;

use super::budget::{Account, Budget};

const FREE: u32 = u32::MAX;

/// Equal slices get equal numbers, counted from 0. A hash only finds the place: contents decide.
pub struct Interner<T> {
    items: Vec<T>,
    /// Slice `i` is `items[bounds[i]..bounds[i + 1]]`.
    bounds: Vec<usize>,
    /// Open addressing; at most half full.
    slots: Vec<u32>,
    account: Account,
}

impl<T: Clone + Eq + Hash> Interner<T> {
    pub fn new(budget: &Budget) -> Self {
        Self { items: Vec::new(), bounds: vec![0], slots: vec![FREE; 16], account: budget.account() }
    }

    pub fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    pub fn intern(&mut self, slice: &[T]) -> u32 {
        let slot = self.slot(slice);
        if self.slots[slot] != FREE {
            return self.slots[slot];
        }
        let number = self.len() as u32;
        self.items.extend_from_slice(slice);
        self.bounds.push(self.items.len());
        self.slots[slot] = number;
        self.account.add(size_of_val(slice) + size_of::<usize>() + 6 * size_of::<u32>());
        if 2 * self.len() > self.slots.len() {
            self.slots = vec![FREE; 2 * self.slots.len()];
            for number in 0..=number {
                let slot = self.slot(&self[number]);
                self.slots[slot] = number;
            }
        }
        number
    }

    /// Interns the set of these members, and leaves them sorted.
    pub fn intern_set(&mut self, members: &mut Vec<T>) -> u32
    where
        T: Ord,
    {
        members.sort();
        members.dedup();
        self.intern(members)
    }

    /// Where `slice` is, or belongs.
    fn slot(&self, slice: &[T]) -> usize {
        let mask = self.slots.len() - 1;
        let mut slot = FxBuildHasher.hash_one(slice) as usize & mask;
        while self.slots[slot] != FREE && self[self.slots[slot]] != *slice {
            slot = (slot + 1) & mask;
        }
        slot
    }
}

impl<T> Index<u32> for Interner<T> {
    type Output = [T];

    fn index(&self, number: u32) -> &[T] {
        &self.items[self.bounds[number as usize]..self.bounds[number as usize + 1]]
    }
}

/// Remembers recent keys in a fixed space. It may forget a key, but never claims one that it has not seen.
pub struct Recent(Vec<[u32; 4]>);

impl Recent {
    const MOST: usize = 1 << 18;

    pub fn new() -> Self {
        Self(vec![[FREE; 4]; 256])
    }

    /// Makes room for about this many keys.
    pub fn expect(&mut self, keys: usize) {
        if self.0.len() < keys.min(Self::MOST) {
            self.0 = vec![[FREE; 4]; (4 * keys).next_power_of_two().min(Self::MOST)];
        }
    }

    /// Whether `key` is known already. It is afterwards.
    #[inline]
    pub fn repeats(&mut self, key: [u32; 4]) -> bool {
        let mixed =
            key.iter().fold(0, |mixed: u64, &word| (mixed + u64::from(word)).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 1);
        let slot = (mixed >> 40) as usize & (self.0.len() - 1);
        std::mem::replace(&mut self.0[slot], key) == key
    }
}
