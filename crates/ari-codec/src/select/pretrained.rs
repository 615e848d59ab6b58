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
/// The BWT gains about this share of its size on the model with each doubling of the text.
const CATCH_UP: f32 = 0.05;
/// A head and a rest learn nothing from each other, which costs this times the rest's share.
const SPLIT_COST: f32 = 0.2;

/// How the light tuning is expected to do against the usual model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Forecast {
    Wins,
    Doubtful,
    Loses,
}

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
    let is_tried = (is_text || len <= MAX_BINARY) && head_len >= len / MIN_HEAD_SHARE;
    let forecast = match is_tried {
        false => Forecast::Loses,
        true if is_text && tuning == LIGHT => forecast(bytes, head_len, estimator)?,
        true => Forecast::Doubtful,
    };
    if forecast == Forecast::Loses {
        return usual.code_or_store(bytes, estimator, monitor);
    }
    let mut stages = SubProgress::start(monitor, 2 * len);
    let (first, second) = (&stages.next(len), &stages.next(len));
    let propose =
        |monitor| Fault::recover(code_head(tuning, usual, bytes, head_len, estimator, monitor));
    let (own, baseline) = if is_text {
        match propose(first)? {
            Some(own) if forecast == Forecast::Wins && is_ordinary(&own, bytes) => return Ok(own),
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

/// Extrapolates from a sample of `text` under both models.
fn forecast(text: &[u8], head_len: usize, estimator: &Estimator) -> Result<Forecast, Fault> {
    let (candidate, len) = (Candidate::Pretrained, text.len());
    // Zeros are padding or binary data, on which the usual model may win, whatever a sample shows.
    let zeros = text.iter().filter(|&&byte| byte == 0).count();
    if len <= MAX_UNSAMPLED && zeros <= len / 4 {
        return Ok(Forecast::Wins);
    } else if zeros > 0 {
        return Ok(Forecast::Doubtful);
    }
    let mut sample = candidate.sample_range(0..len, 1, 0).gather(text)?;
    let Some(code) = Fault::recover(pretrained::encode(LIGHT, &sample, &NoProgress))? else {
        return Ok(Forecast::Loses);
    };
    let bwt = Cost { size: estimator.bwt_size(&mut sample)?, decode_ns: decode_ns::BWT };
    let bias = CATCH_UP * scalar_log2(len as f32 / sample.len() as f32)
        + SPLIT_COST * (len - head_len) as f32 / len as f32;
    let size = code.len() + (bwt.size as f32 * bias) as usize;
    Ok(if !candidate.trusts_sample(sample.len(), bwt.size) {
        Forecast::Doubtful
    } else if size > bwt.size {
        Forecast::Loses
    } else if head_len == len && candidate.wins(Cost { size, decode_ns: head_ns(LIGHT) }, bwt) {
        Forecast::Wins
    } else {
        Forecast::Doubtful
    })
}

/// Whether the light tuning has done as it does on ordinary text. The usual model can win on long
/// runs, and on what is random in a small alphabet.
fn is_ordinary(own: &Coded, text: &[u8]) -> bool {
    (text.len() / 16..order0_size(text) * 9 / 10).contains(&own.payload.len())
}

/// The order-0 entropy of `bytes`, roughly, in bytes.
fn order0_size(bytes: &[u8]) -> usize {
    let mut counts = [0u32; 256];
    bytes.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
    let bits = |count: f32| count * scalar_log2(bytes.len() as f32 / count.max(1.0));
    counts.iter().map(|&count| bits(count as f32)).sum::<f32>() as usize / 8
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::select::estimate::UNLIMITED;

    #[test]
    fn a_sample_tells_a_known_kind_of_text_from_an_unknown_one() {
        let code = include_bytes!("../../../../corpus/source/coders.rs.txt");
        let mut rng = fastrand::Rng::with_seed(1);
        let bases: Vec<_> = (0..code.len()).map(|_| b"acgt"[rng.usize(..4)]).collect();
        let (padded, run) = ([code, &[0][..]].concat(), vec![b' '; code.len()]);
        let of = |text: &[u8]| forecast(text, text.len(), &UNLIMITED).unwrap();
        assert_eq!(
            [code, &bases[..], &bases[..MAX_UNSAMPLED], &padded, &run].map(of),
            [
                Forecast::Wins,
                Forecast::Loses,
                Forecast::Wins,
                Forecast::Doubtful,
                Forecast::Doubtful
            ]
        );
    }
}
