//! A JSON object whose errors name the block that it belongs to.

use crate::base::error::suggestion;
use serde_json::{Map, Value};

pub const MOST_BLOCKS: usize = 5000;

#[derive(Clone)]
pub struct Object<'a> {
    owner: String,
    fields: &'a Map<String, Value>,
}

fn finite(value: &Value) -> Option<f64> {
    value.as_f64().filter(|number| number.abs() < 1e30)
}

impl<'a> Object<'a> {
    pub fn new(owner: String, value: &'a Value) -> Result<Self, String> {
        let fields = value.as_object().ok_or_else(|| format!("{owner}: expected an object in braces"))?;
        Ok(Self { owner, fields })
    }

    pub fn fault(&self, cause: impl std::fmt::Display) -> String {
        format!("{}: {cause}", self.owner)
    }

    pub fn has(&self, name: &str) -> bool {
        self.fields.contains_key(name)
    }

    fn get<T>(&self, name: &str, what: &str, read: impl Fn(&'a Value) -> Option<T>) -> Result<T, String> {
        let value = self.fields.get(name).ok_or_else(|| self.fault(format!("`{name}` is missing")))?;
        read(value).ok_or_else(|| self.fault(format!("`{name}` must be {what}")))
    }

    /// Refuses other fields, but for comments, which begin with an underscore.
    pub fn only(&self, known: &[&str]) -> Result<(), String> {
        match self.fields.keys().find(|name| !name.starts_with('_') && !known.contains(&name.as_str())) {
            Some(name) => Err(self.fault(format!("`{name}` is unknown; {}", suggestion(name, known)))),
            None => Ok(()),
        }
    }

    pub fn object(&self, name: &str) -> Result<Self, String> {
        Ok(Self { owner: self.owner.clone(), fields: self.get(name, "an object in braces", Value::as_object)? })
    }

    pub fn text(&self, name: &str) -> Result<&'a str, String> {
        self.get(name, "a name in quotes", Value::as_str)
    }

    pub fn number(&self, name: &str) -> Result<f64, String> {
        self.get(name, "a number below 1e30", finite)
    }

    pub fn number_or(&self, name: &str, default: Option<f64>) -> Result<f64, String> {
        default.filter(|_| !self.has(name)).map_or_else(|| self.number(name), Ok)
    }

    /// All of them, and no other field. Those that are not among the first `needed` are 0 by default.
    pub fn constants<const COUNT: usize>(&self, names: [&str; COUNT], needed: usize) -> Result<[f64; COUNT], String> {
        self.only(
            &[&names[..], &["closed_loop_outlet", "upstream_block", "downstream_block", "type", "t", "Pim"]].concat(),
        )?;
        let mut values = [0.0; COUNT];
        for (place, name) in names.iter().enumerate() {
            values[place] = self.number_or(name, (place >= needed).then_some(0.0))?;
        }
        Ok(values)
    }

    pub fn positive(&self, name: &str) -> Result<f64, String> {
        self.get(name, "a positive number", |value| finite(value).filter(|&number| number > 1e-30))
    }

    pub fn flag(&self, name: &str, default: bool) -> Result<bool, String> {
        if self.has(name) { self.get(name, "true or false", Value::as_bool) } else { Ok(default) }
    }

    pub fn numbers(&self, name: &str) -> Result<Vec<f64>, String> {
        self.get(name, "a list of numbers", |value| value.as_array()?.iter().map(finite).collect())
    }

    pub fn texts(&self, name: &str) -> Result<Vec<&'a str>, String> {
        self.get(name, "a list of names", |value| value.as_array()?.iter().map(Value::as_str).collect())
    }

    /// The objects of a list that may be missing, each with its name from the field `naming`.
    pub fn blocks(&self, list: &str, naming: &str) -> Result<Vec<(&'a str, Self)>, String> {
        let what = format!("a list of at most {MOST_BLOCKS} blocks");
        let values = |value: &'a Value| value.as_array().filter(|values| values.len() <= MOST_BLOCKS);
        let values = if self.has(list) { &self.get(list, &what, values)?[..] } else { &[] };
        let named = |(number, value): (usize, &'a Value)| {
            let unnamed = Self::new(format!("entry {number} of `{list}`"), value)?;
            let name = unnamed.text(naming)?;
            Ok((name, Self { owner: format!("the block `{name}`"), ..unnamed }))
        };
        (1..).zip(values).map(named).collect()
    }
}
