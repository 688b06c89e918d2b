//! Joins a file's blocks into a network. Blocks and wires keep svZeroDSolver's order, which is that of its results.

use super::object::Object;
use super::{File, Schedule, Units, Variable, heart, laws};
use crate::base::error::suggestion;
use crate::physics::circuit::Network;
use crate::physics::circuit::blocks::{Form, Kind, Law, Squeeze};
use crate::physics::signal::Waveform;

const JUNCTION: &str = "NORMAL_JUNCTION";
const HEART: &str = "ClosedLoopHeartAndPulmonary";

struct Entry<'a> {
    name: &'a str,
    kind: &'a str,
    block: Object<'a>,
    /// The field of `block` that holds its constants.
    values: &'static str,
    is_coupling: bool,
}

#[derive(Default)]
struct Listing<'a> {
    entries: Vec<Entry<'a>>,
    /// The blocks that each leads from and to.
    wires: Vec<[&'a str; 2]>,
}

impl<'a> Listing<'a> {
    /// The blocks of one list, whose `fields` are those of the name, the type and the constants.
    fn take(
        &mut self,
        root: &Object<'a>,
        list: &str,
        fields: [&'static str; 3],
    ) -> Result<Vec<(&'a str, Object<'a>)>, String> {
        let blocks = root.blocks(list, fields[0])?;
        for (name, block) in blocks.iter().cloned() {
            let (kind, is_coupling) = (block.text(fields[1])?, list.starts_with("external"));
            self.entries.push(Entry { name, kind, block, values: fields[2], is_coupling });
        }
        Ok(blocks)
    }

    fn take_heart(&mut self, block: Object<'a>) -> Result<(), String> {
        let [inlet, outlet] = ["J_heart_inlet", "J_heart_outlet"];
        self.wires.push([inlet, heart::NAME]);
        for entry in self.entries.iter().filter(|entry| entry.kind.starts_with("ClosedLoop")) {
            if entry.kind != "ClosedLoopRCR" || entry.block.object(entry.values)?.flag("closed_loop_outlet", false)? {
                self.wires.push([entry.name, inlet]);
            }
        }
        self.wires.push([heart::NAME, outlet]);
        self.wires.extend(block.texts("outlet_blocks")?.into_iter().map(|name| [outlet, name]));
        for (name, kind) in [(heart::NAME, block.text("closed_loop_type")?), (inlet, JUNCTION), (outlet, JUNCTION)] {
            self.entries.push(Entry { name, kind, block: block.clone(), values: "parameters", is_coupling: false });
        }
        Ok(())
    }

    fn of(root: &Object<'a>) -> Result<Self, String> {
        let mut listing = Self::default();
        let vessels = listing.take(root, "vessels", ["vessel_name", "zero_d_element_type", "zero_d_element_values"])?;
        for &(name, ref vessel) in vessels.iter().filter(|vessel| vessel.1.has("boundary_conditions")) {
            let ends = vessel.object("boundary_conditions")?;
            ends.only(&["inlet", "outlet"])?;
            listing.wires.extend(ends.has("inlet").then(|| ends.text("inlet")).transpose()?.map(|other| [other, name]));
            listing
                .wires
                .extend(ends.has("outlet").then(|| ends.text("outlet")).transpose()?.map(|other| [name, other]));
        }
        for (name, block) in listing.take(root, "external_solver_coupling_blocks", ["name", "type", "values"])? {
            match (block.text("location")?, block.text("connected_block")?) {
                ("outlet", HEART) => {}
                ("outlet", other) => listing.wires.push([other, name]),
                ("inlet", other) => listing.wires.push([name, other]),
                _ => return Err(block.fault("`location` is `inlet` or `outlet`")),
            }
        }
        listing.take(root, "boundary_conditions", ["bc_name", "bc_type", "bc_values"])?;
        for (name, junction) in
            listing.take(root, "junctions", ["junction_name", "junction_type", "junction_values"])?
        {
            let with_id = |id: f64| {
                let vessel = vessels.iter().find(|vessel| vessel.1.number("vessel_id") == Ok(id));
                vessel
                    .map(|vessel| vessel.0)
                    .ok_or_else(|| junction.fault(format!("no vessel has the `vessel_id` {id}")))
            };
            let side = |side: &str| match junction.has(&format!("{side}_vessels")) {
                true => junction.numbers(&format!("{side}_vessels"))?.into_iter().map(with_id).collect(),
                false => junction.texts(&format!("{side}_blocks")),
            };
            listing.wires.extend(side("inlet")?.into_iter().map(|other| [other, name]));
            listing.wires.extend(side("outlet")?.into_iter().map(|other| [name, other]));
        }
        root.blocks("closed_loop_blocks", "closed_loop_type")?
            .into_iter()
            .try_for_each(|heart| listing.take_heart(heart.1))?;
        for (name, valve) in listing.take(root, "valves", ["name", "type", "params"])? {
            let values = valve.object("params")?;
            listing.wires.extend([[values.text("upstream_block")?, name], [name, values.text("downstream_block")?]]);
        }
        listing.take(root, "chambers", ["name", "type", "values"])?;
        Ok(listing)
    }

    fn check_names(&self, left_out: &[String]) -> Result<(), String> {
        let mut names: Vec<&str> = self.entries.iter().map(|entry| entry.name).collect();
        names.sort_unstable();
        let mut used = self.wires.as_flattened().iter().copied().chain(left_out.iter().map(String::as_str));
        match (names.windows(2).find(|two| two[0] == two[1]), used.find(|name| names.binary_search(name).is_err())) {
            _ if names.is_empty() => Err("it has no blocks".into()),
            (Some(two), _) => Err(format!("two blocks are called `{}`", two[0])),
            (_, Some(name)) => Err(format!("there is no block `{name}`; {}", suggestion(name, &names))),
            _ => Ok(()),
        }
    }

    fn period(&self, root: &Object, is_coupled: bool) -> Result<f64, String> {
        let (parameters, mut period) = (root.object("simulation_parameters")?, None);
        if parameters.number_or("cardiac_period", Some(-1.0))? > 0.0 {
            period = Some(parameters.positive("cardiac_period")?);
        }
        for Entry { kind, block, values, .. } in self.entries.iter().filter(|entry| !(entry.is_coupling && is_coupled))
        {
            let own = match *kind {
                HEART => Some(block.positive("cardiac_cycle_period")?),
                _ => block.object(values).ok().as_ref().and_then(laws::span).filter(|&span| span > 0.0),
            };
            if let Some((own, period)) = own.zip(period).filter(|(own, period)| (own / period - 1.0).abs() > 1e-9) {
                return Err(block.fault(format!("its period is {own} s, and that of the others {period} s")));
            }
            period = period.or(own);
        }
        Ok(period.unwrap_or(1.0))
    }
}

/// A network as it grows. Each wire has a node, and the unknowns that are its flow in the blocks at its ends.
struct Wiring {
    file: File,
    units: Units,
    nodes: Vec<usize>,
    flows: Vec<Vec<usize>>,
    ventricles: Option<[usize; 2]>,
}

impl Wiring {
    fn name_variable(&mut self, what: &str, owner: &str, unknown: usize) {
        self.file.variables.push(Variable { name: format!("{what}:{owner}"), unknown });
    }

