//! The nodal equations: sparse for large grids, and by the inverse for small ones, where a few
//! wide multiplications beat the chain of dependent operations in a substitution.

use crate::NoOperatingPoint;
use crate::kernel::{Group, at, groups_for};
use crate::lanes::{LANES, Lanes, Part, Vector, flat, flat_mut};
use crate::ldl::Ldl;
use crate::lines::Lines;
use crate::sweeps::Sweeps;
use dcrig_scenarios::Grid;
use pulp::Simd;

/// The most groups of buses solved by the inverse.
const DENSE_GROUPS: usize = 4;

#[derive(Clone, Debug)]
pub struct Nodal {
    ldl: Ldl,
    diagonal: Vec<f64>,
    /// Row by row; empty for a large grid.
    inverse: Vec<Lanes>,
    /// For a large grid.
    sweeps: Option<Sweeps>,
    /// The injected currents before [`Self::solve`], the midpoint voltages after.
    pub unknowns: Vec<Lanes>,
}

impl Nodal {
    pub fn new(grid: &Grid) -> Result<Self, NoOperatingPoint> {
        let (buses, groups) = (grid.buses.len(), groups_for(grid.buses.len()));
        let branches: Vec<_> = grid.lines.iter().map(|line| [line.from, line.to]).collect();
        let ldl = Ldl::new(buses, &branches)?;
        Ok(Self {
            sweeps: (groups > DENSE_GROUPS).then(|| Sweeps::new(&ldl)),
            ldl,
            diagonal: vec![0.0; buses],
            inverse: vec![Lanes::default(); if groups <= DENSE_GROUPS { buses * groups } else { 0 }],
            unknowns: vec![Lanes::default(); groups],
        })
    }

    #[inline(always)]
    pub fn factorise(&mut self, groups: &[Group], lines: &Lines) {
        for (bus, diagonal) in self.diagonal.iter_mut().enumerate() {
            *diagonal = at!(groups, bus, y_total) + lines.attached_conductance(bus);
        }
        self.ldl.factorise(|bus| self.diagonal[bus], |line| -lines.conductance(line));
        match self.unknowns.len() {
            1 => self.invert::<LANES>(),
            2 => self.invert::<{ 2 * LANES }>(),
            3 => self.invert::<{ 3 * LANES }>(),
            DENSE_GROUPS => self.invert::<{ DENSE_GROUPS * LANES }>(),
            _ => self.sweeps.iter_mut().for_each(|sweeps| sweeps.load(&self.ldl)),
        }
    }

    #[inline(always)]
    fn invert<const WIDTH: usize>(&mut self) {
        let (rows, _) = flat_mut(&mut self.inverse).as_chunks_mut::<WIDTH>();
        for (bus, row) in rows.iter_mut().enumerate() {
            *row = [0.0; WIDTH];
            row[bus] = 1.0;
        }
        self.ldl.solve_many(rows);
    }

    #[inline(always)]
    pub fn solve<S: Simd>(&mut self, simd: S) {
        match self.unknowns.len() {
            1 => self.multiply::<S, 1>(simd),
            2 => self.multiply::<S, 2>(simd),
            3 => self.multiply::<S, 3>(simd),
            DENSE_GROUPS => self.multiply::<S, DENSE_GROUPS>(simd),
            _ => self.sweeps.iter_mut().for_each(|sweeps| sweeps.solve(flat_mut(&mut self.unknowns))),
        }
    }

    #[inline(always)]
    fn multiply<S: Simd, const GROUPS: usize>(&mut self, simd: S) {
        let (rows, _) = self.inverse.as_chunks::<GROUPS>();
        let mut product = [Lanes::default(); GROUPS];
        let currents = &flat(&self.unknowns)[..rows.len()];
        let ((row_pairs, last_row), (current_pairs, last_current)) = (rows.as_chunks::<2>(), currents.as_chunks::<2>());
        for part in 0..Part::<S>::COUNT {
            let at = Part { simd, part };
            let mut sums = [Vector::splat(simd, 0.0); GROUPS];
            // Two rows at a time halve the chain of additions.
            for ([upper, lower], &[first, second]) in row_pairs.iter().zip(current_pairs) {
                let (first, second) = (Vector::splat(simd, first), Vector::splat(simd, second));
                for group in 0..GROUPS {
                    sums[group] = sums[group] + (at.get(&upper[group]) * first + at.get(&lower[group]) * second);
                }
            }
            for group in 0..GROUPS {
                if let ([row], &[current]) = (last_row, last_current) {
                    sums[group] = sums[group] + at.get(&row[group]) * Vector::splat(simd, current);
                }
                at.set(&mut product[group], sums[group]);
            }
        }
        self.unknowns[..GROUPS].copy_from_slice(&product);
    }
}
