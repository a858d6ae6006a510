//! Labels that only count the sites, as R and neighbour lists make them up.

const PREFIXES: [&[u8]; 6] = [b"", b"V", b"X", b"Series ", b"site", b"..."];

/// The number in a label such as "12" or "V12".
pub fn placeholder_number(label: &[u8]) -> Option<f64> {
    let (prefix, digits) = label.split_at(label.iter().position(u8::is_ascii_digit)?);
    let add = |number: f64, digit: &u8| {
        digit.is_ascii_digit().then(|| 10.0 * number + f64::from(digit - b'0'))
    };
    digits.iter().try_fold(0.0, add).filter(|_| PREFIXES.contains(&prefix))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_known_prefix_and_digits_make_a_placeholder() {
        let labels: [&[u8]; 6] = [b"007", b"Series 12", b"site", b"A1", b"V1x", b"\xff1"];
        assert_eq!(labels.map(placeholder_number), [Some(7.0), Some(12.0), None, None, None, None]);
    }
}
