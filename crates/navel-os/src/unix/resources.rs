//! What a process has used, may use, and runs as.

use navel_core::Data;
use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;
use rustix::process::{Resource, Rlimit, getegid, geteuid, getrlimit, setrlimit};

use crate::operation::{Call, Need, Operation, Outcome};

pub const ALL: &[Operation] = &[
    ("process_times", Need::Processes, process_times),
    ("process_owner", Need::Processes, |_| Ok(owner(geteuid().as_raw(), getegid().as_raw()))),
    ("resource_limit", Need::Processes, resource_limit),
    ("set_resource_limit", Need::Processes, set_resource_limit),
];

const RESOURCES: &[(&str, Resource)] = &[
    ("core_size", Resource::Core),
    ("data_size", Resource::Data),
    ("file_size", Resource::Fsize),
    ("memory", Resource::As),
    ("open_files", Resource::Nofile),
    ("stack_size", Resource::Stack),
    ("time", Resource::Cpu),
    #[cfg(target_os = "linux")]
    ("locked_memory", Resource::Memlock),
    #[cfg(target_os = "linux")]
    ("processes", Resource::Nproc),
    #[cfg(target_os = "linux")]
    ("resident_memory", Resource::Rss),
];

pub fn owner(user: u32, group: u32) -> Data {
    Data::List(vec![Data::Integer(user.into()), Data::Integer(group.into())])
}

fn process_times(_: Call) -> Outcome {
    let times = |who| {
        let usage = getrusage(who).map_err(std::io::Error::from)?;
        let both = [usage.user_time(), usage.system_time()];
        Outcome::Ok(Data::List(both.map(|time| Data::Integer(time.num_microseconds())).into()))
    };
    Ok(Data::List(vec![times(UsageWho::RUSAGE_SELF)?, times(UsageWho::RUSAGE_CHILDREN)?]))
}

fn resource(call: &Call) -> Outcome<Resource> {
    call.get(0, "the name of a resource", |name| {
        RESOURCES.iter().find(|it| Some(it.0.as_bytes()) == name.as_text()).map(|it| it.1)
    })
}

fn resource_limit(call: Call) -> Outcome {
    let Rlimit { current, maximum } = getrlimit(resource(&call)?);
    let amount = |limit: Option<u64>| {
        limit.and_then(|it| it.try_into().ok()).map_or(Data::Boolean(false), Data::Integer)
    };
    Ok(Data::List(vec![amount(current), amount(maximum)]))
}

fn set_resource_limit(call: Call) -> Outcome {
    let amount = |index| {
        call.get(index, "an amount or `false`", |data| match *data {
            Data::Boolean(false) => Some(None),
            Data::Integer(amount) => amount.try_into().ok().map(Some),
            _ => None,
        })
    };
    setrlimit(resource(&call)?, Rlimit { current: amount(1)?, maximum: amount(2)? })?;
    Ok(Data::Nil)
}
