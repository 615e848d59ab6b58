//! Optimal parsing: the cheapest way through some bytes, given their matches and the prices.
//!
//! Going forward, each place learns the cheapest match that ends there. What a token costs depends
//! on the recent distances, and so on the way taken. Hence a few *arrivals* with different last
//! distances are carried from place to place, and a dearer one may still win.

use super::finder::Match;
use super::prices::{LONG, Prices};
use super::symbols::class;
use super::token::{MIN_LEN, MIN_NEW_LEN, Parse, RECENT, Recent, Token};
use crate::base::copy::match_len;
use crate::base::simd::dispatch;

/// The most bytes that are weighed at once. Their cost has to fit an [`Edge`].
pub const CHUNK: usize = 32 << 10;
/// A match is also tried up to this much shorter. Stopping sooner seldom pays, as any match that
/// could follow can be entered later too.
const SHORT: usize = 4;

/// One way to get to a place.
#[derive(Clone, Copy)]
struct Arrival {
    cost: u32,
    /// How many have come since the last match.
    literals: u32,
    class: u32,
    recent: Recent,
}

const UNREACHED: Arrival =
    Arrival { cost: u32::MAX / 2, literals: 0, class: 0, recent: Recent([0; RECENT]) };

/// A match that ends at some place, packed so that the cheapest is the least.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Edge(u64);

const _: () = assert!(crate::MAX_BLOCK_SIZE <= 1 << 28, "an edge has 28 bits for a distance");

impl Edge {
    const NONE: Self = Self(u64::MAX);

    /// `arrival` is the one that it starts from.
    #[inline(always)]
    fn new(cost: u32, distance: u32, arrival: usize) -> Self {
        Self(u64::from(cost) << 40 | u64::from(distance) << 12 | (arrival as u64) << 8)
    }

    #[inline(always)]
    fn with(self, price: u16, len: usize) -> Self {
        Self(self.0 + (u64::from(price) << 40) + len as u64)
    }

    fn cost(self) -> u32 {
        (self.0 >> 40) as u32
    }

    fn distance(self) -> u32 {
        (self.0 >> 12) as u32 & 0xfff_ffff
    }

    fn arrival(self) -> usize {
        (self.0 >> 8) as usize & 0xf
    }

    fn len(self) -> usize {
        self.0 as usize & 0xff
    }
}

/// The matches that cover a place, nearest first. Each goes on further than the one before.
#[derive(Default)]
struct Frontier {
    matches: Vec<Match>,
}

impl Frontier {
    #[inline(always)]
    fn admit(&mut self, new: Match) {
        let nearer = self.matches.iter().filter(|old| old.distance <= new.distance).count();
        if nearer > 0 && self.matches[nearer - 1].end >= new.end {
            return;
        }
        let beaten = self.matches[nearer..].iter().filter(|old| old.end <= new.end).count();
        if beaten == 0 {
            self.matches.insert(nearer, new);
        } else {
            self.matches[nearer] = new;
            self.matches.drain(nearer + 1..nearer + beaten);
        }
    }

    /// Drops what has become too short at `at`.
    #[inline(always)]
    fn expire(&mut self, at: usize) {
        while self.matches.first().is_some_and(|first| (first.end as usize) < at + MIN_NEW_LEN) {
            self.matches.remove(0);
        }
    }
}

/// Keeps up to `WAYS` arrivals at each place.
///
/// One that `PRUNES` passes over a place unless it is cheaper to get to, by a margin, than the
/// furthest place that a match reaches. What goes on beyond that one can be entered there too.
pub struct OptimalParser<const WAYS: usize, const PRUNES: bool> {
    margin: u32,
    /// By place, from the start of the chunk; each cheapest first.
    arrivals: Vec<[Arrival; WAYS]>,
    edges: Vec<Edge>,
}

