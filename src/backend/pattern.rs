//! Where a sparse matrix has entries.

use std::ops::Range;

use rayon::prelude::*;

/// Compressed rows, each with rising columns.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Pattern {
    width: usize,
    starts: Vec<u32>,
    columns: Vec<u32>,
}

impl Pattern {
    /// A pattern of `width` columns with no rows yet.
    pub fn new(width: usize) -> Self {
        Self { width, starts: vec![0], columns: Vec::new() }
    }

    /// Appends a row, whose columns rise.
    pub fn push(&mut self, columns: impl IntoIterator<Item = u32>) {
        self.columns.extend(columns);
        self.starts.push(u32::try_from(self.columns.len()).expect("cases are limited in size"));
    }

    pub fn diagonal(size: usize) -> Self {
        Self {
            width: size,
            starts: (0..=size as u32).collect(),
            columns: (0..size as u32).collect(),
        }
    }

    /// Each row is the union of the lists that `lists` gives for it.
    pub fn unions<'a, I: Iterator<Item = &'a [u32]>>(
        height: usize,
        width: usize,
        lists: impl Fn(usize) -> I + Sync,
    ) -> Self {
        let share = height.div_ceil(8 * rayon::current_num_threads()).max(256);
        let pieces: Vec<Self> = (0..height.div_ceil(share))
            .into_par_iter()
            .with_max_len(1)
            .map(|piece| {
                let mut pattern = Self::new(width);
                // The last row to have each column, counted from one.
                let mut seen = vec![0u32; width];
                let mut found: Vec<u32> = Vec::new();
                for row in piece * share..height.min((piece + 1) * share) {
                    let mut count = 0;
                    for list in lists(row) {
                        if found.len() < count + list.len() {
                            found.resize(2 * (count + list.len()), 0);
                        }
                        // Without a branch: whether a column is new cannot be predicted.
                        for &column in list {
                            found[count] = column;
                            let last =
                                std::mem::replace(&mut seen[column as usize], row as u32 + 1);
                            count += usize::from(last != row as u32 + 1);
                        }
                    }
                    found[..count].sort_unstable();
                    pattern.push(found[..count].iter().copied());
                }
                pattern
            })
            .collect();
        let mut starts = Vec::with_capacity(height + 1);
        starts.push(0u32);
        for piece in &pieces {
            let first = starts[starts.len() - 1];
            let shifted =
                |&start: &u32| first.checked_add(start).expect("cases are limited in size");
            starts.extend(piece.starts[1..].iter().map(shifted));
        }
        let mut columns = vec![0; starts[height] as usize];
        let mut whole = Self { width, starts, columns: Vec::new() };
        let rows = (0..height).step_by(share).map(|first| first..height.min(first + share));
        let slices = whole.split(&mut columns, rows).into_par_iter();
        slices.zip(pieces).for_each(|(slice, piece)| slice.copy_from_slice(&piece.columns));
        whole.columns = columns;
        whole
    }

    /// For each number below `height`, the indices of the `lists` that have it.
    pub fn inverse<L: IntoIterator<Item = u32>>(
        height: usize,
        lists: impl Iterator<Item = L> + Clone,
    ) -> Self {
        // While the columns are filled, each row's start moves from one entry on to its own end.
        let mut starts = vec![0u32; height + 2];
        lists.clone().flatten().for_each(|row| starts[row as usize + 2] += 1);
        (1..=height).for_each(|row| starts[row + 1] += starts[row]);
        let (mut columns, mut width) = (vec![0; starts[height + 1] as usize], 0);
        lists.for_each(|list| {
            for row in list {
                let place = &mut starts[row as usize + 1];
                columns[*place as usize] = width as u32;
                *place += 1;
            }
            width += 1;
        });
        starts.pop();
        Self { width, starts, columns }
    }

    /// The pattern of `self · right`.
    pub fn times(&self, right: &Self) -> Self {
        Self::unions(self.height(), right.width, |row| {
            self.row(row).iter().map(|&middle| right.row(middle as usize))
        })
    }

    pub fn transposed(&self) -> Self {
        Self::inverse(self.width, (0..self.height()).map(|row| self.row(row).iter().copied()))
    }

    /// The transpose, and for each entry of `self` its place there.
    pub fn transpose(&self) -> (Self, Vec<u32>) {
        let transposed = self.transposed();
        let mut next = transposed.starts.clone();
        let place = |&column: &u32| {
            next[column as usize] += 1;
            next[column as usize] - 1
        };
        let places = self.columns.iter().map(place).collect();
        (transposed, places)
    }

    /// The same shape, with every row but the rising `rows` emptied.
    pub fn only(&self, rows: &[u32]) -> Self {
        let mut kept = Self::new(self.width);
        let mut rows = rows.iter().peekable();
        for row in 0..self.height() {
            let wanted = rows.next_if_eq(&&(row as u32)).is_some();
            kept.push(if wanted { self.row(row) } else { &[] }.iter().copied());
        }
        kept
    }

    /// The columns, rising, that any of `rows` has.
    pub fn reach(&self, rows: &[u32]) -> Vec<u32> {
        let mut reached = vec![false; self.width];
        rows.iter()
            .flat_map(|&row| self.row(row as usize))
            .for_each(|&c| reached[c as usize] = true);
        (0..self.width as u32).filter(|&column| reached[column as usize]).collect()
    }

    pub fn height(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn width(&self) -> usize {
        self.width
    }

    /// The number of entries.
    pub fn len(&self) -> usize {
        self.columns.len()
    }

    /// The place of each row's first entry, and then the number of entries.
    pub fn starts(&self) -> &[u32] {
        &self.starts
    }

    pub fn columns(&self) -> &[u32] {
        &self.columns
    }

    /// The places of a row's entries.
    #[inline(always)]
    pub fn span(&self, row: usize) -> Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[u32] {
        &self.columns[self.span(row)]
    }

    /// The place of an entry that the pattern has. Any other is a bug, and panics.
    #[inline(always)]
    pub fn place(&self, row: usize, column: u32) -> usize {
        // Counting is vectorised, and beats bisection on rows as short as these.
        let before: u32 = self.row(row).iter().map(|&c| u32::from(c < column)).sum();
        assert!(self.row(row).get(before as usize) == Some(&column), "the pattern lacks an entry");
        (self.starts[row] + before) as usize
    }

    /// Cuts `entries` into one slice for each of the rising, disjoint ranges of `rows`.
    pub fn split<'a, T>(
        &self,
        mut entries: &'a mut [T],
        rows: impl Iterator<Item = Range<usize>>,
    ) -> Vec<&'a mut [T]> {
        let mut taken = 0;
        rows.map(|rows| {
            let (first, end) = (self.starts[rows.start] as usize, self.starts[rows.end] as usize);
            let (piece, rest) = std::mem::take(&mut entries).split_at_mut(end - taken);
            let piece = &mut piece[first - taken..];
            (entries, taken) = (rest, end);
            piece
        })
        .collect()
    }
}
