//! A model file, run in exact arithmetic. An interval becomes the grid points between its rounded ends.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Source;
use crate::controller::model_fault;
use crate::error::Result;
use crate::exact::Exact;
use crate::exhaustive::budget::{Account, Explored, Halt};
use crate::exhaustive::demand::is_floating;
use crate::exhaustive::intern::Interner;
use crate::exhaustive::store::{Move, Reaction, Row, State, Store, Trouble, Value};
use crate::format::FindingKind;
use crate::lang::{Binding, Choice, Model, Options, Pause, Program, Role, Statement, Trap};
use crate::scenario::Scenario;

/// The most turns of loops in one step, and the turns after which registers are first compared.
const TURN_LIMIT: u64 = 1 << 20;
const FIRST_TURNS: u64 = 1 << 6;
/// The work of running the program once, in the budget's units.
const RUN_WORK: usize = 30;

/// The states that tell which variable takes the most values.
const STATES_LOOKED_AT: usize = 100_000;

/// A choice with all that the rest of the step depends on. Many states and letters lead to one.
type Fork = u32;

enum Ending {
    Move(Move),
    Fork(Fork),
}

pub struct ModelSource<'m> {
    model: &'m Model,
    program: Program<Exact>,
    binding: Binding,
    /// The registers before the first step, for each parameter set.
    starts: Vec<Vec<Exact>>,
    /// Each variable's grid.
    grids: Vec<Option<Exact>>,
    /// The registers whose values one step hands to the next.
    carried: Vec<usize>,
    /// The parameter set, then the carried values.
    states: Interner<Value>,
    /// For each choice's place, the registers that are read after it.
    live: FxHashMap<usize, Vec<usize>>,
    /// The parameter set, the place, the target, the live values, and then the options: a grid with
    /// the first and last multiple, or `LISTED` and the members.
    forks: Interner<Value>,
    /// Where the options of a fork lead, and every move that it can end in.
    branches: FxHashMap<Fork, (Vec<Move>, Vec<Fork>)>,
    reactions: FxHashMap<Fork, Reaction>,
    /// The work that the last run's long fractions took, and that is not yet paid for.
    long_work: usize,
    /// The target of the choice with the most options, and how many it had.
    widest_choice: Option<(usize, usize)>,
    account: Account,
}

const LISTED: Value = Value::MAX;

impl<'m> ModelSource<'m> {
    pub fn new(model: &'m Model, scenario: &Scenario, store: &mut Store) -> Result<Self> {
        let (program, binding) = (model.compile::<Exact>(), model.bind(&scenario.interface)?);
        let start = |set: &Vec<_>| Ok(program.registers(&model.initial_values(set, scenario.interface.step)?));
        let starts = scenario.parameter_sets.iter().map(start).collect::<Result<_>>()?;
        let mut grids: Vec<_> = model.variables.iter().map(|variable| variable.grid.clone()).collect();
        for (&register, signal) in binding.outputs.iter().zip(&scenario.interface.outputs) {
            grids[register].clone_from(&signal.grid);
        }
        let is_carried = |&register: &usize| {
            matches!(model.variables[register].role, Role::State | Role::Output)
                && !scenario.is_sequential()
                && program.needs(0, register, binding.outputs.contains(&register))
        };
        store.fidelity.floating |= model.body.iter().any(has_floating_point);
        Ok(Self {
            carried: (0..model.variables.len()).filter(is_carried).collect(),
            model,
            program,
            binding,
            starts,
            grids,
            states: Interner::new(&store.budget),
            live: FxHashMap::default(),
            forks: Interner::new(&store.budget),
            branches: FxHashMap::default(),
            reactions: FxHashMap::default(),
            long_work: 0,
            widest_choice: None,
            account: store.budget.account(),
        })
    }

