//! The inputs of diagnostic runs. They may leave the contract, but never an input's range.

use crate::trace::{Interface, Trace, constant, extremes, mean};

/// A run of several steps is lengthened to this many, so that an experiment has a beginning, a middle and an end.
const LEAST_STEPS: usize = 64;
/// An input that follows a cycle is moved at this share of the cycle's steepest change, which sets off no device.
const GENTLE_SHARE: f64 = 0.8;

/// What the drives of one diagnosis are made from.
#[derive(Clone, Copy)]
pub struct Drives<'d> {
    pub interface: &'d Interface,
    pub standard: &'d Trace,
    /// The standard as the witness rearranges it in time.
    pub reference: &'d Trace,
    pub witness: &'d Trace,
    /// For each input, how far the contract lets it go below and above the standard.
    pub reach: &'d [[f64; 2]],
}

/// The values of one input, laid down from the first step on.
#[derive(Clone)]
pub struct Course {
    values: Vec<f64>,
    /// The most change a step, unless a ramp has its own.
    slope: f64,
    /// Values are not laid down beyond this many, since no drive would use them.
    limit: usize,
}

/// The largest fall and the largest rise from one step to the next.
pub fn steepest(samples: &[f64]) -> [f64; 2] {
    samples.windows(2).fold([0.0; 2], |[fall, rise], pair| [fall.max(pair[0] - pair[1]), rise.max(pair[1] - pair[0])])
}

/// `intervals + 1` equally spaced values.
pub fn spaced(from: f64, to: f64, intervals: usize) -> impl DoubleEndedIterator<Item = f64> + Clone {
    (0..=intervals).map(move |index| from + (to - from) * index as f64 / intervals as f64)
}

/// `trace` cut to this length, or lengthened with its last values.
pub fn resized(trace: &Trace, steps: usize) -> Trace {
    let column = |samples: &[f64]| (0..steps).map(|step| samples[step.min(samples.len() - 1)]).collect::<Vec<_>>();
    Trace::from_columns(&trace.columns().map(column).collect::<Vec<_>>())
}

impl Course {
    pub fn steps(&self) -> usize {
        self.values.len()
    }

    fn last(&self) -> f64 {
        self.values[self.values.len() - 1]
    }

    pub fn stay(self, steps: usize) -> Self {
        let end = self.steps() + steps;
        self.until(end)
    }

    /// Stays until the course has this many steps.
    pub fn until(mut self, steps: usize) -> Self {
        self.values.resize(steps.min(self.limit).max(self.steps()), self.last());
        self
    }

    pub fn go(self, target: f64) -> Self {
        let slope = self.slope;
        self.ramp(target, slope)
    }

    /// Takes at least one step.
    pub fn ramp(mut self, target: f64, slope: f64) -> Self {
        while self.steps() < self.limit {
            let left = target - self.last();
            let arrives = left.abs() <= slope * (1.0 + 1e-9);
            self.values.push(if arrives { target } else { self.last() + slope.copysign(left) });
            if arrives {
                break;
            }
        }
        self
    }
}

