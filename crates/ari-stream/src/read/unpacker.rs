//! Decodes blocks on a pool, reading ahead as far as threads and memory allow.

use std::io::Read;
use std::ops::RangeInclusive;
use std::time::Duration;

use ari_codec::codec::{LONG, LZ, ORDER0, STORED};
use ari_codec::{Coding, Monitor, Table};

use super::blocks::{BlockReader, Located};
use super::input::Stop;
use super::unpack::{Aids, unpack_into};
use crate::format::block::Block;
use crate::format::header::Header;
use crate::older::History;
use crate::options::Resources;
use crate::run::Run;
use crate::runtime::{JobMonitor, Pool};
use crate::{Damage, Error};

type Outcome = Result<Table<u8>, Error>;

/// A payload up to this length may be read under a lower limit on memory. The default level writes none
/// that is longer.
const MAX_READ_TO_TELL: usize = 32 << 20;
/// While the reader has nothing and blocks are being decoded, it is asked again this often.
const RETRY_INTERVAL: Duration = Duration::from_millis(2);
/// A block of no more bytes is decoded in about a millisecond.
const BRIEF_BLOCK: usize = 32 << 10;
/// A shorter block does not repay handing it to another thread, and three longer ones take much memory.
const OVERLAPPED: RangeInclusive<usize> = 256 << 10..=16 << 20;

pub struct Unpacker {
    pool: Pool<Result<Unpacked, Error>>,
    /// What a continuation would go on from, after the last block that was handed out.
    run: Option<Run>,
    /// Of the last stream with long repeats.
    history: Option<History>,
    history_stream: usize,
    always_read_ahead: bool,
    /// A header whose body is unread, for want of room or of input.
    waiting: Option<Located>,
    /// A block whose payload asks for more room than its header did.
    held: Option<Job>,
    stopped: bool,
    /// Why reading stopped. It is reported after the good blocks before it.
    failure: Option<Error>,
}

/// What a thread makes of a block.
enum Unpacked {
    Decoded {
        header: Header,
        original: Table<u8>,
    },
    /// It can be decoded only in its turn.
    Continuation {
        block: Block,
        position: u64,
    },
}

/// What became of the next block.
enum Progress {
    Submitted,
    /// There is none, or no room for it.
    Halted,
    Read(Unpacked),
}

struct Job {
    block: Block,
    position: u64,
    memory: u64,
}

impl Unpacker {
    pub fn new(resources: &Resources, always_read_ahead: bool) -> Self {
        Self {
            pool: Pool::new(resources),
            run: None,
            history: None,
            history_stream: 0,
            always_read_ahead,
            waiting: None,
            held: None,
            stopped: false,
            failure: None,
        }
    }

    /// One that goes on after the block that this one has stopped at.
    pub fn renewed(self) -> Self {
        Self {
            history: self.history,
            history_stream: self.history_stream,
            ..Self::new(self.pool.resources(), self.always_read_ahead)
        }
    }

    /// The original of the next block. `advance` polls for a header, and leaves `reader` at its
    /// body. After a transient error, this can be called again.
    pub fn next<R: Read>(
        &mut self,
        reader: &mut BlockReader<R>,
        advance: impl FnMut(&mut BlockReader<R>) -> Result<Option<Located>, Stop>,
    ) -> Option<Outcome> {
        Some(self.next_unpacked(reader, advance)?.and_then(|unpacked| self.hand_out(unpacked)))
    }

    fn hand_out(&mut self, unpacked: Unpacked) -> Outcome {
        match unpacked {
            Unpacked::Decoded { header, original } => {
                self.run = Run::after(&header, &original);
                Ok(original)
            }
            Unpacked::Continuation { block, position } => {
                let mut run = self.run.take().ok_or(Damage::Sequence.at(position))?;
                self.pool.resources().check_memory(Run::MEMORY)?;
                JobMonitor::alone(self.pool.resources(), block.header.shape.stored_len() as u64)
                    .progress(1, 1)
                    .map_err(|_| Error::Cancelled)?;
                let original = run.decode(&block, position)?;
                self.run = Some(run);
                Ok(original)
            }
        }
    }

    fn next_unpacked<R: Read>(
        &mut self,
        reader: &mut BlockReader<R>,
        mut advance: impl FnMut(&mut BlockReader<R>) -> Result<Option<Located>, Stop>,
    ) -> Option<Result<Unpacked, Error>> {
        while !self.stopped && self.reads_ahead() {
            let error = match self.submit_next(reader, &mut advance) {
                Ok(Progress::Submitted) => continue,
                Ok(Progress::Halted) => break,
                Ok(Progress::Read(continuation)) => return Some(Ok(continuation)),
                Err(Stop::Failed(error)) => error,
                Err(Stop::NeedsInput) if self.should_pause(reader) => break,
                Err(Stop::NeedsInput) => {
                    let is_slow = reader.input.is_trickling() && self.pool.has_workers();
                    if is_slow && let Some(outcome) = self.pool.next_within(Duration::ZERO) {
                        return Some(outcome);
                    }
                    let Err(error) = reader.input.read_more() else { continue };
                    error
                }
            };
            if !error.is_transient() {
                (self.stopped, self.failure) = (true, Some(error));
            } else if self.pool.is_empty() {
                return Some(Err(error));
            } else if !self.always_read_ahead {
                break;
            } else if let Some(outcome) = self.pool.next_within(RETRY_INTERVAL) {
                return Some(outcome);
            }
        }
        self.pool.next().or_else(|| self.failure.take().map(Err))
    }

