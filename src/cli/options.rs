//! The flags of `solve` that come from the library's tables of options.

use std::ffi::OsString;

use clap::builder::PossibleValuesParser;
use clap::{Arg, ArgAction, ArgMatches, Command, ValueHint, value_parser};
use spectraprox::options::Range;
use spectraprox::workflows::{self, OptionGroup, OptionSpec, Request, Takes};
use spectraprox::{Result, Settings};

/// The options that were given, with their values as typed.
pub struct TableOptions(Vec<(OptionSpec, OsString)>);

impl TableOptions {
    pub fn apply(&self, request: &mut Request) -> Result<()> {
        self.0.iter().try_for_each(|(option, value)| match option.takes {
            Takes::Path => request.set_path(option.name, value.into()),
            _ => request.set(option.name, &value.to_string_lossy()),
        })
    }
}

fn flag(option: OptionSpec) -> Arg {
    let heading = match option.group {
        OptionGroup::Problem => "Problem",
        OptionGroup::Solver => "Solver",
        OptionGroup::Reading => "Reading the input",
    };
    let help = match option.name {
        "threads" => format!("{} [default: all that are available]", option.help),
        _ => option.help.into(),
    };
    let flag = Arg::new(option.name).long(option.name).value_name(option.placeholder);
    let flag = flag.help(help).help_heading(heading);
    let on_by_default =
        || workflows::settings(&Settings::default()).get(option.name) == Some(&true.into());
    match option.takes {
        Takes::Path => flag.value_parser(value_parser!(OsString)).value_hint(ValueHint::AnyPath),
        Takes::Value(Range::Choice(words)) => flag.value_parser(PossibleValuesParser::new(words)),
        Takes::Value(Range::Switch) if !on_by_default() => {
            flag.action(ArgAction::Set).num_args(0).default_missing_value("true")
        }
        // The table's message for a negative value is clearer than "unexpected argument".
        Takes::Value(_) => flag.allow_negative_numbers(true),
        Takes::Text => flag.allow_hyphen_values(option.name == "missing"),
    }
}

impl clap::Args for TableOptions {
    fn augment_args(command: Command) -> Command {
        command.args(workflows::options().map(flag))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for TableOptions {
    fn from_arg_matches(matches: &ArgMatches) -> clap::error::Result<Self> {
        let given =
            |option: OptionSpec| Some((option, matches.get_raw(option.name)?.next()?.into()));
        Ok(Self(workflows::options().filter_map(given).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> clap::error::Result<()> {
        Self::from_arg_matches(matches).map(|options| *self = options)
    }
}
