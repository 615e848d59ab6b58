//! Whatever the encoder writes for archives inside archives, the decoder reads.

use std::sync::LazyLock;
use std::time::{Duration, Instant};

use ari_stream::*;
use fastrand::Rng;

use crate::common::archives::*;
use crate::common::*;

/// Lengths at which some limit or choice changes: the least streams, regions, a deflate window, the
/// least batch, a section's tokens, sorting in parts, what any block may inflate to, and a batch.
const EDGES: [usize; 11] = [
    12,
    64,
    1 << 10,
    16 << 10,
    32 << 10,
    64 << 10,
    128 << 10,
    256 << 10,
    2 << 20,
    4 << 20,
    16 << 20,
];

static TEXT: LazyLock<Vec<u8>> = LazyLock::new(|| corpus("source/coders.rs.txt"));

struct Builder {
    rng: Rng,
    /// The most bytes of anything but zeros in one member.
    most: usize,
}

impl Builder {
    fn len(&mut self, most: usize) -> usize {
        let rng = &mut self.rng;
        let edge = EDGES[rng.usize(..EDGES.partition_point(|&edge| edge <= most))];
        if rng.bool() { edge + rng.usize(..5) - 2 } else { rng.usize(..=most) >> rng.u32(..8) }
    }

    fn member(&mut self) -> Vec<u8> {
        let (len, seed) = (self.len(self.most), self.rng.u64(..));
        match self.rng.u8(..9) {
            0 | 1 => vec![0; self.len(16 * self.most)],
            // What a block may inflate to depends on its length, which is not known yet.
            2 => vec![0; (4 << 20) + 128 * self.len(32 << 10)],
            3..=5 => {
                let words: Vec<_> = TEXT.split_inclusive(|&byte| byte == b' ').collect();
                let word = || words[self.rng.usize(..words.len())];
                std::iter::repeat_with(word).flatten().copied().take(len).collect()
            }
            6 => random(seed, len),
            7 => random(seed, len).into_iter().map(|byte| b'0' + byte % 2).collect(),
            _ => random(seed, 1 + self.len(len.max(12))).into_iter().cycle().take(len).collect(),
        }
    }

    /// An archive with formats `depth` deep.
    fn archive(&mut self, depth: usize) -> Vec<u8> {
        if depth == 0 {
            return self.member();
        }
        let mut members = vec![self.archive(depth - 1)];
        while self.rng.u8(..5) < 2 {
            let (depth, place) = (self.rng.usize(..depth) / 2, self.rng.usize(..=members.len()));
            let member =
                if self.rng.u8(..8) == 0 { members[0].clone() } else { self.archive(depth) };
            members.insert(place, member);
        }
        let (level, cut) = ([0, 1, 6, 6, 9][self.rng.usize(..5)], 16 << self.rng.u32(..14));
        let (all, deflated) = (members.concat(), members.iter().map(|member| zlib(member, level)));
        let mut archive = match self.rng.u8(..12) {
            0 | 1 => gzip(&all, level),
            2 => zlib(&all, level),
            3 | 4 => zip(&members, level),
            5 => tar(&members),
            6 => png(&all, level, cut),
            7 => [animated_png, apple_png][self.rng.usize(..2)](&all, level, cut),
            8 => pdf(&deflated.collect::<Vec<_>>()),
            9 => pdf(&deflated.map(|stream| ascii85(&stream, cut)).collect::<Vec<_>>()),
            _ => jpeg(&self.member(), &all, self.rng.bool()),
        };
        if self.rng.u8(..16) == 0 {
            archive.truncate(self.rng.usize(..=archive.len()));
        }
        archive
    }
}

/// Says whether formats were opened.
fn round_trip(seed: u64, most: usize) -> bool {
    let mut builder = Builder { rng: Rng::with_seed(seed), most };
    let data = builder.archive(1 + seed as usize % 5);
    let Builder { mut rng, .. } = builder;
    let number = [3, 3, 4, 5, 5, 6, 7, 9][rng.usize(..if data.len() < most { 8 } else { 6 })];
    let mut options = using(level(number)).on_finding(move |found| {
        assert_ne!(found.kind, ari_codec::OVER_A_LIMIT, "seed {seed}");
    });
    if rng.u8(..3) == 0 {
        options = options.block_size((data.len() / rng.usize(1..6)).max(MIN_BLOCK_SIZE));
    }
    let packed = pack(&data, &options);
    assert!(unpack(&packed).is_ok_and(|unpacked| unpacked == data), "seed {seed}");
    list(&packed).blocks().iter().any(|block| ["embedded", "step"].contains(&block.codec()))
}

#[test]
fn some_come_back() {
    let opened = (0..40).filter(|&seed| round_trip(seed, 32 << 10)).count();
    assert!(opened >= 12, "{opened}");
}

/// `ARI_MINUTES` says for how long, and `ARI_SEED` where to start.
#[test]
#[ignore = "takes ten minutes"]
fn many_come_back() {
    let setting = |name, usual| std::env::var(name).map_or(usual, |text| text.parse().unwrap());
    let end = Instant::now() + Duration::from_secs(60 * setting("ARI_MINUTES", 10));
    let seeds = (setting("ARI_SEED", 1000)..).take_while(|_| Instant::now() < end);
    let most = |seed| [32 << 10, 256 << 10, 256 << 10, 2 << 20][seed as usize / 5 % 4];
    let opened: Vec<bool> = seeds.map(|seed| round_trip(seed, most(seed))).collect();
    println!("{} archives, {} opened", opened.len(), opened.iter().filter(|it| **it).count());
    assert!(opened.contains(&true));
}