    /// Each wire leads to its hub through a vessel, which may have no resistance.
    fn add_junction(&mut self, entry: &Entry, [inlets, outlets]: [&[usize]; 2]) -> Result<(), String> {
        let (hub, count) = (self.file.network.add_node(entry.name), inlets.len() + outlets.len());
        let mut constants = vec![[0.0; 4]; count];
        let (first, lists) = match entry.kind {
            "BloodVesselJunction" => (inlets.len(), &[("R_poiseuille", 0), ("L", 2), ("stenosis_coefficient", 3)][..]),
            "resistive_junction" => (0, &[("R", 0)][..]),
            _ => (0, &[][..]),
        };
        for &(name, slot) in lists {
            let values = entry.block.object(entry.values)?.numbers(name)?;
            if values.len() != count - first {
                return Err(entry.block.fault(format!("`{name}` must have {} numbers", count - first)));
            }
            constants[first..].iter_mut().zip(values).for_each(|(own, value)| own[slot] = value);
        }
        for (place, (&wire, constants)) in inlets.iter().chain(outlets).zip(constants).enumerate() {
            let nodes = if place < inlets.len() { [self.nodes[wire], hub] } else { [hub, self.nodes[wire]] };
            let block = self.file.network.add_block(entry.name, self.units.vessel(constants, Form::Entrance), nodes);
            let block = &self.file.network.blocks[block];
            self.flows[wire].extend([block.inflow(), block.outflow()]);
        }
        if entry.kind == "resistive_junction" {
            self.name_variable("pressure_c", entry.name, hub);
        }
        Ok(())
    }

