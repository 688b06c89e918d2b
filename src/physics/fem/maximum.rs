//! The largest of many values that are not negative, found on the device.

use crate::backend::{Device, Elements, Vector, kernels};
use crate::variants::GROUP;

/// The host looks through this many itself.
const READ_AT_MOST: usize = 512;

struct Round {
    groups: Elements,
    output: Vector,
}

pub struct Maximum {
    pub values: Vector,
    rounds: Vec<Round>,
}

impl Maximum {
    pub fn new(device: &Device, count: usize) -> Self {
        let counts = std::iter::successors(Some(count), |count| Some(count.div_ceil(GROUP)));
        let round = |count: usize| {
            let members: Vec<u32> =
                (0..count.next_multiple_of(GROUP)).map(|index| index.min(count - 1) as u32).collect();
            Round { groups: Elements::new(device, GROUP, &members), output: device.zeros(count.div_ceil(GROUP)) }
        };
        Self {
            values: device.zeros(count),
            rounds: counts.take_while(|&count| count > READ_AT_MOST).map(round).collect(),
        }
    }

    /// A few values with the largest among them, for the caller to read along with others.
    pub fn candidates(&mut self) -> &Vector {
        self.rounds.iter_mut().fold(&self.values, |input, Round { groups, output }| {
            kernels::GroupMaximum { elements: groups, input, output }.run();
            &*output
        })
    }
}
