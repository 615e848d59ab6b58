//! The choices offered to users, and the codec and tuning that each stands for.

use ari_codec::codec::{self, Codec};
use ari_codec::{Coding, Strategy};

use crate::Error;

const MIB: usize = 1 << 20;
const USUAL_BLOCK: usize = 32 * MIB;
const ADAPTIVE: Method = Method::new(&codec::ADAPTIVE, 0, 16 * MIB);

/// A level or a model: how blocks are coded, and how large they are unless set otherwise.
///
/// What a level stands for may improve between releases; every stream stays readable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Method {
    pub(crate) strategy: Strategy,
    block_size: usize,
    /// Whether formats that are compressed already are taken apart.
    pub(crate) opens_embedded: bool,
}

const LEVELS: [Method; 9] = [
    Method::new(&codec::BWT, 0, 4 * MIB),
    Method::new(&codec::BWT, 0, 16 * MIB),
    Method::new(&codec::BWT, 1, 16 * MIB).opening_embedded(),
    Method::new(&codec::BWT, 2, 16 * MIB).opening_embedded(),
    Method::new(&codec::BWT, 2, 32 * MIB).opening_embedded(),
    Method::new(&codec::BWT, 3, 64 * MIB).opening_embedded(),
    Method::new(&codec::CM, 0, 32 * MIB).or_else(&codec::BWT, 3).opening_embedded(),
    Method::new(&codec::CM, 1, 64 * MIB).opening_embedded(),
    Method::new(&codec::CM, 3, 64 * MIB).opening_embedded(),
];

impl Method {
    /// Fixed byte counts on the interleaved SIMD coder: the fastest by far.
    pub const ORDER0: Self = Self::new(&codec::ORDER0, 0, MIB);
    /// Block sorting, as at level 5.
    pub const BWT: Self = LEVELS[4];
    /// Context mixing, as at level 9.
    pub const CM: Self = LEVELS[8];
    /// Prediction by partial matching, at its default order.
    pub const PPM: Self = Self::new(&codec::PPM, codec::DEFAULT_PPM_ORDER, 32 * MIB);
    /// Copies of what came before, as in xz: about as small, and by far the quickest to decompress
    /// but for [`Method::ORDER0`].
    pub const LZ: Self = Self::new(&codec::LZ, 0, USUAL_BLOCK);

    const fn new(codec: &Codec, tuning: u8, block_size: usize) -> Self {
        let usual = Coding { codec: codec.id, tuning };
        Self { strategy: Strategy { usual, quicker: None }, block_size, opens_embedded: false }
    }

    const fn or_else(mut self, codec: &Codec, tuning: u8) -> Self {
        self.strategy.quicker = Some(Coding { codec: codec.id, tuning });
        self
    }

    const fn opening_embedded(mut self) -> Self {
        self.opens_embedded = true;
        self
    }

    /// From 1, the fastest, to 9, the smallest. The default is 5.
    pub fn level(level: u32) -> Result<Self, Error> {
        Error::check_range("the level", level.into(), 1, LEVELS.len() as u64)?;
        Ok(LEVELS[level as usize - 1])
    }

    /// Byte counts learned while coding, in the context of 0, 1 or 2 earlier bytes.
    pub fn adaptive(order: u32) -> Result<Self, Error> {
        Error::check_range("the order of the adaptive model", order.into(), 0, 2)?;
        Ok(Self::new(&codec::ADAPTIVE, order as u8, ADAPTIVE.block_size))
    }

    /// Prediction by partial matching, with contexts of up to `order` bytes, from 1 to 16.
    pub fn ppm(order: u32) -> Result<Self, Error> {
        Error::check_range("the order of the ppm model", order.into(), 1, 16)?;
        Ok(Self::new(&codec::PPM, order as u8, Self::PPM.block_size))
    }

    /// Every model, at its usual setting. [`Method::codec`] gives its name.
    ///
    /// ```
    /// use ari_stream::Method;
    ///
    /// assert_eq!(Method::models().find(|model| model.codec() == "lz"), Some(Method::LZ));
    /// ```
    pub fn models() -> impl Iterator<Item = Self> {
        let tuned = [Self::ORDER0, ADAPTIVE, Self::PPM, Self::BWT, Self::CM];
        codec::CODECS.into_iter().filter(|codec| codec.is_model).map(move |codec| {
            let own = tuned.into_iter().find(|method| method.codec() == codec.name);
            own.unwrap_or(Self::new(codec, *codec.tunings.start(), USUAL_BLOCK))
        })
    }

    /// The name of the codec behind this method, such as `bwt`. Some blocks may get another.
    pub fn codec(self) -> &'static str {
        self.strategy.usual.name()
    }

    /// The block size that goes with this method.
    pub fn block_size(self) -> usize {
        self.block_size
    }
}

impl Default for Method {
    fn default() -> Self {
        Self::BWT
    }
}