    /// Runs from the instruction `at` to the end of the step, or to the next choice.
    fn run(&mut self, set: Value, registers: &mut [Exact], mut at: usize, store: &mut Store) -> Explored<Ending> {
        store.budget.spend(RUN_WORK + std::mem::take(&mut self.long_work))?;
        let (mut fuel, mut turns, mut earlier) = (FIRST_TURNS, FIRST_TURNS, None);
        let (at, kind, cause) = loop {
            let pause = self.program.resume(registers, at, &mut fuel);
            self.long_work = registers.iter().map(work_of_reducing).sum();
            match pause {
                Pause::Done => return Ok(Ending::Move(self.finish(set, registers, store))),
                Pause::Choose { at, target, choice } => match self.options(at, target, choice, registers, store)? {
                    Some(options) => {
                        return Ok(Ending::Fork(self.fork([set, at as u32, target as u32], options, registers, store)));
                    }
                    None => break (at, FindingKind::Crash, "chose from an empty interval".to_owned()),
                },
                Pause::Trap { at, trap: Trap::TooLarge } => {
                    let (trap, line) = (Trap::TooLarge, self.line(at));
                    return Err(Halt::Unlistable(format!(
                        "the model {trap} in line {line}; give its `state` a `grid`"
                    )));
                }
                Pause::Trap { at, trap } => break (at, FindingKind::Crash, trap.to_string()),
                Pause::OutOfFuel { at: paused } => {
                    // Brent's search for a cycle: only a loop that repeats itself is known to be endless.
                    if earlier.as_ref().is_some_and(|(place, values): &(usize, Vec<Exact>)| {
                        (*place, &values[..]) == (paused, registers)
                    }) {
                        break (paused, FindingKind::Timeout, "never left its loop".to_owned());
                    }
                    if turns.is_power_of_two() {
                        earlier = Some((paused, registers.to_vec()));
                    }
                    if turns > TURN_LIMIT {
                        let cause = format!("is still in the loop in line {} after a million turns", self.line(paused));
                        return Ok(Ending::Move(store.troubled_move(Trouble::Gap(cause))));
                    }
                    store.budget.spend(RUN_WORK * 8 + self.long_work)?;
                    (at, fuel, turns) = (paused, FIRST_TURNS, turns + FIRST_TURNS);
                }
            }
        };
        let fault = model_fault(self.model, self.program.span(at), kind, &cause);
        Ok(Ending::Move(store.troubled_move(fault.into())))
    }

    fn line(&self, at: usize) -> usize {
        self.model.line(self.program.span(at))
    }

    /// Only what is carried is rounded, since only that makes states.
    fn finish(&mut self, set: Value, registers: &mut [Exact], store: &mut Store) -> Move {
        for &register in &self.carried {
            if let Some(grid) = &self.grids[register] {
                let rounded = &multiple(&registers[register], grid) * grid;
                let (fidelity, name) = (&mut store.fidelity, &self.model.variables[register].name);
                if rounded != registers[register] && !fidelity.rounded_states.contains(name) {
                    fidelity.rounded = true;
                    fidelity.rounded_states.push(name.clone());
                }
                registers[register] = rounded;
            }
        }
        let output = store.row(self.binding.outputs.iter().map(|&register| &registers[register]));
        Move { output, next: self.state(set, registers, store) }
    }

    fn state(&mut self, set: Value, registers: &[Exact], store: &mut Store) -> State {
        let carried = self.carried.iter().map(|&register| store.value(&registers[register]));
        self.states.intern(&std::iter::once(set).chain(carried).collect::<Vec<_>>())
    }

