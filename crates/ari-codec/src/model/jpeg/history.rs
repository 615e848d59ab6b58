//! Keeps the traces of blocks for as long as they are some block's neighbours.

use super::frame::{Component, Frame};
use super::trace::{Neighbours, Trace};
use crate::Fault;
use crate::base::memory::filled;

/// The traces of each component's last rows: one more than it has in a strip, used in turn.
pub struct History<'a> {
    frame: &'a Frame,
    traces: Vec<Trace>,
}

/// Where the traces of a row lie, and those that it looks at.
pub struct Row {
    start: usize,
    pub width: usize,
    above: Option<usize>,
    guide: Option<Guide>,
}

/// The row in the same place in the component before.
#[derive(Clone, Copy)]
struct Guide {
    start: usize,
    /// How many 12ths of its blocks go to one of ours.
    pace: usize,
}

impl<'a> History<'a> {
    pub fn new(frame: &'a Frame) -> Result<Self, Fault> {
        let len = frame.components.iter().map(|shape| Self::share(frame, shape)).sum();
        Ok(Self { frame, traces: filled(Trace::BLANK, len)? })
    }

    fn share(frame: &Frame, shape: &Component) -> usize {
        frame.width(shape) * (shape.down + 1)
    }

    fn start(&self, component: usize, row: usize) -> usize {
        let (frame, shape) = (self.frame, &self.frame.components[component]);
        let earlier = frame.components[..component].iter().map(|shape| Self::share(frame, shape));
        earlier.sum::<usize>() + row % (shape.down + 1) * frame.width(shape)
    }

    pub fn row(&self, component: usize, strip: usize, line: usize) -> Row {
        let shape = &self.frame.components[component];
        let row = strip * shape.down + line;
        let guide = component.checked_sub(1).map(|before| {
            let Component { across, down, .. } = self.frame.components[before];
            let start = self.start(before, row * down / shape.down);
            Guide { start, pace: 12 * across / shape.across }
        });
        let above = row.checked_sub(1).map(|above| self.start(component, above));
        Row { start: self.start(component, row), width: self.frame.width(shape), above, guide }
    }

    #[inline(always)]
    pub fn keep(&mut self, row: &Row, column: usize, trace: Trace) {
        self.traces[row.start + column] = trace;
    }

    #[inline(always)]
    pub fn neighbours(&self, row: &Row, column: usize) -> Neighbours<'_> {
        let left = column.checked_sub(1).map(|column| &self.traces[row.start + column]);
        let above = |column: usize| {
            let above = row.above.map(|start| &self.traces[start + column.min(row.width - 1)]);
            above.or(left).unwrap_or(&Trace::BLANK)
        };
        let guide = row.guide.map(|Guide { start, pace }| &self.traces[start + column * pace / 12]);
        Neighbours {
            above: above(column),
            left: left.unwrap_or(above(column)),
            above_left: above(column.saturating_sub(1)),
            above_right: above(column + 1),
            guide: guide.unwrap_or(&Trace::BLANK),
            has_above: row.above.is_some(),
            has_left: left.is_some(),
        }
    }
}
