//! The `throng-tx` command.

mod args;
mod destination;
mod input;

use std::process::ExitCode;
use std::sync::atomic::Ordering;
use std::task::Poll;

use throng::air::Access;
use throng::cli::{app, radio};
use throng::profile::Profile;
use throng::transmit::{Crowd, Pace, Waveform, read_payload, read_word, write_blocks};
use tracing::{info, warn};

use crate::args::Args;
use crate::destination::Traffic;
use crate::input::Input;
use throng::cli::app::Failure;

fn main() -> ExitCode {
    app::run(run)
}

fn run(args: Args) -> Result<(), Failure> {
    if args.profile.list_if_asked(args.bandwidth)? {
        return Ok(());
    }
    if args.radio.list_radios {
        return args.radio.list();
    }
    check_destination(&args)?;
    let profile = args.profile.build().map_err(Failure::usage)?;
    if args.access == Access::Bare {
        return send_words(&args, &profile);
    }
    let waveform = Waveform::new(&profile, args.access, args.bandwidth).map_err(Failure::usage)?;
    match &args.crowd {
        Some(crowd) => send_crowd(&args, crowd, &profile, &waveform),
        None => send_messages(&args, &profile, &waveform),
    }
}

fn check_destination(args: &Args) -> Result<(), Failure> {
    match (&args.output, args.radio.is_chosen()) {
        (Some(_), _) => {
            args.radio.refuse_settings()?;
            radio::refuse_given([("--channel", args.channel.is_some()), ("--lead", args.lead.is_some())])
        }
        (None, true) if args.freq.is_none() => {
            Err(Failure::usage("a radio never transmits without an explicit frequency; give --freq, like 868.3M"))
        }
        (None, true) => Ok(()),
        (None, false) => {
            Err(Failure::usage("there is nowhere to send; give --output FILE, or --device ARGS and --freq HZ"))
        }
    }
}

fn check_user(args: &Args, profile: &Profile) -> Result<(), Failure> {
    let name = profile.name();
    match (args.user, profile.users()) {
        (Some(user), Some(_)) => profile.check_user(user).map_err(Failure::usage),
        (None, Some(users)) => Err(Failure::usage(format!(
            "profile {name} gives each user a dictionary; give --user a number from 0 to {}",
            users - 1
        ))),
        (Some(_), None) => {
            Err(Failure::usage(format!("profile {name} has no users; leave out --user, or choose an s… profile")))
        }
        (None, None) => Ok(()),
    }
}

fn send_messages(args: &Args, profile: &Profile, waveform: &Waveform) -> Result<(), Failure> {
    check_user(args, profile)?;
    let mut input =
        Input::gather(&args.messages, args.output.is_none(), |text| read_payload(text, args.hex, waveform))?;
    let mut pace = Pace::new(waveform, args.interval, args.duty_cycle, args.user);
    if args.interval.zip(args.duty_cycle).is_some_and(|(interval_s, share)| interval_s * share < waveform.airtime_s()) {
        warn!("the duty cycle stretches the interval to {:.4} s", pace.interval_s());
    }
    let overlap = (waveform.airtime_s() / pace.interval_s()).ceil().min(input.remaining().unwrap_or(64) as f64);
    let bursts = input.by_ref().map(|next| next.map(|payload| pace.burst(payload)));
    destination::send(args, &Traffic { profile, waveform, overlap, cfo_hz: 0.0 }, bursts)?;
    match input.refused {
        0 => Ok(()),
        refused => Err(Failure::input(format!("{refused} of the lines could not be sent; see above"))),
    }
}

fn send_crowd(args: &Args, crowd: &Crowd, profile: &Profile, waveform: &Waveform) -> Result<(), Failure> {
    let plan = crowd.plan(waveform).map_err(Failure::usage)?;
    if let Some(share) = args.duty_cycle.filter(|&share| share < plan.load().min(1.0)) {
        let most = share / waveform.airtime_s();
        return Err(Failure::usage(format!("this crowd exceeds the duty cycle; give it a rate below {most:.3}")));
    }
    info!("score this crowd with: throng-rx --crowd {crowd}");
    let traffic = Traffic { profile, waveform, overlap: plan.overlap(), cfo_hz: plan.cfo_hz() };
    let sent = destination::send(args, &traffic, plan.bursts().map(Poll::Ready))?;
    if sent.postponements > 0 {
        warn!("the host fell behind {} times, and the crowd paused; raise --lead", sent.postponements);
    }
    Ok(())
}

fn send_words(args: &Args, profile: &Profile) -> Result<(), Failure> {
    let Some(path) = &args.output else {
        return Err(Failure::usage(
            "no receiver could find bare blocks on the air; give --output, or use --access free",
        ));
    };
    if args.crowd.is_some() || args.interval.or(args.duty_cycle).or(args.offset).is_some() {
        let flags = "--crowd, --interval, --duty-cycle and --offset";
        return Err(Failure::usage(format!("bare blocks lie back to back, just as they are; leave out {flags}")));
    }
    check_user(args, profile)?;
    let input = Input::gather(&args.messages, false, |text| read_word(text, profile))?;
    let stop = app::stop_on_signal()?;
    let words = input.map_while(|next| match next {
        Poll::Ready(word) if !stop.load(Ordering::Relaxed) => Some(word),
        _ => None,
    });
    let writer = destination::create(args, path, profile, args.rate.unwrap_or(2.0 * args.bandwidth))?;
    let blocks = write_blocks(writer, profile, args.user, words)?;
    info!("wrote {blocks} block{} to {}", if blocks == 1 { "" } else { "s" }, path.display());
    Ok(())
}
