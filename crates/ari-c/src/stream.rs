//! `ari_stream`: drives a `Write` or `Read` adapter from the caller's buffers.

use std::collections::VecDeque;
use std::ffi::{CStr, CString, c_int};
use std::io::{self, BufRead, ErrorKind, Read, Write};

use ari_stream::{Decoder, Encoder, Error};

use crate::buffers::Buffers;
use crate::options::Options;
use crate::status::{Status, catch_panic};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Action {
    Run,
    Flush,
    Finish,
}

impl Action {
    pub fn from_number(number: c_int) -> Result<Self, Status> {
        match number {
            0 => Ok(Self::Run),
            1 => Ok(Self::Flush),
            2 => Ok(Self::Finish),
            _ => Err(Status::BAD_ARGUMENT),
        }
    }
}

pub struct Stream {
    state: State,
    input: InputState,
}

enum State {
    Encoding(Box<Encoder<OutputQueue>>),
    Decoding(Box<Decoder<CallerInput>>),
    Failed { status: Status, message: CString },
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum InputState {
    Open,
    /// The caller has said that what it holds is the last.
    Closing,
    Closed,
}

/// Why a coder has returned.
enum StopReason {
    NeedsInput,
    NeedsOutputSpace,
    Complete,
}

impl Stream {
    /// `size_hint` is 0 if the length is unknown.
    pub fn encoder(options: &Options, size_hint: usize) -> Result<Self, Status> {
        let options = options.encoding.clone().size_hint(size_hint as u64);
        let encoder = Encoder::with_options(OutputQueue::default(), &options)?;
        Ok(Self { state: State::Encoding(Box::new(encoder)), input: InputState::Open })
    }

    pub fn decoder(options: &Options) -> Self {
        let input = CallerInput { buffers: Buffers::NONE, is_last: false };
        let decoder = Decoder::with_options(input, &options.decoding);
        Self { state: State::Decoding(Box::new(decoder)), input: InputState::Open }
    }

    pub fn message(&self) -> &CStr {
        match &self.state {
            State::Failed { message, .. } => message,
            _ => c"",
        }
    }

    /// Codes all of the input, in one call.
    pub fn code_all(mut self, buffers: &mut Buffers) -> Result<(), Status> {
        match self.code(buffers, Action::Finish) {
            Status::END => Ok(()),
            Status::OK => Err(Status::NO_ROOM),
            failure => Err(failure),
        }
    }

    pub fn code(&mut self, buffers: &mut Buffers, action: Action) -> Status {
        let is_valid_action = match self.input {
            InputState::Open => true,
            InputState::Closing => action == Action::Finish,
            InputState::Closed => action == Action::Finish && buffers.input().is_empty(),
        };
        let before = (buffers.input().len(), buffers.output_space());
        let outcome = match &mut self.state {
            State::Failed { status, .. } => return *status,
            _ if !is_valid_action => return Status::BAD_ARGUMENT,
            State::Decoding(_) if action == Action::Flush => return Status::BAD_ARGUMENT,
            State::Encoding(encoder) => catch_panic(|| Ok(encode(encoder, buffers, action))),
            State::Decoding(decoder) => {
                decoder.get_mut().is_last = action == Action::Finish;
                decoder.get_mut().buffers.swap_input(buffers);
                let outcome = catch_panic(|| Ok(decode(decoder, buffers)));
                decoder.get_mut().buffers.swap_input(buffers);
                outcome
            }
        };
        if action == Action::Finish {
            let is_taken = buffers.input().is_empty();
            self.input = if is_taken { InputState::Closed } else { InputState::Closing };
        }
        let is_stalled = before == (buffers.input().len(), buffers.output_space());
        match outcome {
            Ok(Ok(StopReason::Complete)) => Status::END,
            Ok(Ok(StopReason::NeedsOutputSpace)) if is_stalled => Status::NO_ROOM,
            Ok(Ok(StopReason::NeedsOutputSpace | StopReason::NeedsInput)) => Status::OK,
            Ok(Err(error)) => {
                let message = CString::new(error.to_string()).unwrap_or_default();
                self.fail(error.into(), message)
            }
            Err(status) => self.fail(status, status.message().into()),
        }
    }

    fn fail(&mut self, status: Status, message: CString) -> Status {
        self.state = State::Failed { status, message };
        status
    }
}

/// Input is taken only when no output waits, so memory stays bounded.
fn encode(
    encoder: &mut Encoder<OutputQueue>,
    buffers: &mut Buffers,
    action: Action,
) -> Result<StopReason, Error> {
    while encoder.get_mut().drain_into(buffers) {
        if !buffers.input().is_empty() {
            let taken = encoder.write(buffers.input())?;
            buffers.consume(taken);
            continue;
        }
        // These calls are idempotent, so the caller can repeat an action until the output has fitted.
        let reason = match action {
            Action::Run => encoder.write_finished().map(|_| StopReason::NeedsInput),
            Action::Flush => Ok(encoder.flush().map(|()| StopReason::Complete)?),
            Action::Finish => encoder.try_finish().map(|()| StopReason::Complete),
        }?;
        if encoder.get_mut().drain_into(buffers) {
            return Ok(reason);
        }
        break;
    }
    Ok(StopReason::NeedsOutputSpace)
}

fn decode(decoder: &mut Decoder<CallerInput>, buffers: &mut Buffers) -> Result<StopReason, Error> {
    loop {
        let written = match decoder.fill_buf() {
            Ok([]) => return Ok(StopReason::Complete),
            Ok(_) if buffers.output_space() == 0 => return Ok(StopReason::NeedsOutputSpace),
            Ok(block) => buffers.put(block),
            Err(error) if error.kind() == ErrorKind::WouldBlock => {
                return Ok(StopReason::NeedsInput);
            }
            Err(error) => return Err(error.into()),
        };
        decoder.consume(written);
    }
}

/// Output that does not fit the caller's buffer yet.
#[derive(Default)]
struct OutputQueue(VecDeque<u8>);

impl OutputQueue {
    /// Returns whether the queue is now empty.
    fn drain_into(&mut self, buffers: &mut Buffers) -> bool {
        let (first, second) = self.0.as_slices();
        let written = buffers.put(first) + buffers.put(second);
        self.0.drain(..written);
        self.0.is_empty()
    }
}

impl Write for OutputQueue {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.try_reserve(bytes.len()).map_err(Error::from)?;
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The caller's input, which is swapped in for the length of a call.
struct CallerInput {
    buffers: Buffers,
    is_last: bool,
}

impl Read for CallerInput {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.buffers.input().is_empty() && !self.is_last {
            return Err(ErrorKind::WouldBlock.into());
        }
        self.buffers.input().read(buffer).inspect(|&len| self.buffers.consume(len))
    }
}
