//! Ways into the codecs behind the checksums, for the fuzzers and the attribution tool.

use std::fmt::Debug;

use crate::codec::cm::kind::Kind;
use crate::codec::cm::network::settings::ContextSet;
use crate::codec::cm::tuning::{TUNINGS, Tuning};
use crate::codec::{CODECS, Coding, cm};
use crate::filter::deflate;
use crate::{Unwatched, plan};

/// The JPEG recoder.
pub mod jpeg {
    pub use crate::filter::jpeg::probes::{rebuild_forged, rewrites};
}

fn coding(codec: &str, choice: u8) -> Coding {
    let codec = CODECS.into_iter().find(|known| known.name == codec).expect("a codec's name");
    Coding { codec: codec.id, tuning: codec.tunings.start() + choice % codec.tunings.len() as u8 }
}

/// Codes `original`, which is not empty, with any of the codec's tunings.
pub fn encode(codec: &str, tuning: u8, original: &[u8]) -> Option<Vec<u8>> {
    coding(codec, tuning).encode(original, &Unwatched).ok()
}

/// Decodes `len` bytes, at least one, with any of the codec's tunings.
pub fn decode(codec: &str, tuning: u8, payload: &[u8], len: usize) -> Option<Vec<u8>> {
    let mut original = vec![0; len];
    coding(codec, tuning).decode(payload, &mut original, &Unwatched).ok().map(|()| original)
}

/// Reads a plan and undoes its filters, with the rest of the payload as the modelled bytes.
pub fn unfilter(payload: &[u8], len: usize) -> Option<Vec<u8>> {
    let mut original = vec![0; len];
    let restored = plan::restore(payload, &mut original, plan::Vocabulary::Routed, |modelled| {
        let (code, bytes) = (modelled.code, [modelled.bytes, modelled.programs]);
        bytes
            .into_iter()
            .flatten()
            .zip(code.iter().cycle())
            .for_each(|(byte, given)| *byte = *given);
        Ok(())
    });
    restored.ok().map(|()| original)
}

/// Records the deflate stream that `input` starts with, lets `change` have the plain bytes and the
/// corrections, and says whether they still give the stream back.
pub fn redeflate(input: &[u8], change: impl FnOnce(&mut Vec<u8>, &mut Vec<u8>)) -> bool {
    let recorded = deflate::Recorder::new(1 << 18).and_then(|mut recorder| {
        let range = recorder.record(input, &mut Default::default(), &Unwatched)?;
        Ok((&input[range], recorder.finish()?))
    });
    let (stream, deflate::Recording { mut plain, mut corrections }) = recorded.expect("memory");
    change(&mut plain, &mut corrections);
    let rebuilt = deflate::rebuild(&plain, &corrections, stream.len(), &Unwatched);
    stream.is_empty() || rebuilt.is_ok_and(|rebuilt| rebuilt == stream)
}

/// A `cm` tuning, or one with a part left out.
pub struct Variant {
    /// The part left out.
    pub without: String,
    tuning: Tuning,
}

impl Variant {
    /// The whole tuning, then a variant for each part that bears on `data`.
    pub fn all(tuning: usize, data: &[u8]) -> Vec<Self> {
        let whole = TUNINGS[tuning];
        let mut gateless = whole;
        gateless.rates.max_risk = 0;
        let mut all = vec![
            Self { without: "nothing".into(), tuning: whole },
            Self { without: "the gate".into(), tuning: gateless },
        ];
        for kind in cm::kinds_in(data) {
            all.extend(Self::lacking(whole, kind, "history", |set| &mut set.histories));
            all.extend(Self::lacking(whole, kind, "counter", |set| &mut set.counters));
            all.extend(Self::lacking(whole, kind, "refiner", |set| &mut set.refiners));
            let mixers = Self::lacking(whole, kind, "mixer", |set| &mut set.selectors);
            all.extend(
                mixers
                    .into_iter()
                    .filter(|variant| !variant.tuning.sets[kind as usize].selectors.is_empty()),
            );
        }
        all
    }

    fn lacking<T: Copy + Debug>(
        whole: Tuning,
        kind: Kind,
        role: &str,
        list: fn(&mut ContextSet) -> &mut &'static [T],
    ) -> Vec<Self> {
        let parts = *list(&mut { whole.sets[kind as usize] });
        let variants = (0..parts.len()).map(|place| {
            let mut tuning = whole;
            *list(&mut tuning.sets[kind as usize]) =
                [&parts[..place], &parts[place + 1..]].concat().leak();
            Self { without: format!("{kind:?} {role} {:?}", parts[place]), tuning }
        });
        variants.collect()
    }

    /// What `data` comes to.
    pub fn size(&self, data: &[u8]) -> usize {
        cm::encode(&self.tuning, data, &cm::EVERY_KIND, &Unwatched)
            .map_or(data.len(), |payload| payload.len())
    }
}