    fn add(
        &mut self,
        entry @ Entry { name, kind, block, .. }: &Entry,
        [inlets, outlets]: [&[usize]; 2],
    ) -> Result<(), String> {
        let miswired = |needed: &str| {
            Err(block.fault(format!(
                "it has {} inlets and {} outlets, and needs {needed}",
                inlets.len(),
                outlets.len()
            )))
        };
        if [JUNCTION, "BloodVesselJunction", "resistive_junction"].contains(kind) {
            let is_wired = !inlets.is_empty() && !outlets.is_empty();
            return if is_wired { self.add_junction(entry, [inlets, outlets]) } else { miswired("some of each") };
        }
        let (values, network, period) = (block.object(entry.values)?, &mut self.file.network, self.file.period);
        if let (HEART, &[inlet], &[outlet]) = (*kind, inlets, outlets) {
            let heart = heart::add(network, &values, self.units, period, [self.nodes[inlet], self.nodes[outlet]])?;
            self.ventricles = Some(heart.ventricles);
            heart.variables.into_iter().for_each(|(what, unknown)| self.name_variable(what, name, unknown));
            return Ok(());
        }
        let part = self.units.part(kind, block, &values, period)?;
        let number = match (part.law, part.drain, inlets, outlets) {
            (law @ Law::Pressure(_), _, &[wire], []) | (law @ (Law::Pressure(_) | Law::Flow(_)), _, [], &[wire]) => {
                network.add_block(name, law, [self.nodes[wire]; 2])
            }
            (Law::Flow(flow), _, &[wire], []) => {
                network.add_block(name, Law::Flow(Waveform { scale: -flow.scale, ..flow }), [self.nodes[wire]; 2])
            }
            (law, ..) if law.is_source() => return miswired("one of either"),
            (law, Some(drain), &[wire], []) => network.add_bed(name, law, self.nodes[wire], Waveform::constant(drain)),
            (_, Some(_), ..) => return miswired("one inlet"),
            (law, None, &[inlet], &[outlet]) => network.add_block(name, law, [self.nodes[inlet], self.nodes[outlet]]),
            _ => return miswired("one of each"),
        };
        let added = network.blocks[number].clone();
        if !added.law.is_source() {
            inlets.iter().for_each(|&wire| self.flows[wire].push(added.inflow()));
            outlets.iter().for_each(|&wire| self.flows[wire].push(added.outflow()));
        }
        part.state.into_iter().zip(added.state()).for_each(|(what, unknown)| self.name_variable(what, name, unknown));
        if ["BloodVessel", "BloodVesselCRL", "LinearElastanceChamber", "PiecewiseValve"].contains(kind) {
            self.file.listed.push(number);
        }
        Ok(())
    }