    /// As a fork holds them; `None` for an empty interval.
    fn options(
        &self,
        at: usize,
        target: usize,
        choice: &Choice,
        registers: &[Exact],
        store: &mut Store,
    ) -> Result<Option<Vec<Value>>> {
        let members = match choice {
            Choice::Set(members) => members.iter().map(|&member| registers[member].clone()).collect(),
            &Choice::Chance(probability) => {
                let possible = [registers[probability] < Exact::ONE, registers[probability] > Exact::ZERO];
                (0..2).filter(|&truth| possible[truth]).map(|truth| Exact::whole(truth as i64)).collect()
            }
            &Choice::Normal { mean, deviation } if registers[deviation].is_zero() => vec![registers[mean].clone()],
            Choice::Normal { .. } => {
                let fix = "choose from an interval instead, as in `noise :in [-3, 3] grid 0.5`, or sample with `dopetest run`";
                return Err(self.model.error(
                    self.program.span(at),
                    "`normal` has no ends, so no grid can hold it",
                    fix,
                ));
            }
            Choice::Interval { low, high, .. } if registers[*low] > registers[*high] => return Ok(None),
            Choice::Interval { low, high, grid } => match grid.as_ref().or(self.grids[target].as_ref()) {
                Some(grid) => {
                    let [first, last] = [low, high].map(|&end| multiple(&registers[end], grid));
                    let fidelity = &mut store.fidelity;
                    fidelity.interval_grid = fidelity.interval_grid.max(grid.to_f64());
                    fidelity.rounded =
                        fidelity.rounded || &first * grid != registers[*low] || &last * grid != registers[*high];
                    return Ok(Some([grid, &first, &last].map(|number| store.value(number)).to_vec()));
                }
                None if registers[*low] == registers[*high] => vec![registers[*low].clone()],
                None => {
                    let name = &self.model.variables[target].name;
                    let fix = match self.binding.outputs.contains(&target) {
                        true => format!("give the output `{name}` a `grid` in the scenario"),
                        false => "write its spacing after the interval, as in `[low, high] grid 0.1`".to_owned(),
                    };
                    return Err(self.model.error(
                        self.program.span(at),
                        "the checker needs a grid for this choice",
                        fix,
                    ));
                }
            },
        };
        Ok(Some(std::iter::once(LISTED).chain(members.iter().map(|member| store.value(member))).collect()))
    }

    fn fork(&mut self, head: [Value; 3], options: Vec<Value>, registers: &[Exact], store: &mut Store) -> Fork {
        let (at, target) = (head[1] as usize, head[2] as usize);
        let live = self.live.entry(at).or_insert_with(|| {
            let kept = |register| self.carried.contains(&register) || self.binding.outputs.contains(&register);
            (0..registers.len()).filter(|&r| r != target && self.program.needs(at + 1, r, kept(r))).collect()
        });
        let values = live.iter().map(|&register| store.value(&registers[register]));
        self.forks.intern(&head.into_iter().chain(values).chain(options).collect::<Vec<_>>())
    }

    /// Tries each option of a fork.
    fn branch(&mut self, fork: Fork, store: &mut Store) -> Explored<(Vec<Move>, Vec<Fork>)> {
        let key = self.forks[fork].to_vec();
        let (set, at, target) = (key[0], key[1] as usize, key[2] as usize);
        let (values, options) = key[3..].split_at(self.live[&at].len());
        let mut before = self.starts[set as usize].clone();
        self.live[&at].iter().zip(values).for_each(|(&register, &value)| before[register] = store.exact(value).clone());
        let numbers: Vec<Exact> =
            options.iter().filter(|&&value| value != LISTED).map(|&value| store.exact(value).clone()).collect();
        let count = match options[0] {
            LISTED => numbers.len(),
            _ => (&numbers[2] - &numbers[1]).to_i64().map_or(usize::MAX, |steps| steps as usize + 1),
        };
        self.widest_choice = self.widest_choice.filter(|(_, most)| *most >= count).or(Some((target, count)));
        store.budget.admit::<[Move; 8]>(count)?;
        let (mut moves, mut forks, mut registers) = (Vec::new(), Vec::new(), Vec::new());
        for option in 0..count {
            registers.clone_from(&before);
            registers[target] = match options[0] {
                LISTED => numbers[option].clone(),
                _ => &(&numbers[1] + &Exact::whole(option as i64)) * &numbers[0],
            };
            match self.run(set, &mut registers, at + 1, store)? {
                Ending::Move(step) => moves.push(step),
                Ending::Fork(fork) => forks.push(fork),
            }
        }
        Ok((moves, forks))
    }

