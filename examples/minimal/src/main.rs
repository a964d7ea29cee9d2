include!(concat!(env!("OUT_DIR"), "/landau.rs"));

fn main() {
    let [a, by_angle, by_length] = pendulum::acceleration(0.5, 2.0);
    println!("{a:.4} {by_angle:.4} {by_length:.4}");
}
