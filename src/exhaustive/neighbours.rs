//! The letters that a test may take beside a standard's letter, and after its own last one.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::alphabet::{Levels, letters};
use super::budget::{Account, Explored};
use super::store::{Row, Store, Value};
use crate::contract::{Direction, InputTerm, Source};
use crate::exact::Exact;
use crate::scenario::Scenario;

pub struct Neighbours<'s> {
    scenario: &'s Scenario,
    levels: &'s [Levels],
    /// The most that an input may change in one step, for those that have a limit.
    changes: Vec<(usize, Exact)>,
    values: FxHashMap<(usize, Value), Vec<Value>>,
    letters: FxHashMap<Row, Rc<[Row]>>,
    account: Account,
}

impl<'s> Neighbours<'s> {
    pub fn new(scenario: &'s Scenario, levels: &'s [Levels], store: &Store) -> Self {
        let step = Exact::from_f64(scenario.interface.step).unwrap_or(Exact::ONE);
        let changes = scenario.interface.inputs.iter().enumerate().filter_map(|(index, input)| match input.hold {
            true => Some((index, Exact::ZERO)),
            false => Some((index, &Exact::from_f64(input.max_rate?)? * &step)),
        });
        let (values, letters) = Default::default();
        Self { scenario, levels, changes: changes.collect(), values, letters, account: store.budget.account() }
    }

    pub fn limits_change_of(&self, input: usize) -> bool {
        self.changes.iter().any(|(limited, _)| *limited == input)
    }

    /// Whether `hold` and `max_rate` allow the step from the first letter to the second. Where the
    /// standard's step is steeper, a test's may be as steep.
    pub fn allows(&self, own: [Row; 2], standard: Option<[Row; 2]>, store: &Store) -> bool {
        self.changes.iter().all(|(input, most)| {
            let value = |letter: Row| store.exact(store.rows[letter][*input]);
            let change = |[from, to]: [Row; 2]| (value(from) - value(to)).abs();
            change(own) <= *most || standard.is_some_and(|standard| change(own) <= change(standard))
        })
    }

    /// In each input, the standard's own value and the grid's values that its `kappa_i` may admit.
    pub fn of(&mut self, standard: Row, store: &mut Store) -> Explored<Rc<[Row]>> {
        if let Some(known) = self.letters.get(&standard) {
            return Ok(known.clone());
        }
        let own = store.rows[standard].to_vec();
        let values = own.into_iter().enumerate().map(|(input, value)| self.values_beside(input, value, store));
        let values = values.collect::<Explored<Vec<_>>>()?;
        let found: Rc<[Row]> = letters(&values, store)?.into();
        if store.budget.has_room_to_cache() {
            self.account.add(size_of_val(&*found));
            self.account.add_entry::<(Row, Rc<[Row]>)>();
            self.letters.insert(standard, found.clone());
        }
        Ok(found)
    }

    fn values_beside(&mut self, input: usize, value: Value, store: &mut Store) -> Explored<Vec<Value>> {
        if let Some(known) = self.values.get(&(input, value)) {
            return Ok(known.clone());
        }
        let own = store.exact(value).clone();
        let reads = |term: &&InputTerm| term.source.signals().contains(&input);
        let mut levels = match self.scenario.contract.inputs.iter().find(reads) {
            Some(term @ InputTerm { source: Source::Signal(_), .. }) if !term.is_free() => Vec::new(),
            Some(InputTerm { source: Source::Signal(_), kappa: Some(kappa), .. }) => {
                let [below, above] = Direction::BOTH.map(|direction| kappa.room(direction, &own));
                let ends = below.zip(above).map(|(below, above)| (&own - &below, &own + &above));
                self.levels[input].between(ends, &mut store.budget)?
            }
            _ => self.levels[input].between(None, &mut store.budget)?,
        };
        if let Err(place) = levels.binary_search(&own) {
            levels.insert(place, own);
        }
        let values: Vec<Value> = levels.iter().map(|level| store.value(level)).collect();
        if store.budget.has_room_to_cache() {
            self.account.add(size_of_val(&values[..]));
            self.account.add_entry::<(usize, Value, Vec<Value>)>();
            self.values.insert((input, value), values.clone());
        }
        Ok(values)
    }
}