    fn reads_ahead(&self) -> bool {
        self.pool.is_empty() || self.pool.overlaps || self.pool.resources().threads != 1
    }

    /// Whether a read might keep blocks from their reader. Senders write whole blocks, so the rest
    /// of one that has begun is on its way; but the next one may be hours off.
    fn should_pause<R>(&self, reader: &BlockReader<R>) -> bool {
        let is_between_blocks = self.waiting.is_none() && reader.input.buffered().is_empty();
        is_between_blocks && !self.always_read_ahead && !self.pool.is_empty()
    }

    fn submit_next<R: Read>(
        &mut self,
        reader: &mut BlockReader<R>,
        advance: impl FnOnce(&mut BlockReader<R>) -> Result<Option<Located>, Stop>,
    ) -> Result<Progress, Stop> {
        if let Some(job) = self.held.take() {
            return Ok(self.submit(job));
        }
        if self.waiting.is_none() {
            self.waiting = advance(reader)?;
        }
        let Some(located) = self.waiting else {
            self.stopped = true;
            return Ok(Progress::Halted);
        };
        let shape = located.header.shape;
        if shape.continues {
            if !self.pool.is_empty() {
                return Ok(Progress::Halted);
            }
            let (block, position) = (reader.poll_body(located)?, located.position);
            self.waiting = None;
            return Ok(Progress::Read(Unpacked::Continuation { block, position }));
        }
        self.pool.are_jobs_brief = shape.original_len <= BRIEF_BLOCK;
        self.pool.overlaps = self.pool.resources().may_overlap
            && [LZ.id, ORDER0.id, STORED.id].contains(&shape.coding.codec)
            && OVERLAPPED.contains(&shape.original_len);
        let buffers = (shape.payload_len + shape.original_len) as u64;
        let model = shape.coding.decoding_memory(shape.original_len);
        let (memory, holds_others) =
            (model + buffers, model == 0 && shape.coding.codec != STORED.id);
        // Only its payload tells what such a block takes, and a refusal should state all of that.
        if !holds_others || shape.payload_len > MAX_READ_TO_TELL {
            self.pool.resources().check_memory(memory)?;
        }
        if !self.pool.has_room(memory) {
            return Ok(Progress::Halted);
        }
        // The block before this one need not wait until this one has been read.
        self.pool.start();
        // The checksum comes first, so that damage is not mistaken for a later release's codec.
        let block = reader.poll_body(located)?;
        self.waiting = None;
        let position = located.position;
        let needs = shape.coding.requirements(&block.payload, shape.original_len);
        let needs =
            needs.map_err(|fault| Error::from_fault(fault, Damage::Payload.at(position)))?;
        if let Some(Coding { codec, tuning }) = needs.unknown {
            return Err(Error::UnknownCodec { codec, tuning }.into());
        }
        let memory = needs.memory + buffers;
        self.pool.resources().check_memory(memory)?;
        if shape.coding.codec == LONG.id
            && (self.history.is_none() || self.history_stream != located.stream)
        {
            self.history_stream = located.stream;
            self.history = Some(History::new().map_err(Error::Io)?);
        }
        Ok(self.submit(Job { block, position, memory }))
    }

    fn submit(&mut self, job: Job) -> Progress {
        if !self.pool.has_room(job.memory) {
            self.held = Some(job);
            return Progress::Halted;
        }
        let Job { block, position, memory } = job;
        let weight = block.header.shape.stored_len() as u64;
        let Resources { prior, old, .. } = self.pool.resources().clone();
        let history = self.history.as_ref().filter(|_| block.header.shape.coding.codec == LONG.id);
        let promise = history.map(|history| history.promise(block.header.shape.offset));
        let room = Table::zeroed(block.header.shape.original_len).map(|mut room| {
            // The caller has time for the system to clear the pages, and the one coding thread has not.
            if self.pool.overlaps && self.pool.resources().threads == 1 && !self.pool.is_empty() {
                room.touch();
            }
            room
        });
        self.pool.submit(memory, weight, move |monitor| {
            let earlier = promise.as_ref().map(|promise| promise.before());
            let aids = Aids { prior: prior.as_ref(), old: old.as_ref(), earlier: earlier.as_ref() };
            let original = unpack_into(room, &block, position, aids, monitor)?;
            promise.map(|promise| promise.keep(&original)).transpose()?;
            Ok(Unpacked::Decoded { header: block.header, original })
        });
        Progress::Submitted
    }
}
