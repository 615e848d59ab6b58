//! Chooses between the pretrained model and a level's usual one.

use super::estimate::{Candidate, Cost, Estimator, decode_ns};
use super::models::Model;
use crate::base::monitor::SubProgress;
use crate::codec::STORED;
use crate::entropy::nibble::approximate::scalar_log2;
use crate::model::pretrained::{self, LIGHT};
use crate::payload::pretrained::{whole, with_rest};
use crate::{Coded, Fault, Monitor, NoProgress};

const KIB: usize = 1 << 10;
/// The model codes all of a text up to this length. It would often gain on a longer one too, but
/// slowly.
const MAX_WHOLE: usize = 256 * KIB;
/// Up to here it codes a head, which shrinks as the text grows. Its gain thus fades to nothing, and
/// there is no length at which the size jumps.
pub const MAX_LEN: usize = 2 * MAX_WHOLE - 1;
/// On longer binary data the usual models have learned more than this one knows.
const MAX_BINARY: usize = 32 * KIB;
/// The usual models need this much to find any skew, so what they store may still compress.
const MIN_NOISE: usize = 256;
/// Up to this length the BWT has learned too little to catch up on ordinary text.
const MAX_UNSAMPLED: usize = 16 * KIB;
/// A head of less than one part in this many cannot save enough to earn its time.
const MIN_HEAD_SHARE: usize = 3;

/// Codes `bytes` with the pretrained model's `tuning` or with the `usual` model, whichever wins.
pub fn code(
    tuning: u8,
    usual: Model,
    bytes: &[u8],
    estimator: &Estimator,
    monitor: &dyn Monitor,
) -> Result<Coded, Fault> {
    let len = bytes.len();
    let is_text = len <= MAX_LEN && is_text(bytes);
    let head_len = len.min((MAX_LEN + 1).saturating_sub(len));
    if !is_text && len > MAX_BINARY || head_len < len / MIN_HEAD_SHARE {
        return usual.code_or_store(bytes, estimator, monitor);
    }
    let mut stages = SubProgress::start(monitor, 2 * len);
    let (first, second) = (&stages.next(len), &stages.next(len));
    let propose =
        |monitor| Fault::recover(code_head(tuning, usual, bytes, head_len, estimator, monitor));
    let (own, baseline) = if is_text {
        match propose(first)? {
            Some(own) if tuning == LIGHT && is_sure(&own, bytes, estimator)? => return Ok(own),
            own => (own, usual.code_or_store(bytes, estimator, second)?),
        }
    } else {
        let baseline = usual.code_or_store(bytes, estimator, first)?;
        let is_noise = baseline.coding.codec == STORED.id && len >= MIN_NOISE;
        (if is_noise { None } else { propose(second)? }, baseline)
    };
    estimator.charge(len);
    let cost = |coded: &Coded, decode_ns| Cost { size: coded.payload.len(), decode_ns };
    let (usual_ns, head_ns) = (usual.decode_ns(), head_ns(tuning));
    let own_ns = (head_ns * head_len as u64 + usual_ns * (len - head_len) as u64) / len as u64;
    let wins = |own: &Coded| Candidate::Exact.wins(cost(own, own_ns), cost(&baseline, usual_ns));
    Ok(own.filter(wins).unwrap_or(baseline))
}

/// Codes the first `head_len` of `bytes` with the pretrained model, and any others with the `usual` one.
pub fn code_head(
    tuning: u8,
    usual: Model,
    bytes: &[u8],
    head_len: usize,
    estimator: &Estimator,
    monitor: &dyn Monitor,
) -> Result<Coded, Fault> {
    let (head, rest) = bytes.split_at(head_len);
    let head = whole(tuning, pretrained::encode(tuning, head, monitor)?, head_len);
    match rest {
        [] => Ok(head),
        _ => with_rest(&head, head_len, usual.code_or_store(rest, estimator, &NoProgress)?),
    }
}

fn head_ns(tuning: u8) -> u64 {
    if tuning == LIGHT { decode_ns::PRETRAINED } else { decode_ns::CONTEXT_MIXING }
}

/// Whether control codes are rare. Zeros do not count, as a tar archive of texts is full of them.
fn is_text(bytes: &[u8]) -> bool {
    let controls = bytes.iter().filter(|byte| matches!(byte, 1..=7 | 14..=26 | 28..=31)).count();
    controls <= bytes.len() / 32
}

/// Whether the light tuning has done as it does on ordinary text, so that the BWT need not be tried.
/// That can win on long runs, on what is random in a small alphabet, and on a long text of a kind that
/// the model does not know.
fn is_sure(own: &Coded, bytes: &[u8], estimator: &Estimator) -> Result<bool, Fault> {
    let len = bytes.len();
    let ordinary = len / 16..(len * 2 / 5).min(order0_size(bytes) * 9 / 10);
    if len > MAX_WHOLE || !ordinary.contains(&own.payload.len()) || bytes.contains(&0) {
        return Ok(false);
    }
    if len <= MAX_UNSAMPLED {
        return Ok(true);
    }
    let mut sample = Candidate::Pretrained.sample_range(0..len, 1, 0).gather(bytes)?;
    let Some(code) = Fault::recover(pretrained::encode(LIGHT, &sample, &NoProgress))? else {
        return Ok(false);
    };
    let bwt = Cost { size: estimator.bwt_size(&mut sample)?, decode_ns: decode_ns::BWT };
    Ok(Candidate::Pretrained.wins(Cost { size: code.len(), decode_ns: head_ns(LIGHT) }, bwt))
}

/// The order-0 entropy of `bytes`, roughly, in bytes.
fn order0_size(bytes: &[u8]) -> usize {
    let mut counts = [0u32; 256];
    bytes.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
    let bits = |count: f32| count * scalar_log2(bytes.len() as f32 / count.max(1.0));
    counts.iter().map(|&count| bits(count as f32)).sum::<f32>() as usize / 8
}
