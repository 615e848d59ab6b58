//! The `Model` trait, which gives a coder cumulative frequencies, and the order-0 to order-k models.

pub mod adaptive;
pub mod classic;
mod count_tree;
pub mod fixed;
pub mod order_k;
pub(crate) mod stored_counts;

/// The largest total that the range coder takes, and so that a model here may reach.
pub(crate) const MAX_TOTAL: u32 = 1 << 30;

/// The counts that a symbol owns: `count` of them, from `start`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    /// The sum of the counts laid out below the symbol.
    pub start: u32,
    /// The symbol's own count.
    pub count: u32,
}

impl Span {
    /// Whether `target` is one of these counts.
    #[inline]
    pub fn contains(self, target: u32) -> bool {
        target >= self.start && target - self.start < self.count
    }
}

/// The symbol that owns a count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Found {
    /// The symbol.
    pub symbol: usize,
    /// All the counts that it owns.
    pub span: Span,
}

/// Shares out a total among the symbols `0..n`: each has the probability `count / total`.
///
/// ```
/// use ari_core::{Decoder, Encoder, Model, RangeDecoder, RangeEncoder, Span};
///
/// /// A coin that shows heads (0) nine times in ten.
/// struct Coin;
///
/// impl Model for Coin {
///     fn total(&self) -> u32 {
///         10
///     }
///     fn span(&self, symbol: usize) -> Option<Span> {
///         [Span { start: 0, count: 9 }, Span { start: 9, count: 1 }].get(symbol).copied()
///     }
/// }
///
/// let mut encoder = RangeEncoder::new();
/// encoder.encode(&mut Coin, 1)?;
/// let code = encoder.finish();
/// assert_eq!(RangeDecoder::new(&code[..]).decode(&mut Coin)?, 1);
/// # Ok::<(), ari_core::Error>(())
/// ```
pub trait Model {
    /// The sum of all counts.
    fn total(&self) -> u32;

    /// The counts that `symbol` owns, or `None` past the end of the alphabet. Spans must not
    /// overlap.
    fn span(&self, symbol: usize) -> Option<Span>;

    /// The symbol whose span holds `target`. By default each is tried in turn.
    fn find(&self, target: u32) -> Option<Found> {
        let mut all = (0..).map_while(|symbol| Some(Found { symbol, span: self.span(symbol)? }));
        all.find(|found| found.span.contains(target))
    }

    /// Learns that `symbol` was coded. By default nothing changes.
    #[inline]
    fn update(&mut self, symbol: usize) {
        let _ = symbol;
    }
}

/// The most symbols that the built-in models take: each needs a count, with room to grow.
pub(crate) const MAX_SYMBOLS: usize = 1 << 24;

fn check_alphabet(symbols: usize) -> Result<(), crate::Error> {
    crate::Error::check_range("the number of symbols", symbols as u64, 1..=MAX_SYMBOLS as u64)
}
