//! Compression levels and models, and the rules by which a user's level, model and order select one.

use ari_codec::Level;
use ari_codec::codec::{ADAPTIVE, Codec, PPM};

use crate::Error;

/// A level or a model: how blocks are coded, and how large they are unless set otherwise.
///
/// What a level stands for may improve between releases; every stream stays readable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Method(pub(crate) Level);

impl Method {
    /// A static order-0 model on the interleaved SIMD range coder: the fastest by far.
    pub const ORDER0: Self = Self(Level::ORDER0);
    /// The Burrows-Wheeler transform (BWT), as at level 5.
    pub const BWT: Self = Self(Level::NUMBERED[4]);
    /// Context mixing, as at level 9.
    pub const CM: Self = Self(Level::NUMBERED[8]);
    /// Prediction by partial matching, at its default order.
    pub const PPM: Self = Self(Level::ppm(ari_core::Ppm::DEFAULT_ORDER as u8));
    /// LZ77, as in xz: about as small, and by far the quickest to decompress
    /// but for [`Method::ORDER0`]. This is the greatest effort of [`Method::lz`].
    pub const LZ: Self = Self(Level::LZ[8]);

    /// From 0, the fastest, to 9, the smallest. The default is 5. Level 0 is `Method::lz(1)`.
    pub fn level(level: u32) -> Result<Self, Error> {
        Error::check_range("the level", level.into(), 0, Level::NUMBERED.len() as u64)?;
        if level == 0 { Self::lz(1) } else { Ok(Self(Level::NUMBERED[level as usize - 1])) }
    }

    /// LZ77, with a search `effort` from 1, the fastest, to 9, the smallest.
    /// All are about as quick to decompress.
    ///
    /// ```
    /// use ari_stream::Method;
    ///
    /// assert_eq!([Method::lz(1)?, Method::lz(9)?], [Method::level(0)?, Method::LZ]);
    /// # Ok::<(), ari_stream::Error>(())
    /// ```
    pub fn lz(effort: u32) -> Result<Self, Error> {
        Error::check_range("the effort of the lz model", effort.into(), 1, Level::LZ.len() as u64)?;
        Ok(Self(Level::LZ[effort as usize - 1]))
    }

    /// An adaptive model of byte counts, of order 0, 1 or 2.
    pub fn adaptive(order: u32) -> Result<Self, Error> {
        Ok(Self(Level::adaptive(tuning(&ADAPTIVE, "the order of the adaptive model", order)?)))
    }

    /// Prediction by partial matching, with contexts of up to `order` bytes, from 1 to 16.
    pub fn ppm(order: u32) -> Result<Self, Error> {
        Ok(Self(Level::ppm(tuning(&PPM, "the order of the ppm model", order)?)))
    }

    /// Every model, at its usual setting. [`Method::codec`] gives its name.
    ///
    /// ```
    /// use ari_stream::Method;
    ///
    /// assert_eq!(Method::models().find(|model| model.codec() == "lz"), Some(Method::LZ));
    /// ```
    pub fn models() -> impl Iterator<Item = Self> {
        [Self::ORDER0, Self(Level::adaptive(0)), Self::PPM, Self::BWT, Self::CM, Self::LZ]
            .into_iter()
    }

    /// The method that a user's level, model name and order select, each of which may be missing.
    /// With the model `lz`, the level is its effort. No part of the API.
    #[doc(hidden)]
    pub fn select(
        level: Option<u32>,
        model: Option<&str>,
        order: Option<u32>,
    ) -> Result<Self, MethodError> {
        Ok(match (level, model, order) {
            (None, None, None) => Self::default(),
            (Some(level), None, None) => Self::level(level)?,
            (Some(level), Some("lz"), None) => Self::lz(level.max(1))?,
            (Some(level), Some(name), _) if name != "lz" => {
                Err(MethodError::LevelWithModel(level))?
            }
            (None, Some("adaptive"), Some(order)) => Self::adaptive(order)?,
            (None, Some("ppm"), Some(order)) => Self::ppm(order)?,
            (_, _, Some(_)) => Err(MethodError::OrderWithoutModel)?,
            (_, Some(name), None) => Self::models()
                .find(|model| model.codec() == name)
                .ok_or_else(|| MethodError::UnknownModel(name.into()))?,
        })
    }

    /// The name of the codec behind this method, such as `bwt`. Some blocks may get another.
    pub fn codec(self) -> &'static str {
        self.0.codec()
    }

    /// The block size that goes with this method.
    pub fn block_size(self) -> usize {
        self.0.block_size
    }
}

/// Why a level, a model and an order select no method. The messages use Python's keywords.
#[derive(Debug, thiserror::Error)]
pub enum MethodError {
    /// This level was given with a model that has no efforts.
    #[error("level and model contradict each other: give one of them")]
    LevelWithModel(u32),
    /// An order was given without a model that has one.
    #[error("order needs the model adaptive or ppm")]
    OrderWithoutModel,
    /// No model has this name.
    #[error("the model must be one of {names}, not {0:?}", names = model_names())]
    UnknownModel(String),
    /// The level or the order is out of range.
    #[error(transparent)]
    OutOfRange(#[from] Error),
}

fn model_names() -> String {
    Method::models().map(Method::codec).collect::<Vec<_>>().join(", ")
}

fn tuning(codec: &Codec, what: &'static str, asked: u32) -> Result<u8, Error> {
    let (min, max) = codec.tunings.clone().into_inner();
    Error::check_range(what, asked.into(), min.into(), max.into()).map(|()| asked as u8)
}

impl Default for Method {
    fn default() -> Self {
        Self::BWT
    }
}