impl Drives<'_> {
    /// The length of most drives.
    pub fn steps(self) -> usize {
        match self.witness.steps() {
            1 => 1,
            steps => steps.max(LEAST_STEPS),
        }
    }

    /// The inputs that the witness moves; those that follow a cycle come last.
    pub fn causes(self) -> Vec<usize> {
        let differs = |input: &usize| self.witness.column(*input) != self.reference.column(*input);
        let mut causes: Vec<usize> = (0..self.witness.width()).filter(differs).collect();
        causes.sort_by_key(|input| self.follows_cycle(*input));
        causes
    }

    pub fn follows_cycle(self, input: usize) -> bool {
        constant(self.standard.column(input)).is_none()
    }

    /// The input that is driven, which is usually the speed.
    pub fn driven(self) -> Option<usize> {
        (0..self.standard.width()).find(|input| self.follows_cycle(*input))
    }

    pub fn is_whole(self, input: usize) -> bool {
        self.interface.inputs[input].is_whole()
    }

    /// The nearest value that the input may take. One without a range keeps to what the contract allows.
    pub fn allowed(self, input: usize, value: f64) -> f64 {
        let [low, high] = self.limits(input);
        if self.is_whole(input) { value.clamp(low, high).round() } else { value.clamp(low, high) }
    }

    pub fn limits(self, input: usize) -> [f64; 2] {
        let signal = &self.interface.inputs[input];
        if signal.range.is_some() {
            return signal.limits().into();
        }
        let (low, high) = extremes(self.standard.column(input));
        [low - self.reach[input][0], high + self.reach[input][1]]
    }

    /// The standard's value of an input, or its mean where it follows a cycle.
    pub fn usual(self, input: usize) -> f64 {
        let column = self.standard.column(input);
        constant(column).unwrap_or_else(|| self.allowed(input, mean(column)))
    }

    /// The witness's value that is furthest from the usual one.
    pub fn furthest(self, input: usize) -> f64 {
        let usual = self.usual(input);
        let (low, high) = extremes(self.witness.column(input));
        if usual - low > high - usual { low } else { high }
    }

    /// The size that margins and precisions of this input are shares of.
    pub fn scale(self, input: usize) -> f64 {
        let [below, above] = self.reach[input];
        below.max(above).min(8.0 * (self.furthest(input) - self.usual(input)).abs().max(below.max(above) / 64.0))
    }

    /// How fast the input is moved where the experiment is not about that.
    pub fn slope(self, input: usize) -> f64 {
        let slopes = steepest(self.standard.column(input)).into_iter().filter(|slope| *slope > 0.0);
        let limit = self.interface.inputs[input].max_rate.map_or(f64::INFINITY, |rate| rate * self.interface.step);
        slopes.map(|slope| GENTLE_SHARE * slope).fold(limit, f64::min)
    }

    /// A course that has reached `value`. An input that follows a cycle pulls away from the cycle's first value.
    pub fn course(self, input: usize, value: f64) -> Course {
        let first = if self.follows_cycle(input) { self.standard.get(input, 0) } else { value };
        let course = self.course_of(input, vec![first]);
        if first == value { course } else { course.go(value) }
    }

    /// A course that begins with `values`, of which there is at least one.
    pub fn course_of(self, input: usize, values: Vec<f64>) -> Course {
        Course { values, slope: self.slope(input), limit: 16 * self.steps() }
    }

    /// `background` with one input replaced. The course's last value lasts to the end.
    pub fn with(self, background: &Trace, input: usize, course: &Course) -> Trace {
        let [low, high] = self.limits(input);
        let is_whole = self.is_whole(input);
        let mut drive = background.clone();
        for (step, value) in drive.column_mut(input).iter_mut().enumerate() {
            let wanted = course.values[step.min(course.steps() - 1)].clamp(low, high);
            *value = if is_whole { wanted.round() } else { wanted };
        }
        drive
    }

    pub fn holding(self, background: &Trace, input: usize, value: f64) -> Trace {
        self.with(background, input, &self.course(input, value))
    }

    /// `background` with one input as on the standard.
    pub fn restored(self, background: &Trace, input: usize) -> Trace {
        self.with(background, input, &self.course_of(input, self.reference.column(input).to_vec()))
    }

    /// The standard, at the length of most drives.
    pub fn plain(self) -> Trace {
        resized(self.reference, self.steps())
    }

    /// The witness, with every input that follows no cycle held at its furthest value.
    pub fn held_witness(self) -> Trace {
        let held = self.causes().into_iter().filter(|input| !self.follows_cycle(*input));
        let witness = resized(self.witness, self.steps());
        held.fold(witness, |drive, input| self.holding(&drive, input, self.furthest(input)))
    }

    /// `background` without cycles: the driven input is held at `level` or its usual value, and so are the others.
    pub fn steady(self, background: &Trace, level: Option<f64>, steps: usize) -> Trace {
        let cyclic = (0..background.width()).filter(|input| self.follows_cycle(*input));
        cyclic.fold(resized(background, steps), |drive, input| {
            let level = level.filter(|_| Some(input) == self.driven());
            self.holding(&drive, input, level.unwrap_or_else(|| self.usual(input)))
        })
    }
}
