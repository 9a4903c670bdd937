use super::*;
use crate::case::design_file::{parse_design, read_design};

fn parse(text: &str, controls: [usize; 2]) -> Result<Vec<f64>, String> {
    parse_design(text, Path::new("a.csv"), controls).map_err(|error| error.to_string())
}

#[test]
fn every_dialect_gives_the_same_design() {
    let expected = [0.01, -0.02, 0.5, 1e-3, 3.0, 0.25];
    assert_eq!(read_design(&sample("design.csv"), [3, 2]).unwrap(), expected);
    for text in [
        "0,01;-0,02\n0,5;1E-03\n3;0,25",
        "sep=;\nDesign no. 2;\n;\nv1;v2\n0,01;-0,02;\n0,5;0,001;\n3;0,25;\n;;\n",
        "0,01\t\u{2212}0,02\n0,5\t1,0D-03\n3\t0,25\n",
        "\"0,01\",\"-0,02\"\n\"0,5\",\"0,001\"\n3,\"0,25\"\n",
        "# from NumPy\n  1.0e-02  -2.0e-02\n .5 0.001\n+3. 0.25\n",
        "2026 crown, second try\nleft, right\n0.01, -0.02,\n\n0.5, 1e-3,\n3, 0.25,\n",
    ] {
        assert_eq!(parse(text, [3, 2]).unwrap(), expected, "{text}");
    }
    assert_eq!(parse("drop\n0\n0,005\n1,5\n", [3, 1]).unwrap(), [0.0, 0.005, 1.5]);
}

#[test]
fn what_is_wrong_or_ambiguous_is_named() {
    for (text, controls, phrases) in [
        ("1,2\n3,4\n", [3, 2], ["2 rows", "[3, 2]"]),
        ("0,1\n1,2\n3,4\n", [2, 2], ["3 rows", "[2, 2]"]),
        ("1,2\n3\n", [2, 2], ["line 2", "1 columns"]),
        ("1,2\n3,4o\n", [2, 2], ["line 2", "`4o`"]),
        ("n/a,2\n3,4\n", [2, 2], ["line 1", "`n/a,2` was taken for a header"]),
        ("nan,2\n3,4\n", [2, 2], ["line 1", "`nan`"]),
        ("1,,2\n", [1, 3], ["line 1", "not a finite number"]),
        ("1,5\n2,5\n", [2, 1], ["line 1", "decimal commas"]),
        ("1.234;0,5\n", [1, 2], ["line 1", "ambiguous"]),
    ] {
        let message = parse(text, controls).unwrap_err();
        assert!(
            message.contains("a.csv") && phrases.iter().all(|p| message.contains(p)),
            "{message}"
        );
    }
}
