//! A contract as checked data. Every kind is a list of input terms and a list of output terms.

use super::{Comparisons, Phase, Strategy};
use crate::exact::Exact;
use crate::format::Bound;
use crate::lang::Formula;

#[derive(Debug, Clone)]
pub struct Contract {
    pub kind: Kind,
    /// Between them they read every input. One that the scenario leaves out has a `kappa` of 0.
    pub inputs: Vec<InputTerm>,
    /// What is judged; never empty.
    pub outputs: Vec<OutputTerm>,
    /// Every measure of the scenario, judged or not.
    pub measures: Vec<Measure>,
    pub semantics: Semantics,
    pub variations: Variations,
    /// Whether tests keep to what a driver can and would do.
    pub drivable: bool,
    pub compare: Comparisons,
    pub declared: Vec<Strategy>,
    /// Who chose the bounds, and why.
    pub rationale: Option<String>,
}

#[derive(Debug, Clone)]
pub enum Kind {
    Clean,
    Robust,
    /// Variable 0 of `f` is the distance of the one input term without a `kappa`.
    F {
        f: Formula,
    },
    /// `committed` reads the inputs of one step.
    Comprehensive {
        f: Formula,
        committed: Formula,
        lipschitz: Option<Exact>,
    },
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Semantics {
    #[default]
    Prefix,
    Trace,
}

/// The ways in which a test may rearrange a standard in time. Such tests are judged on measures.
#[derive(Debug, Clone, Copy, Default)]
pub struct Variations {
    /// `tau`, in whole samples.
    pub tau_steps: usize,
    /// `tau` as the scenario gives it, in seconds.
    pub tau: f64,
    pub twice: bool,
    pub reordered: bool,
    /// `repeat`: the most times that a test drives the cycle in a row. Each pass is judged on its own.
    pub passes: usize,
}

impl Variations {
    pub fn is_repeated(&self) -> bool {
        self.passes > 1
    }
}

#[derive(Debug, Clone)]
pub struct Measure {
    pub name: String,
    pub label: Option<String>,
    pub unit: String,
    /// Reads the inputs, then the outputs. `None` for a total that only recordings supply.
    pub value: Option<Formula>,
    pub limit: Option<f64>,
    /// The least and the greatest value that it is expected to take.
    pub range: Option<(f64, f64)>,
    /// For recordings: the standard deviation between runs, as a share of their mean.
    pub repeatability: Option<f64>,
    /// For recordings: the most error that all runs share, as a share of the value.
    pub uncertainty: Option<f64>,
    /// Where this is another measure in one phase of the cycle: that measure, and the phase.
    pub phase: Option<(usize, Phase)>,
}

/// What a term compares between two runs.
#[derive(Debug, Clone)]
pub enum Source {
    /// The absolute difference of this signal.
    Signal(usize),
    /// `d_in` or `d_out` over `width` signals: variable `i` is signal `i` of the standard run, and
    /// variable `width + i` that of the other run.
    Custom { formula: Formula, width: usize },
}

#[derive(Debug, Clone)]
pub struct InputTerm {
    pub name: String,
    pub label: Option<String>,
    pub unit: String,
    pub source: Source,
    /// `None` for the distance that `f` is applied to.
    pub kappa: Option<Bound<Exact>>,
}

#[derive(Debug, Clone)]
pub struct OutputTerm {
    pub name: String,
    pub label: Option<String>,
    pub unit: String,
    pub source: Source,
    /// Whether the source's signals are measures, judged once a run, or outputs, judged every step.
    pub on_measures: bool,
    /// `None` where `f` gives the bound.
    pub kappa: Option<Bound<Exact>>,
}

impl Source {
    /// The signals that the term reads, on either side.
    pub fn signals(&self) -> Vec<usize> {
        match self {
            Self::Signal(signal) => vec![*signal],
            Self::Custom { formula, width } => {
                (0..*width).filter(|signal| formula.reads(*signal) || formula.reads(width + signal)).collect()
            }
        }
    }

    /// How many steps before the present one the term looks.
    pub fn memory(&self) -> usize {
        match self {
            Self::Signal(_) => 0,
            Self::Custom { formula, .. } => formula.memory(),
        }
    }
}

impl Measure {
    /// Whether the lab has stated how well it can measure it.
    pub fn has_guard_band(&self) -> bool {
        self.repeatability.is_some() || self.uncertainty.is_some()
    }

    /// What sentences and charts call it.
    pub fn title(&self) -> &str {
        self.label.as_deref().unwrap_or(&self.name)
    }
}

impl OutputTerm {
    pub fn title(&self) -> &str {
        self.label.as_deref().unwrap_or(&self.name)
    }

    /// Its `kappa_o`, where that is one number.
    pub fn plain_kappa(&self) -> Option<&Exact> {
        self.kappa.as_ref()?.plain()
    }
}

impl InputTerm {
    pub fn title(&self) -> &str {
        self.label.as_deref().unwrap_or(&self.name)
    }

    /// Its `kappa_i`, where that is one number.
    pub fn plain_kappa(&self) -> Option<&Exact> {
        self.kappa.as_ref()?.plain()
    }

    /// Whether tests may differ from the standard in this term.
    pub fn is_free(&self) -> bool {
        self.plain_kappa() != Some(&Exact::ZERO)
    }
}

impl Contract {
    /// The `kind` as a scenario spells it.
    pub fn kind_name(&self) -> &'static str {
        match self.kind {
            Kind::Clean => "clean",
            Kind::Robust => "robust",
            Kind::F { .. } => "f",
            Kind::Comprehensive { .. } => "comprehensive",
        }
    }

    pub fn f(&self) -> Option<&Formula> {
        match &self.kind {
            Kind::F { f } | Kind::Comprehensive { f, .. } => Some(f),
            Kind::Clean | Kind::Robust => None,
        }
    }

    /// `f` of an input distance. Where `f` has no value it sets no bound, and it never sets one below 0.
    pub fn bound_at(&self, input_distance: f64) -> f64 {
        let bound = self.f().and_then(|f| f.at(0, &|_, _| input_distance).ok());
        bound.filter(|bound| !bound.is_nan()).map_or(f64::INFINITY, |bound| bound.max(0.0))
    }

    /// The term that lets this input differ from the standard, if any does.
    pub fn freedom_of(&self, input: usize) -> Option<&InputTerm> {
        self.inputs.iter().find(|term| term.is_free() && term.source.signals().contains(&input))
    }

    /// Whether the contract demands only that each single run has its match, which is all that a checker can decide.
    pub fn is_about_sets(&self) -> bool {
        self.compare.sets && !(self.compare.mean && self.has_limits()) && self.declared.is_empty()
    }

    /// Whether any output or measure has a `max` or a `min`.
    pub fn has_limits(&self) -> bool {
        self.outputs.iter().any(|term| term.kappa.as_ref().is_some_and(Bound::has_limits))
    }

    pub fn judges_steps(&self) -> bool {
        self.outputs.iter().any(|term| !term.on_measures)
    }

    pub fn judges_measures(&self) -> bool {
        self.outputs.iter().any(|term| term.on_measures)
    }
}
