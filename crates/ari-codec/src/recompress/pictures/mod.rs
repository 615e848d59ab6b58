//! Step 2: rows of pixels, as in BMP, PNM and TIFF files and in the inflated streams of PNG and PDF
//! files. The parameters hold the code of the pixels, and the one child the rasters' headers.

pub mod converter;
pub mod filters;
pub mod headers;
pub mod layout;
pub mod parts;
pub mod rows;

use super::Step;

pub const STEP: Step = Step { number: 2, decode: parts::decode, memory: parts::memory };
