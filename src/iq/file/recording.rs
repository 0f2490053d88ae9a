//! A recording as a sample source: one file, or one file for each antenna.

use std::io::Read;
use std::path::Path;
use std::time::SystemTime;

use tracing::{info, warn};

use super::error::At;
use super::extent::{Extent, Opened};
use super::layout::Mark;
use super::retune::Follower;
use super::track::{MAX_FRAMES, Track};
use super::{
    AirSettings, Annotation, Dates, FileError, Problem, RateOrigin, ReadOptions, STANDARD_STREAM, SampleFormat,
    check_channels, open, sigmf,
};
use crate::iq::{Chunk, Source, SourceError, StreamInfo};
use crate::units::{format_hz, format_rate};

/// Replays SigMF, WAV, RF64, GNU Radio, SDRangel, NumPy and raw recordings.
///
/// Damage that leaves samples to read is no error: it is logged once as a warning, and the rest is replayed.
pub struct Recording {
    info: StreamInfo,
    tracks: Vec<Track>,
    metadata: Option<Extent>,
    swap_iq: bool,
    /// Every track's marks that are yet to come, last first.
    marks: Vec<Mark>,
    position: u64,
    /// Keeps a frequency in its place, with that frequency.
    follower: Option<(Follower, f64)>,
    is_introduced: bool,
    warned_of_length: bool,
}

impl Recording {
    /// Opens one recording, or one for each antenna. `-` is standard input. A SigMF pair may be named by either
    /// file or by its stem.
    pub fn open(paths: &[impl AsRef<Path>], options: &ReadOptions) -> Result<Self, FileError> {
        let paths: Vec<&Path> = paths.iter().map(AsRef::as_ref).collect();
        let stdin = Path::new(STANDARD_STREAM);
        if paths.iter().filter(|&&path| path == stdin).count() > 1 {
            return Err(Problem::Options("standard input can be read only once; name files instead".into()).at(stdin));
        }
        let files = open::all(&paths, options)?;
        check_channels(files.len()).at(Path::new("the recording"))?;
        Self::from_files(files, options)
    }

    /// Replays a stream of any kind but SigMF. `name` serves for messages, and is searched like a file's name.
    pub fn from_reader(
        name: &str,
        reader: impl Read + Send + 'static,
        options: &ReadOptions,
    ) -> Result<Self, FileError> {
        Self::from_files(vec![open::stream(Path::new(name), reader, options)?], options)
    }

    fn from_files(files: Vec<Opened>, options: &ReadOptions) -> Result<Self, FileError> {
        let metadata = files[0].metadata.clone();
        let mut tracks: Vec<Track> = Vec::new();
        let mut channels = 0;
        for file in files {
            let path = file.metadata.as_ref().map_or(&file.path, |metadata| &metadata.path).clone();
            let track = Track::new(file, options).at(&path)?;
            channels = check_channels(channels + track.reading.channels).at(&path)?;
            tracks.first().map_or(Ok(()), |first| check_match(first, &track)).at(&path)?;
            tracks.push(track);
        }
        let mut info = StreamInfo::new(tracks[0].reading.rate_hz, channels);
        info.centre_hz = tracks.iter().find_map(|track| track.layout.centre_hz);
        info.length = tracks.iter().try_fold(0, |longest, track| Some(track.length?.max(longest)));

        let mut marks = tracks[0].layout.marks.clone();
        let others = tracks[1..].iter().flat_map(|track| &track.layout.marks);
        marks.extend(others.map(|mark| Mark { sample: mark.sample, ..Mark::default() }));
        marks.sort_by_key(|mark| mark.sample);
        marks.reverse();
        Ok(Self {
            info,
            tracks,
            metadata,
            swap_iq: options.swap_iq,
            marks,
            position: 0,
            follower: None,
            is_introduced: false,
            warned_of_length: false,
        })
    }

