//! What the targets for XPath share.

use arbdb_testkit::xpath::Grammar;

/// Mutates bytes as libFuzzer does, but at times puts a random expression in place of all of them,
/// or of what stands in a pair of brackets.
pub fn mutate(data: &mut [u8], size: usize, max_size: usize, seed: u32) -> usize {
    if !seed.is_multiple_of(16) {
        return libfuzzer_sys::fuzzer_mutate(data, size, max_size);
    }
    let choice = seed as usize / 16;
    let mut grammar = Grammar::new(seed.into());
    let brackets: Vec<_> = (0..size).filter(|&at| b"()[]".contains(&data[at])).collect();
    let is_pair =
        |pair: &&[usize]| b"([".contains(&data[pair[0]]) && b")]".contains(&data[pair[1]]);
    let pairs: Vec<_> = brackets.windows(2).filter(is_pair).collect();
    let new = match pairs.get(choice % (pairs.len() + 1)) {
        Some(pair) => {
            [&data[..=pair[0]], grammar.query("items").as_bytes(), &data[pair[1]..size]].concat()
        }
        None => grammar.query(["query", "planned-query", "field"][choice % 3]).into_bytes(),
    };
    let size = new.len().min(max_size);
    data[..size].copy_from_slice(&new[..size]);
    size
}
