//! The strategies that the manufacturer declared, with what each exempted.

use crate::format::{DeclaredRecord, Record};
use crate::report::typeset::{Flow, Style};
use crate::text::quantity;

pub fn write(flow: &mut Flow, record: &Record) {
    if record.declared.is_empty() {
        return;
    }
    flow.section("Declared strategies");
    flow.paragraph(
        "The manufacturer declared these conditions. A test that meets one is held against the declared effect, or only \
         listed where none was stated. This report does not judge whether a declaration is justified.",
    );
    for strategy in &record.declared {
        flow.keep_with_next();
        flow.label(&strategy.name);
        flow.bullet(&declaration(strategy), Style::PROSE);
        flow.bullet(&strategy.exemption_in_words(), Style::PROSE);
    }
}

fn declaration(DeclaredRecord { when, lasts, effect, reference, .. }: &DeclaredRecord) -> String {
    let mut text = format!("Declared for {when}");
    if *lasts > 0.0 {
        text += &format!(", and for {} afterwards", quantity(*lasts, "s"));
    }
    text.extend(reference.iter().map(|reference| format!(" ({reference})")));
    match effect {
        Some(effect) => format!("{text}. Declared effect: {effect}."),
        None => format!("{text}. No effect was stated."),
    }
}
