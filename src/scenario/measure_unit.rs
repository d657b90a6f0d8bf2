//! Checks the `unit` of a measure against the units of the signals in its formula.
//!
//! Formulas convert nothing, so with NOx in g/s the usual formula gives g/km, whatever `unit` says. Every bound would
//! then be a thousand times too wide.

use crate::contract::Measure;
use crate::lang::{Expr, Formula, Node, Op};
use crate::text::{list, significant, unit_symbol};
use crate::trace::{Signal, units};

/// Apart from powers of 1,000, a mistaken unit is off by one of these: the seconds in a minute or an hour, or the
/// kilometres in a mile. Any other factor is taken to be meant, as a density is.
const MISTAKEN_FACTORS: [f64; 5] = [1.0, 60.0, 3600.0, 1.609_344, 3600.0 * 1.609_344];
/// Constants in formulas are rounded.
const TOLERANCE: f64 = 1e-3;

/// A constant times powers of units.
struct Product<'s> {
    constant: f64,
    units: Vec<(&'s str, i32)>,
}

/// A warning, if the formula gives another multiple of the unit than the measure states. `signals` are its variables.
pub fn mismatch(measure: &Measure, signals: &[&Signal]) -> Option<String> {
    let formula = measure.value.as_ref()?;
    let product = product(&formula.expr, formula, signals)?;
    let needed = units::size_of_product(&product.units, &measure.unit)? / product.constant;
    if !is_mistake(needed) {
        return None;
    }
    let read = signals.iter().enumerate().filter(|(index, _)| formula.reads(*index));
    let given = list(read.map(|(_, signal)| format!("{} in {}", signal.title(), unit_symbol(&signal.unit))));
    let (side, remedy, factor) =
        if needed > 1.0 { ("low", "multiply", needed) } else { ("high", "divide", 1.0 / needed) };
    let factor = significant(factor, 7);
    Some(format!(
        "With {given}, the formula for {} does not give {}: its figures are {factor} times too {side}, so the verdict \
         may be wrong. Correct the units, or {remedy} the `value` of `{}` by {factor}.",
        measure.label.as_deref().unwrap_or(&measure.name),
        unit_symbol(&measure.unit),
        measure.name
    ))
}

fn is_mistake(factor: f64) -> bool {
    let is_power_of_1000 = |value: f64| (value / 1000f64.powf(value.log(1000.0).round()) - 1.0).abs() < TOLERANCE;
    let explains = |mistake: &f64| is_power_of_1000(factor * mistake) || is_power_of_1000(factor / mistake);
    (factor - 1.0).abs() > TOLERANCE && MISTAKEN_FACTORS.iter().any(explains)
}

/// `None` for anything but products and quotients of signals, of their totals and of numbers.
fn product<'s>(expr: &Expr, formula: &Formula, signals: &[&'s Signal]) -> Option<Product<'s>> {
    let operand = |index: usize| product(&expr.operands[index], formula, signals);
    match &expr.node {
        // The time step is a number by now, which `integral(...)` and `dt` have put there.
        Node::Number(number) => {
            let source = formula.text.get(expr.span.clone())?.trim_start_matches(['(', ' ']);
            Some(match source.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
                true => Product { constant: number.to_f64(), units: Vec::new() },
                false => Product { constant: 1.0, units: vec![("s", 1)] },
            })
        }
        Node::Variable(index) => Some(Product { constant: 1.0, units: vec![(&signals[*index].unit, 1)] }),
        Node::Total(_) | Node::Percentile | Node::Moving(..) | Node::Previous(_) | Node::Apply(Op::Abs) => operand(0),
        Node::Apply(op @ (Op::Multiply | Op::Divide)) => {
            let (mut first, second) = (operand(0)?, operand(1)?);
            let power = if *op == Op::Divide { -1 } else { 1 };
            first.constant *= second.constant.powi(power);
            first.units.extend(second.units.into_iter().map(|(unit, own)| (unit, own * power)));
            Some(first)
        }
        _ => None,
    }
}
