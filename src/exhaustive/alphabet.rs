//! The values that each input takes in the checker, and the letters that they form.

use super::budget::{Budget, Explored};
use super::store::{Row, Store, Value};
use crate::error::{Error, Result};
use crate::exact::Exact;
use crate::trace::{Range, Signal};

#[derive(Debug, Clone)]
pub struct Levels {
    signal: Signal,
    /// A table's values, ascending. They take the place of a grid.
    listed: Option<Vec<Exact>>,
}

impl Levels {
    pub fn of_signal(signal: &Signal) -> Self {
        let only = signal.range.as_ref().filter(|range| range.low == range.high).map(|range| vec![range.low.clone()]);
        Self { signal: signal.clone(), listed: only }
    }

    pub fn listed(signal: &Signal, values: &[Exact]) -> Self {
        let allowed = values.iter().filter(|value| signal.range.as_ref().is_none_or(|range| range.contains(value)));
        Self { signal: signal.clone(), listed: Some(allowed.cloned().collect()) }
    }

    /// A binary number up to `highest`, in steps of `grid`.
    pub fn counted(signal: &Signal, grid: &Exact, highest: Exact) -> Self {
        let range = signal.range.clone().unwrap_or(Range::closed(Exact::ZERO, highest));
        Self { signal: Signal { grid: Some(grid.clone()), range: Some(range), ..signal.clone() }, listed: None }
    }

    pub fn is_finite(&self) -> bool {
        self.listed.is_some() || (self.signal.grid.is_some() && self.signal.range.is_some())
    }

    /// The levels from the first of `ends` to the second, or all of them; ascending.
    pub fn between(&self, ends: Option<(Exact, Exact)>, budget: &mut Budget) -> Explored<Vec<Exact>> {
        if let Some(listed) = &self.listed {
            let Some((low, high)) = ends else { return Ok(listed.clone()) };
            let from = listed.partition_point(|level| *level < low);
            return Ok(listed[from..].iter().take_while(|level| **level <= high).cloned().collect());
        }
        let (grid, first, count) = self.span(ends)?;
        budget.admit::<[Exact; 8]>(count)?;
        budget.spend(count)?;
        let levels = (0..count).map(|index| &(&first + &Exact::whole(index as i64)) * grid);
        Ok(levels.filter(|level| self.signal.range.as_ref().is_none_or(|range| range.contains(level))).collect())
    }

    /// The grid, its first multiple within `ends` and the range, and how many follow with it.
    fn span(&self, ends: Option<(Exact, Exact)>) -> Result<(&Exact, Exact, usize)> {
        let Signal { name, grid, range, .. } = &self.signal;
        let lacks = |key: &str, example: &str| {
            Error::new(format!("the checker needs a `{key}` for the input `{name}`"))
                .fix(format!("add `{key} = {example}` to its [[input]], or sample with `dopetest run`"))
        };
        let grid = grid.as_ref().ok_or_else(|| lacks("grid", "0.1"))?;
        let range = range.as_ref().map(|range| (range.low.clone(), range.high.clone()));
        let narrowest = ends.into_iter().chain(range).reduce(|a, b| (a.0.max(b.0), a.1.min(b.1)));
        let (low, high) = narrowest.ok_or_else(|| lacks("range", "[0, 100]"))?;
        let [low, high] = [low, high].map(|end| end.checked_div(grid).unwrap_or(Exact::ZERO));
        let count = (&(&high.floor() - &low.ceil()) + &Exact::ONE).max(Exact::ZERO);
        Ok((grid, low.ceil(), count.to_i64().map_or(usize::MAX, |count| count as usize)))
    }

    /// The value itself where there are no levels.
    pub fn nearest(&self, value: &Exact) -> Exact {
        let nearest = match &self.listed {
            Some(listed) => {
                let above = listed.partition_point(|level| level < value);
                let beside = &listed[above.saturating_sub(1)..listed.len().min(above + 1)];
                beside.iter().min_by_key(|level| (*level - value).abs()).cloned()
            }
            None => self.signal.grid.as_ref().and_then(|grid| Some(&value.checked_div(grid)?.round() * grid)),
        };
        nearest.unwrap_or_else(|| value.clone())
    }

    pub fn name(&self) -> &str {
        &self.signal.name
    }

    /// About how many points the grid has, where there is one to coarsen.
    pub fn count(&self) -> Option<usize> {
        let (grid, first, count) = self.span(None).ok().filter(|_| self.listed.is_none())?;
        let last = &first + &Exact::whole(i64::try_from(count).ok().unwrap_or(i64::MAX) - 1);
        let is_left_out =
            |end: &&Exact| self.signal.range.as_ref().is_some_and(|range| !range.contains(&(*end * grid)));
        Some(count.saturating_sub([first, last].iter().filter(is_left_out).count()))
    }

    pub fn describe(&self) -> String {
        let Signal { name, grid, range, .. } = &self.signal;
        match (&self.listed, grid, range) {
            (Some(listed), ..) => format!("{name}: {}", crate::text::count(listed.len() as u64, "listed value")),
            (None, Some(grid), Some(range)) => format!("{name} in steps of {grid} over {range}"),
            (None, Some(grid), None) => format!("{name} in steps of {grid}"),
            (None, None, _) => format!("{name} as the standard has it"),
        }
    }
}

/// Every letter that takes one value from each list; the last input changes fastest.
pub fn letters(values: &[Vec<Value>], store: &mut Store) -> Explored<Vec<Row>> {
    let count = values.iter().map(Vec::len).fold(1, usize::saturating_mul);
    store.budget.admit::<Value>(count.saturating_mul(values.len() + 10))?;
    let mut letter = vec![0; values.len()];
    let mut letters = Vec::with_capacity(count);
    for mut rest in 0..count {
        store.budget.spend(1)?;
        for (slot, values) in letter.iter_mut().zip(values).rev() {
            (*slot, rest) = (values[rest % values.len()], rest / values.len());
        }
        letters.push(store.rows.intern(&letter));
    }
    Ok(letters)
}

/// Every letter of the grid.
pub fn all_letters(levels: &[Levels], store: &mut Store) -> Explored<Vec<Row>> {
    let mut values = Vec::new();
    for input in levels {
        let all = input.between(None, &mut store.budget)?;
        if all.is_empty() {
            let cause = format!("no value is left for the checker with {}", input.describe());
            return Err(Error::new(cause).fix("use a finer `grid`, or a wider `range`").into());
        }
        values.push(all.iter().map(|level| store.value(level)).collect());
    }
    letters(&values, store)
}
