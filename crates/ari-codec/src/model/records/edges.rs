//! Predicts which fixed text, and which column, comes next. The paths through the edges are the
//! templates of a log, the keys of JSON and the rows of a table.

use super::facts::Recent;
use super::gate::Gate;
use super::recipe::MAX_COLUMNS;
use super::symbols::{Guesses, MAX_LISTED, Origin, Stage};
use super::text::{Setting, Span};
use super::{Depth, Field, NO_VALUE, Shared};
use crate::Fault;
use crate::entropy::nibble::NibbleCoder;
use crate::model::common::hashing::hash_combine;

pub const MAX_EDGES: usize = 1 << 15;
/// No more successors are listed, in all lists together.
const MAX_SUCCESSORS: usize = 2 * MAX_LISTED;
/// An edge that branches asks first for its last successor if that has come this often in a row.
const STEADY_RUN: u32 = 200;

#[derive(Default)]
struct Edge {
    literal: Span,
    column: usize,
    /// The edges that have come after it.
    successors: Vec<u32>,
    /// The place there of the last that did, and how often it has in a row.
    last: usize,
    run: u32,
}

/// Hashes of the turns taken where edges branch.
#[derive(Clone, Copy, Default)]
pub struct Route {
    /// Of the last one, two, three and six.
    pub turns: [u32; 4],
}

pub struct Edges {
    edges: Vec<Edge>,
    current: Option<usize>,
    listed: usize,
    turns: [u32; 6],
    route: Route,
    /// For edges that have had one successor, and for the others.
    gates: [Gate; 2],
    depth: Depth,
}

impl Edges {
    pub fn memory(len: usize) -> usize {
        len.min(MAX_EDGES) * (2 * size_of::<Edge>() + 32) + len.min(MAX_SUCCESSORS) * 8
    }

    pub fn new(depth: Depth) -> Self {
        let (turns, route, gates) = Default::default();
        Self { edges: Vec::new(), current: None, listed: 0, turns, route, gates, depth }
    }

    pub fn route(&self) -> Route {
        self.route
    }

    /// Codes an edge, appends its text, and returns its column, which is at most `columns`.
    #[inline(always)]
    pub fn code<C: NibbleCoder>(
        &mut self,
        shared: &mut Shared<C>,
        columns: usize,
        recent: Recent,
        known: &Field,
    ) -> Result<usize, Fault> {
        let mut next = None;
        if let Some(from) = self.current.map(|current| &mut self.edges[current]) {
            let branches = from.successors.len() > 1;
            if from.run >= if branches { STEADY_RUN } else { 1 } {
                let usual = from.successors[from.last] as usize;
                let gate = &mut self.gates[usize::from(branches)];
                if gate.goes_on(&mut shared.symbols.coder, from.run, known.edge == usual)? {
                    from.run += 1;
                    shared.text.repeat(self.edges[usual].literal);
                    next = Some(usual);
                }
            }
        }
        let next = match next {
            Some(next) => next,
            None => self.turn(shared, columns, recent, known)?,
        };
        self.current = Some(next);
        Ok(self.edges[next].column)
    }

