//! Numbers and names as people read them.

/// `value` to six significant digits, with an exponent only if it is very large or small.
pub fn figure(value: f64) -> String {
    let trimmed = |digits: &str| digits.trim_end_matches('0').trim_end_matches('.').to_owned();
    let scientific = format!("{value:.5e}");
    match scientific.split_once('e').map(|(digits, power)| (digits, power.parse::<i32>())) {
        _ if value == 0.0 => "0".into(),
        Some((_, Ok(5))) => format!("{value:.0}"),
        Some((_, Ok(power @ -3..5))) => trimmed(&format!("{value:.*}", (5 - power) as usize)),
        Some((digits, Ok(power))) => format!("{}e{power}", trimmed(digits)),
        _ => scientific,
    }
}

/// The figures of values that belong together. One that is rounding beside the largest shows as 0.
pub fn figures(values: &[f64]) -> Vec<String> {
    let noise = 1e-8 * values.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    values.iter().map(|&value| figure(if value.abs() < noise { 0.0 } else { value })).collect()
}

/// The same, for rows of one length.
pub fn grid(rows: &[Vec<f64>]) -> Vec<Vec<String>> {
    figures(&rows.concat()).chunks(rows.first().map_or(1, Vec::len)).map(Vec::from).collect()
}

/// `count` with a comma between thousands.
pub fn thousands(count: usize) -> String {
    match count {
        0..1000 => count.to_string(),
        _ => format!("{},{:03}", thousands(count / 1000), count % 1000),
    }
}

/// `name` as text in HTML or XML, whether between tags or in an attribute.
pub fn escape(name: &str) -> String {
    let mut text = String::with_capacity(name.len());
    for letter in name.chars() {
        match letter {
            '&' => text.push_str("&amp;"),
            '<' => text.push_str("&lt;"),
            '>' => text.push_str("&gt;"),
            '"' => text.push_str("&quot;"),
            '\'' => text.push_str("&#39;"),
            '\t' | '\n' | '\r' => text.push(letter),
            // XML has no way to write these.
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => text.push(char::REPLACEMENT_CHARACTER),
            _ => text.push(letter),
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_have_six_digits() {
        let cases = [
            (1519531547.2, "1.51953e9"),
            (239.7323413, "239.732"),
            (-0.0243890889, "-0.0243891"),
            (100000.0, "100000"),
            (999999.9, "1e6"),
            (20.0, "20"),
            (3e-11, "3e-11"),
            (-0.0, "0"),
            (f64::NAN, "NaN"),
        ];
        for (value, text) in cases {
            assert_eq!(figure(value), text);
        }
        assert_eq!(figures(&[4e7, -1e-7, 1.5]), ["4e7", "0", "1.5"]);
        assert_eq!(thousands(13_004_050), "13,004,050");
    }
}
