//! The progress of long work, on standard error: a bar on a terminal, and otherwise a line now and then.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::terminal;
use crate::progress::Event;
use crate::text::{count, grouped, printable};

const NAME_WIDTH: usize = 28;
/// The least time between two drawings of the bar, and between two lines where there is no terminal.
const BAR_INTERVAL: Duration = Duration::from_millis(100);
const LINE_INTERVAL: Duration = Duration::from_secs(5);
/// The time between lines grows to this part of the time so far, so that a long campaign leaves a short log.
const LINE_DIVISOR: u32 = 10;

pub struct Progress {
    name: String,
    /// The budget of time for tests, if there is one.
    time: Option<Duration>,
    bar: ProgressBar,
    state: Mutex<State>,
}

struct State {
    began: Instant,
    due: Instant,
    /// `None` until testing begins.
    tests: Option<Count>,
    stage: String,
    phase: Count,
    /// When the phase ends at the latest.
    phase_ends: Option<Instant>,
}

/// Work that is done at a steady pace.
struct Count {
    since: Instant,
    /// What was done already at that time.
    first: u64,
    done: u64,
    total: Option<u64>,
}

impl Count {
    fn new(done: u64, total: Option<u64>) -> Self {
        Self { since: Instant::now(), first: done, done, total }
    }

    fn time_left(&self) -> Option<Duration> {
        let left = self.total?.checked_sub(self.done).filter(|left| *left > 0)?;
        let pace = self.since.elapsed().as_secs_f64() / (self.done - self.first) as f64;
        Duration::try_from_secs_f64(pace * left as f64).ok()
    }
}

fn left(how: &str, left: Option<Duration>) -> String {
    let rounded = left.map(|left| humantime::format_duration(Duration::from_secs(left.as_secs() + 1)));
    rounded.map_or(String::new(), |left| format!(", {how} {left} left"))
}

impl Progress {
    pub fn new(name: &str, time: Option<Duration>) -> Self {
        let name = printable(name).chars().filter(|c| !c.is_control()).take(NAME_WIDTH).collect();
        let bar =
            ProgressBar::no_length().with_style(ProgressStyle::with_template("{wide_msg}").expect("a fixed template"));
        let began = Instant::now();
        let due = began + if bar.is_hidden() { LINE_INTERVAL } else { BAR_INTERVAL };
        let state =
            State { began, due, tests: None, stage: String::new(), phase: Count::new(0, None), phase_ends: None };
        Self { name, time, bar, state: Mutex::new(state) }
    }

    pub fn show(&self, event: Event) {
        let state = &mut *self.state.lock().expect("showing progress does not panic");
        match event {
            Event::Began { tests, tests_done } => state.tests = Some(Count::new(tests_done, tests)),
            Event::Tests(tests) => state.tests.iter_mut().for_each(|count| count.done += tests),
            Event::Stage(stage) => {
                stage.clone_into(&mut state.stage);
                (state.phase, state.phase_ends) = (Count::new(0, None), None);
            }
            Event::TimeLimit(time) => state.phase_ends = Instant::now().checked_add(time),
            Event::Expect(0) => {}
            Event::Expect(more) => state.phase.total = Some(state.phase.done + more),
            Event::Done(more) => state.phase.done += more,
            Event::Cost(cost) if self.time.is_some() => {
                self.note(&format!(
                    "{cost} These runs are not limited by --time. To limit the whole command, use --deadline."
                ));
            }
            Event::Cost(note) | Event::Note(note) => self.note(note),
        }
        let now = Instant::now();
        if now < state.due {
            return;
        }
        if self.bar.is_hidden() {
            terminal::note(&self.line(state));
            state.due = now + LINE_INTERVAL.max((now - state.began) / LINE_DIVISOR);
        } else {
            self.bar.set_message(self.line(state));
            state.due = now + BAR_INTERVAL;
        }
    }

    fn note(&self, note: &str) {
        self.bar.suspend(|| terminal::note(note));
    }

    /// Such as "car: 96 of 2,000 tests; confirming a possible violation, 300 of 563, about 12s left".
    fn line(&self, State { tests, stage, phase, phase_ends, .. }: &State) -> String {
        let mut line = format!("{}: ", self.name);
        if let Some(tests) = tests {
            line += &match tests.total {
                Some(total) => format!("{} of {}", grouped(tests.done), count(total, "test")),
                None => count(tests.done, "test"),
            };
            if stage == crate::progress::TESTING {
                let by_time = self.time.map(|time| time.saturating_sub(tests.since.elapsed()));
                return line + &left("about", tests.time_left().into_iter().chain(by_time).min());
            }
            line += "; ";
        }
        let at_most = left("at most", phase_ends.map(|end| end.saturating_duration_since(Instant::now())));
        match phase.total.filter(|total| *total >= phase.done) {
            Some(total) => {
                format!(
                    "{line}{stage}, {} of {}{}",
                    grouped(phase.done),
                    grouped(total),
                    left("about", phase.time_left())
                )
            }
            None if phase.done > 0 => format!("{line}{stage}, {} so far{at_most}", grouped(phase.done)),
            None => line + stage + &at_most,
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
