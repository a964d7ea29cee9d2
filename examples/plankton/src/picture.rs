//! Draws square fields of numbers from 0 to 1.

const GAP: usize = 8;
const SEA: [f64; 3] = [8.0, 36.0, 82.0];
const BLOOM: [f64; 3] = [214.0, 255.0, 120.0];

/// A PNG file.
pub fn side_by_side(fields: &[&[f64]], side: usize) -> Result<Vec<u8>, png::EncodingError> {
    let width = fields.len() * (side + GAP) - GAP;
    let pixel = |at: usize| match (at / width, at % width / (side + GAP), at % width % (side + GAP)) {
        (.., column) if column >= side => [u8::MAX; 3],
        (row, field, column) => {
            let share = fields[field][row * side + column].clamp(0.0, 1.0);
            [0, 1, 2].map(|channel| (SEA[channel] + share * (BLOOM[channel] - SEA[channel])) as u8)
        }
    };
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width as u32, side as u32);
    encoder.set_color(png::ColorType::Rgb);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&Vec::from_iter((0..width * side).flat_map(pixel)))?;
    writer.finish()?;
    Ok(file)
}