    /// Keeps a signal at `freq_hz` in one place where the recording retunes, by moving every capture to the centre that
    /// [`Source::info`] gives from now on. Captures that do not hold the signal become silence.
    pub fn follow(&mut self, freq_hz: f64, bandwidth_hz: f64) {
        let tunings = &self.tracks[0].layout.tunings;
        if (tunings.len() > 1 || self.info.centre_hz.is_none())
            && let Some(follower) = Follower::new(tunings, self.info.rate_hz, freq_hz, bandwidth_hz)
        {
            self.info.centre_hz = Some(follower.centre_hz);
            self.follower = Some((follower, freq_hz));
        }
    }

    /// The profile, bandwidth and access, if the recording is one of ours that says them.
    pub fn air(&self) -> Option<&AirSettings> {
        self.tracks[0].layout.air.as_ref()
    }

    /// The type that the first file is read as.
    pub fn format(&self) -> SampleFormat {
        self.tracks[0].reading.format
    }

    /// Antennas in the first file.
    pub(crate) fn interleaved_channels(&self) -> usize {
        self.tracks[0].reading.channels
    }

    pub(crate) fn swaps_iq(&self) -> bool {
        self.swap_iq
    }

    pub(crate) fn rate_origin(&self) -> RateOrigin {
        self.tracks[0].reading.rate_origin
    }

    /// What the first file stores for the last chunk.
    pub(crate) fn last_bytes(&self) -> &[u8] {
        self.tracks[0].last_bytes()
    }

    /// The signal's distance from the centre, if the recording is one of ours that says so.
    pub fn offset_hz(&self) -> Option<f64> {
        self.tracks[0].layout.offset_hz
    }

    /// The same for each of its channels. It is empty if the recording says nothing.
    pub fn offsets_hz(&self) -> Vec<f64> {
        let several = self.air().map(|air| air.offsets_hz.clone()).filter(|offsets_hz| !offsets_hz.is_empty());
        several.unwrap_or_else(|| Vec::from_iter(self.offset_hz()))
    }

    /// When the first sample was taken, if the recording says so.
    pub fn start_time(&self) -> Option<SystemTime> {
        self.dates().map(|dates| dates.utc(0))
    }

    /// When each sample was taken, if the recording says so. Its captures may each have a time of their own.
    pub fn dates(&self) -> Option<Dates> {
        Dates::new(&self.tracks[0].layout, self.info.rate_hz)
    }

    /// The first file's SigMF annotations. They are read only now, since there may be many.
    pub fn annotations(&self) -> Result<Vec<Annotation>, FileError> {
        self.metadata.as_ref().map_or(Ok(Vec::new()), |extent| sigmf::read_annotations(extent).at(&extent.path))
    }

    /// Says how the files were taken. That waits for the first read, so that a refusal of the flags stands alone.
    fn introduce(&self) {
        for track in &self.tracks {
            track.reading.notes.iter().for_each(|note| info!("{}: {note}", track.path.display()));
        }
        let (first, count) = (&self.tracks[0], self.tracks.len());
        if self.tracks.iter().any(|other| are_at_different_times(first, other)) {
            warn!(
                "the {count} files start at different times, yet are taken as antennas of one receiver and laid over \
                 each other; replay consecutive parts one at a time"
            );
        } else if count > 1 {
            info!("the {count} files are taken as antennas of one receiver, not played in turn");
        }
        let retunes = match (&self.follower, first.layout.tunings.get(1)) {
            (Some((follower, freq_hz)), _) => follower.warning(*freq_hz),
            (None, Some(&(sample, centre_hz))) => Some(format!(
                "it retunes to {} at sample {sample}, and the signal is sought at one offset from every centre; \
                 to stay on one frequency, give --freq",
                format_hz(centre_hz)
            )),
            (None, None) => None,
        };
        retunes.inspect(|warning| warn!("{}: {warning}", first.path.display()));
    }

