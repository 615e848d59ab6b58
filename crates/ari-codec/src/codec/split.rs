//! Gives each region of a block to what suits it: floats go in planes, programs to `lz`, and the
//! rest to `bwt` or `cm`.

use super::{BWT, CM, Codec, Coded, Coding, bwt, cm, lz};
use crate::monitor::Share;
use crate::plan::{self, Modelled, Prepared, Route, Vocabulary, Wishes};
use crate::{Fault, Finding, Monitor, varint};

/// The tuning names the coding for the rest: `bwt` 0 to 3, `cm` 0 to 2, `bwt` 4 to 7, `cm` 3.
pub const SPLIT: Codec = Codec {
    id: 7,
    name: "split",
    is_model: false,
    tunings: 0..=GENERAL.len() as u8 - 1,
    encode: |tuning, original, monitor| Ok(encode(tuning, original, monitor)?.payload),
    decode,
    memory: |tuning, len| GENERAL[usize::from(tuning)].memory(len),
    decoding_memory: None,
};

const GENERAL: [Coding; 12] = [
    Coding { codec: BWT.id, tuning: 0 },
    Coding { codec: BWT.id, tuning: 1 },
    Coding { codec: BWT.id, tuning: 2 },
    Coding { codec: BWT.id, tuning: 3 },
    Coding { codec: CM.id, tuning: 0 },
    Coding { codec: CM.id, tuning: 1 },
    Coding { codec: CM.id, tuning: 2 },
    Coding { codec: BWT.id, tuning: 4 },
    Coding { codec: BWT.id, tuning: 5 },
    Coding { codec: BWT.id, tuning: 6 },
    Coding { codec: BWT.id, tuning: 7 },
    Coding { codec: CM.id, tuning: 3 },
];

/// The tuning whose general coding this is.
pub fn tuning_for(general: Coding) -> Option<u8> {
    GENERAL.iter().position(|&known| known == general).map(|tuning| tuning as u8)
}

/// A block with nothing to split off comes out just as the general codec writes it, and is named so.
pub fn encode(tuning: u8, original: &[u8], monitor: &dyn Monitor) -> Result<Coded, Fault> {
    let general = GENERAL[usize::from(tuning)];
    let sorts = general.codec == BWT.id;
    let wishes = Wishes {
        // The quickest sorting cannot spare the time, and mixing does better itself.
        vocabulary: if sorts && !bwt::is_light(general.tuning) {
            Vocabulary::Routed
        } else {
            Vocabulary::Second
        },
        planes: true,
        ..if sorts { bwt::WISHES } else { cm::WISHES }
    };
    let Prepared { plan, mut payload, mut modelled, programs, mut findings } =
        plan::prepare(original, &wishes)?;
    // Programs take about twice as long.
    let (first, whole) = (2 * programs.len(), 2 * programs.len() + modelled.len());
    if !programs.is_empty() {
        let code = lz::encode(
            lz::MODELLED,
            &lz::BRISK,
            &programs,
            Vec::new(),
            &Share::new(monitor, 0..first, whole),
        )?;
        findings.push(Finding {
            kind: plan.describe(Route::Programs),
            len: programs.len(),
            coded_len: code.len(),
        });
        payload.try_reserve(varint::MAX_LEN + code.len())?;
        varint::write(code.len() as u64, &mut payload);
        payload.extend_from_slice(&code);
    }
    drop(programs);
    let (before, monitor) = (payload.len(), &Share::new(monitor, first..whole, whole));
    let payload = if sorts {
        bwt::encode_modelled(general.tuning, &mut modelled, payload, monitor)?
    } else {
        cm::encode_modelled(
            &cm::tuning::TUNINGS[usize::from(general.tuning)],
            &plan,
            &mut modelled,
            payload,
            monitor,
        )?
    };
    findings.push(Finding {
        kind: plan.describe(Route::General),
        len: modelled.len(),
        coded_len: payload.len() - before,
    });
    findings.retain(|finding| finding.len + finding.coded_len > 0);
    let is_split = plan.vocabulary() > Vocabulary::First;
    Ok(Coded {
        coding: if is_split { Coding { codec: SPLIT.id, tuning } } else { general },
        payload,
        findings,
    })
}

fn decode(
    tuning: u8,
    payload: &[u8],
    original: &mut [u8],
    monitor: &dyn Monitor,
) -> Result<(), Fault> {
    let general = GENERAL[usize::from(tuning)];
    plan::restore(
        payload,
        original,
        Vocabulary::Routed,
        |Modelled { plan, mut code, bytes, programs }| {
            let (first, whole) = (programs.len(), programs.len() + bytes.len());
            if !programs.is_empty() {
                let len = varint::read_at_most(&mut code, usize::MAX).ok_or(Fault::Corrupt)?;
                let code = code.split_off(..len).ok_or(Fault::Corrupt)?;
                lz::decode(lz::MODELLED, code, programs, &Share::new(monitor, 0..first, whole))?;
            }
            let monitor = &Share::new(monitor, first..whole, whole);
            if general.codec == BWT.id {
                bwt::decode_modelled(general.tuning, code, bytes, monitor)
            } else {
                cm::decode_modelled(
                    &cm::tuning::TUNINGS[usize::from(general.tuning)],
                    plan,
                    code,
                    bytes,
                    monitor,
                )
            }
        },
    )
}
