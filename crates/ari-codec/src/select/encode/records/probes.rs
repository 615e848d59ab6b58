//! The fuzzer's entry to the model of records.

use super::script;
use super::split::Passage;
use crate::model::records;
use crate::recompress::records::DEPTHS;
use crate::select::detect::records::Dialect;
use crate::{Fault, NoProgress};

/// Codes `text`, which has no zero byte, in the dialect and at the depth that `choice` picks. Says
/// whether the code gives the text back, or there is none.
pub fn recodes(text: &[u8], choice: u8) -> bool {
    let dialects = [Dialect::Table(b','), Dialect::Log, Dialect::Json, Dialect::Sql];
    let (choice, len) = (usize::from(choice), text.len());
    let (dialect, depth) = (dialects[choice % 4], DEPTHS[choice / 128]);
    match script::encode(text, &[Passage { len, dialect }], depth, &NoProgress) {
        Ok(code) if !code.is_empty() => {
            records::decode(&code, len, depth, &NoProgress).is_ok_and(|room| room[..len] == *text)
        }
        outcome => matches!(outcome, Ok(_) | Err(Fault::Incompressible)),
    }
}
