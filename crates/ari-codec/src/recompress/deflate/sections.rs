//! The order of the corrections, for both directions.
//!
//! A *run* is a stream, or any stretch of one. Its plain bytes are its window, if it starts in
//! mid-stream, and then what its sections stand for.

use super::channel::{Channel, Counter, Number, Revision};
use super::codes::CodesModel;
use super::matcher::Matcher;
use super::parameters::{Parameters, ParametersModel};
use super::syntax::{Codes, Kind, MAX_TOKENS, Section, Token, WINDOW, reach_back};
use super::tokens::TokenModel;
use crate::Fault;

/// A section this long hardly does without the bytes before it by chance.
const SELF_CONTAINED: usize = 4096;

/// The links of hash chains that a plain byte may cost. An encoder follows them twice, and each takes
/// a few nanoseconds, so this keeps both directions above 1 MB/s.
pub const WORK_PER_BYTE: u64 = 64;

/// How a run starts. All is 0 at the start of a stream.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Opening {
    /// How many plain bytes come before the first section's.
    pub window: usize,
    /// How many bits of the first byte come before the first section's, and those bits.
    pub lead_len: usize,
    pub lead: usize,
}

/// What has been learned. It lasts from run to run, so that small streams cost little.
pub struct CorrectionModel {
    matcher: Matcher,
    learned: Learned,
    /// An encoder gives a section up when the matcher's work is past this and the [`WORK_PER_BYTE`]
    /// of the section so far.
    pub work_limit: u64,
}

/// All of the model that a later run depends on.
pub struct Snapshot {
    learned: Learned,
    parameters: Parameters,
}

#[derive(Clone)]
struct Learned {
    tokens: Box<TokenModel>,
    codes: Box<CodesModel>,
    parameters: Box<ParametersModel>,
    frame: Box<FrameModel>,
    /// Where in the run the matcher last started afresh.
    restarted: Option<usize>,
    /// Whether the last section closed its block; none at the start of a run.
    closed: Option<bool>,
    /// The kind of the last block, as its header numbers them.
    kind: usize,
}

#[derive(Clone, Default)]
struct FrameModel {
    another_run: Counter,
    opening: [Revision; 3],
    another_section: [Counter; 2],
    opens: Counter,
    /// By the last kind.
    kind: [Number; 3],
    /// These three by the kind.
    last: [Counter; 3],
    closes: [Counter; 3],
    len: [Number; 3],
    stored_padding: Revision,
    stored_len: Revision,
    new_parameters: [Counter; 2],
    /// By whether the section follows a flush.
    floor: [Number; 2],
    padding: Revision,
}

impl CorrectionModel {
    pub fn new() -> Result<Self, Fault> {
        let learned = Learned {
            tokens: Box::new(TokenModel::new()),
            codes: Box::default(),
            parameters: Box::default(),
            frame: Box::default(),
            restarted: None,
            closed: None,
            kind: 0,
        };
        Ok(Self { matcher: Matcher::new()?, learned, work_limit: u64::MAX })
    }

    pub fn snapshot(&self) -> Snapshot {
        Snapshot { learned: self.learned.clone(), parameters: self.parameters() }
    }

    /// Forgets the sections since `snapshot`. The run cannot have another.
    pub fn roll_back(&mut self, snapshot: Snapshot) {
        self.learned = snapshot.learned;
        self.matcher.restart(snapshot.parameters, 0);
    }

    pub fn work(&self) -> u64 {
        self.matcher.work()
    }

    pub fn parameters(&self) -> Parameters {
        self.matcher.parameters()
    }

    /// How many tokens have not been as forecast.
    pub fn misses(&self) -> usize {
        self.learned.tokens.misses
    }

    /// Whether no section of this run has had tokens yet.
    pub fn is_fresh(&self) -> bool {
        self.learned.restarted.is_none()
    }

    /// Whether the parameters may change at `place`. That costs a window's work, so it has to be rare.
    pub fn is_open_to_change(&self, place: usize) -> bool {
        self.learned.restarted.is_none_or(|restarted| place - restarted >= WINDOW)
    }

    /// Codes how the next run starts, or that there is none.
    pub fn opening(
        &mut self,
        channel: &mut impl Channel,
        opening: Option<Opening>,
    ) -> Result<Option<Opening>, Fault> {
        if !channel.bit(&mut self.learned.frame.another_run, opening.is_some()) {
            return Ok(None);
        }
        (self.learned.restarted, self.learned.closed) = (None, None);
        self.matcher.set_floor(0);
        let given = opening.unwrap_or_default();
        let window = channel.revised(&mut self.learned.frame.opening[0], 0, given.window);
        let lead_len = channel.revised(&mut self.learned.frame.opening[1], 0, given.lead_len);
        let lead = channel.revised(&mut self.learned.frame.opening[2], 0, given.lead);
        let fits = window <= WINDOW && lead_len < 8 && lead >> lead_len == 0;
        if fits {
            Ok(Some(Opening { window, lead_len, lead }))
        } else {
            Err(Fault::Corrupt("stream start"))
        }
    }

    /// Codes whether the run, whose stream has not ended, has another section.
    pub fn goes_on(&mut self, channel: &mut impl Channel, goes_on: bool) -> bool {
        channel.bit(
            &mut self.learned.frame.another_section
                [usize::from(self.learned.closed == Some(false))],
            goes_on,
        )
    }

