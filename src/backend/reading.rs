//! Numbers on their way from a device to the host.

use super::{Device, Vector};
use crate::base::error::Result;
use std::cell::RefCell;
use std::rc::Rc;

/// In the precision in which they were computed.
#[derive(Clone, Debug, PartialEq)]
pub enum Numbers {
    Single(Vec<f32>),
    Double(Vec<f64>),
}

impl Numbers {
    pub fn get(&self, index: usize) -> f64 {
        match self {
            Self::Single(values) => values[index].into(),
            Self::Double(values) => values[index],
        }
    }

    pub fn widened(self) -> Vec<f64> {
        match self {
            Self::Single(values) => values.into_iter().map(f64::from).collect(),
            Self::Double(values) => values,
        }
    }
}

/// Where a back end leaves one vector's numbers.
#[derive(Clone, Default)]
pub struct Ticket(Rc<RefCell<Option<Numbers>>>);

impl Ticket {
    pub fn fill(&self, numbers: Numbers) {
        self.0.replace(Some(numbers));
    }
}

/// A vector as it was when it was asked for. It comes with the next read-back, whoever makes that.
#[must_use]
pub struct Reading {
    device: Device,
    ticket: Ticket,
}

impl Reading {
    pub fn wait_raw(self) -> Result<Numbers> {
        if self.ticket.0.borrow().is_none() {
            self.device.wait()?;
        }
        Ok(self.ticket.0.take().expect("a read-back brings all that was asked for"))
    }

    pub fn wait(self) -> Result<Vec<f64>> {
        self.wait_raw().map(Numbers::widened)
    }
}

impl Vector {
    pub fn request(&self) -> Reading {
        let (device, ticket) = (self.device().clone(), Ticket::default());
        device.0.request(self, ticket.clone());
        Reading { device, ticket }
    }

    pub fn read(&self) -> Result<Vec<f64>> {
        self.request().wait()
    }

    /// Fetches those that are there, in one read-back.
    pub fn read_present<const N: usize>(vectors: [Option<&Self>; N]) -> Result<[Option<Vec<f64>>; N]> {
        let present: Vec<&Self> = vectors.into_iter().flatten().collect();
        let mut values = Self::read_all(&present)?.into_iter();
        Ok(vectors.map(|vector| vector.and_then(|_| values.next())))
    }

    /// Fetches several in one read-back.
    pub fn read_each<const N: usize>(vectors: [&Self; N]) -> Result<[Vec<f64>; N]> {
        Ok(Self::read_present(vectors.map(Some))?.map(Option::unwrap_or_default))
    }

    pub fn read_all(vectors: &[&Self]) -> Result<Vec<Vec<f64>>> {
        let readings: Vec<Reading> = vectors.iter().map(|vector| vector.request()).collect();
        readings.into_iter().map(Reading::wait).collect()
    }
}
