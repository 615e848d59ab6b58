//! One wrong byte in a block that has no parity.

use super::*;

#[test]
fn any_one_byte_of_a_block_is_mended() {
    let data = &corpus("text/server.log")[..2500];
    let file = pack(data, &using(level(1)).block_size(1024));
    for (number, block) in (0..).zip(block_ranges(&file)) {
        for place in block
            .clone()
            .filter(|&place| place < block.start + 20 || place + 8 > block.end || place % 16 == 0)
        {
            let mut damaged = file.clone();
            damaged[place] ^= (place % 255) as u8 + 1;
            let (saved, recovery) = recovered(&damaged).unwrap();
            let [MendedByte { position, original, is_guess: false, .. }] = &recovery.mended[..]
            else {
                panic!("{place}: {recovery:?}")
            };
            assert_eq!((*position, original.start), (place as u64, number << 10));
            assert!(saved == data && recovery.is_complete() && repaired(&damaged).unwrap() == file);
        }
    }
}

#[test]
fn a_block_that_leans_on_others_is_mended() {
    let log = corpus("text/server.log");
    let data = [&log[..4096], &log[..2000], &log[9000..11_096], &log[..4096]].concat();
    let mut file = pack(&data, &using(level(2)).block_size(4096).long(true));
    assert_eq!(list(&file).blocks()[1].codec(), "long");
    let place = block_ranges(&file)[1].end - 40;
    file[place] ^= 4;
    let (saved, recovery) = recovered(&file).unwrap();
    assert!(saved == data && recovery.is_complete());
}

#[test]
fn where_bytes_are_held_as_they_are_a_mend_is_only_a_guess() {
    let noise = random(1, 40_000);
    let mixed = [&corpus("text/server.log")[..9000], &noise].concat();
    for (data, codec) in [(&noise, "stored"), (&mixed, "bwt")] {
        let file = pack(data, &using(level(2)));
        assert_eq!(list(&file).blocks()[0].codec(), codec);
        let place = file.windows(8).position(|bytes| *bytes == noise[20_000..20_008]).unwrap();
        let mut damaged = file.clone();
        damaged[place] ^= 0x41;
        let (saved, recovery) = recovered(&damaged).unwrap();
        assert!(saved == *data && recovery.mended[0].is_guess && !recovery.is_complete());

        // These four wrong bytes look to both checksums like that one.
        let mut damaged = file.clone();
        damaged[place + 1..]
            .iter_mut()
            .zip([0x06, 0x71, 0xdb, 0x01])
            .for_each(|(byte, bits)| *byte ^= bits);
        let (saved, recovery) = recovered(&damaged).unwrap();
        assert!(saved != *data && recovery.mended[0].is_guess && !recovery.is_complete());
        assert!(repaired(&damaged).is_err());
    }
}
