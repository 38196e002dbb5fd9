"""What happens between the antennas: the link budget, the atmosphere, rain, shadowing and fading."""
