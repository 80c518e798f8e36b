//! The lowest and highest value of some probes in each stretch of a run, seen at every step, in
//! fixed memory. Reports are drawn from it, so that they show peaks that fall between a trace's rows.

use dcrig_plant::Plant;
use dcrig_scenarios::Probe;

/// As many stretches as a plot has room for; fewer where the probes would need more memory than this.
const STRETCHES: [usize; 2] = [128, 1000];
const MOST_EXTREMES: usize = 1 << 21;
const UNSEEN: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];

pub struct Envelope {
    pub probes: Vec<Probe>,
    values: Vec<f64>,
    /// A row for each stretch, and in it each probe's lowest and highest value.
    extremes: Vec<[f64; 2]>,
    /// Steps in a stretch. It doubles whenever the rows are full, so a run may end at any time.
    width: u64,
    row: usize,
    last_step: u64,
}

impl Envelope {
    pub fn new(probes: Vec<Probe>) -> Self {
        let rows = (MOST_EXTREMES / probes.len()).clamp(STRETCHES[0], STRETCHES[1]).next_multiple_of(2);
        let (values, extremes) = (vec![0.0; probes.len()], vec![UNSEEN; rows * probes.len()]);
        Self { probes, values, extremes, width: 1, row: 0, last_step: 0 }
    }

    pub(super) fn observe(&mut self, plant: &Plant) {
        self.last_step = plant.steps();
        if self.last_step >= (self.row as u64 + 1) * self.width {
            self.open_row();
        }
        plant.read_all(&self.probes, &mut self.values);
        for (&value, [low, high]) in self.values.iter().zip(&mut self.extremes[self.row * self.probes.len()..]) {
            (*low, *high) = (if value < *low { value } else { *low }, if value > *high { value } else { *high });
        }
    }

    #[cold]
    fn open_row(&mut self) {
        let (count, rows) = (self.probes.len(), self.extremes.len() / self.probes.len());
        self.row += 1;
        if self.row == rows {
            for place in 0..rows / 2 * count {
                let first = place + place / count * count;
                let ([low, high], [next_low, next_high]) = (self.extremes[first], self.extremes[first + count]);
                self.extremes[place] = [low.min(next_low), high.max(next_high)];
            }
            (self.row, self.width) = (rows / 2, 2 * self.width);
        }
        self.extremes[self.row * count..][..count].fill(UNSEEN);
    }

    /// For one of the probes: the middle step of each stretch, and the lowest and highest value in it.
    pub fn stretches(&self, subject: usize) -> impl Iterator<Item = (u64, [f64; 2])> {
        let middle = |row: usize| (row as u64 * self.width + self.width / 2).min(self.last_step);
        (0..=self.row).map(move |row| (middle(row), self.extremes[row * self.probes.len() + subject]))
    }
}
