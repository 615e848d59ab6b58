//! The shape of a picture, and where each of its blocks lies in memory.

/// The 64 coefficients of 8 by 8 samples, in zigzag order: from the mean to the finest detail.
pub type Block = [i16; 64];

/// What each coefficient of a block was divided by, in zigzag order.
pub type Steps = [u16; 64];

/// The most blocks that are held: 256 MiB. The rest of a larger picture is left as it is.
pub const MAX_BLOCKS: usize = 1 << 21;
/// The most in one strip: enough for the widest picture, at any sampling that is in use.
pub const MAX_STRIP: usize = 1 << 15;

pub const MAX_COMPONENTS: usize = 4;

/// One channel of a picture, such as its brightness.
#[derive(Clone, Copy)]
pub struct Component {
    pub id: u8,
    pub quantization_table: usize,
    /// Its blocks across and down one tile.
    pub across: usize,
    pub down: usize,
    /// Its blocks across and down the picture, without those that only fill up a tile.
    pub columns: usize,
    pub rows: usize,
    /// How many blocks of a tile belong to earlier components.
    pub earlier: usize,
}

/// A picture is cut into *tiles* (the standard's "minimum coded units"), each with a few blocks of
/// every component. A row of tiles is a *strip*. Memory holds strip after strip, so the top of a
/// picture can be held without the rest.
#[derive(Clone)]
pub struct Frame {
    pub progressive: bool,
    pub components: Vec<Component>,
    pub tiles_across: usize,
    pub strips: usize,
    pub blocks_per_strip: usize,
}

impl Frame {
    pub fn blocks(&self) -> usize {
        self.strips * self.blocks_per_strip
    }

    /// How many blocks a row of `component` has in memory.
    pub fn width(&self, component: &Component) -> usize {
        self.tiles_across * component.across
    }

    /// Where the blocks of `component` begin that lie `line` rows down in `strip`.
    #[inline]
    pub fn row_start(&self, component: &Component, strip: usize, line: usize) -> usize {
        strip * self.blocks_per_strip
            + self.tiles_across * (component.earlier + line * component.across)
    }
}
