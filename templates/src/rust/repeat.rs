/// `repeats` has, again and again: how many copies of a block, the step from one to the next, its length, and the block.
pub const fn spell_out<const N: usize>(repeats: &[usize]) -> [usize; N] {
    let (mut numbers, mut at, mut next) = ([0; N], 0, 0);
    while next < repeats.len() {
        let (count, step, length) = (repeats[next], repeats[next + 1], repeats[next + 2]);
        let (block_end, end) = (at + length, at + count * length);
        next += 3;
        while at < block_end {
            numbers[at] = repeats[next];
            (at, next) = (at + 1, next + 1);
        }
        while at < end {
            numbers[at] = numbers[at - length] + step;
            at += 1;
        }
    }
    numbers
}
