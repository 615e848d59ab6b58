//! Validation of the arguments, which resolves them into a model, a coder and a task.

use std::io;

use anyhow::{Context, Result, bail, ensure};

use super::decode::Ending;
use super::literal::Value;
use super::model::{Model, Step};
use super::{Arguments, model_text, symbol};

const NELSON_MESSAGE: &str = "WXYZ";
const NELSON_END: char = 'Z';

/// Everything that one run is asked to do.
pub struct Job {
    pub model: Model,
    pub ending: Ending,
    pub method: Method,
    pub task: Task,
}

/// The coder and its kind of number.
#[derive(Clone, Copy)]
pub enum Method {
    Float,
    Exact,
    Renormalized { as_fractions: bool },
    Integer { bits: u32 },
}

/// The input: a message or a code value.
pub enum Task {
    /// Encode this message, then decode the result.
    RoundTrip(Vec<Step>),
    Decode(Value),
}

impl Job {
    pub fn new(arguments: &Arguments) -> Result<Self> {
        let is_nelson = arguments.model.is_none();
        let message = match (&arguments.message, &arguments.decode) {
            (Some(message), _) => message.as_str(),
            (None, Some(_)) => "",
            (None, None) if is_nelson => NELSON_MESSAGE,
            (None, None) => bail!("give a MESSAGE to encode, or --decode VALUE"),
        };
        let mut model = match &arguments.model {
            None => Model::nelson(),
            Some(text) if text.trim().eq_ignore_ascii_case("auto") => {
                ensure!(
                    !message.is_empty(),
                    "--model auto needs a message to count; to decode, pass the model that \
                     encoding printed"
                );
                Model::counted(message)
            }
            Some(text) => model_text::parse(text).context("--model")?,
        };
        model.adaptive = arguments.adaptive;

        let end = arguments.end.or(is_nelson.then_some(NELSON_END));
        if let Some(end) = end.filter(|&end| model.step_for(end).is_none()) {
            bail!("the model lacks the end symbol {}; add it to --model", symbol::quoted(end));
        }
        let (task, ending) = match &arguments.decode {
            Some(text) => {
                let ending = arguments.length.map(Ending::Length).or(end.map(Ending::Symbol));
                let ending = ending.context(
                    "--decode cannot tell where the message ends; add --end SYMBOL or --length N",
                )?;
                (Task::Decode(read_value(text).context("--decode")?), ending)
            }
            None => {
                let steps = model.steps(message)?;
                (Task::RoundTrip(steps), ending_of(message, end, arguments.length)?)
            }
        };
        Ok(Self { model, ending, method: method(arguments), task })
    }
}

fn method(arguments: &Arguments) -> Method {
    match arguments.integer {
        Some(bits) => Method::Integer { bits },
        None if arguments.renormalize => Method::Renormalized { as_fractions: arguments.exact },
        None if arguments.exact => Method::Exact,
        None => Method::Float,
    }
}

fn read_value(text: &str) -> Result<Value> {
    match text {
        "-" => Value::parse(&io::read_to_string(io::stdin()).context("cannot read stdin")?),
        _ => Value::parse(text),
    }
}

fn ending_of(message: &str, end: Option<char>, stated_length: Option<usize>) -> Result<Ending> {
    let length = message.chars().count();
    if let Some(stated) = stated_length {
        ensure!(
            stated == length,
            "--length is {stated} but the message's length is {length}; leave --length out"
        );
        return Ok(Ending::Length(length));
    }
    match (1..).zip(message.chars()).find(|&(_, symbol)| Some(symbol) == end) {
        None => Ok(Ending::Length(length)),
        Some((position, end)) if position == length => Ok(Ending::Symbol(end)),
        Some((position, end)) => bail!(
            "{} ends a message, so decoding would stop at symbol {position} of {length}; use \
             --length {length} in place of an end symbol",
            symbol::quoted(end)
        ),
    }
}
