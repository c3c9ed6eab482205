//! Asks the model for values that lead to lines which nothing has reached.

use anyhow::Result;

use super::{Model, answer, prompt, propose};
use crate::reading::scan::{Code, Literal, literals};
use crate::running::build::Tools;
use crate::running::unit::Unit;

const MOST_VALUES: usize = 16;

impl Model {
    /// `lines` are in the function's file. The values are only words for the fuzzer's dictionary.
    pub async fn inputs_for(
        &self,
        tools: &Tools,
        unit: &Unit,
        function: usize,
        lines: &[u32],
    ) -> Result<Vec<Literal>> {
        let shown = |line: &u32| {
            let text = propose::lines_of(&unit.tree, &unit.file, &(*line..=*line))?;
            Ok(format!("{}  // line {line}", text.trim()))
        };
        let lines = lines.iter().map(shown).collect::<Result<Vec<_>>>()?.join("\n");
        let conversation =
            prompt::for_inputs(&propose::subject(unit, function)?, &lines, MOST_VALUES)?;
        let reply = self.ask_in(tools, &conversation).await?;
        let code =
            Code::new(answer::last_block(&reply.text, |_| true).unwrap_or(&reply.text).into());
        let mut values = literals::literals(&code, 0..code.tokens.len());
        values.truncate(MOST_VALUES);
        Ok(values)
    }
}
