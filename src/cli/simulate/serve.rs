//! `dopetest simulate --serve`: runs that another program asks for.

use std::io::{self, BufRead, Read, Write};
use std::path::Path;

use super::simulator::{Simulator, describe};
use crate::cli::terminal;
use crate::error::{Error, Result};
use crate::scenario::Scenario;
use crate::trace::{STEP_LIMIT, Trace};

/// The protocol is in docs/scripting.md. It is binary because text would take longer than most runs.
pub fn serve(simulator: &mut Simulator) -> Result<()> {
    let Scenario { interface, contract, .. } = simulator.scenario;
    let (mut requests, mut answers) = (io::stdin().lock(), io::stdout().lock());
    while let Some(inputs) = read_request(&mut requests, interface.inputs.len())? {
        let numbers = match simulator.run(&inputs)? {
            Ok(behaviour) => [behaviour.outputs.samples(), &behaviour.measures].concat(),
            Err(fault) => {
                terminal::note(&describe(&fault));
                vec![f64::NAN; interface.outputs.len() * inputs.steps() + contract.measures.len()]
            }
        };
        let words: Vec<[u8; 8]> = numbers.iter().map(|number| number.to_le_bytes()).collect();
        let sent = answers.write_all(words.as_flattened()).and_then(|()| answers.flush());
        sent.map_err(|error| Error::io("write to", Path::new("standard output"), &error))?;
    }
    Ok(())
}

/// `None` at the end of the stream.
pub fn read_request(stream: &mut impl BufRead, width: usize) -> Result<Option<Trace>> {
    let bad = |cause: &str| {
        Error::new(format!("a request {cause}"))
            .fix("send the number of steps as 8 bytes, then each input's samples as doubles, all little-endian")
    };
    if stream.fill_buf().is_ok_and(<[u8]>::is_empty) {
        return Ok(None);
    }
    let mut length = [0; 8];
    stream.read_exact(&mut length).map_err(|_| bad("is cut short"))?;
    let steps = usize::try_from(u64::from_le_bytes(length)).ok().filter(|steps| (1..=STEP_LIMIT).contains(steps));
    let steps = steps.ok_or_else(|| bad(&format!("must have from 1 to {STEP_LIMIT} steps")))?;
    let (mut bytes, size) = (Vec::new(), 8 * width * steps);
    if stream.take(size as u64).read_to_end(&mut bytes).ok() != Some(size) {
        return Err(bad("is cut short"));
    }
    let mut inputs = Trace::zeros(width, steps);
    for (sample, word) in inputs.samples_mut().iter_mut().zip(bytes.as_chunks().0) {
        *sample = f64::from_le_bytes(*word);
    }
    if inputs.samples().iter().all(|it| it.is_finite()) { Ok(Some(inputs)) } else { Err(bad("holds NaN or infinity")) }
}
