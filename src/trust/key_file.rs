//! The key file: TOML, with a line such as `0000002a = "<32 hex digits>"` for each device.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::Path;

use tracing::warn;

use super::TrustError;
use crate::node::packet::{KEY_BYTES, Key};
use crate::text::{self, Lines, TextError};

/// Each device's key, by its address.
pub type Keys = BTreeMap<u32, Key>;

/// The permission with which any user may read or write a file.
const OPEN_TO_ALL: u32 = 0o006;

/// The address that `text` spells: up to 8 hex digits, with or without `0x`.
pub fn parse_address(text: &str) -> Option<u32> {
    let digits = text.strip_prefix("0x").or(text.strip_prefix("0X")).unwrap_or(text);
    let is_hex = digits.len() <= 8 && digits.bytes().all(|byte| byte.is_ascii_hexdigit());
    u32::from_str_radix(digits, 16).ok().filter(|_| is_hex)
}

/// The keys in the file at `path`, of which there is at least one. Logs a warning if every user may read it.
pub fn read_keys(path: impl AsRef<Path>) -> Result<Keys, TrustError> {
    let path = path.as_ref();
    let file = File::open(path).map_err(unusable(path))?;
    warn_if_open(&file, path);
    let keys = parse(file, path)?;
    if keys.is_empty() { Err(TrustError::NoKeys(path.into())) } else { Ok(keys) }
}

/// Adds a random key to the file at `path`, and gives its address: `address`, or else a random one.
///
/// A new file can be read by its owner alone. No key is ever replaced.
pub fn add_key(path: impl AsRef<Path>, address: Option<u32>) -> Result<u32, TrustError> {
    let path = path.as_ref();
    let mut file =
        File::options().read(true).append(true).create(true).mode(0o600).open(path).map_err(unusable(path))?;
    let before = lock_and_read(&mut file).map_err(unusable(path))?;
    warn_if_open(&file, path);
    let keys = parse(&before[..], path)?;
    let address = match address {
        Some(address) if keys.contains_key(&address) => {
            return Err(TrustError::KeyExists { path: path.into(), address });
        }
        Some(address) => address,
        None => loop {
            let address = u32::from_be_bytes(random()?);
            if !keys.contains_key(&address) {
                break address;
            }
        },
    };
    let start = if before.is_empty() || before.ends_with(b"\n") { "" } else { "\n" };
    let line = format!("{start}{address:08x} = \"{}\"\n", text::to_hex(&random::<KEY_BYTES>()?));
    if let Err(cause) = file.write_all(line.as_bytes()).and_then(|()| file.sync_all()) {
        // Half a line would make the other keys unusable too.
        let _ = file.set_len(before.len() as u64);
        return Err(unusable(path)(cause));
    }
    Ok(address)
}

/// All of a file to which a line of UTF-8 can be added.
fn lock_and_read(file: &mut File) -> io::Result<Vec<u8>> {
    if !file.metadata()?.is_file() {
        return Err(io::Error::other("a key can be added only to a plain file"));
    }
    file.lock()?;
    let mut bytes = Vec::new();
    file.read_to_end(&mut bytes)?;
    if bytes.contains(&0) { Err(io::Error::other("to add a key, first save it as UTF-8")) } else { Ok(bytes) }
}

fn random<const LEN: usize>() -> Result<[u8; LEN], TrustError> {
    let mut bytes = [0; LEN];
    getrandom::fill(&mut bytes).map(|()| bytes).map_err(|error| TrustError::Random(error.to_string()))
}

/// An error names the file, unless its name holds a key that was given by mistake.
fn unusable(path: &Path) -> impl Fn(io::Error) -> TrustError {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let holds_key = name.split(|it: char| !it.is_ascii_hexdigit()).any(|digits| digits.len() == 2 * KEY_BYTES);
    move |cause| if holds_key { TrustError::KeyAsPath } else { TrustError::KeyFile { path: path.into(), cause } }
}

