//! Tells the host where in its modules the changed statements are.

use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap};
use std::path::Path;
use std::rc::Rc;

use addr2line::gimli;
use anyhow::Result;
use object::{Object, ObjectSection};
use serde::Serialize;

use super::process::module_path;
use crate::reading::clang::relative_to;
use crate::running::build::Tools;
use crate::running::build::link::Module;
use crate::running::driver::Driver;
use crate::vocabulary::changed::{Leeway, Side, Span, Target};
use crate::vocabulary::digest::Key;

/// The statements that the runs of a check watch.
#[derive(Debug, Default, Serialize)]
pub struct Aim {
    key: Key,
    leeway: Leeway,
    #[serde(skip)]
    targets: Vec<Target>,
    /// By module.
    #[serde(skip)]
    spots: RefCell<HashMap<(Key, Side), Rc<Spots>>>,
}

/// Offsets in a module, each with the position of a target that has code there.
type Spots = BTreeSet<(u64, usize)>;

/// For each file, the lines and columns at which machine code starts, in order, with its offsets.
type Rows<'a> = HashMap<&'a str, Vec<((u32, u32), u64)>>;

impl Aim {
    pub fn new(targets: &[Target], leeway: Leeway) -> Aim {
        Aim { key: Key::of(targets), leeway, targets: targets.to_vec(), spots: RefCell::default() }
    }

    pub fn compiled_in(&self, tools: &Tools, driver: &Driver) -> Result<BTreeSet<usize>> {
        Ok(self.at(tools, driver, false)?.1)
    }

    /// The host's file `aim`, and the targets that the driver has code for.
    pub(super) fn at(
        &self,
        tools: &Tools,
        driver: &Driver,
        with_landmarks: bool,
    ) -> Result<(String, BTreeSet<usize>)> {
        let groups = self.targets.iter().map(|target| format!("target {}\n", target.group));
        let Leeway { rewords, renumbers } = self.leeway;
        let mut text = format!("leeway {} {}\n", u8::from(rewords), u8::from(renumbers));
        text.extend(groups);
        let mut compiled = BTreeSet::new();
        for (side, module) in [(Side::Head, Some(&driver.head)), (Side::Base, driver.base.as_ref())]
        {
            let Some(module) = module else { continue };
            let is_wanted =
                |(_, at): &&(u64, usize)| with_landmarks || !self.targets[*at].is_landmark;
            for (offset, target) in self.spots_in(tools, module, side)?.iter().filter(is_wanted) {
                text += &format!("spot {} {offset} {target}\n", u8::from(side == Side::Base));
                compiled.insert(*target);
            }
        }
        Ok((text, compiled))
    }

    fn spots_in(&self, tools: &Tools, module: &Module, side: Side) -> Result<Rc<Spots>> {
        if let Some(known) = self.spots.borrow().get(&(module.key, side)) {
            return Ok(known.clone());
        }
        let own = || self.targets.iter().enumerate().filter(|(_, target)| target.side == side);
        let spans = own().flat_map(|(_, target)| target.choices.iter().flatten());
        let mut rows: Rows = spans.map(|span| (span.file.as_str(), Vec::new())).collect();
        if !rows.is_empty() {
            read_rows(&std::fs::read(module_path(tools, module)?)?, &mut rows)?;
        }
        let mut spots = Spots::new();
        for (position, target) in own() {
            let offsets = |span: &Span| {
                let rows = &rows[span.file.as_str()];
                let rows = &rows[rows.partition_point(|(place, _)| *place < span.from)..];
                let is_enough = |place| target.is_landmark && place != rows[0].0;
                let within = rows.iter().take_while(|it| it.0 < span.to && !is_enough(it.0));
                within.map(|(_, offset)| *offset).collect::<Vec<u64>>()
            };
            let mut choices = target.choices.iter().map(|it| it.iter().flat_map(offsets).collect());
            let found: Vec<u64> = choices.find(|it: &Vec<u64>| !it.is_empty()).unwrap_or_default();
            spots.extend(found.into_iter().map(|offset| (offset, position)));
        }
        let spots = Rc::new(spots);
        self.spots.borrow_mut().insert((module.key, side), spots.clone());
        Ok(spots)
    }
}

/// Fills in the rows of the files that `rows` has already.
fn read_rows(module: &[u8], rows: &mut Rows) -> Result<()> {
    let file = object::File::parse(module)?;
    let dwarf = gimli::Dwarf::load(|id| {
        let bytes = file.section_by_name(id.name()).and_then(|section| section.data().ok());
        anyhow::Ok(gimli::EndianSlice::new(bytes.unwrap_or_default(), gimli::LittleEndian))
    })?;
    let mut headers = dwarf.units();
    while let Some(header) = headers.next()? {
        let unit = dwarf.unit(header)?;
        let Some(program) = unit.line_program.clone() else { continue };
        let header = program.header();
        let text = |value| Some(dwarf.attr_string(&unit, value).ok()?.to_string_lossy());
        let wanted = |index: u64| {
            let entry = header.file(index)?;
            let folder = entry.directory(header).and_then(text).unwrap_or_default();
            let path = Path::new(&*folder).join(&*text(entry.path_name())?);
            Some(*rows.get_key_value(relative_to(Path::new(""), path.to_str()?).as_str())?.0)
        };
        let files: Vec<Option<&str>> = (0..=header.file_names().len() as u64).map(wanted).collect();
        if files.iter().all(Option::is_none) {
            continue;
        }
        let (mut cursor, mut start) = (program.rows(), None);
        while let Some((_, row)) = cursor.next_row()? {
            // The lines of code that the linker dropped are still listed, from address 0.
            let is_dropped = *start.get_or_insert(row.address()) == 0;
            if row.end_sequence() {
                start = None;
            } else if let (false, Some(Some(file)), Some(line)) =
                (is_dropped, files.get(row.file_index() as usize), row.line())
            {
                let column = match row.column() {
                    gimli::ColumnType::LeftEdge => 0,
                    gimli::ColumnType::Column(column) => column.get() as u32,
                };
                rows.entry(file).or_default().push(((line.get() as u32, column), row.address()));
            }
        }
    }
    rows.values_mut().for_each(|rows| rows.sort_unstable());
    Ok(())
}
