//! Codes the corrections of each section that is worth its time, and leaves the others alone.

use super::estimate::Estimator;
use super::parameters::Hash;
use super::sections::{CorrectionModel, Opening, WORK_PER_BYTE};
use super::syntax::Section;
use crate::entropy::binary::BitEncoder;
use crate::model::bwt;
use crate::{Fault, NoProgress};

/// The work that is allowed in advance, and the most that can be saved up for a hard stretch.
const FIRST_CREDIT: i64 = 4 << 20;
const MAX_CREDIT: i64 = 256 << 20;
/// A section with fewer tokens is over too soon to repay a snapshot. It is never given up, but what
/// it overspends is owed by the next ones.
const MIN_JUDGED: usize = 1024;

/// A section that inflates this many times over takes long for the little that it could save. If it
/// saves nothing on a sample, this many times its length are passed over in its stream.
const SPARSE: usize = 16;
const MAX_SAMPLE: usize = 64 << 10;

pub struct Corrector {
    pub channel: BitEncoder,
    pub model: CorrectionModel,
    estimator: Estimator,
    credit: i64,
    /// How many more plain bytes of this stream are to be passed over.
    pause: usize,
    /// Whether some section has parameters with [`Hash::Crc`].
    pub hashes_by_crc: bool,
}

/// A section that has been read, and where it stands.
pub struct Candidate<'a> {
    /// If it is the first of its run.
    pub opening: Option<Opening>,
    /// The run's bytes, which end with the section's.
    pub plain: &'a [u8],
    pub section: &'a mut Section,
    /// How many bytes of the stream it takes.
    pub deflated: usize,
}

impl Corrector {
    pub fn new() -> Result<Self, Fault> {
        Ok(Self {
            channel: BitEncoder::new(Vec::new(), usize::MAX),
            model: CorrectionModel::new()?,
            estimator: Estimator::new()?,
            credit: FIRST_CREDIT,
            pause: 0,
            hashes_by_crc: false,
        })
    }

    /// Codes the section, unless that is too slow or saves too little, and says which. After a no,
    /// all is as it was, and the run has to end.
    pub fn offer(&mut self, candidate: Candidate) -> Result<bool, Fault> {
        let Candidate { opening, plain, section, deflated } = candidate;
        let (place, earned) = (plain.len() - section.len, WORK_PER_BYTE * section.len as u64);
        if place == 0 {
            self.pause = 0;
        }
        if self.credit < 0 || self.pause > 0 {
            self.credit = MAX_CREDIT.min(self.credit + earned as i64 / 2);
            self.pause = self.pause.saturating_sub(section.len);
            return Ok(false);
        }
        let Self { channel, model, .. } = self;
        let is_judged = section.tokens.len() >= MIN_JUDGED;
        let before = is_judged.then(|| (model.snapshot(), channel.encoder.clone()));
        let (work, buffered) = (model.work(), channel.encoder.buffered());
        model.work_limit = if is_judged { work + self.credit as u64 } else { u64::MAX };
        if opening.is_some() {
            model.opening(channel, opening)?;
        }
        model.goes_on(channel, true);
        let parameters = self.estimator.choose(model, plain, place, &section.tokens);
        let pays = match model.section(channel, plain, place, parameters, section) {
            Ok(()) => channel.encoder.buffered() - buffered < deflated / 4 * 3,
            Err(Fault::Incompressible) => false,
            Err(fault) => return Err(fault),
        };
        if is_futile(&plain[place..], channel.encoder.buffered() - buffered, deflated)? {
            self.pause = SPARSE * section.len;
        }
        self.credit = MAX_CREDIT.min(self.credit + earned as i64 - (model.work() - work) as i64);
        if let Some((snapshot, encoder)) = before.filter(|_| !pays) {
            model.roll_back(snapshot);
            channel.encoder = encoder;
            // The next section is likely to be the same, so it gets less time to show that.
            self.credit = self.credit.min(FIRST_CREDIT / 8);
            return Ok(false);
        }
        self.hashes_by_crc |= matches!(parameters.hash, Hash::Crc { .. });
        Ok(true)
    }
}

/// Whether a sparse section's `plain` bytes and its `corrections` would take as much as it does.
fn is_futile(plain: &[u8], corrections: usize, deflated: usize) -> Result<bool, Fault> {
    if deflated < MIN_JUDGED || plain.len() < SPARSE * deflated || corrections < deflated / 4 {
        return Ok(false);
    }
    let mut sample = plain[..plain.len().min(MAX_SAMPLE)].to_vec();
    let coded = bwt::encode(bwt::LIGHT, &mut sample, Vec::new(), &NoProgress)?.len();
    Ok(corrections as u64 + coded as u64 * plain.len() as u64 / sample.len() as u64
        >= deflated as u64)
}
