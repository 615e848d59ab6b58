//! Says which token a deflater with certain parameters would choose next.

use super::chains::{Chains, Search};
use super::parameters::{Parameters, Parsing};
use super::syntax::{MIN_MATCH, Token, WINDOW};
use crate::Fault;

pub struct Matcher {
    parameters: Parameters,
    chains: Chains,
    /// No match reaches back past this place.
    floor: usize,
    /// The better match that the last forecast saw one byte on.
    awaited: Option<Token>,
}

#[derive(Clone, Copy)]
pub struct Forecast {
    pub token: Token,
    /// The best match at this place, whether it is taken or not.
    pub found: Option<Token>,
    /// The better one at the next place, if that is why it is not.
    pub awaited: Option<Token>,
}

impl Matcher {
    pub fn new() -> Result<Self, Fault> {
        Ok(Self {
            parameters: Parameters::zlib(6),
            chains: Chains::new()?,
            floor: 0,
            awaited: None,
        })
    }

    pub fn parameters(&self) -> Parameters {
        self.parameters
    }

    /// Forgets all but that there is a window before `place`.
    pub fn restart(&mut self, parameters: Parameters, place: usize) {
        self.chains.restart(parameters.hash, place.saturating_sub(WINDOW));
        (self.parameters, self.awaited) = (parameters, None);
    }

    /// How many links of the chains it has ever followed.
    #[inline(always)]
    pub fn work(&self) -> u64 {
        self.chains.work.get()
    }

    pub fn floor(&self) -> usize {
        self.floor
    }

    /// Keeps matches from reaching back past `floor`, as after a full flush.
    pub fn set_floor(&mut self, floor: usize) {
        self.floor = floor;
    }

    /// The token at `place`. `plain` starts with the stream's window and ends with the section.
    #[inline(always)]
    pub fn forecast(&mut self, plain: &[u8], place: usize) -> Forecast {
        let depth = self.parameters.depth;
        let found = match self.awaited.take() {
            None => self.search(plain, place, 0, depth),
            awaited => awaited,
        };
        let literal = Token::literal(plain[place]);
        let Some(taken) = found.filter(|&found| self.is_worth_taking(found)) else {
            return Forecast { token: literal, found, awaited: None };
        };
        self.awaited = match self.parameters.parsing {
            Parsing::Lazy { patience, good } if taken.len() < patience => {
                let depth = if taken.len() >= good { depth / 4 } else { depth };
                self.search(plain, place + 1, taken.len(), depth)
            }
            Parsing::Weighing { patience } if taken.len() < patience => {
                let worth = |token: Token| 4 * token.len() as i32 - token.distance().ilog2() as i32;
                let next = self.search(plain, place + 1, taken.len() - 1, depth / 2);
                next.filter(|&next| worth(next) > worth(taken) + 2)
            }
            _ => None,
        };
        let token = if self.awaited.is_some() { literal } else { taken };
        Forecast { token, found, awaited: self.awaited }
    }

    /// Hears which token really is at `place`.
    #[inline(always)]
    pub fn advance(&mut self, plain: &[u8], place: usize, token: Token) {
        if token.is_literal() {
            return;
        }
        self.awaited = None;
        if let Parsing::Greedy { indexed, head, tail } = self.parameters.parsing
            && token.len() > indexed
        {
            let end = place + token.len();
            self.chains
                .extend(plain, (place + head).min(end - 1).min(plain.len() - self.chains.width()));
            self.chains.skip_to(end.saturating_sub(tail));
        }
    }

    /// After a forecast at `place`, the distances that a match of `len` bytes is likely to have.
    pub fn distances(&self, plain: &[u8], place: usize, len: usize) -> impl Iterator<Item = usize> {
        let hashed = len >= self.chains.width();
        hashed.then(|| self.chains.repeats(plain, place, len)).into_iter().flatten()
    }

    fn is_worth_taking(&self, found: Token) -> bool {
        found.len() >= self.parameters.shortest
            && (found.len() > MIN_MATCH || found.distance() <= self.parameters.reach_of_three)
    }

    #[inline(always)]
    fn search(&mut self, plain: &[u8], place: usize, beat: usize, depth: usize) -> Option<Token> {
        if plain.len() - place < self.chains.width() {
            return None;
        }
        self.chains.extend(plain, place);
        let Parameters { nice, reach, skips_first, parsing, .. } = self.parameters;
        let reach = reach.min(place.saturating_sub(self.floor + usize::from(skips_first)));
        let complete = !matches!(parsing, Parsing::Greedy { .. });
        self.chains.longest(plain, place, &Search { beat, depth, nice, reach, complete })
    }
}
