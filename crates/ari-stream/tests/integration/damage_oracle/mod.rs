//! A property test of every reader on damaged files.
//!
//! Each case joins a few random streams, damages the file, and holds the readers to the promises of
//! `docs/reference/damage.md`. That page also lists the kinds of damage that are ambiguous.
//! Those are the only exceptions, and `case.rs` has a predicate for each.

mod case;
mod damaged;
mod member;
mod promises;
mod readers;

use std::collections::BTreeMap;

use self::case::Case;
use self::member::{Member, Sources};

/// Encoding is slow, so this many cases share one set of streams.
const CASES_PER_SET: u64 = 250;
const MEMBERS_PER_SET: usize = 20;

/// Runs the cases with these numbers, and returns how often each kind of outcome was seen.
fn run(numbers: std::ops::Range<u64>) -> BTreeMap<&'static str, u64> {
    let (sources, mut members) = (Sources::new(), Vec::new());
    let (mut outcomes, mut failures) = (BTreeMap::new(), Vec::new());
    for number in numbers {
        if members.is_empty() || number % CASES_PER_SET == 0 {
            let mut rng = fastrand::Rng::with_seed(!(number / CASES_PER_SET));
            members = (0..MEMBERS_PER_SET).map(|_| Member::random(&sources, &mut rng)).collect();
        }
        let mut rng = fastrand::Rng::with_seed(number);
        let case = Case::random(&members, &mut rng);
        match promises::check(&case, &sources.decode_options(&mut rng), &mut rng) {
            Ok(outcome) => *outcomes.entry(outcome).or_default() += 1,
            Err(broken) => failures.push(format!("case {number}: {broken}\n{case}")),
        }
    }
    assert!(failures.is_empty(), "{} cases fail:\n{}", failures.len(), failures.join("\n"));
    outcomes
}

#[test]
fn some_cases() {
    let outcomes = run(0..500);
    assert!(outcomes.len() == 4 && outcomes.values().all(|&count| count > 10), "{outcomes:?}");
}

/// `ARI_CASES=FIRST..END` chooses other cases.
#[test]
#[ignore = "takes minutes"]
fn many_cases() {
    let range = std::env::var("ARI_CASES").unwrap_or("0..200000".into());
    let (first, end) = range.split_once("..").unwrap();
    println!("{:#?}", run(first.parse().unwrap()..end.parse().unwrap()));
}
