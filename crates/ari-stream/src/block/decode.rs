//! Decodes one ordinary block, and checks the result.

use std::sync::Arc;

use ari_codec::reference::{Reference, ReferenceId, Sources};
use ari_codec::{Context, Fault, Monitor, Table, without_progress};

use crate::format::block::Block;
use crate::format::header::Shape;
use crate::options::Resources;
use crate::reference::{Excerpt, Excerpts};
use crate::{Damage, Error, OldVersion, Prior, PriorId, VersionId};

/// What a block may refer to besides its payload.
#[derive(Clone, Copy, Default)]
pub struct SideInputs<'a> {
    pub prior: Option<&'a Prior>,
    pub old: Option<&'a OldVersion>,
    /// The block's reference, if that is not all of `old`: earlier blocks of its stream, or excerpts.
    pub reference: Option<&'a Reference>,
}

impl<'a> SideInputs<'a> {
    pub fn of(resources: &'a Resources) -> Self {
        Self { prior: resources.prior.as_ref(), old: resources.old.as_ref(), reference: None }
    }
}

/// Decodes `block`, which stands at `position` in the input, and checks the result.
pub fn decode(
    block: &Block,
    position: u64,
    side: SideInputs,
    monitor: &dyn Monitor,
) -> Result<Table<u8>, Error> {
    decode_into(Table::zeroed(block.header.shape.original_len), block, position, side, monitor)
}

/// The same, given the zeroed `output` for its original.
pub fn decode_into(
    output: Result<Table<u8>, Fault>,
    block: &Block,
    position: u64,
    side: SideInputs,
    monitor: &dyn Monitor,
) -> Result<Table<u8>, Error> {
    let Shape { coding, .. } = block.header.shape;
    let named = ari_codec::prior::named(coding, &block.payload).map(PriorId::from_bytes);
    let prior = named.map(|needed| matching_prior(needed, side.prior)).transpose()?;
    let name = ReferenceId::of(coding, &block.payload);
    let old = name
        .filter(|name| matches!(name, ReferenceId::Full { .. } | ReferenceId::Brief(_)))
        .map(|name| matching_reference(name, side.old))
        .transpose()?;
    let content = old.map(OldVersion::reference);
    let reference = side.reference.filter(|_| name.is_some()).or(content.as_deref());
    let decoded = monitor.progress(0, 1).and_then(|()| {
        let mut original = output?;
        let context =
            Context { prior: prior.map(Prior::as_codec_prior), reference, ..Context::new(monitor) };
        coding.decode(&block.payload, &mut original, context)?;
        Ok(original)
    });
    let error = match decoded {
        Ok(original) if crc32fast::hash(&original) == block.header.content_checksum => {
            return Ok(original);
        }
        Ok(_) => Damage::ContentChecksum.at(position),
        Err(fault) => Error::from_fault(fault, Damage::Payload.at(position)),
    };
    Err(match old {
        Some(old) => old.explain(error),
        None => error,
    })
}

/// The blocks that `block` names as its sources, if it is of that kind.
pub fn sources_of(block: &Block) -> Option<Sources> {
    match ReferenceId::of(block.header.shape.coding, &block.payload)? {
        ReferenceId::Sources(sources) => Some(sources),
        _ => None,
    }
}

/// Whether a block of this shape can follow `taken` bytes of other sources of the one at `offset`.
pub fn is_valid_source(source: Shape, taken: usize, offset: u64) -> bool {
    source.coding == Sources::CODING
        && !source.continues
        && source.end() <= offset
        && taken + source.original_len <= Sources::MAX_LEN
}

/// The reference of the block at `offset`, from its `sources` in order. One that is damaged is left
/// out, so that only a block that does read it fails.
pub fn decode_sources(
    sources: &[Block],
    offset: u64,
    monitor: &dyn Monitor,
) -> Result<Reference, Error> {
    let mut decoded = Vec::new();
    for source in sources {
        let start = source.header.shape.offset;
        let reference = Excerpts::new(start, decoded.clone()).reference();
        let side = SideInputs { reference: Some(&reference), ..SideInputs::default() };
        match decode(source, 0, side, &without_progress(monitor)) {
            Ok(original) => decoded.push(Excerpt::whole(start, Arc::new(original))),
            Err(error) if error.is_damage() => {}
            Err(error) => return Err(error),
        }
    }
    Ok(Excerpts::new(offset, decoded).reference())
}

fn matching_prior(needed: PriorId, given: Option<&Prior>) -> Result<&Prior, Error> {
    let prior = given.ok_or(Error::MissingPrior { needed })?;
    if prior.id() == needed {
        Ok(prior)
    } else {
        Err(Error::WrongPrior { needed, given: prior.id() })
    }
}

fn matching_reference(name: ReferenceId, given: Option<&OldVersion>) -> Result<&OldVersion, Error> {
    let needed = VersionId::of(name);
    let old = given.ok_or(Error::MissingOld { needed })?;
    if [old.id().full(), old.id().brief()].contains(&name) {
        Ok(old)
    } else {
        Err(Error::WrongOld { needed, given: old.id() })
    }
}