fn warn_if_open(file: &File, path: &Path) {
    if file.metadata().is_ok_and(|metadata| metadata.is_file() && metadata.mode() & OPEN_TO_ALL != 0) {
        warn!("other users can read or change the keys in {0}; run chmod 600 {0}", path.display());
    }
}

/// Each line is parsed alone and its parser's error dropped, since that would quote the line.
fn parse(reader: impl Read, path: &Path) -> Result<Keys, TrustError> {
    let bad = |line| TrustError::BadLine { path: path.into(), line };
    let mut keys = Keys::new();
    for line in Lines::new(BufReader::new(reader)) {
        let line = line.map_err(|error| match error {
            TextError::Encoding { line, .. } | TextError::LongLine { line } | TextError::Binary { line, .. } => {
                bad(line)
            }
            TextError::Io(cause) => unusable(path)(cause),
        })?;
        for (address, key) in toml::from_str::<BTreeMap<String, String>>(&line.text).map_err(|_| bad(line.number))? {
            let key = text::parse_hex(&key).ok().and_then(|bytes| bytes.try_into().ok()).map(Key::new);
            let (address, key) = parse_address(&address).zip(key).ok_or_else(|| bad(line.number))?;
            if keys.insert(address, key).is_some() {
                return Err(TrustError::RepeatedAddress { path: path.into(), line: line.number });
            }
        }
    }
    Ok(keys)
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    const KEY: &str = "c0ffee0405060708090a0b0c0d0e0fab";

    fn read(bytes: impl AsRef<[u8]>) -> Result<Keys, TrustError> {
        parse(bytes.as_ref(), Path::new("keys.toml"))
    }

    #[test]
    fn a_file_works_however_it_was_saved() {
        let expected = Keys::from([(0x2a, Key::new(0xc0ffee04_05060708_090a0b0c_0d0e0fab_u128.to_be_bytes()))]);
        let windows = format!("\u{feff}# Shed\r\n\r\n0000002A = \"{}\"  # roof\r\n", KEY.to_uppercase());
        let utf16: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [windows.into(), utf16, format!("\t\"0x2a\"='{KEY}'").into()] {
            assert_eq!(read(bytes).unwrap(), expected);
        }
        assert!(!format!("{expected:?}").contains("c0ffee"));
    }

    #[test]
    fn a_bad_line_is_named_by_its_number_alone() {
        let lines = [
            format!("0000002b = {KEY}"),
            format!("0000002b = \"{KEY}"),
            format!("0000002b = \"{KEY}00\""),
            format!("0000002b = \"{}\"", &KEY[..31]),
            format!("0000002b = \"{}g\"", &KEY[..31]),
            format!("10000002b = \"{KEY}\""),
            format!("{KEY} = \"0000002b\""),
            format!("[{KEY}]"),
            format!("2A = \"{KEY}\""),
            KEY.into(),
        ];
        for line in lines {
            let error = read(format!("0000002a = \"{KEY}\"\n\n{line}\n")).unwrap_err();
            let said = format!("{error} {error:?}");
            assert!(
                said.starts_with("line 3 of keys.toml") && !said.contains("c0ffee") && !said.contains("2b"),
                "{said}"
            );
        }
        assert!(!read_keys(format!("2a={KEY}")).unwrap_err().to_string().contains("c0ffee"));
    }

    #[test]
    fn new_keys_are_private_and_replace_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("keys.toml");
        assert_eq!(add_key(&path, Some(0x2a)).unwrap(), 0x2a);
        assert_eq!(fs::metadata(&path).unwrap().mode() & 0o777, 0o600);
        let first = read_keys(&path).unwrap()[&0x2a].clone();
        assert!(matches!(add_key(&path, Some(0x2a)), Err(TrustError::KeyExists { .. })));

        fs::write(&path, fs::read_to_string(&path).unwrap() + "# no line end").unwrap();
        let address = add_key(&path, None).unwrap();
        let keys = read_keys(&path).unwrap();
        assert!(keys.len() == 2 && keys[&0x2a] == first && keys[&address] != first);
    }
}
