//! Results as lines, tables and JSON.

use std::fmt::Write;

use serde_json::{Value, json};

use super::bounds::Bounds;
use super::plot::Point;
use super::trial::{Candidate, Trial};
use crate::size::{Sizes, six_digits};
use crate::text::printable;

/// What was measured on one file, or on all.
pub struct Results {
    pub name: String,
    pub bounds: Option<Bounds>,
    /// One for each candidate, so never empty.
    pub trials: Vec<Trial>,
}

/// A size that is calculated, not coded.
struct Ideal {
    key: &'static str,
    label: &'static str,
    bytes: u64,
    bits_per_byte: f64,
}

impl Results {
    pub fn total(files: &[Self], candidates: &[Candidate]) -> Self {
        let empty =
            |candidate: &Candidate| Trial { name: candidate.name.clone(), ..Trial::default() };
        let mut total = Self {
            name: "total".into(),
            bounds: None,
            trials: candidates.iter().map(empty).collect(),
        };
        for file in files {
            if let Some(bounds) = file.bounds {
                let sum = total.bounds.get_or_insert_default();
                sum.entropy_bits += bounds.entropy_bits;
                sum.huffman_bits += bounds.huffman_bits;
            }
            for (sum, trial) in total.trials.iter_mut().zip(&file.trials) {
                sum.sizes += trial.sizes;
                sum.compressing += trial.compressing;
                sum.decompressing += trial.decompressing;
            }
        }
        total
    }

    fn sizes(&self) -> Sizes {
        self.trials[0].sizes
    }

    fn ideals(&self) -> Vec<Ideal> {
        let Some(Bounds { entropy_bits, huffman_bits }) = self.bounds else { return Vec::new() };
        let original = self.sizes().original.max(1) as f64;
        let ideal = |key, label, bits: f64| Ideal {
            key,
            label,
            bytes: (bits / 8.0).ceil() as u64,
            bits_per_byte: bits / original,
        };
        vec![
            ideal("entropy", "order-0 entropy", entropy_bits),
            ideal("huffman", "Huffman code", huffman_bits as f64),
        ]
    }

    /// As Nelson's `tester` prints it.
    pub fn line(&self) -> String {
        format!(
            "compressing {}... {}\n",
            printable(&self.name),
            six_digits(self.sizes().bits_per_byte())
        )
    }

    pub fn total_line(&self, passed: usize, failed: usize) -> String {
        let Sizes { original, compressed } = self.sizes();
        let failed = if failed > 0 { format!(" ({failed} more failed)") } else { String::new() };
        let files = if passed == 1 { "file" } else { "files" };
        let bits = six_digits(self.sizes().bits_per_byte());
        format!(
            "total: {passed} {files}{failed}, {original} -> {compressed} bytes, {bits} bits/byte\n"
        )
    }

    pub fn table(&self) -> String {
        let mut table = format!("{}: {} bytes\n", printable(&self.name), self.sizes().original);
        table += "  model                   bytes  bits/byte  compress MB/s  decompress MB/s\n";
        for Ideal { label, bytes, bits_per_byte, .. } in self.ideals() {
            let _ = writeln!(table, "  {label:<16}{bytes:>13}{bits_per_byte:>11.4}");
        }
        for Trial { name, sizes, compressing, decompressing } in &self.trials {
            let (bytes, bits) = (sizes.compressed, sizes.bits_per_byte());
            let (forth, back) = (sizes.speed(*compressing), sizes.speed(*decompressing));
            let _ = writeln!(table, "  {name:<16}{bytes:>13}{bits:>11.4}{forth:>15.2}{back:>17.2}");
        }
        table + "\n"
    }

    pub fn points(&self) -> Vec<Point> {
        let point = |trial: &Trial| Point {
            label: trial.name.clone(),
            bits_per_byte: trial.sizes.bits_per_byte(),
            compress_speed: trial.sizes.speed(trial.compressing),
            decompress_speed: trial.sizes.speed(trial.decompressing),
            muted: false,
        };
        self.trials.iter().map(point).collect()
    }

    fn json(&self, mut object: Value) -> Value {
        object["original_size"] = self.sizes().original.into();
        for Ideal { key, bytes, bits_per_byte, .. } in self.ideals() {
            object[key] = json!({ "size": bytes, "bits_per_byte": bits_per_byte });
        }
        let trials = self.trials.iter().map(|Trial { name, sizes, compressing, decompressing }| {
            json!({
                "model": name,
                "compressed_size": sizes.compressed,
                "bits_per_byte": sizes.bits_per_byte(),
                "compress_mb_per_s": sizes.speed(*compressing),
                "decompress_mb_per_s": sizes.speed(*decompressing),
            })
        });
        object["results"] = trials.collect();
        object
    }
}

pub fn json(files: &[Results], total: &Results, failures: &[String]) -> Value {
    let files: Vec<_> = files.iter().map(|file| file.json(json!({ "file": file.name }))).collect();
    json!({ "files": files, "total": total.json(json!({})), "failures": failures })
}
