//! The multi-gigabyte cases. Run them with `make test-large`.

use crate::common::*;

#[test]
#[ignore = "pipes 5 GiB"]
fn five_gibibytes_round_trip_list_and_seek() {
    let scratch = Scratch::new();
    scratch.ok("data() { head -c 5G /dev/zero; cat text; }
        data | compress -1 > out; decompress -c out | cmp - <(data)
        decompress --range 5G:1M -c out | cmp - text");
    assert_eq!(scratch.listing("out")["original_size"], (5u64 << 30) + 56_528);
}

#[test]
#[ignore = "writes 4.3 GiB"]
fn a_compressed_file_past_four_gibibytes_seeks_and_recovers() {
    let scratch = Scratch::new();
    scratch.ok("head -c 100M /dev/urandom > noise; data() { for _ in {1..44}; do cat noise; done; cat text; }
        data | compress --model order0 > out
        decompress --range 4400M:1M -c out | cmp - text; decompress --recover -c out | cmp - <(data)");
    assert!(scratch.listing("out")["compressed_size"].as_u64().unwrap() > 1 << 32);
}

#[test]
#[ignore = "codes blocks of 256 MiB"]
fn the_largest_block_works_when_full() {
    let scratch = Scratch::new();
    scratch.ok("seq 40000000 > long; truncate -s 256M long");
    for choice in ["--model order0", "--model adaptive", "--model ppm --order 3", "-1", "-5", "-7"]
    {
        scratch.ok(&format!(
            "compress {choice} --block-size 256M long out; decompress -c out | cmp - long"
        ));
        assert_eq!(scratch.listing("out")["blocks"][0]["original_size"], 256 << 20);
    }
}

#[test]
#[ignore = "writes a million blocks"]
fn more_blocks_than_an_index_holds() {
    let scratch = Scratch::new();
    scratch.ok(
        "{ head -c 1025M /dev/zero; cat text; } | compress -T1 --model order0 --block-size 1k > out
        decompress -T1 -t out; decompress --range 1025M:1M -c out | cmp - text",
    );
}

#[test]
#[ignore = "codes 100 MB under every model"]
fn a_hundred_megabytes_of_zeros_then_every_byte_under_every_model() {
    let scratch = Scratch::new();
    scratch.write("zeros", [vec![0; 100_000_000], (0..=255).collect()].concat());
    scratch.ok("tester --compare zeros; tester --model ppm --order 16 zeros");
}