    fn next_chunk(&mut self, chunk: &mut Chunk) -> Result<bool, FileError> {
        if !std::mem::replace(&mut self.is_introduced, true) {
            self.introduce();
        }
        chunk.channels.resize_with(self.info.channels, Vec::new);
        chunk.channels.iter_mut().for_each(Vec::clear);
        (chunk.gap, chunk.clock_ns, chunk.clipped) = (None, None, 0);
        self.pass_marks(chunk)?;

        let to_mark = self.marks.last().map_or(u64::MAX, |mark| mark.sample - self.position);
        let wanted = to_mark.min(MAX_FRAMES as u64) as usize;
        let (mut count, mut first_ended) = (None::<usize>, None);
        for (index, track) in self.tracks.iter_mut().enumerate() {
            match track.fill(wanted).at(&track.path)? {
                Some(ready) => count = Some(count.map_or(ready, |count| count.min(ready))),
                None => first_ended = first_ended.or(Some(index)),
            }
        }
        let Some(count) = count else { return Ok(chunk.gap.is_some()) };
        if let Some(index) = first_ended
            && count > 0
            && !std::mem::replace(&mut self.warned_of_length, true)
        {
            let path = self.tracks[index].path.display();
            warn!("{path}: it ends at sample {}, before the other files; the rest counts as silence", self.position);
        }

        let mut rest = &mut chunk.channels[..];
        for track in &mut self.tracks {
            let own;
            (own, rest) = rest.split_at_mut(track.reading.channels);
            chunk.clipped += track.take(count, own);
        }
        if self.swap_iq {
            chunk.channels.iter_mut().flatten().for_each(|sample| std::mem::swap(&mut sample.re, &mut sample.im));
        }
        if let Some((follower, _)) = &self.follower {
            follower.shift(self.position, &mut chunk.channels);
        }
        self.position += count as u64;
        Ok(true)
    }

    /// Applies the marks that lie before the next sample.
    fn pass_marks(&mut self, chunk: &mut Chunk) -> Result<(), FileError> {
        if self.marks.last().is_some_and(|mark| mark.sample == self.position) {
            self.tracks.iter_mut().try_for_each(|track| track.skip_headers().at(&track.path))?;
        }
        while let Some(mark) = self.marks.pop_if(|mark| mark.sample == self.position) {
            if let Some(gap) = mark.gap {
                chunk.gap.get_or_insert_default().lost += gap.lost;
            }
            chunk.clock_ns = mark.clock_ns.or(chunk.clock_ns);
        }
        Ok(())
    }
}

/// Whether one file starts as the other ends, or later. A second is allowed for times that were rounded.
fn are_at_different_times(one: &Track, other: &Track) -> bool {
    let (Some(first), Some(second)) = (one.layout.stamps.first(), other.layout.stamps.first()) else { return false };
    let apart = first.time.duration_since(second.time).unwrap_or_else(|earlier| earlier.duration());
    let shorter_s = one.length.min(other.length).unwrap_or(0) as f64 / one.reading.rate_hz;
    apart.as_secs_f64() >= (shorter_s - 1.0).max(1.0)
}

/// Checks that two files can be antennas of one receiver.
fn check_match(first: &Track, other: &Track) -> Result<(), Problem> {
    let difference = if first.reading.rate_hz != other.reading.rate_hz {
        format!("its rate is {}, not {}", format_rate(other.reading.rate_hz), format_rate(first.reading.rate_hz))
    } else if let (Some(first_hz), Some(other_hz)) = (first.layout.centre_hz, other.layout.centre_hz)
        && first_hz != other_hz
    {
        format!("its centre is {}, not {}", format_hz(other_hz), format_hz(first_hz))
    } else if first.layout.tunings.get(1..).unwrap_or_default() != other.layout.tunings.get(1..).unwrap_or_default() {
        "its retunes are not".to_owned()
    } else if first.marked_gaps != other.marked_gaps {
        "its gaps are not".to_owned()
    } else {
        return Ok(());
    };
    Err(Problem::Unsupported(format!(
        "{difference} as in {}; files named together are antennas of one receiver, so replay these one at a time",
        first.path.display()
    )))
}

impl Source for Recording {
    fn info(&self) -> &StreamInfo {
        &self.info
    }

    fn recording(&self) -> Option<&Recording> {
        Some(self)
    }

    /// While a pipe is silent, this gives an empty chunk every 100 ms.
    fn read(&mut self, chunk: &mut Chunk) -> Result<bool, SourceError> {
        self.next_chunk(chunk).map_err(|error| SourceError::Input(error.into()))
    }
}
