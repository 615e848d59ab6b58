//! The records of a pax extended header (POSIX.1-2001) that decide a member's name and length.

use super::header::until_nul;

#[derive(Default)]
pub struct PaxRecords {
    pub path: Option<Vec<u8>>,
    /// The real name of a sparse member, whose `path` is a placeholder.
    pub sparse_name: Option<Vec<u8>>,
    pub link_path: Option<Vec<u8>>,
    pub size: Option<u64>,
    pub volume_label: Option<Vec<u8>>,
    /// Whether some record was invalid. Those that could be read still apply, as in GNU tar.
    pub is_malformed: bool,
}

impl PaxRecords {
    pub fn parse(mut data: &[u8]) -> Self {
        let mut records = Self::default();
        while data.first().is_some_and(|&byte| byte != 0) {
            let Some([key, value]) = take_record(&mut data) else {
                return Self { is_malformed: true, ..records };
            };
            let text = || Some(until_nul(value).into());
            match key {
                _ if value.is_empty() => {}
                b"path" => records.path = text(),
                b"GNU.sparse.name" => records.sparse_name = text(),
                b"linkpath" => records.link_path = text(),
                b"GNU.volume.label" => records.volume_label = text(),
                b"size" => match parse_decimal(value) {
                    None => records.is_malformed = true,
                    size => records.size = size,
                },
                _ => {}
            }
        }
        records
    }
}

fn parse_decimal(digits: &[u8]) -> Option<u64> {
    str::from_utf8(digits).ok()?.parse().ok()
}

/// Takes the record `LENGTH KEY=VALUE\n` off `data`, and returns its key and value. GNU tar allows
/// more blanks on both sides of the length.
fn take_record<'a>(data: &mut &'a [u8]) -> Option<[&'a [u8]; 2]> {
    let start = data.len() - data.trim_ascii_start().len();
    let end = start + memchr::memchr2(b' ', b'\t', &data[start..])?;
    let len = parse_decimal(&data[start..end])?.try_into().ok()?;
    let record = data.split_off(..len)?.get(end..)?.strip_suffix(b"\n")?.trim_ascii_start();
    let (key, value) = record.split_at(memchr::memchr(b'=', record)?);
    Some([key, &value[1..]])
}
