//! PNG's row filters (None, Sub, Up, Average, Paeth): each byte's residual from a prediction by its
//! left, upper and upper-left neighbours.

/// Filters are numbered from 0 to 4.
pub const FILTERS: u8 = 5;

#[inline(always)]
fn paeth(left: u8, up: u8, corner: u8) -> u8 {
    let (across, down) = (i16::from(up) - i16::from(corner), i16::from(left) - i16::from(corner));
    let (to_left, to_up, to_corner) = (across.abs(), down.abs(), (across + down).abs());
    let nearer = if to_up <= to_corner { up } else { corner };
    if to_left <= to_up.min(to_corner) { left } else { nearer }
}

/// Calls `$work` with the filter's prediction, so that each filter gets a loop of its own.
macro_rules! with_prediction {
    ($filter:expr, $work:ident($($argument:expr),*)) => {
        match $filter {
            0 => $work($($argument,)* |_, _, _| 0),
            1 => $work($($argument,)* |left, _, _| left),
            2 => $work($($argument,)* |_, up, _| up),
            3 => $work($($argument,)* average),
            _ => $work($($argument,)* paeth),
        }
    };
}

#[inline(always)]
fn average(left: u8, up: u8, _: u8) -> u8 {
    left.midpoint(up)
}

/// Filters `row` into `filtered`. The three slices have one length, and pixels are `step` bytes
/// apart: 1, 2, 3, 4, 6 or 8.
pub fn apply(filter: u8, above: &[u8], row: &[u8], step: usize, filtered: &mut [u8]) {
    fn each(
        [above, row]: [&[u8]; 2],
        step: usize,
        filtered: &mut [u8],
        predict: impl Fn(u8, u8, u8) -> u8,
    ) {
        for at in 0..step {
            filtered[at] = row[at].wrapping_sub(predict(0, above[at], 0));
        }
        let (lefts, ups) = (row.iter().zip(above), row[step..].iter().zip(&above[step..]));
        for (filtered, ((&left, &corner), (&byte, &up))) in
            filtered[step..].iter_mut().zip(lefts.zip(ups))
        {
            *filtered = byte.wrapping_sub(predict(left, up, corner));
        }
    }
    with_prediction!(filter, each([above, row], step, filtered));
}

/// Turns a filtered `row` back into pixels.
pub fn undo(filter: u8, above: &[u8], row: &mut [u8], step: usize) {
    fn by_pixel<const STEP: usize>(
        above: &[u8],
        row: &mut [u8],
        predict: impl Fn(u8, u8, u8) -> u8,
    ) {
        let (mut left, mut corner) = ([0; STEP], [0; STEP]);
        for (pixel, &up) in row.as_chunks_mut::<STEP>().0.iter_mut().zip(above.as_chunks().0) {
            let up: [u8; STEP] = up;
            for at in 0..STEP {
                left[at] = pixel[at].wrapping_add(predict(left[at], up[at], corner[at]));
            }
            (*pixel, corner) = (left, up);
        }
    }
    fn each(above: &[u8], row: &mut [u8], step: usize, predict: impl Fn(u8, u8, u8) -> u8) {
        match step {
            1 => by_pixel::<1>(above, row, predict),
            2 => by_pixel::<2>(above, row, predict),
            3 => by_pixel::<3>(above, row, predict),
            4 => by_pixel::<4>(above, row, predict),
            6 => by_pixel::<6>(above, row, predict),
            _ => by_pixel::<8>(above, row, predict),
        }
    }
    with_prediction!(filter, each(above, row, step));
}
