//! `--members`: lists the names in compressed tar archives, as text or as JSON.

use std::path::PathBuf;
use std::{io, mem};

use anyhow::{Context, Result};
use serde_json::json;

use super::flaws::Flaws;
use super::settings::{ListStyle, Settings};
use crate::files::Input;
use crate::program;
use crate::stream_coding::Adviser;
use crate::text::{self, tar_escaped};

/// An archive can have millions of names, so they are printed as they come, in batches of about this
/// many bytes.
const BATCH_LEN: usize = 32 << 10;

pub fn run(settings: &Settings, style: ListStyle, inputs: Vec<Result<PathBuf>>) -> Result<()> {
    let adviser = Adviser::new(settings.format, &settings.coding);
    let is_json = style == ListStyle::Json;
    let print_json = |text| if is_json { program::print(text) } else { Ok(()) };
    print_json(r#"{"files":["#)?;
    let mut file_separator = "";
    let outcome = program::for_each(settings.program, inputs, |path| {
        let (input, flaws) = (Input::open(&path?)?, Flaws::default());
        let file = input.seekable().context(input.name.clone())?;
        let (mut batch, mut printed, mut separator) = (String::new(), Ok(()), "");
        if is_json {
            let name = text::json(&json!(input.name));
            batch =
                format!(r#"{}{{"file":{name},"members":["#, mem::replace(&mut file_separator, ","));
        }
        let options = settings.decode_options().on_flaw(flaws.listener());
        let outcome = ari_stream::members(file, &options, |name| {
            batch += &match style {
                ListStyle::Text => tar_escaped(name) + "\n",
                ListStyle::Json => {
                    format!("{}{}", mem::replace(&mut separator, ","), as_json(name))
                }
            };
            if batch.len() > BATCH_LEN {
                printed = program::print(&mem::take(&mut batch));
            }
            if printed.is_ok() { Ok(()) } else { Err(io::ErrorKind::Other.into()) }
        });
        let outcome = outcome.map_err(|error| adviser.explain(error));
        match &outcome {
            _ if !is_json => {}
            Ok(()) => batch += "]}",
            Err(error) => {
                batch += &format!(r#"],"error":{}}}"#, text::json(&json!(error.to_string())))
            }
        }
        printed.and_then(|()| program::print(&batch))?;
        outcome.context(input.name.clone())?;
        flaws.warning().inspect(|warning| settings.warn(&format!("{}: {warning}", input.name)));
        Ok(())
    });
    print_json("]}\n").and(outcome)
}

/// JSON cannot hold bytes that are not UTF-8, so a name is also given as `--extract` takes it,
/// wherever that differs.
fn as_json(name: &[u8]) -> String {
    let (mut member, escaped) =
        (json!({ "name": String::from_utf8_lossy(name) }), tar_escaped(name));
    if escaped.as_bytes() != name {
        member["escaped"] = escaped.into();
    }
    text::json(&member)
}
