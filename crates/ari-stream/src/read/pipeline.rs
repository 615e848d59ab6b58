//! Decodes blocks on a thread pool, reading ahead as far as threads and memory allow.

use std::time::Duration;

use ari_codec::reference::Sources;
use ari_codec::{Monitor, Table};

use super::admission;
use super::parser::Located;
use crate::Error;
use crate::block::{
    Run, SideInputs, StreamState, decode_into, decode_sources, is_valid_source, sources_of,
};
use crate::format::block::Block;
use crate::format::header::{Header, Shape};
use crate::options::Resources;
use crate::runtime::{JobMonitor, Pool};
use crate::source::{Buffer, Stop};

/// While the reader has nothing and blocks are being decoded, it is asked again this often.
const RETRY_INTERVAL: Duration = Duration::from_millis(2);

/// Where blocks come from. The `poll_` methods never read.
pub trait BlockSource {
    /// The next block's header, or None at the proper end.
    fn poll_header(&mut self) -> Result<Option<Located>, Stop>;
    fn poll_body(&mut self, located: Located) -> Result<Block, Stop>;
    /// Whether it can fetch earlier blocks, so that they need not be kept.
    fn can_seek(&self) -> bool {
        false
    }
    /// The intact block at `offset` of a stream, if its shape is accepted.
    fn poll_earlier(
        &mut self,
        _stream: usize,
        _offset: u64,
        _accept: &dyn Fn(Shape) -> bool,
    ) -> Result<Option<Block>, Stop> {
        Ok(None)
    }
    /// Reads once, after [`Stop::NeedsInput`].
    fn read_more(&mut self) -> Result<(), Error>;
    /// Whether the next read may be slow to come.
    fn is_trickling(&self) -> bool;
    /// The input that blocks are taken from.
    fn buffer(&mut self) -> &mut Buffer;
}

pub struct BlockDecoder {
    pool: Pool<Result<Decoded, Error>>,
    stream: StreamState,
    always_read_ahead: bool,
    next: NextBlock,
}

/// How far the block after those in the pool has come.
enum NextBlock {
    Unread,
    /// Its body is unread, for want of memory or of input.
    Header(Located),
    /// Its sources are being fetched.
    Sources {
        job: Job,
        stream: usize,
        wanted: Sources,
        tried: usize,
    },
    /// Its payload asks for more memory than its header did.
    Payload(Job),
    /// The error is reported after the blocks before it.
    Failed(Error),
    None,
}

struct Job {
    block: Block,
    position: u64,
    memory: u64,
    sources: Vec<Block>,
}

struct Decoded {
    block: Block,
    original: Table<u8>,
}

/// What an attempt to submit the next block came to.
enum Step {
    Advanced,
    /// There is no next block, or no room for it.
    Halted,
    /// It is a continuation, which can be decoded only in its turn.
    Continuation {
        block: Block,
        position: u64,
    },
}

impl BlockDecoder {
    pub fn new(resources: &Resources, always_read_ahead: bool) -> Self {
        let (pool, stream) = (Pool::new(resources), StreamState::default());
        Self { pool, stream, always_read_ahead, next: NextBlock::Unread }
    }

    /// The original of the next block. After a transient error the call can be repeated. After a bad
    /// block it goes on with whatever `source` gives next.
    pub fn next(&mut self, source: &mut dyn BlockSource) -> Option<Result<Table<u8>, Error>> {
        while self.reads_ahead() {
            let error = match self.advance(source) {
                Ok(Step::Advanced) => continue,
                Ok(Step::Halted) => break,
                Ok(Step::Continuation { block, position }) => {
                    return Some(self.continue_run(&block, position));
                }
                Err(Stop::Failed(error)) => error,
                Err(Stop::NeedsInput) if self.should_pause(source) => break,
                Err(Stop::NeedsInput) => {
                    let is_slow = source.is_trickling() && self.pool.has_workers();
                    if is_slow && let Some(outcome) = self.pool.next_within(Duration::ZERO) {
                        return Some(self.deliver(outcome, source));
                    }
                    let Err(error) = source.read_more() else { continue };
                    error
                }
            };
            if !error.is_transient() {
                self.next = NextBlock::Failed(error);
            } else if self.pool.is_empty() {
                return Some(Err(error));
            } else if !self.always_read_ahead {
                break;
            } else if let Some(outcome) = self.pool.next_within(RETRY_INTERVAL) {
                return Some(self.deliver(outcome, source));
            }
        }
        if let Some(outcome) = self.pool.next() {
            return Some(self.deliver(outcome, source));
        }
        match std::mem::replace(&mut self.next, NextBlock::Unread) {
            NextBlock::Failed(error) => Some(Err(error)),
            other => {
                self.next = other;
                None
            }
        }
    }

    fn reads_ahead(&self) -> bool {
        self.pool.is_empty() || self.pool.overlaps || self.pool.resources().threads != 1
    }

    /// Whether a read might keep blocks from their reader. Senders write whole blocks, so the rest
    /// of one that has begun is on its way; but the next one may be hours off.
    fn should_pause(&self, source: &mut dyn BlockSource) -> bool {
        let is_between_blocks =
            matches!(self.next, NextBlock::Unread) && source.buffer().buffered().is_empty();
        is_between_blocks && !self.always_read_ahead && !self.pool.is_empty()
    }

