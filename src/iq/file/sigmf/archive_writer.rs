//! Writes a SigMF archive in one pass, so that it can be read wherever the writing stops.
//!
//! The samples are the first member, and their size is zero until they end. A pax comment before them holds the
//! metadata as it stood at the start. The whole metadata follows as the second member.

use std::path::Path;
use std::time::UNIX_EPOCH;

use tar::EntryType;

use super::{DATA, META, OUTLINE_RECORD, TAR_BLOCK};
use crate::iq::file::FileError;
use crate::iq::file::extent::Extent;
use crate::iq::file::output::Output;

/// Longest stem that fits a tar header twice, with its extension.
const MAX_STEM_LEN: usize = 44;

pub(in crate::iq::file) struct ArchiveWriter {
    stem: String,
    /// Where the samples' header lies.
    header_offset: u64,
}

impl ArchiveWriter {
    /// Writes all that goes before the samples.
    pub(in crate::iq::file) fn start(path: &Path, outline: &str, output: &mut Output) -> Result<Self, FileError> {
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let portable = |c: char| if c.is_ascii_alphanumeric() || c == '-' { c } else { '_' };
        // Some readers take a record to end with its line.
        let record = pax_record(OUTLINE_RECORD, &outline.replace('\n', ""));
        let len = record.len() as u64;
        let archive = Self {
            stem: stem.chars().map(portable).take(MAX_STEM_LEN).collect(),
            header_offset: TAR_BLOCK + len.next_multiple_of(TAR_BLOCK),
        };
        output.write(&archive.header(EntryType::XHeader, "pax", len))?;
        output.write(record.as_bytes())?;
        output.write(&padding(len))?;
        output.write(&archive.header(EntryType::Regular, DATA, 0))?;
        output.flush()?;
        Ok(archive)
    }

    /// Gives the samples their size. That takes no room, so it comes before anything that a full disk could stop.
    pub(in crate::iq::file) fn close_samples(&self, output: &mut Output, data_bytes: u64) -> Result<(), FileError> {
        output.rewrite(self.header_offset, &self.header(EntryType::Regular, DATA, data_bytes))?;
        output.write(&padding(data_bytes))
    }

    /// Ends the archive with the file at `metadata`.
    pub(in crate::iq::file) fn append_metadata(&self, output: &mut Output, metadata: &Path) -> Result<(), FileError> {
        let metadata = Extent::whole(metadata)?;
        output.write(&self.header(EntryType::Regular, META, metadata.len()))?;
        output.copy(&metadata)?;
        output.write(&padding(metadata.len()))?;
        output.write(&[0; 2 * TAR_BLOCK as usize])
    }

    fn header(&self, kind: EntryType, extension: &str, size: u64) -> [u8; TAR_BLOCK as usize] {
        let mut header = tar::Header::new_ustar();
        let name = format!("{0}/{0}.{extension}", self.stem);
        header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
        header.set_entry_type(kind);
        header.set_size(size);
        header.set_mode(0o644);
        header.set_uid(0);
        header.set_gid(0);
        header.set_mtime(UNIX_EPOCH.elapsed().map_or(0, |time| time.as_secs()));
        header.set_cksum();
        *header.as_bytes()
    }
}

fn padding(len: u64) -> Vec<u8> {
    vec![0; (len.next_multiple_of(TAR_BLOCK) - len) as usize]
}

/// A record starts with its length, which counts its own digits.
fn pax_record(key: &str, value: &str) -> String {
    let rest = format!(" {key}={value}\n");
    let digits = |number: usize| number.to_string().len();
    format!("{}{rest}", rest.len() + digits(rest.len() + digits(rest.len())))
}
