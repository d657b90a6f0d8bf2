//! A campaign's progress, on standard error. The bar shows on a terminal only.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use super::terminal;
use crate::progress::Event;
use crate::text::printable;

const NAME_WIDTH: usize = 28;

pub struct Progress(ProgressBar);

impl Progress {
    pub fn new(name: &str) -> Self {
        let name: String = printable(name).chars().filter(|c| !c.is_control()).take(NAME_WIDTH).collect();
        Self(ProgressBar::no_length().with_prefix(name))
    }

    pub fn show(&self, event: Event) {
        let bar = &self.0;
        match event {
            Event::Began { tests, tests_done } => {
                let template = match tests {
                    Some(_) => "{prefix} [{bar:20}] {human_pos}/{human_len} tests, {elapsed}  {wide_msg}",
                    None => "{prefix} {spinner} {human_pos} tests, {elapsed}  {wide_msg}",
                };
                bar.set_style(ProgressStyle::with_template(template).expect("a fixed template").progress_chars("=> "));
                bar.set_length(tests.unwrap_or(u64::MAX));
                bar.set_position(tests_done);
                if !bar.is_hidden() {
                    bar.enable_steady_tick(Duration::from_millis(200));
                }
            }
            Event::Tests(tests) => bar.inc(tests),
            Event::Stage(stage) => bar.set_message(stage.to_owned()),
            Event::Note(note) => bar.suspend(|| terminal::note(note)),
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