    fn deliver(
        &mut self,
        outcome: Result<Decoded, Error>,
        source: &mut dyn BlockSource,
    ) -> Result<Table<u8>, Error> {
        let Decoded { block, original } = outcome?;
        self.stream.finish_block(&block.header, &original);
        if self.pool.overlaps {
            source.buffer().recycle(block.payload);
        }
        Ok(original)
    }

    fn continue_run(&mut self, block: &Block, position: u64) -> Result<Table<u8>, Error> {
        self.pool.resources().check_memory(Run::MEMORY)?;
        JobMonitor::alone(self.pool.resources(), block.header.shape.stored_len() as u64)
            .progress(1, 1)
            .map_err(|_| Error::Cancelled)?;
        self.stream.continue_run(block, position)
    }

    fn advance(&mut self, source: &mut dyn BlockSource) -> Result<Step, Stop> {
        match &self.next {
            NextBlock::Unread => {
                self.next = source.poll_header()?.map_or(NextBlock::None, NextBlock::Header);
            }
            &NextBlock::Header(located) => return self.read_body(source, located),
            NextBlock::Sources { .. } => self.fetch_sources(source)?,
            NextBlock::Payload(job) if self.pool.has_room(job.memory) => {
                if let NextBlock::Payload(job) =
                    std::mem::replace(&mut self.next, NextBlock::Unread)
                {
                    self.submit(job)?;
                }
            }
            _ => return Ok(Step::Halted),
        }
        Ok(Step::Advanced)
    }

    fn read_body(&mut self, source: &mut dyn BlockSource, located: Located) -> Result<Step, Stop> {
        let Located { header: Header { shape, .. }, position, stream } = located;
        self.stream.enter(stream);
        if shape.continues {
            if !self.pool.is_empty() {
                return Ok(Step::Halted);
            }
            let block = source.poll_body(located)?;
            self.next = NextBlock::Unread;
            return Ok(Step::Continuation { block, position });
        }
        self.pool.are_jobs_brief = admission::is_brief(shape);
        self.pool.overlaps =
            self.pool.resources().may_overlap && admission::is_worth_overlapping(shape);
        if !self.pool.has_room(admission::memory_by_header(shape, self.pool.resources())?) {
            return Ok(Step::Halted);
        }
        // The block before this one need not wait until this one has been read.
        self.pool.start();
        // The checksum comes first, so that damage is not mistaken for a later release's codec.
        let block = source.poll_body(located)?;
        let memory = admission::memory_by_payload(&block, position, self.pool.resources())?;
        let wanted = sources_of(&block);
        let job = Job { block, position, memory, sources: Vec::new() };
        self.next = match wanted {
            Some(wanted) => NextBlock::Sources { job, stream, wanted, tried: 0 },
            None => NextBlock::Payload(job),
        };
        Ok(Step::Advanced)
    }

    fn fetch_sources(&mut self, input: &mut dyn BlockSource) -> Result<(), Stop> {
        if let NextBlock::Sources { job, stream, wanted, tried } = &mut self.next {
            while let Some(&offset) = wanted.offsets().get(*tried) {
                let taken = job.sources.iter().map(|it| it.header.shape.original_len).sum();
                let accept = &|shape| is_valid_source(shape, taken, job.block.header.shape.offset);
                let found = match input.can_seek() {
                    true => input.poll_earlier(*stream, offset, accept)?,
                    false => self.stream.kept(offset, accept)?,
                };
                job.sources.extend(found);
                *tried += 1;
            }
        }
        if let NextBlock::Sources { job, .. } = std::mem::replace(&mut self.next, NextBlock::Unread)
        {
            let resources = self.pool.resources();
            if !input.can_seek() {
                self.stream.keep(&job.block, resources.memory_limit);
            }
            let memory = admission::memory_with_sources(job.memory, &job.sources, resources)?;
            self.next = NextBlock::Payload(Job { memory, ..job });
        }
        Ok(())
    }

    fn submit(&mut self, Job { block, position, memory, sources }: Job) -> Result<(), Error> {
        let shape = block.header.shape;
        let Resources { prior, old, .. } = self.pool.resources().clone();
        let reservation = self.stream.reserve(shape)?;
        let output = Table::zeroed(shape.original_len).map(|mut output| {
            // The caller has time for the system to clear the pages, and the one coding thread has not.
            if self.pool.overlaps && self.pool.resources().threads == 1 && !self.pool.is_empty() {
                output.touch();
            }
            output
        });
        self.pool.submit(memory, shape.stored_len() as u64, move |monitor| {
            let reference = match &reservation {
                Some(reservation) => Some(reservation.history()),
                None if sources.is_empty() => None,
                None => Some(decode_sources(&sources, shape.offset, monitor)?),
            };
            let side = SideInputs {
                prior: prior.as_ref(),
                old: old.as_ref(),
                reference: reference.as_ref(),
            };
            let original = decode_into(output, &block, position, side, monitor)?;
            reservation.map(|reservation| reservation.fill(&original)).transpose()?;
            Ok(Decoded { block, original })
        });
        Ok(())
    }
}
