//! Shows what each part of a `cm` tuning gains and costs on a file, by coding it without that part.
//!
//!     cargo run --release -p ari-codec --features internals --example attribute -- 3 FILE

use std::error::Error;
use std::time::Instant;

use ari_codec::internals::Variant;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let (tuning, data) = match &arguments[..] {
        [tuning, file] if ["0", "1", "2", "3"].contains(&&tuning[..]) => {
            (tuning.parse()?, std::fs::read(file)?)
        }
        _ => return Err("usage: attribute 0|1|2|3 FILE".into()),
    };
    println!("{:>10} {:>8} {:>8}  without", "bytes", "size", "time");
    let mut whole = None;
    for variant in Variant::all(tuning, &data) {
        let started = Instant::now();
        let measured = [variant.size(&data) as f64, started.elapsed().as_secs_f64()];
        let baseline = *whole.get_or_insert(measured);
        let [size, time] = [0, 1].map(|which| 100.0 * (measured[which] / baseline[which] - 1.0));
        println!("{:>10} {size:>+7.2}% {time:>+7.0}%  {}", measured[0], variant.without);
    }
    Ok(())
}
