//! The contexts for each kind of content. They are part of the format: add sets, never change one.

mod fine;
mod full;
mod light;
mod medium;

pub use self::{fine::FINE, full::FULL, light::LIGHT, medium::MEDIUM};
use super::selector::Selector::*;
use super::settings::ContextSet;
use crate::model::cm::kind::ContentClass;
use crate::model::cm::terms::Term::*;

/// What a set has unless it says otherwise.
const USUAL: ContextSet = ContextSet {
    histories: &[],
    counters: &[],
    counter_memory: 255,
    matches: 2,
    selectors: &[],
    last_selector: Always,
    apms: &[],
};