impl<const WAYS: usize, const PRUNES: bool> OptimalParser<WAYS, PRUNES> {
    pub fn new(len: usize, margin: u32) -> Self {
        let places = len.min(CHUNK) + 1;
        Self {
            margin,
            arrivals: vec![[UNREACHED; WAYS]; places],
            edges: vec![Edge::NONE; places + LONG],
        }
    }

    /// Fills in the tokens of `parse`, whose end a long match may move on. Returns the recent
    /// distances at the end.
    pub fn parse(
        &mut self,
        bytes: &[u8],
        matches: &[Match],
        prices: &Prices,
        parse: &mut Parse,
    ) -> Recent {
        dispatch!(|_| self.shortest_path(bytes, matches, prices, parse))
    }

    #[inline(always)]
    fn shortest_path(
        &mut self,
        bytes: &[u8],
        mut matches: &[Match],
        prices: &Prices,
        parse: &mut Parse,
    ) -> Recent {
        let (start, end) = (parse.start, parse.end);
        parse.tokens.clear();
        self.edges.fill(Edge::NONE);
        let mut frontier = Frontier::default();
        let mut here = [UNREACHED; WAYS];
        here[0] = Arrival { cost: 0, literals: 0, class: 0, recent: parse.recent };
        // Up to `settled`, the tokens have been decided.
        let (mut at, mut settled) = (start, start);
        let (mut furthest, mut furthest_cost) = (start, 0);
        while at < end {
            self.arrivals[at - start] = here;
            while let [next, rest @ ..] = matches
                && next.start as usize <= at
            {
                if !PRUNES || next.end as usize >= at + MIN_NEW_LEN {
                    frontier.admit(*next);
                }
                matches = rest;
            }
            frontier.expire(at);
            let edges = &mut self.edges[at - start..][..LONG];
            let offers = Offers { edges, short: if PRUNES { 0 } else { SHORT }, longest: 0 };
            let longest = leave(bytes, at, end, &here, &frontier, prices, offers);
            if let Ok(len @ 1..) = longest
                && at + len >= furthest
            {
                (furthest, furthest_cost) = (at + len, self.edges[at - start + len].cost());
            }
            if let Err(TooLong { distance }) = longest {
                let len = match_len(bytes, at, distance as usize, bytes.len());
                let Arrival { literals, recent, .. } = here[0];
                self.trace_back(settled - start, at - start, &mut parse.tokens);
                parse.tokens.push(Token { literals, len: len as u32, distance });
                self.edges[at - start..][..LONG].fill(Edge::NONE);
                here = [UNREACHED; WAYS];
                here[0] = after_match(0, recent, distance, len);
                (at, settled) = (at + len, at + len);
                continue;
            }
            for arrival in &mut here {
                arrival.cost +=
                    prices.literal(bytes, at, arrival.literals == 0, arrival.recent.0[0]);
                arrival.literals += 1;
            }
            at += 1;
            if PRUNES && at < furthest && here[0].cost + self.margin >= furthest_cost {
                let is_hopeless = |edge: &&Edge| edge.cost() + self.margin >= furthest_cost;
                at +=
                    self.edges[at - start..furthest - start].iter().take_while(is_hopeless).count();
                here = [UNREACHED; WAYS];
            }
            let edge = self.edges[at - start];
            if edge != Edge::NONE && edge.cost() < here[WAYS - 1].cost {
                let from = self.arrivals[at - start - edge.len()][edge.arrival()];
                admit(
                    &mut here,
                    after_match(edge.cost(), from.recent, edge.distance(), edge.len()),
                );
            }
        }
        if at > settled {
            self.arrivals[at - start] = here;
            self.trace_back(settled - start, at - start, &mut parse.tokens);
        }
        parse.end = at;
        here[0].recent
    }

    /// Appends the tokens of the best arrival at `place`, from `settled` on.
    fn trace_back(&self, settled: usize, mut place: usize, tokens: &mut Vec<Token>) {
        let first = tokens.len();
        place -= self.arrivals[place][0].literals as usize;
        while place > settled {
            let edge = self.edges[place];
            let literals = self.arrivals[place - edge.len()][edge.arrival()].literals;
            tokens.push(Token { literals, len: edge.len() as u32, distance: edge.distance() });
            place -= edge.len() + literals as usize;
        }
        tokens[first..].reverse();
    }
}

