//! `ari_stream`: drives a `Write` or `Read` adapter from the caller's buffers.

use std::collections::VecDeque;
use std::ffi::{CStr, CString, c_int};
use std::io::{self, BufRead, ErrorKind, Read, Write};

use ari_stream::{Decoder, Encoder, Error};

use crate::buffers::Buffers;
use crate::options::Options;
use crate::status::{Status, contained};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Action {
    Run,
    Flush,
    Finish,
}

impl Action {
    pub fn numbered(number: c_int) -> Result<Self, Status> {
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
    Encoding(Box<Encoder<Outlet>>),
    Decoding(Box<Decoder<Inlet>>),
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
enum Pause {
    NeedsInput,
    NeedsRoom,
    Complete,
}

impl Stream {
    /// `size_hint` is 0 if the length is unknown.
    pub fn encoder(options: &Options, size_hint: usize) -> Result<Self, Status> {
        let options = options.encoding.clone().size_hint(size_hint as u64);
        let encoder = Encoder::with_options(Outlet::default(), &options)?;
        Ok(Self { state: State::Encoding(Box::new(encoder)), input: InputState::Open })
    }

    pub fn decoder(options: &Options) -> Self {
        let inlet = Inlet { lent: Buffers::NONE, is_last: false };
        let decoder = Decoder::with_options(inlet, &options.decoding);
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
        let is_in_order = match self.input {
            InputState::Open => true,
            InputState::Closing => action == Action::Finish,
            InputState::Closed => action == Action::Finish && buffers.input().is_empty(),
        };
        let before = (buffers.input().len(), buffers.room());
        let outcome = match &mut self.state {
            State::Failed { status, .. } => return *status,
            _ if !is_in_order => return Status::BAD_ARGUMENT,
            State::Decoding(_) if action == Action::Flush => return Status::BAD_ARGUMENT,
            State::Encoding(encoder) => contained(|| Ok(encode(encoder, buffers, action))),
            State::Decoding(decoder) => {
                decoder.get_mut().is_last = action == Action::Finish;
                decoder.get_mut().lent.swap_input(buffers);
                let outcome = contained(|| Ok(decode(decoder, buffers)));
                decoder.get_mut().lent.swap_input(buffers);
                outcome
            }
        };
        if action == Action::Finish {
            let is_taken = buffers.input().is_empty();
            self.input = if is_taken { InputState::Closed } else { InputState::Closing };
        }
        let is_stuck = before == (buffers.input().len(), buffers.room());
        match outcome {
            Ok(Ok(Pause::Complete)) => Status::END,
            Ok(Ok(Pause::NeedsRoom)) if is_stuck => Status::NO_ROOM,
            Ok(Ok(Pause::NeedsRoom | Pause::NeedsInput)) => Status::OK,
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
    encoder: &mut Encoder<Outlet>,
    buffers: &mut Buffers,
    action: Action,
) -> Result<Pause, Error> {
    while encoder.get_mut().drain_into(buffers) {
        if !buffers.input().is_empty() {
            let taken = encoder.write(buffers.input())?;
            buffers.consume(taken);
            continue;
        }
        // Each of these writes nothing when it is repeated.
        let pause = match action {
            Action::Run => encoder.write_finished().map(|_| Pause::NeedsInput),
            Action::Flush => Ok(encoder.flush().map(|()| Pause::Complete)?),
            Action::Finish => encoder.try_finish().map(|()| Pause::Complete),
        }?;
        if encoder.get_mut().drain_into(buffers) {
            return Ok(pause);
        }
        break;
    }
    Ok(Pause::NeedsRoom)
}

fn decode(decoder: &mut Decoder<Inlet>, buffers: &mut Buffers) -> Result<Pause, Error> {
    loop {
        let written = match decoder.fill_buf() {
            Ok([]) => return Ok(Pause::Complete),
            Ok(_) if buffers.room() == 0 => return Ok(Pause::NeedsRoom),
            Ok(block) => buffers.put(block),
            Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(Pause::NeedsInput),
            Err(error) => return Err(error.into()),
        };
        decoder.consume(written);
    }
}

/// Output that waits for room.
#[derive(Default)]
struct Outlet(VecDeque<u8>);

impl Outlet {
    /// Returns whether all has fitted.
    fn drain_into(&mut self, buffers: &mut Buffers) -> bool {
        let (first, second) = self.0.as_slices();
        let written = buffers.put(first) + buffers.put(second);
        self.0.drain(..written);
        self.0.is_empty()
    }
}

impl Write for Outlet {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.try_reserve(bytes.len()).map_err(Error::from)?;
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The caller's input, which is here only during a call.
struct Inlet {
    lent: Buffers,
    is_last: bool,
}

impl Read for Inlet {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.lent.input().is_empty() && !self.is_last {
            return Err(ErrorKind::WouldBlock.into());
        }
        self.lent.input().read(buffer).inspect(|&len| self.lent.consume(len))
    }
}
