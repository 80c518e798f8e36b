//! Large grids whose lines are slow beside the step, without solving the nodal equations.
//!
//! Each bus first guesses its midpoint voltage as if its line currents stayed as they are. The
//! guesses drive the lines, and the lines' new currents give the midpoint voltages. That is the
//! Störmer-Verlet method, of second order. It equals the midpoint rule on a grid whose inductances
//! are less by a term in the square of the step, so it is as stable while they stay positive.

use crate::kernel::{Group, at, groups_for};
use crate::lanes::{LANES, Lanes, Part, Vector, flat, flat_mut};
use crate::lines::Lines;
use dcrig_scenarios::Grid;
use pulp::Simd;

/// The largest share of its inductance that any mode may lose.
const MOST_LOSS: f64 = 0.125;

#[derive(Clone, Debug)]
pub struct Leapfrog {
    /// Volts. The length is a power of two, so that a mask does for a bounds check.
    guesses: Vec<Lanes>,
    /// `1 / y_total`, Ω.
    impedances: Vec<Lanes>,
    /// For each group, the most lines at one of its buses. It has that many rows below.
    depths: Vec<usize>,
    /// The bus at a line's far end, and its conductance, S. A spare place has none.
    far_ends: Vec<[u32; LANES]>,
    conductances: Vec<Lanes>,
    /// For each line, the places of its two ends in those rows.
    places: Vec<[usize; 2]>,
}

impl Leapfrog {
    /// None where a line is too stiff for it. `a` is two over the step, 1/s.
    pub fn new(grid: &Grid, a: f64) -> Option<Self> {
        let groups = groups_for(grid.buses.len());
        let (mut degrees, mut admittances) = (vec![0; groups * LANES], vec![0.0; grid.buses.len()]);
        let mut attach = |bus: usize, l: f64| {
            admittances[bus] += 1.0 / (a * l);
            degrees[bus] += 1;
            (bus, degrees[bus] - 1)
        };
        let ends: Vec<_> = grid.lines.iter().map(|line| [line.from, line.to].map(|bus| attach(bus, line.l))).collect();
        // By Gershgorin's theorem no mode is faster than twice the fastest bus.
        if admittances.iter().zip(grid.capacitances()).any(|(lines, c)| 2.0 * lines > MOST_LOSS * a * c) {
            return None;
        }
        let depths: Vec<usize> = degrees.chunks(LANES).map(|group| group.iter().copied().fold(0, usize::max)).collect();
        let first_rows: Vec<_> =
            depths.iter().scan(0, |row, depth| Some(std::mem::replace(row, *row + depth))).collect();
        let place = |(bus, rank): (usize, usize)| (first_rows[bus / LANES] + rank) * LANES + bus % LANES;
        let mut far_ends = vec![[0; LANES]; depths.iter().sum()];
        for &[from, to] in &ends {
            far_ends.as_flattened_mut()[place(from)] = to.0 as u32;
            far_ends.as_flattened_mut()[place(to)] = from.0 as u32;
        }
        Some(Self {
            guesses: vec![Lanes::default(); groups.next_power_of_two()],
            impedances: vec![Lanes::default(); groups],
            conductances: vec![Lanes::default(); far_ends.len()],
            places: ends.iter().map(|ends| ends.map(place)).collect(),
            depths,
            far_ends,
        })
    }

    /// Takes over the present conductances.
    pub fn load(&mut self, groups: &[Group], lines: &Lines) {
        for (bus, impedance) in flat_mut(&mut self.impedances).iter_mut().enumerate() {
            let y_total = at!(groups, bus, y_total);
            *impedance = if y_total == 0.0 { 0.0 } else { 1.0 / y_total };
        }
        let conductances = flat_mut(&mut self.conductances);
        for (line, &[from, to]) in self.places.iter().enumerate() {
            (conductances[from], conductances[to]) = (lines.conductance(line), lines.conductance(line));
        }
    }

    /// The voltages that drove the lines in the last [`Self::solve`].
    pub fn guesses(&self) -> &[Lanes] {
        &self.guesses
    }

    /// Replaces the injected currents with the midpoint voltages.
    #[inline(always)]
    pub fn solve<S: Simd>(&mut self, simd: S, groups: &[Group], unknowns: &mut [Lanes]) {
        for ((guess, impedance), group) in self.guesses.iter_mut().zip(&self.impedances).zip(groups) {
            for part in 0..Part::<S>::COUNT {
                let at = Part { simd, part };
                at.set(guess, (at.get(&group.bus_source) - at.get(&group.i_lines)) * at.get(impedance));
            }
        }
        let guesses = flat(&self.guesses);
        let Some(mask) = guesses.len().checked_sub(1) else { return };
        let mut rows = self.far_ends.iter().zip(&self.conductances);
        for (((unknown, own), impedance), &depth) in
            unknowns.iter_mut().zip(&self.guesses).zip(&self.impedances).zip(&self.depths)
        {
            let mut current = *unknown;
            for (far_ends, conductance) in rows.by_ref().take(depth) {
                let far = Lanes(std::array::from_fn(|lane| guesses[far_ends[lane] as usize & mask]));
                for part in 0..Part::<S>::COUNT {
                    let at = Part { simd, part };
                    let sum: Vector<S> = at.get(&current) + at.get(conductance) * (at.get(&far) - at.get(own));
                    at.set(&mut current, sum);
                }
            }
            for part in 0..Part::<S>::COUNT {
                let at = Part { simd, part };
                at.set(unknown, at.get(&current) * at.get(impedance));
            }
        }
    }
}