    /// The heart presses on the coronary beds of a closed loop.
    fn squeeze(&mut self, entries: &[Entry]) -> Result<(), String> {
        for entry in entries.iter().filter(|entry| entry.kind.starts_with("ClosedLoopCoronary")) {
            let heart = entries.iter().find(|entry| entry.kind == HEART).zip(self.ventricles);
            let (heart, [left, right]) = heart.ok_or_else(|| entry.block.fault(format!("it needs a `{HEART}`")))?;
            let (node, field) = if entry.kind.ends_with("Left") { (left, "iml") } else { (right, "imr") };
            let factor = heart.block.object(heart.values)?.number(field)?;
            for block in self.file.network.blocks.iter_mut().filter(|block| block.name == entry.name) {
                if let Law::Coronary(bed) = &mut block.law {
                    bed.squeeze = Squeeze::Node { node, factor };
                }
            }
        }
        Ok(())
    }

    fn set_initial_values(&mut self, root: &Object) -> Result<(), String> {
        let [values, rates] = ["initial_condition", "initial_condition_d"]
            .map(|name| root.has(name).then(|| root.object(name)).transpose());
        let (values, rates, File { network, variables, initial_rates, .. }) = (values?, rates?, &mut self.file);
        *initial_rates = vec![0.0; network.unknowns.len()];
        for Variable { name, unknown } in variables {
            let unit = match network.unknowns[*unknown].kind {
                Kind::Pressure => self.units.pressure,
                Kind::Flow | Kind::Volume => self.units.volume,
                Kind::Share => 1.0,
            };
            let general = match name.split(':').next() {
                Some("pressure" | "P_c") => "pressure_all",
                Some("flow") => "flow_all",
                _ => name,
            };
            if let Some(values) = &values {
                network.unknowns[*unknown].initial =
                    unit * values.number_or(name, Some(values.number_or(general, Some(0.0))?))?;
            }
            initial_rates[*unknown] =
                unit * rates.as_ref().map_or(Ok(0.0), |rates| rates.number_or(name, Some(0.0)))?;
        }
        for twins in &self.flows {
            for &twin in twins {
                (network.unknowns[twin].initial, initial_rates[twin]) =
                    (network.unknowns[twins[0]].initial, initial_rates[twins[0]]);
            }
        }
        Ok(())
    }
}

pub fn read(
    root: &Object,
    units: Units,
    left_out: Option<&[String]>,
    schedule: Result<Schedule, String>,
) -> Result<File, String> {
    let listing = Listing::of(root)?;
    listing.check_names(left_out.unwrap_or_default())?;
    let (mut network, wires) = (Network::default(), &listing.wires);
    let nodes = wires.iter().map(|wire| network.add_node(&wire.join(":"))).collect();
    let (period, variables, listed, terminals) =
        (listing.period(root, left_out.is_some())?, Vec::new(), Vec::new(), Vec::new());
    let file = File { network, period, variables, listed, terminals, schedule, initial_rates: Vec::new() };
    let mut wiring = Wiring { file, units, nodes, flows: vec![Vec::new(); wires.len()], ventricles: None };
    for entry in &listing.entries {
        let [inlets, outlets] =
            [1, 0].map(|end| (0..wires.len()).filter(|&wire| wires[wire][end] == entry.name).collect::<Vec<_>>());
        for (suffix, own) in [(".in", &inlets[..]), (".out", &outlets), ("", &[&inlets[..], &outlets].concat())] {
            if let [wire] = *own {
                wiring.file.terminals.push((format!("{}{suffix}", entry.name), wiring.nodes[wire]));
            }
        }
        let is_left_out =
            left_out.is_some_and(|names| entry.is_coupling || names.iter().any(|name| name == entry.name));
        if !is_left_out {
            wiring.add(entry, [&inlets, &outlets])?;
        }
    }
    wiring.squeeze(&listing.entries)?;
    let states = std::mem::take(&mut wiring.file.variables);
    for (number, wire) in wires.iter().enumerate() {
        wiring.flows[number]
            .first()
            .copied()
            .into_iter()
            .for_each(|flow| wiring.name_variable("flow", &wire.join(":"), flow));
        wiring.name_variable("pressure", &wire.join(":"), wiring.nodes[number]);
    }
    wiring.file.variables.extend(states);
    wiring.set_initial_values(root)?;
    Ok(wiring.file)
}
