//! From a block to its original, with whatever else it names.

use ari_codec::reference::{Reference, ReferenceId};
use ari_codec::{Context, Fault, Monitor, Table};

use crate::format::block::Block;
use crate::format::header::Shape;
use crate::options::Resources;
use crate::{Damage, Error, OldVersion, Prior, PriorId, VersionId};

#[derive(Clone, Copy)]
pub struct Aids<'a> {
    pub prior: Option<&'a Prior>,
    pub old: Option<&'a OldVersion>,
    /// The stream's original up to the block.
    pub earlier: Option<&'a Reference>,
}

impl<'a> Aids<'a> {
    pub fn of(resources: &'a Resources) -> Self {
        Self { prior: resources.prior.as_ref(), old: resources.old.as_ref(), earlier: None }
    }
}

/// Decodes `block`, which stands at `position` in the input, and checks the result.
pub fn unpack(
    block: &Block,
    position: u64,
    aids: Aids,
    monitor: &dyn Monitor,
) -> Result<Table<u8>, Error> {
    unpack_into(Table::zeroed(block.header.shape.original_len), block, position, aids, monitor)
}

/// The same, given the zeroed `room` for its original.
pub fn unpack_into(
    room: Result<Table<u8>, Fault>,
    block: &Block,
    position: u64,
    aids: Aids,
    monitor: &dyn Monitor,
) -> Result<Table<u8>, Error> {
    let Shape { coding, .. } = block.header.shape;
    let named = ari_codec::prior::named(coding, &block.payload).map(PriorId::from_bytes);
    let prior = named.map(|needed| matching_prior(needed, aids.prior)).transpose()?;
    let name = ReferenceId::of(coding, &block.payload);
    let old = name
        .filter(|&name| name != ReferenceId::Earlier)
        .map(|name| matching_old(name, aids.old))
        .transpose()?;
    let content = old.map(OldVersion::older);
    let reference = content.as_deref().or(aids.earlier.filter(|_| name.is_some()));
    let decoded = monitor.progress(0, 1).and_then(|()| {
        let mut original = room?;
        let context = Context { prior: prior.map(Prior::lent), reference, ..Context::new(monitor) };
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
    old.map_or(Ok(()), OldVersion::check_unchanged).and(Err(error))
}

fn matching_prior(needed: PriorId, given: Option<&Prior>) -> Result<&Prior, Error> {
    let prior = given.ok_or(Error::MissingPrior { needed })?;
    if prior.id() == needed {
        Ok(prior)
    } else {
        Err(Error::WrongPrior { needed, given: prior.id() })
    }
}

fn matching_old(name: ReferenceId, given: Option<&OldVersion>) -> Result<&OldVersion, Error> {
    let needed = VersionId::of(name);
    let old = given.ok_or(Error::MissingOld { needed })?;
    if [old.id().full(), old.id().brief()].contains(&name) {
        Ok(old)
    } else {
        Err(Error::WrongOld { needed, given: old.id() })
    }
}
