//! Foreign formats, taken apart and rebuilt bit for bit. Each has a folder. `reference` looks into those
//! of an older version.
//!
//! Deflate and JPEG have their places in the payload of `embedded`. Every other is a [`Step`].

mod ascii85;
pub mod deflate;
pub mod jpeg;
pub mod pictures;
pub mod records;
pub mod reference;
pub mod sound;

use std::ops::Range;

use self::pictures::Raster;
use self::sound::Sequel;
use crate::{Fault, Monitor};

/// Every step there is, in the order in which the encoder tries them.
pub const STEPS: &[Step] = &[pictures::STEP, sound::STEP, ascii85::STEP, records::STEP];

/// How to take apart some *pieces* of a block that are all of one kind, and to rebuild them.
pub struct Step {
    /// Names it in payloads, for ever.
    pub number: u8,
    /// Where pieces lie, in order and apart. It sees every block, so it has to be quick, and linear.
    pub find: Find,
    /// It is given the pieces that `find` has found.
    pub take_apart: TakeApart,
    /// Whether its children may hold further formats, which take memory of their own.
    pub nests: bool,
    /// Who makes sure that the pieces will come back.
    pub check: Check,
    /// Fills the pieces from parts that are not trusted.
    pub rebuild: Rebuild,
    /// What `rebuild` takes besides its arguments, given the parameters and the pieces' total length.
    pub memory: fn(&[u8], usize) -> u64,
}

type Find = fn(Site) -> Result<Vec<Range<usize>>, Fault>;
type TakeApart = fn(Site, &[&[u8]], Effort, &dyn Monitor) -> Result<TakenApart, Fault>;
type Rebuild = fn(&Parts, &mut [&mut [u8]], &dyn Monitor) -> Result<(), Fault>;

/// Bytes in which a step looks for pieces.
#[derive(Clone, Copy)]
pub struct Site<'a> {
    pub bytes: &'a [u8],
    /// The recording that they start in the middle of, if they do.
    pub sequel: Option<Sequel>,
    /// Rows of pixels in them whose headers lie elsewhere, in order.
    pub rasters: &'a [Raster],
}

impl<'a> From<&'a [u8]> for Site<'a> {
    fn from(bytes: &'a [u8]) -> Self {
        Self { bytes, sequel: None, rasters: &[] }
    }
}

/// How much time a step may spend. A decoder learns all that it needs from the parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effort {
    /// The levels that sort blocks.
    Usual,
    /// Those that mix contexts, and take ten times as long.
    Thorough,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Check {
    /// The caller rebuilds the pieces, and compares.
    ByCaller,
    /// `take_apart` undoes and compares whatever it does to the foreign format. The remainder is a
    /// model that is one piece of code for both directions, and a second run would double its time.
    ByStep,
}

pub struct TakenApart {
    pub parts: Parts,
    /// What the pieces held, for users.
    pub kind: &'static str,
    pub gain: Gain,
}

/// Whether the parts will be shorter than the pieces under the level's own model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gain {
    /// The caller finds out, by coding the block both ways if it has to.
    Unknown,
    /// They are, unless the pieces are synthetic. The caller makes sure by coding a sample of them.
    Likely,
    /// They are for most text, but a model of text learns what no sample shows. So the caller wants a
    /// wide margin over a sample.
    OverText,
}

/// What pieces come apart into.
#[derive(Default)]
pub struct Parts {
    /// Stored as they are. A step with a model of its own puts its code here.
    pub parameters: Vec<u8>,
    /// Each is coded as a block would be. None is empty.
    pub children: Vec<Vec<u8>>,
}
