//! Splits JSON into fields. A value's column is its key, so the order of keys hardly matters.

use super::{Key, Sink};
use crate::model::common::hashing::{hash_bytes, hash_combine, slot_index};
use crate::select::detect::records::json::{JsonToken, scan};

/// Deeper values share the columns of this depth.
pub const MAX_NESTING: usize = 32;
/// The numbers at the start of an array, such as coordinates, have columns of their own.
const OWN_COLUMNS: u32 = 16;
/// A rarer key is data, such as an identifier.
const MIN_KEY_COUNT: u8 = 4;

/// An object or an array.
#[derive(Clone, Copy, Default)]
struct Scope {
    /// Its own key, and that of the value in it that comes next.
    name: Key,
    key: Key,
    /// How many values it has had under that key.
    values: u32,
}

pub fn split(text: &[u8], sink: &mut impl Sink) {
    let mut counts = vec![0u8; (text.len() / 8).clamp(1 << 10, 1 << 20)];
    let index = |key: &[u8], len| slot_index(hash_bytes(key), len);
    let len = counts.len();
    scan(text, |token, range| {
        if let JsonToken::Key = token {
            let count = &mut counts[index(&text[range], len)];
            *count = count.saturating_add(1);
        }
    });

    let (mut outer, mut scope, mut too_deep) = (Vec::new(), Scope::default(), 0);
    scan(text, |token, range| match token {
        JsonToken::Key => {
            let key = &text[range.clone()];
            let is_data = counts[index(key, len)] < MIN_KEY_COUNT;
            scope.key = if is_data { 1 } else { hash_bytes(key) };
            scope.values = 0;
            if is_data {
                sink.value(!scope.name, range);
            }
        }
        JsonToken::Value => {
            let index = if text[range.start] == b'"' { 0 } else { scope.values };
            let index = if index < OWN_COLUMNS { index } else { OWN_COLUMNS };
            sink.value(hash_combine(scope.key ^ scope.name.rotate_left(9), index), range);
            scope.values += 1;
        }
        JsonToken::Open if outer.len() == MAX_NESTING => too_deep += 1,
        JsonToken::Close if too_deep > 0 => too_deep -= 1,
        JsonToken::Open => {
            outer.push(scope);
            scope = Scope { name: scope.key, values: 0, ..scope };
        }
        JsonToken::Close => scope = outer.pop().unwrap_or_default(),
    });
}
