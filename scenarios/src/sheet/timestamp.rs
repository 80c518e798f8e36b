//! Dates and clock times, as loggers write them.

use crate::problems::quoted;

/// Whole seconds from a fixed origin, and a fraction. They are kept apart so that the difference
/// of two dates keeps its microseconds.
#[derive(Clone, Copy)]
pub struct Timestamp(i64, f64);

impl Timestamp {
    /// Whether a cell is meant as a date or a clock time rather than as a number.
    pub fn is_meant(text: &str) -> bool {
        text.contains([':', '/']) || (text.matches('-').count() == 2 && text.starts_with(|c: char| c.is_ascii_digit()))
    }

    /// `2026-03-01 12:00:00.5`, with `T` or a space and any zone; `01.03.2026 12:00`; or a date or
    /// an `h:mm` or `h:mm:ss` alone.
    pub fn parse(text: &str) -> Result<Self, String> {
        let (date, time) = match text.split_once(['T', ' ']) {
            Some((date, time)) if !date.contains(':') => (Some(date), time.trim()),
            _ if text.contains(':') => (None, text),
            _ => (Some(text), "0:00"),
        };
        if date.and_then(|date| date.split_once('/')).is_some_and(|(first, _)| first.len() < 4) {
            return Err(format!("{} may have the day or the month first; write dates as 2026-03-01", quoted(text)));
        }
        match (date.map_or(Some(0), days), time_of_day(time)) {
            (Some(days), Some(Self(seconds, fraction))) => Ok(Self(86_400 * days + seconds, fraction)),
            _ => Err(format!("{} is not a time such as `12:00:05` or `2026-03-01 12:00:05`", quoted(text))),
        }
    }

    /// Seconds, to the nearest nanosecond.
    pub fn since(self, origin: Self) -> f64 {
        (self.0 - origin.0) as f64 + ((self.1 - origin.1) * 1e9).round() / 1e9
    }
}

fn numbers(text: &str, separators: &[char]) -> Option<Vec<i64>> {
    text.split(separators).map(|part| part.parse::<u16>().ok().map(i64::from)).collect()
}

fn days(date: &str) -> Option<i64> {
    let (year, month, day) = match numbers(date, &['-', '/', '.'])?[..] {
        [year @ 1000..=9999, month, day] => (year, month, day),
        [day, month, year @ 1000..=9999] if date.contains('.') => (year, month, day),
        _ => return None,
    };
    // With years that start in March, the leap day comes last.
    let first_of = |month: i64| {
        let (year, month) = if month < 3 { (year - 1, month + 9) } else { (year, month - 3) };
        365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5
    };
    let exists = (1..=12).contains(&month) && (1..=first_of(month + 1) - first_of(month)).contains(&day);
    exists.then(|| first_of(month) + day)
}

fn time_of_day(text: &str) -> Option<Timestamp> {
    let text = text.to_uppercase();
    let (clock, suffix) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c)).unwrap_or(text.len()));
    let (clock, fraction) = clock.split_once(['.', ',']).unwrap_or((clock, ""));
    let (hours, minutes, seconds) = match numbers(clock, &[':'])?[..] {
        [hours, minutes @ 0..60] if fraction.is_empty() => (hours, minutes, 0),
        [hours, minutes @ 0..60, seconds @ 0..=60] => (hours, minutes, seconds),
        _ => return None,
    };
    let shift_in_minutes = match suffix.trim() {
        "" | "Z" | "UTC" => 0,
        half @ ("AM" | "PM") if (1..=12).contains(&hours) => 720 * (i64::from(half == "PM") - hours / 12),
        zone if zone.starts_with(['+', '-']) => {
            let digits = zone.replace(':', "");
            let offset = i64::from(digits.parse::<i16>().ok()?);
            if digits.len() <= 3 { -60 * offset } else { -(offset / 100 * 60 + offset % 100) }
        }
        _ => return None,
    };
    Some(Timestamp(60 * (60 * hours + minutes + shift_in_minutes) + seconds, format!("0.{fraction}").parse().ok()?))
}

#[cfg(test)]
mod tests {
    use super::Timestamp;

    #[test]
    fn differences_respect_calendars_zones_and_fractions() {
        for (from, to, seconds) in [
            ("2024-02-28", "2024-03-01", 172_800.0),
            ("31.12.2025 23:59", "01.01.2026 00:01:00,25", 120.25),
            ("2026-03-29T01:59:59+01:00", "2026-03-29T03:00:00+0200", 1.0),
            ("2026-01-01T00:00:00.000001Z", "2026/01/01 00:00:00.000003", 2e-6),
            ("12:30 AM", "12:30:00 pm", 43_200.0),
        ] {
            assert_eq!(Timestamp::parse(to).unwrap().since(Timestamp::parse(from).unwrap()), seconds, "{from}");
        }
    }

    #[test]
    fn doubtful_and_impossible_times_are_refused() {
        for text in ["01/02/2026 10:00", "2026-02-29", "2026-13-01", "10:61", "10:30.5", ":"] {
            assert!(Timestamp::parse(text).is_err(), "{text}");
        }
    }
}
