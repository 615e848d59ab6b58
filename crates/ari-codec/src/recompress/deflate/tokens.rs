//! Codes each token by how it differs from the matcher's forecast.
//!
//! For zlib that is one bit a token, which is always the same and so costs next to nothing. For
//! another deflater, the contexts learn where it disagrees.

use super::channel::{Channel, Counter, Number};
use super::matcher::{Forecast, Matcher};
use super::syntax::{MAX_MATCH, MIN_MATCH, Token, WINDOW};
use crate::Fault;

const LENGTH_CLASSES: usize = 10;
const DISTANCE_CLASSES: usize = 8;
/// No match; then by the length, one that is dropped, awaits a better one, or is taken.
const SITUATIONS: usize = 1 + 3 * LENGTH_CLASSES * DISTANCE_CLASSES;

/// Each miss adds this to the unrest, and each token takes a 32nd away.
const UPSET: u32 = 1 << 10;
/// Below this, there has been no miss for about a hundred tokens.
const CALM: u32 = 32;
/// From this on, about one token in 16 is a miss.
const TROUBLED: u32 = 2 * UPSET;

#[derive(Clone)]
pub struct TokenModel {
    unrest: u32,
    /// 2 if the last token was a miss, plus 1 if it was a literal.
    last: usize,
    /// By whether a match is found and whether it is taken.
    calm_miss: [Counter; 3],
    miss: [Box<[[Counter; SITUATIONS]; 4]>; 2],
    literal: Box<[[Counter; SITUATIONS]; 4]>,
    same_len: [Counter; SITUATIONS],
    longer: [Counter; LENGTH_CLASSES],
    len: Number,
    excess: Number,
    shortfall: [Number; LENGTH_CLASSES],
    /// By how the length compares with that of the match found.
    unlisted: [Counter; 4],
    rank: [[Number; LENGTH_CLASSES]; 4],
    distance: [Number; 2],
    pub misses: usize,
}

fn length_class(len: usize) -> usize {
    match len {
        ..=7 => len - MIN_MATCH,
        8..=10 => 5,
        11..=15 => 6,
        16..=31 => 7,
        32..MAX_MATCH => 8,
        _ => 9,
    }
}

fn situation(forecast: Forecast) -> usize {
    let Some(found) = forecast.found else { return 0 };
    let bits = |token: Token| token.distance().ilog2() as usize;
    let far = bits(found).saturating_sub(7).min(DISTANCE_CLASSES - 1);
    let (fate, detail) = match forecast.awaited {
        Some(next) => {
            let gain = (next.len() - found.len()).clamp(1, 4) - 1;
            (1, 2 * gain + usize::from(bits(next) > bits(found) + 1))
        }
        None if forecast.token.is_literal() => (0, far),
        None => (2, far),
    };
    1 + (fate * LENGTH_CLASSES + length_class(found.len())) * DISTANCE_CLASSES + detail
}

impl TokenModel {
    pub fn new() -> Self {
        let counters = [Counter::default(); SITUATIONS];
        Self {
            unrest: 0,
            last: 0,
            calm_miss: Default::default(),
            miss: std::array::from_fn(|_| Box::new([counters; 4])),
            literal: Box::new([counters; 4]),
            same_len: counters,
            longer: Default::default(),
            len: Default::default(),
            excess: Default::default(),
            shortfall: Default::default(),
            unlisted: Default::default(),
            rank: Default::default(),
            distance: Default::default(),
            misses: 0,
        }
    }

    /// Codes the token at `place`. `plain` is as for [`Matcher::forecast`].
    #[inline(always)]
    pub fn code(
        &mut self,
        channel: &mut impl Channel,
        matcher: &mut Matcher,
        plain: &[u8],
        place: usize,
        token: Token,
    ) -> Result<Token, Fault> {
        let forecast = matcher.forecast(plain, place);
        let counter = if self.unrest < CALM {
            let taken = !forecast.token.is_literal();
            &mut self.calm_miss[usize::from(forecast.found.is_some()) + usize::from(taken)]
        } else {
            &mut self.miss[usize::from(self.unrest >= TROUBLED)][self.last][situation(forecast)]
        };
        let missed = channel.bit(counter, token != forecast.token);
        let token = if missed {
            self.correct(channel, matcher, plain, place, forecast, token)?
        } else {
            forecast.token
        };
        self.unrest = self.unrest - self.unrest / 32 + if missed { UPSET } else { 0 };
        self.last = 2 * usize::from(missed) + usize::from(token.is_literal());
        matcher.advance(plain, place, token);
        Ok(token)
    }

    #[inline(never)]
    fn correct<C: Channel>(
        &mut self,
        channel: &mut C,
        matcher: &Matcher,
        plain: &[u8],
        place: usize,
        forecast: Forecast,
        token: Token,
    ) -> Result<Token, Fault> {
        self.misses += 1;
        let literal = &mut self.literal[self.last][situation(forecast)];
        if !forecast.token.is_literal() && channel.bit(literal, token.is_literal()) {
            return Ok(Token::literal(plain[place]));
        }
        let len = self.code_len(channel, forecast, token.len());
        if !(MIN_MATCH..=MAX_MATCH.min(plain.len() - place)).contains(&len) {
            return Err(Fault::Corrupt("match length"));
        }
        // Deflaters like near matches, so the distance is mostly the first of those that would do.
        let comparison =
            forecast.found.map_or(0, |found| (2 + len.cmp(&found.len()) as i8) as usize);
        let mut listed = matcher.distances(plain, place, len);
        let rank = C::IS_ENCODER.then(|| {
            let mut ranked = listed.by_ref().enumerate();
            let reached = ranked.find(|&(_, distance)| distance >= token.distance());
            reached.filter(|&(_, distance)| distance == token.distance()).map(|(rank, _)| rank)
        });
        let rank = rank.flatten();
        let distance = if channel.bit(&mut self.unlisted[comparison], rank.is_none()) {
            let model = &mut self.distance[usize::from(len > MIN_MATCH)];
            Some(channel.number(model, token.distance().wrapping_sub(1)) + 1)
        } else {
            let model = &mut self.rank[comparison][length_class(len)];
            let rank = channel.number(model, rank.unwrap_or(0));
            if C::IS_ENCODER { Some(token.distance()) } else { listed.nth(rank) }
        };
        let distance = distance.filter(|&distance| distance <= WINDOW.min(place));
        Ok(Token::matching(len, distance.ok_or(Fault::Corrupt("match distance"))?))
    }

    /// The result may be no valid length, if the code is damaged.
    fn code_len(&mut self, channel: &mut impl Channel, forecast: Forecast, len: usize) -> usize {
        let Some(found) = forecast.found.map(Token::len) else {
            return MIN_MATCH + channel.number(&mut self.len, len.wrapping_sub(MIN_MATCH));
        };
        let class = length_class(found);
        if channel.bit(&mut self.same_len[situation(forecast)], len == found) {
            found
        } else if channel.bit(&mut self.longer[class], len > found) {
            found + 1 + channel.number(&mut self.excess, len.wrapping_sub(found + 1))
        } else {
            let shortfall =
                channel.number(&mut self.shortfall[class], (found - 1).wrapping_sub(len));
            (found - 1).saturating_sub(shortfall)
        }
    }
}