    /// Codes an edge that was not the sure successor of the last, and appends its text.
    fn turn<C: NibbleCoder>(
        &mut self,
        shared: &mut Shared<C>,
        columns: usize,
        recent: Recent,
        known: &Field,
    ) -> Result<usize, Fault> {
        let Some(current) = self.current else { return self.add(shared, columns, known) };
        let (from, alone) =
            (&self.edges[current], hash_combine(Stage::Edge.seed(), current as u32));
        let is_known = |&place: &usize| from.successors.get(place) == Some(&(known.edge as u32));
        let place = shared.directory.get(hash_combine(alone, known.edge as u32)).filter(is_known);
        let unlisted = if known.edge < self.edges.len() { Origin::Borrowed } else { Origin::New };
        let [one, two, three, six] = self.route.turns;
        let contexts = [
            0,
            one,
            two,
            six,
            recent.value,
            recent.surprises & 0xff ^ one << 8,
            three,
            recent.values(3),
            recent.surprises,
            recent.values(8),
        ];
        let contexts: [u64; 10] = std::array::from_fn(|input| {
            hash_combine(alone.wrapping_add(input as u64), contexts[input])
        });
        let contexts = match self.depth {
            // The first successor is sure to be unlisted.
            _ if from.successors.is_empty() => &[Stage::Edge.seed()][..],
            Depth::Usual => &contexts[..6],
            Depth::Thorough => &contexts,
        };
        let weights = if from.successors.is_empty() { NO_VALUE } else { from.column };
        let (known_origin, guesses) = (place.map_or(unlisted, Origin::Listed), Guesses::default());
        let origin =
            shared.symbols.origin(Stage::Edge, weights, contexts, guesses, known_origin)?;
        let next = match origin {
            Origin::Listed(place) => {
                *from.successors.get(place).ok_or(Fault::Corrupt("edge index"))? as usize
            }
            Origin::Borrowed => {
                let column = hash_combine(Stage::Edge.seed(), !(from.column as u32));
                shared.symbols.count(Stage::Loan, 0, &[Stage::Loan.seed(), column], known.edge)?
            }
            Origin::New => self.add(shared, columns, known)?,
            Origin::Copied => return Err(Fault::Corrupt("copied edge")),
        };
        if origin != Origin::New {
            shared.text.repeat(self.edges.get(next).ok_or(Fault::Corrupt("edge index"))?.literal);
        }

        let from = &mut self.edges[current];
        if let Origin::Listed(place) = origin {
            from.run = if place == from.last { from.run + 1 } else { 1 };
            from.last = place;
        } else if self.listed < MAX_SUCCESSORS && from.successors.len() < MAX_LISTED {
            (from.last, from.run) = (from.successors.len(), 1);
            from.successors.try_reserve(1)?;
            from.successors.push(next as u32);
            self.listed += 1;
            if C::IS_ENCODER {
                shared.directory.set(hash_combine(alone, next as u32), from.last);
            }
        }
        self.turns.rotate_right(1);
        self.turns[0] = next as u32;
        let hash = |count| {
            (self.turns[..count].iter().fold(0, |hash, &turn| hash_combine(hash, turn + 1)) >> 32)
                as u32
        };
        self.route.turns = [1, 2, 3, 6].map(hash);
        Ok(next)
    }

    /// Codes a new edge, and appends its text.
    fn add<C: NibbleCoder>(
        &mut self,
        shared: &mut Shared<C>,
        columns: usize,
        known: &Field,
    ) -> Result<usize, Fault> {
        let from = self.current.map(|current| &self.edges[current]);
        let sibling = from
            .and_then(|from| from.successors.get(from.last))
            .map(|&it| &self.edges[it as usize]);
        let kind = hash_combine(Stage::Edge.seed(), u32::MAX);
        let setting = Setting {
            column: 0,
            kind,
            parent: hash_combine(kind, from.map_or(0, |from| from.column as u32)),
            likenesses: [sibling.map(|sibling| sibling.literal), None],
        };
        let literal = shared.text.spell(&mut shared.symbols, &setting, known.literal)?;
        let last = shared.text[literal.range()].last().copied().unwrap_or(0);
        let contexts = [!kind, hash_combine(!kind, last.into()), !setting.parent];
        let listed =
            if known.column < columns { Origin::Listed(known.column) } else { Origin::New };
        let column =
            match shared.symbols.origin(Stage::Loan, 0, &contexts, Guesses::default(), listed)? {
                Origin::Listed(column) if column < columns => column,
                Origin::New if columns < MAX_COLUMNS => columns,
                _ => return Err(Fault::OverLimit("columns")),
            };
        if self.edges.len() == MAX_EDGES {
            return Err(Fault::OverLimit("edges"));
        }
        self.edges.try_reserve(1)?;
        self.edges.push(Edge { literal, column, ..Edge::default() });
        Ok(self.edges.len() - 1)
    }
}
