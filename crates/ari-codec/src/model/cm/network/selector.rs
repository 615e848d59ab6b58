//! What chooses a mixer's set of weights: whom to trust depends on the situation.

use super::MAX_HISTORIES;
use crate::model::cm::matches::{Forecast, MAX_MATCHES};
use crate::model::cm::terms::{Term, Terms};
use crate::model::cm::tree::Node;
use crate::model::common::bit_history;
use crate::model::common::slots::Histories;

/// How many bit histories a selector looks at.
const WATCHED: usize = 6;
/// Deeper nodes are rare, and share the weights of the deepest.
const DEPTHS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Selector {
    /// Nothing: there is one set.
    Always,
    /// The node in the tree of bytes.
    Partial,
    /// A term's low byte.
    Term(Term),
    /// That, and the node's depth.
    TermAndBit(Term),
    /// How long both matches are, while they hold.
    Matches,
    /// Whether each of the first histories has seen nothing, little or much.
    Familiar,
    /// Whether each of them has seen neither bit, one or both.
    Variety,
    /// How many of those have seen anything, how long the match is, and the node's depth.
    Depth,
    /// How badly the last bytes were predicted, and the node's depth.
    Surprise,
}

/// What is known when a bit is predicted.
pub struct Situation<'a> {
    pub terms: &'a Terms,
    pub node: Node,
    pub histories: &'a [Histories; MAX_HISTORIES],
    /// The node's place in the slots.
    pub place: usize,
    pub match_cells: [usize; MAX_MATCHES],
    /// From 0 to 65,535.
    pub surprise: i32,
}

impl Selector {
    pub fn sets(self) -> usize {
        match self {
            Self::Always => 1,
            Self::Partial | Self::Term(_) => 256,
            Self::TermAndBit(_) => 256 * DEPTHS,
            Self::Matches => Forecast::GRADES * Forecast::GRADES,
            Self::Familiar | Self::Variety => 3usize.pow(WATCHED as u32),
            Self::Depth => (WATCHED + 1) * Forecast::GRADES * DEPTHS,
            Self::Surprise => 16 * DEPTHS,
        }
    }

    #[inline(always)]
    pub fn choose(self, situation: &Situation) -> usize {
        let &Situation { terms, node, histories, place, match_cells, surprise } = situation;
        let and_depth = |set: usize| set * DEPTHS + node.depth.min(DEPTHS - 1);
        let watched = || histories[..WATCHED].iter().map(|slot| slot[place]);
        let grade = |model: usize| Forecast::grade(match_cells[model]);
        match self {
            Self::Always => 0,
            Self::Partial => node.split,
            Self::Term(term) => terms.small(term),
            Self::TermAndBit(term) => and_depth(terms.small(term)),
            Self::Matches => grade(0) * Forecast::GRADES + grade(1),
            Self::Familiar => watched().fold(0, |set, history| {
                3 * set + usize::from(history > 0) + usize::from(history > 6)
            }),
            Self::Variety => {
                watched().fold(0, |set, history| 3 * set + bit_history::variety(history))
            }
            Self::Depth => {
                let seen = watched().filter(|&history| history > 0).count();
                and_depth(seen * Forecast::GRADES + grade(0))
            }
            Self::Surprise => and_depth((surprise as usize >> 12).min(15)),
        }
    }
}