    /// Every move that a fork can end in. Forks inside loops may lead back to each other.
    fn resolve(&mut self, first: Fork, store: &mut Store) -> Explored<Reaction> {
        if let Some(&known) = self.reactions.get(&first) {
            return Ok(known);
        }
        let (mut moves, mut pending, mut seen) = (Vec::new(), vec![first], FxHashSet::from_iter([first]));
        while let Some(fork) = pending.pop() {
            if !self.branches.contains_key(&fork) {
                let (moves, forks) = self.branch(fork, store)?;
                self.account.add(2 * size_of_val(&moves[..]) + 2 * size_of_val(&forks[..]) + 64);
                self.account.add_entry::<(Fork, Vec<Move>, Vec<Fork>)>();
                self.branches.insert(fork, (moves, forks));
            }
            let (own, further) = &self.branches[&fork];
            store.budget.spend(1 + own.len() + further.len())?;
            moves.extend(own);
            pending.extend(further.iter().filter(|&&fork| seen.insert(fork)));
        }
        let reaction = store.reaction(&mut moves, || "never leaves a loop, whatever it chooses".to_owned());
        self.reactions.insert(first, reaction);
        self.account.add_entry::<(Fork, Reaction)>();
        Ok(reaction)
    }
}

/// A fraction that outgrows machine words costs far more than the rest of a step, and more with the square of its length.
fn work_of_reducing(number: &Exact) -> usize {
    match number.bits() as usize {
        ..=128 => 0,
        bits => 3 * bits + bits * bits / 500,
    }
}

fn has_floating_point(statement: &Statement) -> bool {
    let any = |statements: &[Statement]| statements.iter().any(has_floating_point);
    match statement {
        Statement::Assign { value, .. } => is_floating(value),
        Statement::Choose { options: Options::Interval { low, high, .. }, .. } => is_floating(low) || is_floating(high),
        Statement::Choose { options: Options::Set(members), .. } => members.iter().any(is_floating),
        Statement::If { arms, otherwise } => {
            any(otherwise) || arms.iter().any(|(test, arm)| is_floating(test) || any(arm))
        }
        Statement::While { condition, body } => is_floating(condition) || any(body),
    }
}

/// The nearest multiple of `grid`, counted in grids.
fn multiple(value: &Exact, grid: &Exact) -> Exact {
    value.checked_div(grid).unwrap_or(Exact::ZERO).round()
}

impl Source for ModelSource<'_> {
    fn initial(&mut self, parameter_set: usize, store: &mut Store) -> Explored<Vec<State>> {
        let registers = self.starts[parameter_set].clone();
        Ok(vec![self.state(parameter_set as Value, &registers, store)])
    }

    fn expand(&mut self, state: State, letters: &[Row], store: &mut Store) -> Explored<Vec<Reaction>> {
        let set = self.states[state][0];
        let mut before = self.starts[set as usize].clone();
        for (&register, &value) in self.carried.iter().zip(&self.states[state][1..]) {
            before[register] = store.exact(value).clone();
        }
        let (mut reactions, mut registers) = (Vec::new(), Vec::new());
        for &letter in letters {
            registers.clone_from(&before);
            for (&register, value) in self.binding.inputs.iter().zip(store.exacts(letter)) {
                registers[register] = value.clone();
            }
            reactions.push(match self.run(set, &mut registers, 0, store)? {
                Ending::Move(only) => store.reactions.intern(&[only]),
                Ending::Fork(fork) => self.resolve(fork, store)?,
            });
        }
        Ok(reactions)
    }

    fn states(&self) -> usize {
        self.states.len()
    }

    fn widest_state(&self) -> Option<(String, usize)> {
        let widths = self.carried.iter().enumerate().map(|(place, &register)| {
            let states =
                (0..self.states.len().min(STATES_LOOKED_AT) as State).map(|state| self.states[state][1 + place]);
            (self.model.variables[register].name.clone(), states.collect::<FxHashSet<_>>().len())
        });
        let choice = self.widest_choice.map(|(target, count)| (self.model.variables[target].name.clone(), count));
        widths.chain(choice).max_by_key(|(_, values)| *values)
    }
}
