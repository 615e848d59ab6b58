//! Takes a JPEG file apart into its margin and its coefficients.

mod bits;
mod stretch;

use std::ops::Range;

use self::stretch::{Stretch, StretchReader};
use super::notes::{Joint, Notebook, USUAL_PADDING};
use super::scan::{Pass, Scan};
use super::segments::{END_OF_IMAGE, HUFFMAN_TABLES, START_OF_IMAGE, START_OF_SCAN, Segments};
use crate::model::jpeg::frame::Block;
use crate::{Fault, Table};

/// How far past an error a marker is sought.
const MARKER_SEARCH: usize = 1 << 16;
/// Without restart markers: how often in a scan, and at how many places each time, reading is taken
/// up again after an error; and how many units must then be free of errors.
const RECOVERIES: usize = 32;
const RECOVERY_PLACES: usize = 96;
const PROBATION: usize = 64;

pub struct ParsedJpeg {
    /// From the data of the first scan to the last good unit.
    pub scans: Range<usize>,
    /// How many of those bytes each scan has, with the segments before it.
    pub lens: Vec<usize>,
    /// See [`outline`](super::outline).
    pub margin: Vec<u8>,
    pub blocks: Table<Block>,
}

/// Reads scans for as long as there are any.
pub fn parse(bytes: &[u8]) -> Result<Option<ParsedJpeg>, Fault> {
    let (mut segments, mut rest) = (Segments::new(), bytes);
    let Some(mut scan) = segments.first_scan(&mut rest) else { return Ok(None) };
    let blocks = Table::zeroed(scan.frame.blocks())?;
    let header = bytes.len() - rest.len();
    let mut parts =
        ParsedJpeg { scans: header..header, lens: Vec::new(), margin: Vec::new(), blocks };
    loop {
        let start = bytes.len() - rest.len();
        let mut reader = ScanReader {
            scan: &scan,
            stretches: StretchReader::new(&scan, &mut parts.blocks),
            // A run passes many blocks in few bits, but each of them took a bit for its DC.
            affordable: if scan.has_runs() { start.saturating_mul(8) } else { usize::MAX },
            recoveries: 0,
        };
        let notebook = reader.read(&mut rest)?;
        parts.margin.try_reserve(start - parts.scans.end)?;
        parts.margin.extend_from_slice(&bytes[parts.scans.end..start]);
        notebook.write(&mut parts.margin)?;
        parts.lens.push(bytes.len() - rest.len() - parts.scans.end);
        parts.scans.end = bytes.len() - rest.len();
        let Some(next) = segments.next_scan(&mut rest) else { return Ok(Some(parts)) };
        scan = next;
    }
}

/// Where the next stretch starts.
struct Resumption {
    skipped_bytes: usize,
    unit: usize,
}

struct ScanReader<'a> {
    scan: &'a Scan<'a>,
    stretches: StretchReader<'a>,
    /// The most units that the file can honestly have.
    affordable: usize,
    recoveries: usize,
}

impl ScanReader<'_> {
    /// Moves `bytes` past the scan's last good unit.
    fn read(&mut self, bytes: &mut &[u8]) -> Result<Notebook, Fault> {
        let (scan, units) = (self.scan, self.scan.units());
        let (mut notebook, mut start, mut padding) = (Notebook::default(), 0, USUAL_PADDING);
        while start < units {
            let due = scan.interval_end(start);
            let Stretch { stop, ending, oddities } =
                self.stretches.read(bytes, start..due.min(self.affordable));
            notebook.oddities.extend(oddities);
            let rest = &bytes[ending.len..];
            let next = if stop == units { None } else { self.resumption(rest, start, stop) };
            let Resumption { skipped_bytes, unit: resume } =
                next.unwrap_or(Resumption { skipped_bytes: 0, unit: units });
            let between;
            (between, *bytes) = rest.split_at(skipped_bytes);

            let is_padded_alike = padding & ending.mask == ending.padding;
            if !is_padded_alike {
                padding = if ending.padding == 0 { 0 } else { ending.padding | !ending.mask };
            }
            let is_on_time = stop == due && resume == due;
            if !(is_padded_alike
                && is_on_time
                && (due == units || between == scan.restart_marker(due)))
            {
                notebook.add_joint(Joint { start, stop, resume, padding, bytes: between })?;
            }
            start = resume;
        }
        Ok(notebook)
    }

    /// Finds how the scan goes on in `rest`, after a stretch from `start` to `stop`.
    fn resumption(&mut self, rest: &[u8], start: usize, stop: usize) -> Option<Resumption> {
        let scan = self.scan;
        if scan.interval == 0 {
            return self.recover(rest, stop);
        }
        let at = find_marker(rest, |marker| is_restart(marker) || ends_scan(marker))?;
        let marker = Some(rest[at + 1]).filter(|&marker| is_restart(marker))?;
        let due = scan.interval_end(start);
        // Damage may have swallowed a marker or two. Any other number is itself wrong.
        let mut candidates = (0..3).map(|lost| due + lost * scan.interval);
        let unit = candidates.find(|&unit| scan.restart_marker(unit)[1] == marker).unwrap_or(due);
        (unit < scan.units()).then_some(Resumption { skipped_bytes: at + 2, unit })
    }

    /// A Huffman decoder that starts at a wrong bit soon falls into step. The rest of the picture
    /// is then out of place by some units, which costs the model little.
    fn recover(&mut self, rest: &[u8], unit: usize) -> Option<Resumption> {
        self.recoveries += 1;
        let trial = unit..unit + PROBATION;
        if self.scan.pass != Pass::Whole
            || self.recoveries > RECOVERIES
            || trial.end > self.scan.units()
        {
            return None;
        }
        let places = (1..=RECOVERY_PLACES).map(|attempt| attempt * attempt);
        let room = find_marker(rest, ends_scan).unwrap_or(rest.len());
        let skipped_bytes = places.take_while(|&place| place < room).find(|&place| {
            let stop = self.stretches.read(&rest[place..], trial.clone()).stop;
            self.stretches.forget(unit..stop);
            stop == trial.end
        })?;
        Some(Resumption { skipped_bytes, unit })
    }
}

fn find_marker(bytes: &[u8], is_wanted: impl Fn(u8) -> bool) -> Option<usize> {
    bytes.windows(2).take(MARKER_SEARCH).position(|pair| pair[0] == 0xff && is_wanted(pair[1]))
}

fn is_restart(marker: u8) -> bool {
    matches!(marker, 0xd0..0xd8)
}

/// Whether `marker` ends a scan for sure. Any other may be damage.
fn ends_scan(marker: u8) -> bool {
    matches!(marker, START_OF_IMAGE | END_OF_IMAGE | START_OF_SCAN | HUFFMAN_TABLES)
}
