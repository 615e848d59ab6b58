//! The shape of a picture, and where each of its blocks lies in memory.

/// The 64 coefficients of 8 by 8 samples, in zigzag order: from the mean to the finest detail.
pub type Block = [i16; 64];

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
    earlier: usize,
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
    /// Reads the body of a start-of-frame segment.
    pub fn parse(body: &[u8], progressive: bool) -> Option<Self> {
        let (&[_precision, h1, h0, w1, w0, count], specs) = body.split_first_chunk()?;
        let (specs, []) = specs.as_chunks::<3>() else { return None };
        let width = usize::from(u16::from_be_bytes([w1, w0]));
        // A height of 0 is told after the first scan, which will seem to be cut short.
        let height = usize::from(u16::from_be_bytes([h1, h0]).wrapping_sub(1)) + 1;
        if width == 0 || specs.len() != count.into() || !(1..=MAX_COMPONENTS).contains(&specs.len())
        {
            return None;
        }
        let (mut components, mut earlier) = (Vec::new(), 0);
        for &[id, sampling, table] in specs {
            // Sampling is relative, so it means nothing in a lone component.
            let sampling = if count == 1 { 0x11 } else { usize::from(sampling) };
            let (across, down) = (sampling >> 4, sampling & 15);
            if !(1..=4).contains(&across) || !(1..=4).contains(&down) || table > 3 {
                return None;
            }
            let quantization_table = table.into();
            let (columns, rows) = (0, 0);
            components.push(Component {
                id,
                quantization_table,
                across,
                down,
                columns,
                rows,
                earlier,
            });
            earlier += across * down;
        }
        let tile_width = 8 * components.iter().map(|component| component.across).max()?;
        let tile_height = 8 * components.iter().map(|component| component.down).max()?;
        let tiles_across = width.div_ceil(tile_width);
        let blocks_per_strip =
            Some(tiles_across * earlier).filter(|&blocks| blocks <= MAX_STRIP)?;
        let strips = height.div_ceil(tile_height).min(MAX_BLOCKS / blocks_per_strip);
        for component in &mut components {
            component.columns = (width * component.across).div_ceil(tile_width);
            component.rows =
                (height * component.down).div_ceil(tile_height).min(strips * component.down);
        }
        Some(Self { progressive, components, tiles_across, strips, blocks_per_strip })
    }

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