#[inline(always)]
fn after_match(cost: u32, recent: Recent, distance: u32, len: usize) -> Arrival {
    let rank = recent.rank(distance);
    Arrival {
        cost,
        literals: 0,
        class: class(rank, len) as u32,
        recent: recent.promoted(rank, distance),
    }
}

/// Puts `new` in its place by cost, over the one with its last distance or else the dearest.
#[inline(always)]
fn admit<const WAYS: usize>(arrivals: &mut [Arrival; WAYS], new: Arrival) {
    let same = arrivals.iter().position(|old| old.recent.0[0] == new.recent.0[0]);
    let mut place = same.unwrap_or(WAYS - 1);
    if arrivals[place].cost <= new.cost {
        return;
    }
    while place > 0 && arrivals[place - 1].cost > new.cost {
        arrivals[place] = arrivals[place - 1];
        place -= 1;
    }
    arrivals[place] = new;
}

/// A match that is too long to weigh.
struct TooLong {
    distance: u32,
}

/// Offers every match that starts at `at` to the place where it ends, and returns the greatest length.
#[inline(always)]
fn leave(
    bytes: &[u8],
    at: usize,
    end: usize,
    arrivals: &[Arrival],
    frontier: &Frontier,
    prices: &Prices,
    mut offers: Offers,
) -> Result<usize, TooLong> {
    let room = end - at;
    let pair = |at: usize| bytes.get(at..).and_then(<[u8]>::first_chunk::<MIN_LEN>);
    let Some(wanted) = pair(at) else { return Ok(0) };
    for (number, arrival) in arrivals.iter().enumerate() {
        if arrival.cost >= UNREACHED.cost {
            break;
        }
        let literals = arrival.literals as usize;
        let cost = arrival.cost + prices.literal_count(literals);
        let commands = prices.commands(arrival.class as usize, literals, at);
        let ranks = if number == 0 { RECENT } else { 1 };
        for (&distance, commands) in arrival.recent.0.iter().zip(commands).take(ranks) {
            if pair(at.wrapping_sub(distance as usize)) != Some(wanted) {
                continue;
            }
            let len = match_len(bytes, at, distance as usize, bytes.len().min(at + LONG));
            if len == LONG && number == 0 {
                return Err(TooLong { distance });
            }
            let edge = Edge::new(cost, distance, number);
            offers.add(MIN_LEN, len.min(room).min(LONG - 1), |len| edge.with(commands[len], len));
        }
        if number > 0 {
            continue;
        }
        let mut shortest = MIN_NEW_LEN;
        for &Match { end, distance, .. } in &frontier.matches {
            let len = end as usize - at;
            if len >= LONG {
                return Err(TooLong { distance });
            }
            let (edge, distances) = (Edge::new(cost, distance, number), prices.distance(distance));
            let price = |len: usize| commands[RECENT][len] + distances[len.min(15)];
            offers.add(shortest, len.min(room), |len| edge.with(price(len), len));
            shortest = len + 1;
        }
    }
    Ok(offers.longest)
}

/// The places that matches from one place lead to.
struct Offers<'a> {
    /// By length.
    edges: &'a mut [Edge],
    /// A match is also offered up to this much shorter.
    short: usize,
    longest: usize,
}

impl Offers<'_> {
    #[inline(always)]
    fn add(&mut self, shortest: usize, longest: usize, edge: impl Fn(usize) -> Edge) {
        let mut len = shortest.max(longest.saturating_sub(self.short));
        while len <= longest {
            self.edges[len % LONG] = self.edges[len % LONG].min(edge(len % LONG));
            (self.longest, len) = (self.longest.max(len), len + 1);
        }
    }
}
