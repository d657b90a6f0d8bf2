//! Numbers for slices, so that sets and states are compared by one word and stored once.

use std::hash::{BuildHasher, Hash};
use std::ops::Index;

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use rustc_hash::FxBuildHasher;

use super::budget::{Account, Budget};

/// Equal slices get equal numbers, counted from 0.
pub struct Interner<T> {
    items: Vec<T>,
    /// Slice `i` is `items[bounds[i]..bounds[i + 1]]`.
    bounds: Vec<usize>,
    numbers: HashTable<u32>,
    account: Account,
}

impl<T: Clone + Eq + Hash> Interner<T> {
    pub fn new(budget: &Budget) -> Self {
        Self { items: Vec::new(), bounds: vec![0], numbers: HashTable::new(), account: budget.account() }
    }

    pub fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    pub fn intern(&mut self, slice: &[T]) -> u32 {
        let (items, bounds) = (&self.items, &self.bounds);
        let stored = |number: &u32| &items[bounds[*number as usize]..bounds[*number as usize + 1]];
        let hash = |slice: &[T]| FxBuildHasher.hash_one(slice);
        let number = (bounds.len() - 1) as u32;
        match self.numbers.entry(hash(slice), |known| stored(known) == slice, |known| hash(stored(known))) {
            Entry::Occupied(known) => return *known.get(),
            Entry::Vacant(place) => place.insert(number),
        };
        self.items.extend_from_slice(slice);
        self.bounds.push(self.items.len());
        self.account.add(size_of_val(slice) + size_of::<usize>());
        self.account.add_entry::<u32>();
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
    /// No search has this key.
    const EMPTY: [u32; 4] = [u32::MAX; 4];

    pub fn new() -> Self {
        Self(vec![Self::EMPTY; 256])
    }

    /// Makes room for about this many keys.
    pub fn expect(&mut self, keys: usize) {
        if self.0.len() < keys.min(Self::MOST) {
            self.0 = vec![Self::EMPTY; (4 * keys).next_power_of_two().min(Self::MOST)];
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