    /// Codes the bits that fill the last byte of a stream.
    pub fn padding(&mut self, channel: &mut impl Channel, padding: u8) -> u8 {
        channel.revised(&mut self.learned.frame.padding, 0, padding.into()) as u8
    }

    /// Codes the section at `place` in the run whose bytes `plain` starts with. A decoder passes the
    /// last section, and has it changed to the next.
    pub fn section(
        &mut self,
        channel: &mut impl Channel,
        plain: &[u8],
        place: usize,
        parameters: Parameters,
        section: &mut Section,
    ) -> Result<(), Fault> {
        let new_block = self.learned.closed != Some(false);
        let flushed = self.learned.closed == Some(true) && self.learned.kind == 0;
        section.opens = self
            .learned
            .closed
            .unwrap_or_else(|| channel.bit(&mut self.learned.frame.opens, section.opens));
        if new_block {
            self.code_kind(channel, section)?;
        }
        section.closes =
            channel.bit(&mut self.learned.frame.closes[self.learned.kind], section.closes);
        section.len = channel.number(&mut self.learned.frame.len[self.learned.kind], section.len);
        self.learned.closed = Some(section.closes);
        let plain = plain.get(..place + section.len).ok_or(Fault::Corrupt("section length"))?;
        if section.is_nothing() {
            return Err(Fault::Corrupt("empty section"));
        }
        if let Kind::Stored { padding, len } = &mut section.kind {
            if section.opens {
                let frame = &mut self.learned.frame;
                *padding = channel.revised(&mut frame.stored_padding, 0, (*padding).into()) as u8;
                *len = channel.revised(&mut frame.stored_len, section.len, (*len).into()) as u16;
            }
            return Ok(());
        }
        if section.len > 0 && self.is_open_to_change(place) {
            self.code_parameters(channel, place, parameters)?;
        }
        if section.len > 0 && place > 0 {
            self.code_floor(channel, place, flushed, section)?;
        }
        self.code_tokens(channel, plain, place, &mut section.tokens)?;
        match &mut section.kind {
            Kind::Dynamic(codes) if new_block => {
                self.learned.codes.code(channel, &section.tokens, codes)
            }
            _ => Ok(()),
        }
    }

    fn code_kind<C: Channel>(
        &mut self,
        channel: &mut C,
        section: &mut Section,
    ) -> Result<(), Fault> {
        let given = match section.kind {
            Kind::Stored { .. } => 0,
            Kind::Fixed => 1,
            Kind::Dynamic(_) => 2,
        };
        self.learned.kind = channel.number(&mut self.learned.frame.kind[self.learned.kind], given);
        if !C::IS_ENCODER {
            section.kind = match self.learned.kind {
                0 => Kind::Stored { padding: 0, len: 0 },
                1 => Kind::Fixed,
                2 => Kind::Dynamic(Codes::default()),
                _ => return Err(Fault::Corrupt("block type")),
            };
        }
        section.last = channel.bit(&mut self.learned.frame.last[self.learned.kind], section.last);
        Ok(())
    }

    fn code_parameters(
        &mut self,
        channel: &mut impl Channel,
        place: usize,
        parameters: Parameters,
    ) -> Result<(), Fault> {
        let (old, fresh) = (self.parameters(), self.is_fresh());
        let changed = channel
            .bit(&mut self.learned.frame.new_parameters[usize::from(fresh)], parameters != old);
        if changed || fresh {
            let parameters =
                if changed { self.learned.parameters.code(channel, old, parameters)? } else { old };
            self.matcher.restart(parameters, place);
            self.learned.restarted = Some(place);
        }
        Ok(())
    }

    /// Codes whether the deflater has forgotten what came before the section, as at a full flush.
    fn code_floor<C: Channel>(
        &mut self,
        channel: &mut C,
        place: usize,
        flushed: bool,
        section: &Section,
    ) -> Result<(), Fault> {
        let floors = [self.matcher.floor(), place, 0];
        let given = match if C::IS_ENCODER { reach_back(&section.tokens) } else { 0 } {
            0 if flushed || section.len >= SELF_CONTAINED => 1,
            reach if reach > place - floors[0] => 2,
            _ => 0,
        };
        let choice = channel.number(&mut self.learned.frame.floor[usize::from(flushed)], given);
        floors
            .get(choice)
            .map(|&floor| self.matcher.set_floor(floor))
            .ok_or(Fault::Corrupt("window start"))
    }

    fn code_tokens<C: Channel>(
        &mut self,
        channel: &mut C,
        plain: &[u8],
        mut place: usize,
        tokens: &mut Vec<Token>,
    ) -> Result<(), Fault> {
        if !C::IS_ENCODER {
            tokens.clear();
            tokens.try_reserve((plain.len() - place).min(MAX_TOKENS))?;
        }
        let (mut count, mut work_limit) = (0, self.work_limit);
        while place < plain.len() {
            if count == MAX_TOKENS {
                return Err(Fault::Corrupt("too many tokens"));
            }
            let given = if C::IS_ENCODER { tokens[count] } else { Token::default() };
            let token =
                self.learned.tokens.code(channel, &mut self.matcher, plain, place, given)?;
            if !C::IS_ENCODER {
                tokens.push(token);
            }
            place += token.len();
            count += 1;
            work_limit = work_limit.saturating_add(WORK_PER_BYTE * token.len() as u64);
            if C::IS_ENCODER && self.matcher.work() > work_limit {
                return Err(Fault::Incompressible);
            }
        }
        Ok(())
    }
}
