//! Greedy parsing of text into phrase codes, by a trie automaton with one lookup for each byte and
//! no branch.
//!
//! The nodes are all prefixes of phrases, the single bytes first. Where the trie has no edge for
//! the next byte, the parser emits the codes of the node that it has reached, and restarts.

use crate::Fault;
use crate::model::bwt::phrases::dictionary::{ESCAPE, MAX_PHRASE};

type Node = u16;
/// Each lookup depends on the one before, so this many ranges of the text are parsed interleaved.
const LANES: usize = 4;
/// The lanes go this far before their nodes are written out.
const TILE: usize = 1024;
/// The codes of a node, if all its bytes are escaped.
const MAX_CODES: usize = 2 * MAX_PHRASE;

pub struct Parser {
    /// For each node and byte, the child node; or if there is none, the node of that byte alone.
    next: Vec<[Node; 256]>,
    codes: Vec<Codes>,
}

struct Codes {
    padded: [u8; MAX_CODES],
    len: u8,
}

impl Parser {
    /// `phrases` are sorted and distinct.
    pub fn new(phrases: &[Vec<u8>]) -> Result<Self, Fault> {
        let restart = std::array::from_fn(|byte| byte as Node);
        let mut strings: Vec<Vec<u8>> = (0..=u8::MAX).map(|byte| vec![byte]).collect();
        let mut next = Vec::new();
        next.try_reserve_exact(256 + phrases.iter().map(|phrase| phrase.len() - 1).sum::<usize>())?;
        next.resize(256, restart);
        for phrase in phrases {
            let mut node = usize::from(phrase[0]);
            for len in 2..=phrase.len() {
                let byte = usize::from(phrase[len - 1]);
                if next[node][byte] < 256 {
                    next[node][byte] = next.len() as Node;
                    next.push(restart);
                    strings.push(phrase[..len].to_vec());
                }
                node = next[node][byte].into();
            }
        }
        let codes = strings.iter().map(|string| Codes::of(string, phrases)).collect();
        Ok(Self { next, codes })
    }

    /// The codes of `text`, in pieces.
    pub fn parse(&self, text: &[u8]) -> Result<[Vec<u8>; LANES], Fault> {
        let mut codes: [Vec<u8>; LANES] = Default::default();
        let len = text.len() / LANES;
        if len > 0 {
            let lanes: [&[u8]; LANES] = std::array::from_fn(|lane| &text[lane * len..][..len]);
            let mut nodes = lanes.map(|lane| Node::from(lane[0]));
            let mut ended = [[0; TILE]; LANES];
            for start in (1..len).step_by(TILE) {
                let counts = self.follow(
                    &mut nodes,
                    lanes.map(|lane| &lane[start..len.min(start + TILE)]),
                    &mut ended,
                );
                for lane in 0..LANES {
                    self.write(&ended[lane][..counts[lane]], &mut codes[lane])?;
                }
            }
            nodes
                .iter()
                .zip(&mut codes)
                .try_for_each(|(&node, codes)| self.write(&[node], codes))?;
        }
        for &byte in &text[LANES * len..] {
            self.write(&[byte.into()], &mut codes[LANES - 1])?;
        }
        Ok(codes)
    }

    /// Returns how many nodes each lane has put in `ended`.
    #[inline(never)]
    fn follow(
        &self,
        nodes: &mut [Node; LANES],
        tiles: [&[u8]; LANES],
        ended: &mut [[Node; TILE]; LANES],
    ) -> [usize; LANES] {
        let (mut counts, mut at, len) = ([0; LANES], nodes.map(usize::from), tiles[0].len());
        let tiles = tiles.map(|tile| &tile[..len]);
        for step in 0..len {
            for (lane, tile) in tiles.iter().enumerate() {
                ended[lane][counts[lane] % TILE] = at[lane] as Node;
                at[lane] = self.next[at[lane]][usize::from(tile[step])].into();
                counts[lane] += usize::from(at[lane] < 256);
            }
        }
        *nodes = at.map(|node| node as Node);
        counts
    }

    fn write(&self, nodes: &[Node], codes: &mut Vec<u8>) -> Result<(), Fault> {
        // The first node may have begun in earlier tiles, and the last store is a wide one.
        let (mut tile, mut done) = ([0; 2 * TILE + 2 * MAX_CODES], 0);
        for &node in nodes {
            let Codes { padded, len } = &self.codes[usize::from(node)];
            tile[done..done + MAX_CODES].copy_from_slice(padded);
            done += usize::from(*len);
        }
        codes.try_reserve(done)?;
        codes.extend_from_slice(&tile[..done]);
        Ok(())
    }
}

impl Codes {
    /// Parses `bytes` by longest match.
    fn of(mut bytes: &[u8], phrases: &[Vec<u8>]) -> Self {
        let mut codes = Vec::new();
        while let Some(&first) = bytes.first() {
            let longest = (1..=bytes.len()).rev().find_map(|len| {
                phrases.binary_search_by(|phrase| phrase[..].cmp(&bytes[..len])).ok()
            });
            match longest {
                Some(code) => codes.push(code as u8),
                None => codes.extend([ESCAPE, first]),
            }
            bytes = &bytes[longest.map_or(1, |code| phrases[code].len())..];
        }
        let mut padded = [0; MAX_CODES];
        padded[..codes.len()].copy_from_slice(&codes);
        Self { padded, len: codes.len() as u8 }
    }
}
