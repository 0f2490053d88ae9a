//! Every path that release 0.1.0 exported, hidden or not. Some items share a name, so each module has its own scope.

use throng::{
    Access, AirError, Backend, BlockDecoder, BurstFormat, DecodeError, Decoded, DecoderConfig, Dictionary, Effort,
    Gains, Message, MessageStream, Modulator, Profile, ProfileError, ProfileParams, Receiver, Sample, StreamConfig,
    StreamError, Word, WordError,
};

mod profile {
    use throng::profile::{
        MAX_BLOCK_LEN, MAX_GUARD, MAX_SECTIONS, MAX_WORD_BITS, Profile, ProfileError, ProfileParams,
    };
}

mod code {
    use throng::code::{Code, Completion, Field, ReedSolomon, Word, WordError};
}

mod gabor {
    use throng::gabor::{Backend, Correlations, Dictionary, Transform, Unavailable, phasor, roots_of_unity};
}

mod decode {
    use throng::decode::amp::{Amp, Denoiser, Observations};
    use throng::decode::model::Model;
    use throng::decode::search::{Breadth, Candidate, Search, UserBeliefs};
    use throng::decode::{BlockDecoder, DecodeError, Decoded, DecoderConfig, Effort, Gains, MAX_BRANCHES, Receiver};
}

mod text {
    use throng::text::{HexError, Line, Lines, TextError, decode, hex_digits, parse_hex, to_hex};
}

mod units {
    use throng::units::{UnitError, format_hz, format_rate, parse_hz, parse_positive_hz, parse_seconds};
}

mod dsp {
    use throng::dsp::{Mixer, ResampleError, Resampler, ToneCanceller};
}

mod air {
    use throng::air::{
        Access, AirConfig, AirError, AirStats, BOUNDARY_SLACK, BurstFormat, FORMAT_VERSION, Geometry, Modulator,
        Placement, Reception, SegmentDecoder,
    };
}

mod iq {
    use throng::iq::file::{
        Annotation, FileError, MAX_CAPTURES, MAX_CHANNELS, MAX_METADATA_BYTES, MAX_RATE_HZ, Problem, ReadOptions,
        Recording, RecordingWriter, SampleFormat, UnknownFormat, WriteOptions,
    };
    use throng::iq::radio::{DeviceArgs, Preset, RadioConfig, RadioError, describe_radios, open_source};
    #[cfg(feature = "soapysdr")]
    use throng::iq::radio::{RadioSink, SinkReport};
    use throng::iq::{Chunk, Gap, Source, SourceError, StreamInfo};
}

mod pipeline {
    use throng::pipeline::{
        Batch, Latency, LatencyHistogram, Message, MessageStream, Monitor, Pipeline, Spectrogram, Stats, StreamConfig,
        StreamError,
    };
}

mod report {
    use throng::report::mqtt::{Credentials, MqttError, MqttSettings, check_gateway_name};
    use throng::report::web::{Scene, WebError, WebListener, parse_address};
    use throng::report::{Alerts, Layout, OutputError, Outputs, Status, Style, Summary};
}

mod sim {
    use throng::sim::figures::{Figures, Setting, names};
    use throng::sim::output::{Form, check_writable, read, write};
    use throng::sim::recording::{Truth, write as _};
    use throng::sim::score::{Message, Score, overlapped, score};
    use throng::sim::traffic::{
        Arrivals, Fading, Payloads, Schedule, SentBurst, Traffic, TrafficConfig, TrafficError, TrafficSource,
    };
    use throng::sim::{
        AirLink, BlockChoice, BlockLink, Channel, Count, Ending, Goal, Interval, Job, Link, Outcome, Plan, Point,
        Progress, Results, Runner, Scenario, Search, Shard, SimError, TARGET_ERROR, Tally, list_profiles,
    };
}

mod transmit {
    #[cfg(feature = "soapysdr")]
    use throng::transmit::RadioOutput;
    use throng::transmit::{
        Burst, Crowd, CrowdError, CrowdPlan, MessageError, Output, Pace, RecordingOutput, Score, Scorer, Sender, Sent,
        TransmitError, Waveform, read_payload, read_word, write_blocks,
    };
}
