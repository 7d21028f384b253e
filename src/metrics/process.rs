//! The process's use of the machine, under Prometheus's usual names. Only Linux tells of it.

use std::fs;

use prometheus_client::metrics::counter::ConstCounter;

use super::Exposition;

/// `USER_HZ`, which does not follow the kernel's own tick rate.
const TICKS_PER_SECOND: f64 = 100.0;

pub fn expose(page: &mut Exposition) {
    if let Some(seconds) = cpu_seconds(&read("stat")) {
        page.add("process_cpu_seconds", "User and system time", ConstCounter::new(seconds));
    }
    if let Some(kibibytes) = number_after(&read("status"), "VmRSS:") {
        page.gauge("process_resident_memory_bytes", "Resident memory", kibibytes * 1024);
    }
    if let Ok(open) = fs::read_dir("/proc/self/fd") {
        page.gauge("process_open_fds", "Open files and connections", open.count() as i64);
    }
    if let Some(most) = number_after(&read("limits"), "Max open files") {
        page.gauge("process_max_fds", "The limit on open files and connections", most);
    }
}

fn read(file: &str) -> String {
    fs::read_to_string(format!("/proc/self/{file}")).unwrap_or_default()
}

fn number_after(text: &str, label: &str) -> Option<i64> {
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

/// Fields 14 and 15. The second is the program's name in brackets, and may hold any character.
fn cpu_seconds(stat: &str) -> Option<f64> {
    let mut fields = stat.rsplit_once(')')?.1.split_whitespace().skip(11);
    let mut ticks = || fields.next()?.parse::<f64>().ok();
    Some((ticks()? + ticks()?) / TICKS_PER_SECOND)
}

#[cfg(test)]
mod tests {
    #[test]
    fn cpu_time_is_found_whatever_the_program_is_called() {
        let stat = "7 (ward) key) S 1 7 7 0 -1 4194304 90 0 0 0 1200 34 5 6 20 0 3 0";
        assert_eq!(super::cpu_seconds(stat), Some(12.34));
    }
}
