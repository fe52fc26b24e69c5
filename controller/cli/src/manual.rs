//! The manual page and shell completions, both made from the command line's definition.

use std::io::Write;

use anyhow::Result;
use clap::{Command, CommandFactory};
use clap_mangen::Man;

use crate::arguments::Arguments;

pub fn completions(shell: clap_complete::Shell) -> Result<()> {
    let whole: Command = Arguments::command();
    // The generators would offer hidden commands too.
    let mut shown = Command::new("paceline")
        .args(whole.get_arguments())
        .subcommands(whole.get_subcommands().filter(|command| !command.is_hide_set()));
    let mut script: Vec<u8> = Vec::new();
    clap_complete::generate(shell, &mut shown, "paceline", &mut script);
    Ok(std::io::stdout().write_all(&script)?)
}

/// One page, with a section for each command.
pub fn page() -> Result<()> {
    let whole: Command = Arguments::command().disable_help_subcommand(true);
    let man = Man::new(whole.clone());
    let mut page: Vec<u8> = Vec::new();
    man.render_title(&mut page)?;
    man.render_name_section(&mut page)?;
    man.render_synopsis_section(&mut page)?;
    man.render_options_section(&mut page)?;
    writeln!(page, ".SH COMMANDS")?;
    describe_commands(&whole, "paceline", &mut page)?;
    writeln!(page, ".SH EXIT STATUS\n0 for success, 2 for a wrong call and 1 for a failure.")?;
    Ok(std::io::stdout().write_all(&page)?)
}

fn describe_commands(parent: &Command, path: &str, page: &mut Vec<u8>) -> Result<()> {
    for command in parent.get_subcommands().filter(|command| !command.is_hide_set()) {
        let path = format!("{path} {}", command.get_name());
        let man = Man::new(command.clone().bin_name(&path).disable_help_flag(true));
        writeln!(page, ".SS {path}")?;
        let mut sections: Vec<u8> = Vec::new();
        man.render_synopsis_section(&mut sections)?;
        man.render_description_section(&mut sections)?;
        man.render_options_section(&mut sections)?;
        for line in String::from_utf8(sections)?.lines() {
            writeln!(page, "{}", if line.starts_with(".SH") { ".PP" } else { line })?;
        }
        if let Some(examples) = command.get_after_help() {
            let examples: String = examples.to_string().replace('-', "\\-");
            writeln!(page, ".PP\n.nf\n{examples}\n.fi")?;
        }
        describe_commands(command, &path, page)?;
    }
    Ok(())
}
