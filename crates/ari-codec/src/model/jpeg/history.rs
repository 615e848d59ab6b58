//! Keeps the state of each block for as long as it is some block's neighbour.

use super::block_state::{BlockState, Neighbours};
use super::frame::{Component, Frame};
use crate::Fault;
use crate::base::memory::filled;

/// A ring buffer of each component's last rows: one more than it has in an MCU row.
pub struct History<'a> {
    frame: &'a Frame,
    states: Vec<BlockState>,
}

/// Where the states of a row lie, and those of its neighbours.
pub struct Row {
    start: usize,
    pub width: usize,
    above: Option<usize>,
    prior_component: Option<PriorRow>,
}

/// The co-located row in the previous component.
#[derive(Clone, Copy)]
struct PriorRow {
    start: usize,
    /// How many 12ths of its blocks go to one of ours.
    pace: usize,
}

impl<'a> History<'a> {
    pub fn new(frame: &'a Frame) -> Result<Self, Fault> {
        let len = frame.components.iter().map(|shape| Self::share(frame, shape)).sum();
        Ok(Self { frame, states: filled(BlockState::BLANK, len)? })
    }

    fn share(frame: &Frame, shape: &Component) -> usize {
        frame.width(shape) * (shape.down + 1)
    }

    fn start(&self, component: usize, row: usize) -> usize {
        let (frame, shape) = (self.frame, &self.frame.components[component]);
        let earlier = frame.components[..component].iter().map(|shape| Self::share(frame, shape));
        earlier.sum::<usize>() + row % (shape.down + 1) * frame.width(shape)
    }

    pub fn row(&self, component: usize, mcu_row: usize, line: usize) -> Row {
        let shape = &self.frame.components[component];
        let row = mcu_row * shape.down + line;
        let prior_component = component.checked_sub(1).map(|before| {
            let Component { across, down, .. } = self.frame.components[before];
            let start = self.start(before, row * down / shape.down);
            PriorRow { start, pace: 12 * across / shape.across }
        });
        let above = row.checked_sub(1).map(|above| self.start(component, above));
        Row {
            start: self.start(component, row),
            width: self.frame.width(shape),
            above,
            prior_component,
        }
    }

    #[inline(always)]
    pub fn keep(&mut self, row: &Row, column: usize, state: BlockState) {
        self.states[row.start + column] = state;
    }

    #[inline(always)]
    pub fn neighbours(&self, row: &Row, column: usize) -> Neighbours<'_> {
        let left = column.checked_sub(1).map(|column| &self.states[row.start + column]);
        let above = |column: usize| {
            let above = row.above.map(|start| &self.states[start + column.min(row.width - 1)]);
            above.or(left).unwrap_or(&BlockState::BLANK)
        };
        let prior_component = row
            .prior_component
            .map(|PriorRow { start, pace }| &self.states[start + column * pace / 12]);
        Neighbours {
            above: above(column),
            left: left.unwrap_or(above(column)),
            above_left: above(column.saturating_sub(1)),
            above_right: above(column + 1),
            prior_component: prior_component.unwrap_or(&BlockState::BLANK),
            has_above: row.above.is_some(),
            has_left: left.is_some(),
        }
    }
}
